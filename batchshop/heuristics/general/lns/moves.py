"""Making one move. What it is, where it begins and how it inserts are all adaptive choices."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from batchshop.heuristics.general.lns import relinking, ruin
from batchshop.heuristics.general.lns.adaptation import Choices, choices_of, draw
from batchshop.heuristics.general.lns.choosing import (
    any_machine,
    any_member,
    any_task,
    critical_task,
    late_task,
    run_near,
    run_of,
    scarce_step,
)
from batchshop.heuristics.general.lns.delaying import change_delay
from batchshop.heuristics.general.lns.insertion import insert_route
from batchshop.heuristics.general.lns.reordering import reorder
from batchshop.heuristics.general.lns.selecting import select
from batchshop.heuristics.general.lns.state import InsertionState
from batchshop.heuristics.general.tables import routes_are_chains
from batchshop.heuristics.general.timetable.accounts import running_cost
from batchshop.heuristics.general.timetable.declining import is_declined
from batchshop.heuristics.randomness import below, uniform
from batchshop.instances.general import Shop, support
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints
from batchshop.solvers.kernels.compiled import subkernel
from batchshop.solvers.kernels.records import Table

KIND, FOCUS, SCARCE, COUNT, RELATED, ORDER, END_SHARE, MACHINE_TIME, PUSH, LOOK_AHEAD = range(10)
"""The choices, whose options `mover_of` lists."""

Priors = Mapping[int, Mapping[float, float]]
"""By choice, the weights of its options before anything is known."""

RUIN, REORDER, DELAY, SELECT, KINDS = 7, 10, 11, 12, 13
"""The kinds of move: of `relinking`, a ruin of each extent, `reorder`, `change_delay`, `select`."""

ANYWHERE, AT_TROUBLE, ON_ITS_PATH, BEFORE_IT = range(4)
"""Where a move begins. Trouble is a job that breaks a rule or, if none does, one that is late."""

_REACH_BEFORE = 6.0  # of BEFORE_IT: so many typical tasks back in time, and runs around that moment


class Mover(NamedTuple):
    """An insertion state, with the adaptive choices and the room that moves need."""

    state: InsertionState
    choices: Choices
    how: Table[ruin.Ruin]  # one record
    removed: Table[ruin.Removed]  # the routes that are out, in the order of their return
    listed: Ints  # room for a list of tasks or runs
    troubled: Ints  # how many tasks broke a rule of late, and then those tasks


def mover_of(shop: Shop, state: InsertionState, favoured: Priors) -> Mover:
    """Returns a mover whose choices are at their priors, or at the `favoured` ones."""
    priors: Priors = {
        KIND: _kinds(shop),
        FOCUS: _even(ANYWHERE, AT_TROUBLE, ON_ITS_PATH, BEFORE_IT),
        SCARCE: _even(0, 1),  # whether it begins at a bottleneck
        COUNT: _even(1, 2, 4, 8, 14),  # of the routes to take out
        RELATED: _even(*range(8)),  # every set of the three flags of `ruin`
        ORDER: _even(*ruin.ORDERS),
        END_SHARE: {0.02: 2, 0.08: 2, 0.5: 1},  # this and the rest are `ScoreWeights`
        MACHINE_TIME: _even(0.1, 0.5, 1.5, 4),
        PUSH: {0.03: 1, 0.15: 1, 0.6: 1, 2: 0.5, math.inf: 2},
        LOOK_AHEAD: {0: 1, 1: 3},
    }
    return Mover(
        state=state,
        choices=choices_of([{**priors[at], **favoured.get(at, {})} for at in range(len(priors))]),
        how=ruin.Ruin.table(1),
        removed=ruin.Removed.table(ruin.MOST_REMOVED + 1),
        listed=np.zeros(shop.task_count + 1, np.int64),
        troubled=np.zeros(shop.task_count + 1, np.int64),
    )


def _even(*values: float) -> dict[float, float]:
    return dict.fromkeys(values, 1.0)


def _kinds(shop: Shop) -> dict[float, float]:
    """Returns the prior weights of the kinds of move that can do something in a shop."""
    has_ovens, has_routes = shop.stages.is_oven[shop.tasks.stage].any(), shop.tasks.step.any()
    is_line = routes_are_chains(shop) and not has_ovens and support.EARLIEST_TIMING.admits(shop)
    kinds = (
        (relinking.MOVE_RUN, 1.0, True),
        (relinking.SPLIT, 0.5, has_ovens),
        (relinking.MERGE, 0.5, has_ovens),
        (relinking.SWAP_RUNS, 1.0, True),
        (relinking.SWAP_TASKS, 1.0, has_ovens),
        (relinking.SWAP_ROUTES, 1.0, has_routes),
        (relinking.CROSS, 2.0, shop.tasks.time.shape[1] > 1),
        (RUIN + ruin.WHOLE, 3.0, True),
        (RUIN + ruin.ONWARD, 2.0, has_routes),
        (RUIN + ruin.STEP, 1.0, has_routes),
        (REORDER, 2.0, is_line),
        (DELAY, 3.0, shop.rewards_delay),
        (SELECT, 3.0, shop.may_decline.any()),
    )
    return {kind: weight for kind, weight, applies in kinds if applies}


@subkernel
def make_move(mover: Mover, kind: int, allowance: float, most: float) -> bool:
    """Makes a move of that kind, and leaves its runs to be settled.

    Returns False if it cannot be made, if the running cost gets above `most`, or if its estimated
    delay costs more than the allowance.
    """
    state, choices, stream, how = mover.state, mover.choices, mover.state.stream, mover.how[0]
    task, all_placed = _first_task(mover), not state.table.totals[0].unplaced
    if state.table.shop.may_decline and kind != SELECT and is_declined(state.table, task):
        return False
    if state.table.shop.may_wait and kind == DELAY:
        return change_delay(state, task)
    if kind < RUIN:
        return all_placed and relinking.relink(state, mover.listed, task, kind)
    wanted, how.count = int(draw(choices, stream, COUNT)), 0
    if kind == REORDER:
        if not all_placed:
            return False
        how.extent, how.order, price = ruin.WHOLE, ruin.BY_CHANCE, state.table.shop.price
        delay = reorder(state, how, mover.removed, mover.listed, task, wanted)
        return delay < NEVER and delay * (price.makespan + price.max_tardiness) <= allowance
    how.extent, how.related = kind - RUIN, int(draw(choices, stream, RELATED))
    how.order = int(draw(choices, stream, ORDER))
    if state.table.shop.may_decline and kind == SELECT:
        return select(state, how, mover.removed, task, wanted) and _recreate(mover, most)
    ruin.ruin(state, how, mover.removed, task, wanted)
    return _recreate(mover, most)


@subkernel
def _recreate(mover: Mover, most: float) -> bool:
    """Inserts the removed routes again, each with some noise on the weights that it draws."""
    state, choices, stream = mover.state, mover.choices, mover.state.stream
    weights = state.weights[0]
    weights.end_share = draw(choices, stream, END_SHARE)
    machine_time, push = draw(choices, stream, MACHINE_TIME), draw(choices, stream, PUSH)
    weights.looks_ahead = push < math.inf and draw(choices, stream, LOOK_AHEAD) > 0
    for at in range(mover.how[0].count):
        weights.machine_time = machine_time * 2 * uniform(stream)
        weights.push = push * (0.5 + uniform(stream))
        if not insert_route(state, mover.removed[at].route, False):
            return False
        if running_cost(state.table) > most:
            return False
    return True


@subkernel
def _first_task(mover: Mover) -> int:
    """Draws the task at which a move begins."""
    state, stream, totals = mover.state, mover.state.stream, mover.state.table.totals[0]
    focus = draw(mover.choices, stream, FOCUS)
    if focus == ANYWHERE:
        task = any_task(state)
    elif mover.troubled[0] and (totals.broken or totals.unplaced):
        task = mover.troubled[1 + below(stream, mover.troubled[0])]
    else:
        task = late_task(state)
    if focus == ON_ITS_PATH:
        return critical_task(state, task)
    task = scarce_step(state, task, draw(mover.choices, stream, SCARCE))
    if focus == BEFORE_IT:
        moment = run_of(state, task).start - int(
            _REACH_BEFORE * state.table.scale[0].length * uniform(stream)
        )
        run = run_near(state, any_machine(state, task), moment, _REACH_BEFORE)
        return any_member(state, run) if run.count else task
    return task
