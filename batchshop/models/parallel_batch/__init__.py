"""Formulations of parallel-batch."""
