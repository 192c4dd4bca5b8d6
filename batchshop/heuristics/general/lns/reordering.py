"""Iterated greedy on the order of jobs: a route goes right before another, at every stage.

That pushes aside all that follows, which takes long to time. So each place is screened by an
estimate of the delay, and only a promising outcome is timed. `previous` is room for a list of the
runs that a route's tasks follow.
"""

from batchshop.heuristics.general.lns.choosing import any_machine, run_of, tasks_of
from batchshop.heuristics.general.lns.ruin import Removed, Ruin, remove
from batchshop.heuristics.general.lns.state import InsertionState
from batchshop.heuristics.general.timetable.editing import open_run, time_on
from batchshop.heuristics.general.timetable.fitting import last_before
from batchshop.heuristics.randomness import below, coin, uniform
from batchshop.instances.general.setups import setup_between
from batchshop.instances.general.ticks import FAR, NEVER
from batchshop.instances.grid import Ints
from batchshop.solvers.kernels.compiled import subkernel
from batchshop.solvers.kernels.records import Table

_MOST_PLACES = 256  # that are tried for a route, around the time of the move's first task


@subkernel
def reorder(
    state: InsertionState,
    how: Ruin,
    removed: Table[Removed],
    previous: Ints,
    task: int,
    wanted: int,
) -> int:
    """Takes out `wanted` routes and puts each back where it delays least.

    They must be chains outside ovens. Returns the estimated delay in all, or NEVER if one finds no
    place.
    """
    table, delay, moment = state.table, 0, run_of(state, task).start
    in_a_row = coin(state.stream)
    while how.count < wanted and run_of(state, task).count:
        following, (first, last) = table.runs[run_of(state, task).next], tasks_of(state, task)
        for at in range(first, last):
            previous[at - first] = run_of(state, table.shop.routes.tasks[at]).previous
        remove(state, how, removed, task)
        delay -= _delay(state, previous, first, last)
        anywhere = not (in_a_row and following.count)
        task = below(state.stream, len(table.members)) if anywhere else following.first
    for at in range(how.count):
        added = _insert(state, previous, removed[at].route, moment)
        if added == NEVER:
            return NEVER
        delay += added
    return delay


@subkernel
def _insert(state: InsertionState, previous: Ints, route: int, moment: int) -> int:
    """Puts a route beside the one where it delays least. Returns that delay, or NEVER."""
    table, routes = state.table, state.table.shop.routes
    runs, first, last = table.runs, routes.first[route], routes.first[route + 1]
    run = runs[last_before(table, any_machine(state, routes.tasks[first]), moment)]
    for _ in range(_MOST_PLACES // 2):
        run = runs[run.previous] if run.count else run
    least, best, best_is_last = NEVER, 0, False
    skip_chance = state.weights[0].skip_chance
    for _ in range(_MOST_PLACES):
        is_last = not runs[run.next].count
        run = run if is_last else runs[run.next]
        if run.count and _beside(state, previous, first, last, run.first, is_last):
            delay = _delay(state, previous, first, last)
            if delay < least and (least == NEVER or uniform(state.stream) >= skip_chance):
                least, best, best_is_last = delay, run.first, is_last
        if is_last:
            break
    if least < NEVER:
        _beside(state, previous, first, last, best, best_is_last)
        _delay(state, previous, first, last)
        for at in range(first, last):
            task = routes.tasks[at]
            open_run(table, task, previous[at - first], state.notes[task].old_start, 0)
    return least


@subkernel
def _beside(
    state: InsertionState, previous: Ints, first: int, last: int, mate: int, after: bool
) -> bool:
    """Lists the runs to follow, to be right before or `after` a mate's route at every stage.

    Returns False unless that route goes on through the same stages, on machines that suit.
    """
    shop, position = state.table.shop, state.notes[mate].position
    if position + last - first > tasks_of(state, mate)[1]:
        return False
    for step in range(last - first):
        task, mate = shop.routes.tasks[first + step], shop.routes.tasks[position + step]
        run = run_of(state, mate)
        if shop.tasks[mate].stage != shop.tasks[task].stage:
            return False
        if not time_on(state.table, task, run.machine):
            return False
        previous[step] = run.number if after else run.previous
    return True


@subkernel
def _delay(state: InsertionState, previous: Ints, first: int, last: int) -> int:
    """Returns by how much a route would delay the next runs, had they closed up to `previous`.

    It leaves the route's starts in `old_start`.
    """
    table, shop, end = state.table, state.table.shop, 0
    for at in range(first, last):
        number, before = shop.routes.tasks[at], table.runs[previous[at - first]]
        task = shop.tasks[number]
        group = shop.machines[before.machine].setup_group
        setup = setup_between(shop.setup_time, group, before.family, task.family)
        start = max(task.ready, end + task.min_wait, before.end + setup)
        state.notes[number].old_start = start
        end = start + time_on(table, number, before.machine)
    push, room, least_end = -NEVER, NEVER, 0
    for at in range(last - 1, first - 1, -1):
        number, before = shop.routes.tasks[at], table.runs[previous[at - first]]
        task, after = shop.tasks[number], table.runs[before.next]
        time, begins, setup = time_on(table, number, before.machine), FAR, 0
        start = max(state.notes[number].old_start, least_end - time)
        state.notes[number].old_start = start
        if after.count:
            begins, group = after.start, shop.machines[before.machine].setup_group
            setup = setup_between(shop.setup_time, group, task.family, after.family)
        push = max(push, start + time + setup - begins)
        room, least_end = min(room, begins - after.setup - before.end), start - task.max_wait
    table.scratch[0].work += last - first
    return push + room
