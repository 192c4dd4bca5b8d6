"""Formulations in Pyomo and CP-SAT. `problems.methods.ModelModule` says what each one has."""
