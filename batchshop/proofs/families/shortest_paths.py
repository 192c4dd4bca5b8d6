"""The Lagrangian subproblem of the state-space relaxation: shortest paths, by backward recursion.

The constraint that job j runs exactly once is relaxed with a multiplier u[j], so a path through the
`state_space` may repeat some jobs and leave out others. An arc that completes job j at time C costs
w[j] * C - u[j]. A feasible sequence has every job once, so for any multipliers

    sum(u) + the length of the shortest path

is a lower bound. The same holds from every state on, with the multipliers of the jobs that remain.

A dominance rule tightens the relaxation. A job that opens no batch can be interchanged with the job
before it without delaying any other. So in some optimal sequence it follows that job in Smith's
order, and paths must do the same. They then repeat no job between the openings of two batches.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.heuristics.randomness import Stream, uniform
from batchshop.instances.families import Shop
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.families.state_space import NONE_LEFT, StateSpace
from batchshop.solvers.kernels.compiled import kernel, subkernel
from batchshop.solvers.search.threads import checkpoint

_WORK_PER_CALL = 5_000_000
_NOISE = 1e-12  # of the largest sum in a table

Flags = NDArray[np.bool_]


class Jobs(NamedTuple):
    """The jobs' data, with their multipliers."""

    family: Ints
    time: Floats
    weight: Floats
    multiplier: Floats


class Table(NamedTuple):
    """The cost-to-go from each state and time point. Between points it is interpolated linearly."""

    cost: Floats
    choices: Flags  # by state, job and point: whether the job was the best when it was tried
    usable: Flags  # by state


def new_table(shop: Shop, space: StateSpace, *, for_bounds: bool) -> Table:
    """Returns an empty table. One `for_bounds` stays below the true cost, and keeps no choices."""
    states, points = len(space.first), int(space.points.max())
    choices = np.zeros((0 if for_bounds else states, len(shop), points), dtype=np.bool_)
    return Table(np.zeros((states, points)), choices, np.ones(states, dtype=np.bool_))


def solve_backwards(shop: Shop, space: StateSpace, table: Table, multiplier: Floats) -> float:
    """Fills the table from the last state back, and returns the Lagrangian bound."""
    horizon = space.spacing * (space.first + space.points).max()
    table.cost[table.usable] = np.inf
    if len(table.choices):
        table.choices[table.usable] = False
    table.cost[-1] = -_NOISE * len(shop) * (shop.weight.max() * horizon + np.abs(multiplier).max())
    jobs = Jobs(shop.family, shop.time, shop.weight, multiplier)
    tries = len(shop) * len(space.edges)
    calls = min(1 + len(shop) * space.points[table.usable].sum() // _WORK_PER_CALL, tries)
    for first, last in pairwise(np.linspace(0, tries - len(shop), calls + 1).astype(int).tolist()):
        checkpoint()
        _relax_arcs(space, jobs, table, first, last)
    return float(table.cost[0, 0] + multiplier.sum())


@kernel
def _relax_arcs(space: StateSpace, jobs: Jobs, table: Table, first: int, last: int) -> None:
    """Tries each job as the arc into the states of each block, in reverse order of Smith's ratio.

    As in the recursion for a 0-1 knapsack, a row is updated in place. It holds the paths that go on
    with a job already tried, which is later in Smith's order, or with a job that opens a batch.
    """
    count = len(jobs.time)
    for attempt in range(first, last):
        block, job = attempt // count, space.smith[count - 1 - attempt % count]
        family = jobs.family[job]
        length, slope = jobs.time[job] / space.spacing, jobs.weight[job] * space.spacing
        for after in space.states[space.edges[block] : space.edges[block + 1]]:
            before = after - space.stride[family]
            if before < 0 or not (table.usable[after] and table.usable[before]):
                continue
            onward = table.cost[after, : space.points[after]]
            if space.opens[before, family] == NONE_LEFT or onward[0] == np.inf:
                continue
            row, waits = table.cost[before], space.first[after] - space.first[before]
            own = slope * (space.first[after] + length) - jobs.multiplier[job]
            whole, part = int(length), length - int(length)
            for point in range(space.points[before]):
                start = max(point - waits, 0)
                cost = own + slope * start + _interpolate(onward, start + whole, part)
                if len(table.choices):
                    table.choices[before, job, point] = cost < row[point]
                else:
                    cost -= _interpolation_error(onward, start + whole, part)
                row[point] = min(row[point], cost)


@subkernel
def _interpolate(row: Floats, point: int, part: float) -> float:
    """Returns the row's value between two points.

    Past the row's end, which no schedule reaches, it extrapolates so as to add no breakpoint.
    """
    last = min(point, len(row) - 2)
    left, right = row[np.uint64(last)], row[np.uint64(last + 1)]  # unsigned indices are faster
    return left + (part + (point - last)) * (right - left)


@subkernel
def _interpolation_error(row: Floats, point: int, part: float) -> float:
    """Returns the most that interpolating to either side of this start can overestimate.

    A job ends between two points, so the segment between two of its starts spans a breakpoint of
    the next state's row.
    """
    most = 0.0
    for bend in range(max(point, 1), min(point + 2, len(row) - 1)):
        most = max(most, row[bend - 1] - 2 * row[bend] + row[bend + 1])
    return part * (1 - part) * most


@kernel
def trace_path(
    space: StateSpace, jobs: Jobs, table: Table, stream: Stream, runs: Floats, visited: Flags
) -> None:
    """Counts the jobs of a shortest path in `runs`, and marks its states as `visited`.

    Each completion time is rounded at random to one of the two nearest points.
    """
    state = point = allowed = 0
    for _ in range(len(runs)):
        place = _choice(space, jobs, table, state, point, allowed)
        job = space.smith[place]
        after = state + space.stride[jobs.family[job]]
        point = max(point + space.first[state] - space.first[after], 0)
        point += int(jobs.time[job] / space.spacing + uniform(stream))
        state, point, allowed = after, min(point, space.points[after] - 1), place + 1
        runs[job], visited[state] = runs[job] + 1, True


@subkernel
def _choice(space: StateSpace, jobs: Jobs, table: Table, state: int, point: int, first: int) -> int:
    """Returns the next job's place in Smith's order: the last allowed one to have been best."""
    opener, its_family = 0, -1
    for place in range(len(space.smith)):
        job = space.smith[place]
        family = jobs.family[job]
        if table.choices[state, job, point]:
            if not space.opens[state, family] and place >= first:
                return place
            if space.opens[state, family] and family > its_family:
                opener, its_family = place, family
    return opener


@subkernel
def cost_to_go(space: StateSpace, cost: Floats, state: int, time: float) -> float:
    """Returns the table's value for a state, with the machine free at that time."""
    place = time / space.spacing - space.first[state]
    return _interpolate(cost[state, : space.points[state]], int(place), place - int(place))
