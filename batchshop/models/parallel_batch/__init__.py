"""Exact methods and relaxations for parallel-batch."""
