"""Subgradient optimisation for the state-space relaxation: the bound `priced-paths`.

It seeks Lagrangian multipliers at which the `shortest_paths` run each job about once. For speed,
the ascent uses a coarse time grid, and at most steps only the states that earlier paths have
visited. Its values are therefore not bounds. The bound comes from one last table, which has a fine
grid and every state.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from batchshop.heuristics.randomness import new_stream
from batchshop.instances.families import Shop
from batchshop.instances.grid import Floats
from batchshop.proofs.families.shortest_paths import Jobs, new_table, solve_backwards, trace_path
from batchshop.proofs.families.state_space import StateSpace, state_count, state_space_of
from batchshop.schedules.timing.families import Plan, timeline
from batchshop.solvers.search import Search

_COARSE_POINTS, _FINE_POINTS = 80, 2000
_MOST_COARSE_CELLS = 400_000_000  # of a byte each
_MOST_FINE_CELLS = 20_000_000  # of 8 bytes
_STEPS = 300
_FIRST_STEP, _LAST_STEP = 0.5, 0.01  # of the mean weight times the mean time
_MOMENTUM = 0.75
_FULL_EVERY = 12  # steps
_PATHS = 8
_OVERHEAD = 100_000_000


class LagrangianBound(NamedTuple):
    """A filled table, and the multipliers that it holds for."""

    space: StateSpace
    table: Floats  # the cost-to-go, by state and time point
    multiplier: Floats


def no_lagrangian_bound(shop: Shop) -> LagrangianBound:
    """Returns a stand-in with an empty table, of the same types so that kernels compile once."""
    none = np.zeros(0, dtype=np.int64)
    space = StateSpace(1.0, none, none.reshape(0, 0), none, none, none, none, none)
    return LagrangianBound(space, np.zeros((0, 0)), np.zeros(len(shop)))


def fits_in_memory(shop: Shop) -> bool:
    """Returns whether the ascent's table is small enough."""
    return state_count(shop) * len(shop) * _COARSE_POINTS <= _MOST_COARSE_CELLS


def work_of(shop: Shop) -> int:
    """Returns roughly the work of `raise_bound`, counted in table entries computed."""
    return _OVERHEAD + state_count(shop) * len(shop) * (_FINE_POINTS + _COARSE_POINTS * _STEPS // 6)


def raise_bound(
    shop: Shop, search: Search[Plan], machine_weight: Floats
) -> Generator[None, None, LagrangianBound]:
    """Finds multipliers and proves their bound. `machine_weight` is from `weight_splitting`."""
    multiplier = _marginal_costs(shop, search.plan, machine_weight)
    multiplier = yield from _subgradient_ascent(
        shop, multiplier, _likely_lag(shop, search.plan), search.seed
    )
    space = state_space_of(shop, min(_FINE_POINTS, _MOST_FINE_CELLS // state_count(shop)))
    table = new_table(shop, space, for_bounds=True)
    search.prove(solve_backwards(shop, space, table, multiplier))
    return LagrangianBound(space, table.cost, multiplier)


def _marginal_costs(shop: Shop, plan: Plan, machine_weight: Floats) -> Floats:
    """Returns the first multipliers: each job's cost in the plan, plus its delay to later ones."""
    order = np.array(plan)
    place = np.argsort(order)
    at_machine, at_oven = (
        part.sum() - np.cumsum(part[order])[place]
        for part in (machine_weight, shop.weight - machine_weight)
    )
    oven_time = shop.batch_time[shop.family] / shop.capacity
    return shop.weight * timeline(shop, plan).done + shop.time * at_machine + oven_time * at_oven


def _likely_lag(shop: Shop, plan: Plan) -> float:
    """Returns how far the machine may fall behind the oven on paths about as good as the plan."""
    batches, leaves, done = timeline(shop, plan)
    order = np.array(plan)
    release = np.zeros(len(shop))
    release[np.concatenate(batches)] = np.repeat(leaves, [len(batch) for batch in batches])
    lag = np.array(done)[order] - np.maximum.accumulate(release[order])
    return float(lag.max() + 2 * shop.time.max())


def _subgradient_ascent(
    shop: Shop, multiplier: Floats, lag: float, seed: int
) -> Generator[None, None, Floats]:
    """Returns better multipliers.

    Step sizes are fixed in advance, since tables over different states cannot be compared.
    """
    space, stream = state_space_of(shop, _COARSE_POINTS, lag), new_stream(seed)
    table = new_table(shop, space, for_bounds=False)
    visited = np.arange(len(table.usable)) == 0
    direction, unit = np.zeros(len(shop)), shop.weight.mean() * shop.time.mean()
    for step, step_size in enumerate(unit * np.geomspace(_FIRST_STEP, _LAST_STEP, _STEPS)):
        table.usable[:] = visited | (step % _FULL_EVERY == 0)
        solve_backwards(shop, space, table, multiplier)
        jobs, runs = Jobs(shop.family, shop.time, shop.weight, multiplier), np.zeros(len(shop))
        for _ in range(_PATHS):
            trace_path(space, jobs, table, stream, runs, visited)
        direction += (1 - _MOMENTUM) * (1 - runs / _PATHS - direction)
        multiplier = multiplier + step_size * direction
        if (step + 1) % (10 * _FULL_EVERY) == 0:
            yield
    return multiplier
