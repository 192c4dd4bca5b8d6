"""The earliest starts of runs in a given order.

They are a least fixed point: a max_wait pushes the step before it later, and a window pushes a run
to the next one that holds it. Runs that keep pushing each other in a circle have none.
"""

from bisect import bisect_left
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import chain

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.schedules.timing.general.runs import Runs

_Arcs = list[list[tuple[int, int]]]  # by run: other runs, and how long after it they may start


def earliest_starts(shop: Shop, runs: Runs) -> Ints:
    """Takes the runs in one at a time, and settles those taken so far before the next."""
    tasks, (forward, backward) = shop.tasks, _arcs(shop, runs)
    released = runs.setup_time.copy()
    first_wait = np.where(tasks.step == 0, tasks.min_wait, 0)
    np.maximum.at(released, runs.of_task, shop.jobs.release[tasks.job] + first_wait)
    start, count, calendar = released.tolist(), len(released), _Calendar(shop, runs)
    rank, pusher, settled, pushes = [count] * count, [-1] * count, [False] * count, 0
    for place, newest in enumerate(_in_turn(forward, backward, start)):
        rank[newest], unsettled = place, [(place, newest)]
        while unsettled:
            _, run = heappop(unsettled)
            settled[run] = True
            if (opened := calendar.earliest(run, start[run])) > start[run]:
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
    """An order that the forward arcs follow, and in which a push reaches back only a short way.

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
    """What a run holds back: later ones by machine or by route, and earlier ones by a max_wait."""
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


class _Calendar:
    def __init__(self, shop: Shop, runs: Runs) -> None:
        machines, self._shop, self._runs = shop.machines, shop, runs
        self._opens, self._closes = machines.opens.tolist(), machines.closes.tolist()
        self._first = machines.first_window[runs.machine].tolist()
        self._last = machines.first_window[runs.machine + 1].tolist()
        self._length, self._setup = runs.length.tolist(), runs.setup_time.tolist()

    def earliest(self, run: int, start: int) -> int:
        """The first start from this one on at which the run and its setup lie in one window."""
        length, last = self._length[run], self._last[run]
        for window in range(
            bisect_left(self._closes, start + length, self._first[run], last), last
        ):
            opened = max(start, self._opens[window] + self._setup[run])
            if opened + length <= self._closes[window]:
                return opened
        job = self._shop.ids[self._shop.tasks.job[(self._runs.of_task == run).argmax()]]
        raise InfeasiblePlan(f"no open window is left for a run of job {job}")
