"""Making one move. What it is, where it begins and how it inserts are all adaptive choices."""

import math
from collections.abc import Mapping
from typing import NamedTuple, SupportsFloat

import numpy as np

from batchshop.heuristics.general.lns import relinking, ruin
from batchshop.heuristics.general.lns.adaptation import Choices, choices_of, draw
from batchshop.heuristics.general.lns.aiming import shift
from batchshop.heuristics.general.lns.choosing import (
    any_machine,
    any_member,
    critical_task,
    late_task,
    run_near,
    run_of,
    scarce_step,
)
from batchshop.heuristics.general.lns.insertion import insert_route
from batchshop.heuristics.general.lns.reordering import reorder
from batchshop.heuristics.general.lns.state import State
from batchshop.heuristics.general.timetable.accounts import running_cost
from batchshop.heuristics.randomness import below, uniform
from batchshop.instances.general import Shop, support
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints
from batchshop.solvers.kernels.compiled import subkernel
from batchshop.solvers.kernels.records import Table

KIND, FOCUS, SCARCE, COUNT, RELATED, ORDER, HASTE, MACHINE_TIME, PUSH, LOOK_AHEAD = range(10)
"""The choices."""

RUIN, REORDER, SHIFT, KINDS = 6, 9, 10, 11
"""The kinds of move: those of `relinking`, a ruin of each extent, `reorder` and `shift`."""

ANYWHERE, AT_TROUBLE, ON_ITS_PATH, BEFORE_IT = range(4)
"""The focus. Trouble is a job that breaks a rule or, if none does, one that is late."""


class Mover(NamedTuple):
    state: State
    choices: Choices
    how: Table[ruin.Ruin]  # one record
    removed: Table[ruin.Removed]
    listed: Ints  # room for a list of tasks or runs
    troubled: Ints  # how many tasks broke a rule of late, and then those tasks


def mover_of(shop: Shop, state: State) -> Mover:
    priors: dict[int, Mapping[float, float]] = {
        KIND: _kinds(shop),
        FOCUS: _even(*range(4)),
        SCARCE: _even(0, 1),
        COUNT: _even(1, 2, 4, 8, 14),
        RELATED: _even(*range(8)),
        ORDER: _even(*ruin.ORDERS),
        HASTE: {0.02: 2, 0.08: 2, 0.5: 1},
        MACHINE_TIME: _even(0.1, 0.5, 1.5, 4),
        PUSH: {0.03: 1, 0.15: 1, 0.6: 1, 2: 0.5, math.inf: 2},
        LOOK_AHEAD: {0: 1, 1: 3},
    }
    return Mover(
        state=state,
        choices=choices_of([priors[choice] for choice in range(len(priors))]),
        how=ruin.Ruin.table(1),
        removed=ruin.Removed.table(ruin.MOST_REMOVED + 1),
        listed=np.zeros(shop.task_count + 1, np.int64),
        troubled=np.zeros(shop.task_count + 1, np.int64),
    )


def _even(*values: float) -> dict[float, float]:
    return dict.fromkeys(values, 1.0)


def _kinds(shop: Shop) -> dict[float, float]:
    """Those that can do something in this shop."""
    has_ovens, has_routes = shop.stages.is_oven[shop.tasks.stage].any(), shop.tasks.step.any()
    chains = np.diff(shop.tasks.before).max() == np.diff(shop.tasks.after).max() == 1
    weights: dict[int, SupportsFloat] = {
        relinking.MOVE_RUN: 1,
        relinking.SPLIT: 0.5 * has_ovens,
        relinking.MERGE: 0.5 * has_ovens,
        relinking.SWAP_RUNS: 1,
        relinking.SWAP_TASKS: has_ovens,
        relinking.SWAP_ROUTES: has_routes,
        RUIN + ruin.WHOLE: 3,
        RUIN + ruin.ONWARD: 2 * has_routes,
        RUIN + ruin.STEP: has_routes,
        REORDER: 2 * (chains and not has_ovens and support.EARLIEST_TIMING.admits(shop)),
        SHIFT: 3 * shop.rewards_delay,
    }
    return {kind: float(weight) for kind, weight in weights.items() if weight}


@subkernel
def make_move(mover: Mover, kind: int, allowance: float, most: float) -> bool:
    """Leaves the runs to be settled. It gives up once the running cost is above `most`."""
    state, choices, stream, how = mover.state, mover.choices, mover.state.stream, mover.how[0]
    task, is_whole = _first_task(mover), not state.table.totals[0].unplaced
    if state.table.shop.may_wait and kind == SHIFT:
        return shift(state, task)
    if kind < RUIN:
        return is_whole and relinking.relink(state, mover.listed, task, kind)
    wanted, how.count = int(draw(choices, stream, COUNT)), 0
    if kind == REORDER:
        how.extent, how.order, price = ruin.WHOLE, ruin.BY_CHANCE, state.table.shop.price
        delay = (
            reorder(state, how, mover.removed, mover.listed, task, wanted) if is_whole else NEVER
        )
        return delay < NEVER and delay * (price.makespan + price.max_tardiness) <= allowance
    how.extent, how.related = kind - RUIN, int(draw(choices, stream, RELATED))
    how.order = int(draw(choices, stream, ORDER))
    ruin.ruin(state, how, mover.removed, task, wanted)
    return _recreate(mover, most)


@subkernel
def _recreate(mover: Mover, most: float) -> bool:
    state, choices, stream = mover.state, mover.choices, mover.state.stream
    style = state.style[0]
    style.haste = draw(choices, stream, HASTE)
    machine_time, push = draw(choices, stream, MACHINE_TIME), draw(choices, stream, PUSH)
    style.looks_ahead = push < math.inf and draw(choices, stream, LOOK_AHEAD) > 0
    for at in range(mover.how[0].count):
        style.machine_time = machine_time * 2 * uniform(stream)
        style.push = push * (0.5 + uniform(stream))
        if not insert_route(state, mover.removed[at].route, False):
            return False
        if running_cost(state.table) > most:
            return False
    return True


@subkernel
def _first_task(mover: Mover) -> int:
    state, stream, totals = mover.state, mover.state.stream, mover.state.table.totals[0]
    focus = draw(mover.choices, stream, FOCUS)
    if focus == ANYWHERE:
        task = below(stream, len(state.steps))
    elif mover.troubled[0] and (totals.broken or totals.unplaced):
        task = mover.troubled[1 + below(stream, mover.troubled[0])]
    else:
        task = late_task(state)
    if focus == ON_ITS_PATH:
        return critical_task(state, task)
    task = scarce_step(state, task, draw(mover.choices, stream, SCARCE))
    if focus == BEFORE_IT:
        moment = run_of(state, task).start - int(6 * state.table.scale[0].length * uniform(stream))
        run = run_near(state, any_machine(state, task), moment, 6.0)
        return any_member(state, run) if run.count else task
    return task
