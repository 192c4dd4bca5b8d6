"""Pyomo MILPs, CP-SAT models, relaxations and exact searches."""
