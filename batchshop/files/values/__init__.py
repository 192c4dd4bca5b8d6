"""Parsers for one cell: labels, numbers, durations and dates. A bad cell raises `ValueError`."""
