"""Heuristics for serial-batch."""
