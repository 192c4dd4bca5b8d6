"""A general shop's MILP and CP-SAT model, with a variant's program added to each."""
