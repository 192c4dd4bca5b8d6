"""Models of the general shop."""
