"""Greedy insertion of whole routes, step by step."""

import math

from batchshop.heuristics.general.lns.placements import find_placement
from batchshop.heuristics.general.lns.state import InsertionState
from batchshop.heuristics.general.timetable.accounts import previous_start, recount
from batchshop.heuristics.general.timetable.declining import is_declined
from batchshop.heuristics.general.timetable.editing import join, may_join, open_run, take_out
from batchshop.heuristics.general.timetable.fitting import last_before
from batchshop.heuristics.general.timetable.journal import (
    BEFORE_MOVE,
    commit,
    roll_back,
    set_checkpoint,
)
from batchshop.heuristics.general.timetable.lags import runs_of_lag
from batchshop.heuristics.general.timetable.levels import short_until
from batchshop.heuristics.general.timetable.queueing import clear_queue
from batchshop.heuristics.general.timetable.settling import settle
from batchshop.heuristics.general.timetable.state import NO_RUN
from batchshop.instances.grid import Ints
from batchshop.solvers.kernels.compiled import kernel, out_of_line, subkernel
from batchshop.solvers.kernels.references import by_reference

_TRIES = 12  # at keeping a route's waits, for each of its tasks
_MOST_TRIED_TASKS = 100  # a longer route gets no more tries
_INSISTING = 4  # times as many tries
_WORK_A_CALL = 2_000_000  # between looks from Python
_BEFORE_ROUTE = BEFORE_MOVE + 1  # a checkpoint, which those of the route's steps follow


@kernel
def insert_routes(state: InsertionState, routes: Ints) -> int:
    """Inserts the first few routes for good, and returns how many. Some may find no place."""
    return _insert_routes(by_reference(state), routes)


@subkernel
def _insert_routes(state: InsertionState, routes: Ints) -> int:
    table, count, push = state.table, 0, state.weights[0].push
    until = table.scratch[0].work + _WORK_A_CALL
    if table.shop.has_pins and not table.scratch[0].work:  # the first call
        _place_pins(state)
    while count < len(routes) and table.scratch[0].work < until:
        commit(table)
        short = table.totals[0].short_ticks
        placed = insert_route(state, routes[count], True) and settle(table, math.inf)[0]
        if not placed or table.totals[0].short_ticks > short:
            # Pushing can fail. In the gaps, times are right as they are.
            roll_back(table, BEFORE_MOVE)
            state.weights[0].push = math.inf
            insert_route(state, routes[count], True)
            if (
                table.shop.has_pins
                and _has_pins(state, routes[count])
                and not settle(table, math.inf)[0]
            ):
                roll_back(table, BEFORE_MOVE)
            clear_queue(table)
            state.weights[0].push = push
        count += 1
    recount(table)
    commit(table)
    return count


@subkernel
def _has_pins(state: InsertionState, route: int) -> bool:
    """Returns whether a route has a pinned task, or leads to another job, which may have one.

    Pinned tasks are in place before the rest, so the route may shift them even from a gap.
    """
    shop = state.table.shop
    for at in range(shop.routes.first[route], shop.routes.first[route + 1]):
        task = shop.tasks[shop.routes.tasks[at]]
        if task.is_pinned or shop.later_jobs.first[task.job] < shop.later_jobs.first[task.job + 1]:
            return True
    return False


@subkernel
def _place_pins(state: InsertionState) -> None:
    """Places the pinned tasks. If they cannot be timed alone, they come with their routes."""
    table = state.table
    for number in range(len(table.members)):
        task = table.shop.tasks[number]
        if task.is_pinned:
            before = table.runs[last_before(table, task.machines_from, task.ready + 1)]
            if before.count and before.start == task.ready and may_join(table, before, number):
                join(table, number, before.number, task.ready, 0)
            else:
                open_run(table, number, before.number, task.ready, 0)
            commit(table)
    if not settle(table, math.inf)[0]:
        roll_back(table, BEFORE_MOVE)
        for number in range(len(table.members)):
            if table.members[number].run != NO_RUN:
                take_out(table, number)
                commit(table)
        clear_queue(table)


@subkernel
def insert_route(state: InsertionState, route: int, insist: bool) -> bool:
    """Places a route's unplaced tasks. If it cannot, it leaves all as it was and returns False.

    A step that would wait too long holds back the one before it, which is then placed again. To
    `insist` is to go on past the machines' last runs once that has failed often. A declined job's
    route stays out.
    """
    table, notes, order = state.table, state.notes, state.table.shop.routes.tasks
    first, last = table.shop.routes.first[route], table.shop.routes.first[route + 1]
    if table.shop.may_decline and is_declined(table, order[first]):
        return True
    for at in range(first, last):
        notes[order[at]].least_end = notes[order[at]].least_start = 0
        notes[order[at]].checkpoint = 0
    set_checkpoint(table, _BEFORE_ROUTE)
    at, tries, most_tries = first, 0, _TRIES * min(last - first, _MOST_TRIED_TASKS)
    while at < last:
        task = order[at]
        if table.members[task].run != NO_RUN:
            at += 1
            continue
        notes[task].checkpoint = _BEFORE_ROUTE + at - first
        set_checkpoint(table, notes[task].checkpoint)
        if tries > most_tries * (_INSISTING if insist else 1) or not find_placement(state, task):
            roll_back(table, _BEFORE_ROUTE)
            return False
        placement, held = state.placement[0], _hold_back(state, task)
        if held >= 0:
            roll_back(table, notes[held].checkpoint)
            at, tries = notes[held].position, tries + 1
            if insist and tries == most_tries:
                roll_back(table, _BEFORE_ROUTE)
                at = first
                _hold_until_all_are_free(state, order[first])
        elif placement.joins:
            join(table, task, placement.run, placement.start, placement.end)
        else:
            run = table.runs[open_run(table, task, placement.run, placement.start, placement.end)]
            if table.shop.may_wait:
                run.not_before = placement.not_before
                # It is not to slide past its previous start.
                previous = previous_start(table, task, run.machine)
                if state.weights[0].per_move > 0 and previous <= placement.start:
                    run.not_before = max(run.not_before, previous)
    return True


@subkernel
def _hold_back(state: InsertionState, number: int) -> int:
    """Holds back the steps just placed that would end too soon for a task's placement.

    That is for its max_wait, or because what its piece keeps meanwhile is not to be had. Returns
    the first of those steps, or -1 if there is none.
    """
    table, task, first = state.table, state.table.shop.tasks[number], -1
    least_end = state.placement[0].start - task.max_wait
    for earlier in range(task.before_from, task.before_to):
        held = state.notes[earlier]
        if held.checkpoint and table.runs[table.members[earlier].run].end < least_end:
            held.least_end = least_end
            first = earlier if first < 0 else first
        if table.shop.has_resources and held.checkpoint:
            until = _kept_short_until(state, earlier, number)
            held.least_start = max(held.least_start, until)
            first = earlier if first < 0 and until else first
    return _hold_back_for_lags(state, number, first) if table.shop.has_lags else first


@out_of_line
def _hold_back_for_lags(state: InsertionState, number: int, first: int) -> int:
    """Does the same for the task's lags, given the first step that is held back so far."""
    table, into, lags = state.table, state.table.shop.lags_into, state.table.shop.lags
    for lag in into.entries[into.first[number] : into.first[number + 1]]:
        earlier, least_end = lags.earlier[lag], state.placement[0].start - lags.most[lag]
        held = state.notes[earlier]
        if held.checkpoint and runs_of_lag(table, lag)[0].end < least_end:
            held.least_end = max(held.least_end, least_end)
            first = earlier if first < 0 else min(first, earlier)
    return first


@subkernel
def _kept_short_until(state: InsertionState, earlier: int, task: int) -> int:
    """Returns until when a piece lacks what it keeps from an earlier step on; 0 if it does not."""
    table, holds, until = state.table, state.table.shop.holds, 0
    start, end = table.runs[table.members[earlier].run].end, state.placement[0].end
    for at in range(holds.first[task], holds.first[task + 1]):
        until = max(until, short_until(table, holds.resource[at], start, end, holds.kept[at]))
    return until


@subkernel
def _hold_until_all_are_free(state: InsertionState, task: int) -> None:
    """Holds a task back until every machine has ended its last run."""
    runs, own = state.table.runs, state.notes[task]
    for machine in range(len(state.table.shop.machines)):
        own.least_start = max(own.least_start, runs[runs[machine].previous].end)
