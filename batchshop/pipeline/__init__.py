"""One solve, from its options to its `Result`, and the models that a user can build."""
