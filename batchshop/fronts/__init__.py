"""Two objectives: the front of the schedules that no other beats in both.

| file | job |
|---|---|
| `objectives` | the two on one shop: their values, their grids, and the shop of a probe |
| `survey` | the points and bounds so far, and the gaps that they leave; no scheduling |
| `tracing` | `pareto`: which gap to probe next, and for how long |
| `solving` | a probe's solve, within the front's time limit |
| `front` | the answer, and the ways to show it |
| `own_fronts` | running a heuristic for its own front, and checking that |
| `quality` | hypervolume and coverage |
"""
