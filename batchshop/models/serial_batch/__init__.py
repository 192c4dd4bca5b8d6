"""Exact methods and relaxations for serial-batch."""
