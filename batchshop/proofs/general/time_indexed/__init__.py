"""The time-indexed formulation of one-step shops as a MILP, after reduced-cost fixing."""
