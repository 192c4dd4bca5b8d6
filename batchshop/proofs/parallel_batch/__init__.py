"""Relaxations and the exact search for parallel-batch.

`arc_flow` bounds one stage alone, and is solved by `lp_branch_and_bound`. `position_relaxation` and
`time_relaxation` are Lagrangian relaxations that share one `pricing` problem. The second gets its
multipliers from `column_generation` on a `restricted_master`. `branch_and_bound` is exact: it calls
`oven_sequencing` at its leaves, and both prune by `reduced_cost_fixing`.
"""
