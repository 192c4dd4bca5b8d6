"""Proving that a shop has no schedule, and finding the rules that are in conflict."""
