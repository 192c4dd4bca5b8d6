"""Heuristics for parallel-batch."""
