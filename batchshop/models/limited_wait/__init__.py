"""Formulations of limited-wait."""
