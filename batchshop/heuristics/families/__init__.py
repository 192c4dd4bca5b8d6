"""Heuristics for families."""
