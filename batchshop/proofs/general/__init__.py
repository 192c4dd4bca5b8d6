"""Bounds and exact searches for a general shop."""
