"""Finding prices at which the cheapest paths run each job about once, and so bound tightly.

The search for them is rough: few points to a state, and mostly the states that paths have visited.
It proves nothing. The bound comes from one last table, which is fine and has every state.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from batchshop.heuristics.randomness import new_stream
from batchshop.instances.families import Shop
from batchshop.instances.grid import Floats
from batchshop.proofs.families.lattice import Lattice, lattice_of, state_count
from batchshop.proofs.families.paths import Jobs, fill, follow, new_table
from batchshop.schedules.timing.families import Plan, timeline
from batchshop.solvers.search import Search

_ROUGH_POINTS, _FINE_POINTS = 80, 2000
_MOST_ROUGH_CELLS = 400_000_000  # of a byte each
_MOST_FINE_CELLS = 20_000_000  # of 8 bytes
_STEPS = 300
_FIRST_STEP, _LAST_STEP = 0.5, 0.01  # of the mean weight times the mean time
_MEMORY = 0.75
_FULL_EVERY = 12  # steps
_PATHS = 8
_OVERHEAD = 100_000_000


class Prices(NamedTuple):
    lattice: Lattice
    table: Floats  # the cost from each state and point on
    price: Floats


def no_prices(shop: Shop) -> Prices:
    """With an empty table, and of the same types, so that kernels compile once."""
    none = np.zeros(0, dtype=np.int64)
    lattice = Lattice(1.0, none, none.reshape(0, 0), none, none, none, none, none)
    return Prices(lattice, np.zeros((0, 0)), np.zeros(len(shop)))


def affordable(shop: Shop) -> bool:
    return state_count(shop) * len(shop) * _ROUGH_POINTS <= _MOST_ROUGH_CELLS


def work_of(shop: Shop) -> int:
    """Roughly what `priced` costs, in points of tables worked out."""
    return _OVERHEAD + state_count(shop) * len(shop) * (_FINE_POINTS + _ROUGH_POINTS * _STEPS // 6)


def priced(shop: Shop, search: Search[Plan], share: Floats) -> Generator[None, None, Prices]:
    """Proves the bound of good prices. `share` is the machine's share of the weights."""
    price = _marginal_costs(shop, search.plan, share)
    price = yield from _ascend(shop, price, _likely_lag(shop, search.plan), search.seed)
    lattice = lattice_of(shop, min(_FINE_POINTS, _MOST_FINE_CELLS // state_count(shop)))
    table = new_table(shop, lattice, for_bounds=True)
    search.prove(fill(shop, lattice, table, price))
    return Prices(lattice, table.cost, price)


def _marginal_costs(shop: Shop, plan: Plan, share: Floats) -> Floats:
    """Each job's own cost in the plan, and what it costs the later ones at oven and machine."""
    order = np.array(plan)
    place = np.argsort(order)
    at_machine, at_oven = (
        part.sum() - np.cumsum(part[order])[place] for part in (share, shop.weight - share)
    )
    seat_time = shop.batch_time[shop.family] / shop.capacity
    return shop.weight * timeline(shop, plan).done + shop.time * at_machine + seat_time * at_oven


def _likely_lag(shop: Shop, plan: Plan) -> float:
    """How far the machine may fall behind the oven on paths that are nearly as good as the plan."""
    batches, leaves, done = timeline(shop, plan)
    order = np.array(plan)
    release = np.zeros(len(shop))
    release[np.concatenate(batches)] = np.repeat(leaves, [len(batch) for batch in batches])
    lag = np.array(done)[order] - np.maximum.accumulate(release[order])
    return float(lag.max() + 2 * shop.time.max())


def _ascend(shop: Shop, price: Floats, lag: float, seed: int) -> Generator[None, None, Floats]:
    """Step lengths are fixed, since the values of tables with different states do not compare."""
    lattice, stream = lattice_of(shop, _ROUGH_POINTS, lag), new_stream(seed)
    table = new_table(shop, lattice, for_bounds=False)
    visited = np.arange(len(table.usable)) == 0
    direction, unit = np.zeros(len(shop)), shop.weight.mean() * shop.time.mean()
    for step, length in enumerate(unit * np.geomspace(_FIRST_STEP, _LAST_STEP, _STEPS)):
        table.usable[:] = visited | (step % _FULL_EVERY == 0)
        fill(shop, lattice, table, price)
        jobs, runs = Jobs(shop.family, shop.time, shop.weight, price), np.zeros(len(shop))
        for _ in range(_PATHS):
            follow(lattice, jobs, table, stream, runs, visited)
        direction += (1 - _MEMORY) * (1 - runs / _PATHS - direction)
        price = price + length * direction
        if (step + 1) % (10 * _FULL_EVERY) == 0:
            yield
    return price
