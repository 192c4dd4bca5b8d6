"""Greedy insertion of whole routes, step by step."""

import math

from batchshop.heuristics.general.lns.spots import find_spot
from batchshop.heuristics.general.lns.state import State
from batchshop.heuristics.general.timetable.accounts import previous_start, recount
from batchshop.heuristics.general.timetable.editing import join, open_run, take_out, takes
from batchshop.heuristics.general.timetable.fitting import last_before
from batchshop.heuristics.general.timetable.journal import (
    BEFORE_MOVE,
    commit,
    go_back,
    set_checkpoint,
)
from batchshop.heuristics.general.timetable.levels import short_until
from batchshop.heuristics.general.timetable.queueing import clear_queue
from batchshop.heuristics.general.timetable.settling import settle
from batchshop.heuristics.general.timetable.state import NO_RUN
from batchshop.instances.grid import Ints
from batchshop.solvers.kernels.compiled import kernel, subkernel
from batchshop.solvers.kernels.references import by_reference

_TRIES = 12  # at keeping a route's waits, for each of its tasks
_WORK_A_CALL = 2_000_000


@kernel
def insert_routes(state: State, routes: Ints) -> int:
    """Inserts the first few of them for good, and says how many. Some may find no place."""
    return _insert_routes(by_reference(state), routes)


@subkernel
def _insert_routes(state: State, routes: Ints) -> int:
    table, count, push = state.table, 0, state.style[0].push
    until = table.scratch[0].work + _WORK_A_CALL
    if table.shop.has_pins and not table.scratch[0].work:
        _place_pins(state)
    while count < len(routes) and table.scratch[0].work < until:
        commit(table)
        short = table.totals[0].short
        placed = insert_route(state, routes[count], True) and settle(table, math.inf)[0]
        if not placed or table.totals[0].short > short:
            # Pushing can fail. In the gaps, times are right as they are.
            go_back(table, BEFORE_MOVE)
            state.style[0].push = math.inf
            insert_route(state, routes[count], True)
            if (
                table.shop.has_pins
                and _has_pins(state, routes[count])
                and not settle(table, math.inf)[0]
            ):
                go_back(table, BEFORE_MOVE)
            clear_queue(table)
            state.style[0].push = push
        count += 1
    recount(table)
    commit(table)
    return count


@subkernel
def _has_pins(state: State, route: int) -> bool:
    """Or leads to another job, which may have one. Those are in place before the rest."""
    shop = state.table.shop
    for at in range(shop.routes.first[route], shop.routes.first[route + 1]):
        task = shop.tasks[shop.routes.tasks[at]]
        if task.is_pinned or shop.later_jobs.first[task.job] < shop.later_jobs.first[task.job + 1]:
            return True
    return False


@subkernel
def _place_pins(state: State) -> None:
    """If they cannot all be timed by themselves, they are left to come with their routes."""
    table = state.table
    for number in range(len(table.members)):
        task = table.shop.tasks[number]
        if task.is_pinned:
            before = table.runs[last_before(table, task.machines_from, task.ready + 1)]
            if before.count and before.start == task.ready and takes(table, before, number):
                join(table, number, before.number, task.ready, 0)
            else:
                open_run(table, number, before.number, task.ready, 0)
            commit(table)
    if not settle(table, math.inf)[0]:
        go_back(table, BEFORE_MOVE)
        for number in range(len(table.members)):
            if table.members[number].run != NO_RUN:
                take_out(table, number)
                commit(table)
        clear_queue(table)


@subkernel
def insert_route(state: State, route: int, insist: bool) -> bool:
    """Places those of its tasks that have no place. If it cannot, it leaves all as it was.

    A step that would wait too long holds back the one before it, which is then placed again. To
    `insist` is to go on past the machines' last runs once that has failed often.
    """
    table, steps, order = state.table, state.steps, state.table.shop.routes.tasks
    first, last = table.shop.routes.first[route], table.shop.routes.first[route + 1]
    for at in range(first, last):
        steps[order[at]].least_end = steps[order[at]].least_start = 0
        steps[order[at]].checkpoint = 0
    set_checkpoint(table, BEFORE_MOVE + 1)
    at, tries, most_tries = first, 0, _TRIES * min(last - first, 100)
    while at < last:
        task = order[at]
        if table.members[task].run != NO_RUN:
            at += 1
            continue
        steps[task].checkpoint = BEFORE_MOVE + 1 + at - first
        set_checkpoint(table, steps[task].checkpoint)
        if tries > most_tries * (4 if insist else 1) or not find_spot(state, task):
            go_back(table, BEFORE_MOVE + 1)
            return False
        spot, held = state.spot[0], _hold_back(state, task)
        if held >= 0:
            go_back(table, steps[held].checkpoint)
            at, tries = steps[held].place, tries + 1
            if insist and tries == most_tries:
                go_back(table, BEFORE_MOVE + 1)
                at = first
                _hold_until_all_are_free(state, order[first])
        elif spot.joins:
            join(table, task, spot.run, spot.start, spot.end)
        else:
            run = table.runs[open_run(table, task, spot.run, spot.start, spot.end)]
            if table.shop.may_wait:  # it is not to slide past its previous start
                was = previous_start(table, task, run.machine) * (state.style[0].per_move > 0)
                run.wish = max(spot.wish, was * (was <= spot.start))
    return True


@subkernel
def _hold_back(state: State, number: int) -> int:
    """The first of the tasks just placed that would end too soon for the spot; -1 if none would.

    That is for its max_wait, or because what its piece keeps meanwhile is not to be had.
    """
    table, task, first = state.table, state.table.shop.tasks[number], -1
    least_end = state.spot[0].start - task.max_wait
    for earlier in range(task.before_from, task.before_to):
        step = state.steps[earlier]
        if step.checkpoint and table.runs[table.members[earlier].run].end < least_end:
            step.least_end = least_end
            first = earlier if first < 0 else first
        if table.shop.has_resources and step.checkpoint:
            until = _kept_short_until(state, earlier, number)
            step.least_start = max(step.least_start, until)
            first = earlier if first < 0 and until else first
    return first


@subkernel
def _kept_short_until(state: State, earlier: int, task: int) -> int:
    table, holds, until = state.table, state.table.shop.holds, 0
    start, end = table.runs[table.members[earlier].run].end, state.spot[0].end
    for at in range(holds.first[task], holds.first[task + 1]):
        until = max(until, short_until(table, holds.resource[at], start, end, holds.kept[at]))
    return until


@subkernel
def _hold_until_all_are_free(state: State, task: int) -> None:
    runs, step = state.table.runs, state.steps[task]
    for machine in range(len(state.table.shop.machines)):
        step.least_start = max(step.least_start, runs[runs[machine].previous].end)
