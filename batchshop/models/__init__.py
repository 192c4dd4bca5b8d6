"""Pyomo MILPs, CP-SAT models, relaxations and exact searches.

A model's module has
- `terms(shop, scope)`, its rough size, known before it is built;
- `build(shop, scope, **params)`;
- `read(shop, model, value)`, a solution as a schedule with the model's own times;
- `ASSUMES`, what its variables take for granted even where the scope allows no reductions.
"""
