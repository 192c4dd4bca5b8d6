"""The checker. It is written from the problem statements and shares no code with the solvers."""
