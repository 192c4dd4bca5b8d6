"""Heuristics for a general shop: quick rules, and local search that suits its structure."""
