"""Exact methods and relaxations for limited-wait."""
