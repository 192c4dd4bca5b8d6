"""Formulations of families."""
