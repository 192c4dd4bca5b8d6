"""Relaxations and the exact dynamic programme for families.

`weight_splitting`, `convex_relaxation` and `preemptive_relaxation` each give a lower bound.
`lagrangian` gives another, from the `shortest_paths` through a relaxed `state_space`. `dp` is
exact, and prunes by that bound and by the `completion_bounds`.
"""
