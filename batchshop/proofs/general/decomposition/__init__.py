"""Lagrangian decomposition of a time-indexed formulation, into routes and machines at once.

**What is relaxed.** The formulation has a variable for each *assignment*, which is a task in one
type of run on one machine, and each start. The routes and the machines each get a copy of those
variables, and that the copies agree is dualised, with a *price* for each. A route then takes its
cheapest timed path and pays the prices, and a machine takes the sequence of runs that earns most.

**Why it is a bound.** In a schedule the payments cancel, so for any prices of 0 or more the optima
of all these subproblems add up to no more than its cost. Three things keep that true:

- Only a sweep at a temperature of 0 is reported. It counts a price below 0 as 0.
- Each schedule is a solution on any grid, by the rounding that `network` describes.
- Late starts have no price. A route may take them, and a machine's path leaves their runs out.

So all that only chooses the prices, the grid or the priced starts may be changed freely: the whole
of `ascent` but `bound_of`, and whatever runs only at a temperature above 0. It can make the bound
weak, but not wrong. The tables, and what a sweep does with them at 0, must keep to the above.

**How the prices move.** At a temperature T each minimum is a soft one, so that a subproblem uses a
variable with probability exp(-reduced cost / T). A price rises where the route's reduced cost is
below the machine's, and falls where it is above, as in Sinkhorn's algorithm, while T falls.

| file | job |
|---|---|
| `ascent` | the lane: rounds of sweeps, each with its grid and its priced starts |
| `grids`, `building`, `machine_graphs` | from a shop to a grid, and from that to a `Network` |
| `route_costs` | the routes, and their shares of the jobs' costs |
| `network` | the tables that the kernels read and write |
| `sweeps` | the kernel that solves all machines and then all routes |
| `machines`, `knapsacks` | a machine's shortest path, and the filling of its runs |
| `routes` | a route's shortest path, and the step of its prices |
| `lifting` | the kernel that raises the prices for `labelling` |
| `softmin` | the soft minimum |

`labelling` bounds its labels by these prices, and reads `at_start` and `at_end` after `bound_of`.
The kernels' innermost loops run over the starts, in slices and without branches, so that they
compile to vector instructions.
"""
