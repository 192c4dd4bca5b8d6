"""The time-indexed formulation of one-step shops as a MILP, after reduced-cost fixing.

**What is relaxed.** It is the formulation of `lagrangian`, on the data's own grid, with each task
run exactly once. Runs whose cost does not depend on their time are *untimed*: they get no start,
and only their setups are counted. So a solution need not be a schedule.

**Why it is a bound.** If a schedule beats the plan at hand, then one that is no worse is a solution
that costs no more. One more column stands for that plan. A solution is offered as a plan, which the
timing rules then value.

| file | job |
|---|---|
| `driver` | the lane: builds and solves up to two models, within a budget |
| `network` | each machine's runs, setups and waits, as arcs between moments |
| `reduced_cost_fixing` | drops what `lagrangian`'s multipliers rule out |
| `milp` | from the networks to a matrix, and from a solution to a plan |
| `setup_flow` | the rows that count the untimed runs' setups, and their order |
"""
