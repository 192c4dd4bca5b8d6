"""Formulations of serial-batch."""
