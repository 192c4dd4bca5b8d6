"""Iterated greedy on the order of jobs: a route goes right before another, at every stage.

That pushes aside all that follows, which takes long to time. So each place is screened by an
estimate of the delay, and only a promising outcome is timed. `previous` is room for a list of the
runs that a route's tasks follow.
"""

from batchshop.heuristics.general.lns.choosing import any_machine, run_of, tasks_of
from batchshop.heuristics.general.lns.ruin import Removed, Ruin, remove
from batchshop.heuristics.general.lns.state import State
from batchshop.heuristics.general.timetable.editing import open_run, time_on
from batchshop.heuristics.general.timetable.fitting import last_before
from batchshop.heuristics.randomness import below, uniform
from batchshop.instances.general.setups import setup_between
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints
from batchshop.solvers.kernels.compiled import subkernel
from batchshop.solvers.kernels.records import Table

_MOST_PLACES = 256


@subkernel
def reorder(
    state: State, how: Ruin, removed: Table[Removed], previous: Ints, task: int, wanted: int
) -> int:
    """For routes of one piece, outside ovens. Returns the estimated delay, or NEVER if it fails."""
    table, delay, moment = state.table, 0, run_of(state, task).start
    in_a_row = uniform(state.stream) < 0.5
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
def _insert(state: State, previous: Ints, route: int, moment: int) -> int:
    table, routes = state.table, state.table.shop.routes
    runs, first, last = table.runs, routes.first[route], routes.first[route + 1]
    run = runs[last_before(table, any_machine(state, routes.tasks[first]), moment)]
    for _ in range(_MOST_PLACES // 2):
        run = runs[run.previous] if run.count else run
    least, best, best_is_last = NEVER, 0, False
    for _ in range(_MOST_PLACES):
        is_last = not runs[run.next].count
        run = run if is_last else runs[run.next]
        if run.count and _beside(state, previous, first, last, run.first, is_last):
            delay = _delay(state, previous, first, last)
            if delay < least and (least == NEVER or uniform(state.stream) >= state.style[0].blink):
                least, best, best_is_last = delay, run.first, is_last
        if is_last:
            break
    if least < NEVER:
        _beside(state, previous, first, last, best, best_is_last)
        _delay(state, previous, first, last)
        for at in range(first, last):
            task = routes.tasks[at]
            open_run(table, task, previous[at - first], state.steps[task].was, 0)
    return least


@subkernel
def _beside(state: State, previous: Ints, first: int, last: int, mate: int, after: bool) -> bool:
    """Lists the runs to follow, if the mate's route goes on through the same stages."""
    shop, place = state.table.shop, state.steps[mate].place
    if place + last - first > tasks_of(state, mate)[1]:
        return False
    for step in range(last - first):
        task, mate = shop.routes.tasks[first + step], shop.routes.tasks[place + step]
        run = run_of(state, mate)
        if shop.tasks[mate].stage != shop.tasks[task].stage:
            return False
        if not time_on(state.table, task, run.machine):
            return False
        previous[step] = run.number if after else run.previous
    return True


@subkernel
def _delay(state: State, previous: Ints, first: int, last: int) -> int:
    """By how much the route would delay the next runs, once they had closed up to the listed ones.

    It leaves its tasks' starts in `was`.
    """
    table, shop, end = state.table, state.table.shop, 0
    for at in range(first, last):
        number, before = shop.routes.tasks[at], table.runs[previous[at - first]]
        task = shop.tasks[number]
        setup = setup_between(shop.setup_time, task.stage, before.family, task.family)
        start = state.steps[number].was = max(task.ready, end + task.min_wait, before.end + setup)
        end = start + time_on(table, number, before.machine)
    push, room, least_end = -NEVER, NEVER, 0
    for at in range(last - 1, first - 1, -1):
        number, before = shop.routes.tasks[at], table.runs[previous[at - first]]
        task, after = shop.tasks[number], table.runs[before.next]
        time, begins, setup = time_on(table, number, before.machine), NEVER >> 1, 0
        start = state.steps[number].was = max(state.steps[number].was, least_end - time)
        if after.count:
            begins = after.start
            setup = setup_between(shop.setup_time, task.stage, task.family, after.family)
        push = max(push, start + time + setup - begins)
        room, least_end = min(room, begins - after.setup - before.end), start - task.max_wait
    table.scratch[0].work += last - first
    return push + room
