"""Lagrangian relaxation of a time-indexed formulation, which decomposes by machine.

**What is relaxed.** Each job's cost is split among its tasks, and that each task is run exactly
once is dualised. Of the order within a route, only heads and tails are left. Each machine then
takes its cheapest sequence of runs, in which a task may be missing or come twice.

**Why it is a bound.** The shares of a job's cost add up to no more than that cost, and each real
sequence of runs is a path on any grid. So any shares and multipliers give a bound, by weak duality,
and `subgradient` can make it weak but not wrong.

| file | job |
|---|---|
| `bound` | the lane: ascents of growing effort, and then the `time_indexed` MILP |
| `subgradient` | one ascent, with its grid, and the steps of the multipliers and the shares |
| `relaxation` | the bound and a subgradient, for given multipliers |
| `task_costs` | each task's share of its job's cost |
| `discretisation` | a machine's graph on a grid |
| `shortest_paths` | the kernels that solve that graph, and fill its runs |

`decomposition` prices each start of a task, and so keeps the routes whole, but makes late runs for
free. This one has one multiplier a task, and sees what every run and setup costs.
"""
