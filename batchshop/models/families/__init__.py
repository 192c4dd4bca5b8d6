"""Exact methods and relaxations for families."""
