"""A result for the terminal, or as a page."""
