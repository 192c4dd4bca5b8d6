"""The cheapest ways through the lattice, when a job earns a price each time that it is run.

A path may repeat some jobs and leave out others. A true order earns every price once, so for any
prices, their sum plus the cheapest path is a lower bound. That holds from every state on.

A job that opens no batch can trade places with the one before it without delaying any other. So
some best order has it after that one by Smith's ratio, and paths must too. Between two openings
they then repeat no job.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.heuristics.randomness import Stream, uniform
from batchshop.instances.families import Shop
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.families.lattice import NONE_LEFT, Lattice
from batchshop.solvers.compiled import kernel, subkernel
from batchshop.solvers.threads import checkpoint

_WORK_PER_CALL = 5_000_000
_NOISE = 1e-12  # of the largest sum in a table

Flags = NDArray[np.bool_]


class Jobs(NamedTuple):
    family: Ints
    time: Floats
    weight: Floats
    price: Floats


class Table(NamedTuple):
    """The cost from each state and point on. Between two points it is read off a straight line."""

    cost: Floats
    choices: Flags  # by state, job and point: whether the job was the best when it was tried
    usable: Flags  # by state


def new_table(shop: Shop, lattice: Lattice, *, for_bounds: bool) -> Table:
    """A table for bounds keeps under the true cost between its points, and records no choices."""
    states, points = len(lattice.first), int(lattice.points.max())
    choices = np.zeros((0 if for_bounds else states, len(shop), points), dtype=np.bool_)
    return Table(np.zeros((states, points)), choices, np.ones(states, dtype=np.bool_))


def fill(shop: Shop, lattice: Lattice, table: Table, price: Floats) -> float:
    """Works back from the last state. Returns the cheapest path's cost, plus all prices."""
    horizon = lattice.spacing * (lattice.first + lattice.points).max()
    table.cost[table.usable] = np.inf
    if len(table.choices):
        table.choices[table.usable] = False
    table.cost[-1] = -_NOISE * len(shop) * (shop.weight.max() * horizon + np.abs(price).max())
    jobs, tries = Jobs(shop.family, shop.time, shop.weight, price), len(shop) * len(lattice.edges)
    calls = min(1 + len(shop) * lattice.points[table.usable].sum() // _WORK_PER_CALL, tries)
    for first, last in pairwise(np.linspace(0, tries - len(shop), calls + 1).astype(int).tolist()):
        checkpoint()
        _try_jobs(lattice, jobs, table, first, last)
    return float(table.cost[0, 0] + price.sum())


@kernel
def _try_jobs(lattice: Lattice, jobs: Jobs, table: Table, first: int, last: int) -> None:
    """Tries each job as the way into each block. As in a knapsack, a row holds the paths that go
    on with the jobs tried so far, which are the later ones by Smith's ratio, or with an opening."""
    count = len(jobs.time)
    for attempt in range(first, last):
        block, job = attempt // count, lattice.smith[count - 1 - attempt % count]
        family = jobs.family[job]
        length, slope = jobs.time[job] / lattice.spacing, jobs.weight[job] * lattice.spacing
        for after in lattice.states[lattice.edges[block] : lattice.edges[block + 1]]:
            before = after - lattice.stride[family]
            if before < 0 or not (table.usable[after] and table.usable[before]):
                continue
            onward = table.cost[after, : lattice.points[after]]
            if lattice.opens[before, family] == NONE_LEFT or onward[0] == np.inf:
                continue
            row, waits = table.cost[before], lattice.first[after] - lattice.first[before]
            own = slope * (lattice.first[after] + length) - jobs.price[job]
            whole, part = int(length), length - int(length)
            for point in range(lattice.points[before]):
                start = max(point - waits, 0)
                cost = own + slope * start + _between(onward, start + whole, part)
                if len(table.choices):
                    table.choices[before, job, point] = cost < row[point]
                else:
                    cost -= _excess(onward, start + whole, part)
                row[point] = min(row[point], cost)


@subkernel
def _between(row: Floats, point: int, part: float) -> float:
    """No schedule gets beyond a row, so any cost is right there. A straight line adds no bend."""
    last = min(point, len(row) - 2)
    left, right = row[np.uint64(last)], row[np.uint64(last + 1)]  # unsigned indices are faster
    return left + (part + (point - last)) * (right - left)


@subkernel
def _excess(row: Floats, point: int, part: float) -> float:
    """A job ends between points, so the line from one start to the next spans a bend of the row.

    This is the most by which the line to either side is too high.
    """
    most = 0.0
    for bend in range(max(point, 1), min(point + 2, len(row) - 1)):
        most = max(most, row[bend - 1] - 2 * row[bend] + row[bend + 1])
    return part * (1 - part) * most


@kernel
def follow(
    lattice: Lattice, jobs: Jobs, table: Table, stream: Stream, runs: Floats, visited: Flags
) -> None:
    """Notes a cheapest path's jobs and states. It goes on from one of the two nearest points."""
    state = point = allowed = 0
    for _ in range(len(runs)):
        place = _choice(lattice, jobs, table, state, point, allowed)
        job = lattice.smith[place]
        after = state + lattice.stride[jobs.family[job]]
        point = max(point + lattice.first[state] - lattice.first[after], 0)
        point += int(jobs.time[job] / lattice.spacing + uniform(stream))
        state, point, allowed = after, min(point, lattice.points[after] - 1), place + 1
        runs[job], visited[state] = runs[job] + 1, True


@subkernel
def _choice(lattice: Lattice, jobs: Jobs, table: Table, state: int, point: int, first: int) -> int:
    """The place by Smith's ratio of the last job to have been best, of those that may come next."""
    opener, its_family = 0, -1
    for place in range(len(lattice.smith)):
        job = lattice.smith[place]
        family = jobs.family[job]
        if table.choices[state, job, point]:
            if not lattice.opens[state, family] and place >= first:
                return place
            if lattice.opens[state, family] and family > its_family:
                opener, its_family = place, family
    return opener


@subkernel
def cost_from(lattice: Lattice, cost: Floats, state: int, time: float) -> float:
    place = time / lattice.spacing - lattice.first[state]
    return _between(cost[state, : lattice.points[state]], int(place), place - int(place))
