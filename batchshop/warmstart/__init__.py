"""A plan as values for a model's variables."""
