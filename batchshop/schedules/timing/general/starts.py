"""The earliest starts of runs in a given order.

They are a least fixed point: a max_wait pushes the step before it later, and a window
pushes a run to the next one that holds it. Runs that push each other in a circle have none.
"""

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import chain

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.schedules.timing.general.calendars import earliest_start
from batchshop.schedules.timing.general.runs import Runs, require

_Arcs = list[list[tuple[int, int]]]  # by run: other runs, and how long after it they may start


def earliest_starts(shop: Shop, runs: Runs, not_before: Ints | int = 0) -> Ints:
    """Returns each run's earliest start, for the orders, the waits and the opening hours.

    It takes the runs in one at a time, and settles those taken so far before the next.
    """
    forward, backward = _arcs(shop, runs)
    released = np.maximum(runs.setup_time, not_before)
    np.maximum.at(released, runs.of_task, shop.earliest_start)
    start, count, calendars = released.tolist(), len(released), shop.calendars.as_lists()
    machine, setup, length = (own.tolist() for own in (runs.machine, runs.setup_time, runs.length))
    rank, pusher, settled, pushes = [count] * count, [-1] * count, [False] * count, 0
    for place, newest in enumerate(_in_turn(forward, backward, start)):
        rank[newest], unsettled = place, [(place, newest)]
        while unsettled:
            _, run = heappop(unsettled)
            settled[run] = True
            opened = earliest_start(calendars, machine[run], start[run], setup[run], length[run])
            if opened == NEVER:
                require(shop, runs.of_task != run, "has a run for which no open window is left")
            if opened > start[run]:
                start[run], pusher[run] = opened, -1
            for other, lag in chain(forward[run], backward[run]):
                if start[run] + lag > start[other]:
                    start[other], pusher[other] = start[run] + lag, run
                    if settled[other]:
                        settled[other], pushes = False, pushes + 1
                        heappush(unsettled, (rank[other], other))
            if pushes > count:
                pushes = 0
                if _has_circle(pusher):
                    raise InfeasiblePlan("no timing keeps every max_wait")
    return np.array(start, dtype=np.int64)


def _in_turn(forward: _Arcs, backward: _Arcs, start: list[int]) -> Iterator[int]:
    """Yields the runs in an order that the forward arcs follow, and in which pushes are short.

    So runs that can push come as soon as they may, and others by their starts as they then stand.
    """
    awaited = [0] * len(forward)
    for later, _ in chain.from_iterable(forward):
        awaited[later] += 1
    due = sorted((True, start[run], run) for run, count in enumerate(awaited) if not count)
    while due:
        *_, run = heappop(due)
        yield run
        for later, _ in forward[run]:
            awaited[later] -= 1
            if not awaited[later]:
                heappush(due, (not backward[later], start[later], later))
    if any(awaited):
        raise InfeasiblePlan("the machines' orders and the routes wait for each other in a circle")


def _arcs(shop: Shop, runs: Runs) -> tuple[_Arcs, _Arcs]:
    """Returns what a run holds back: later ones by machine or route, earlier ones by a limit."""
    tasks, run, length = shop.tasks, runs.of_task.tolist(), runs.length.tolist()
    forward: _Arcs = [[] for _ in length]
    backward: _Arcs = [[] for _ in length]
    setup = runs.setup_time.tolist()
    for each in np.flatnonzero(np.diff(runs.machine) == 0).tolist():
        forward[each].append((each + 1, length[each] + setup[each + 1]))
    waits = np.column_stack([runs.of_task, tasks.before, tasks.min_wait, tasks.max_wait])
    for later, first, last, least, most in waits.tolist():
        for earlier in run[first:last]:
            forward[earlier].append((later, length[earlier] + least))
            if most < NEVER:
                backward[later].append((earlier, -length[earlier] - most))
    for task, earlier, most in np.stack(shop.lags.between_tasks[:3], 1).tolist():
        backward[run[task]].append((run[earlier], -length[run[earlier]] - most))
    for job, waiting in shop.after.tolist():
        for earlier in {run[task] for task in shop.last_tasks(job)}:
            forward[earlier] += {(run[task], length[earlier]) for task in shop.first_tasks(waiting)}
    return forward, backward


def _has_circle(pusher: list[int]) -> bool:
    visit = [-1] * len(pusher)
    for first in range(len(pusher)):
        run = first
        while run >= 0 and visit[run] < 0:
            visit[run], run = first, pusher[run]
        if run >= 0 and visit[run] == first:
            return True
    return False
