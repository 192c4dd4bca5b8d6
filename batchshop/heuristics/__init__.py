"""Heuristics. Each is a `run(shop, search, **params)` that offers its plans to the search."""
