"""Heuristics for limited-wait."""
