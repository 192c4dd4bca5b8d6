"""Shops and results as text and tables, for the terminal and for every saved report."""
