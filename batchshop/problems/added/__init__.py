"""A model from `build` that its user has added to, told apart from what `build` made."""
