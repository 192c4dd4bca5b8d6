"""Building a plan job by job, with each step in the first gap or open run that takes it.

Dispatching only adds to the ends of machines, which leaves gaps where waits or windows hold a step
back.
"""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

from batchshop.heuristics.general.convoys import Leg, legs
from batchshop.heuristics.general.placing import Task, task_rows
from batchshop.instances.general import Shop
from batchshop.instances.general.ticks import NEVER
from batchshop.schedules.timing.general import Plan

_LOOK = 12  # runs that are looked at after a task is ready, and as many before a machine's end
_TRIES = 8  # at keeping a leg's waits in the gaps, for each of its tasks
_LAST_TRIES = 30  # likewise, at the ends of the machines


@dataclass(slots=True)
class _Run:
    start: int
    end: int
    family: int
    room: int
    opened: int  # when its window opens
    members: list[int]


_Spot = tuple[int, "_Machine", int, _Run]
"""What it costs, the machine, the place there, and the run, which has no members if it is new."""


class _Machine:
    def __init__(self, shop: Shop, number: int) -> None:
        machines, stage = shop.machines, shop.machines.stage[number]
        self._room = int(machines.capacity[number]) if shop.stages.is_oven[stage] else -1
        self._setups = shop.setup_times(stage)
        self._windows = shop.calendars.of(number)
        self._closes = [closes for _, closes in self._windows]
        self.runs = [_Run(-1, 0, int(machines.last_family[number]), -1, 0, [])]  # ends at time 0
        self.starts = [-1]

    def spot(self, task: Task, ready: int, length: int) -> _Spot:
        """A setup counts twice, since it also takes the machine's time from others."""
        runs, count = self.runs, len(self.runs)
        first = bisect_left(self.starts, ready)
        last = min(first + _LOOK, count)
        for place in chain(range(first, last), range(max(last, count - _LOOK), count)):
            after = runs[place]
            if after.start - runs[place - 1].end >= length:
                run, setup = self._new_run(place, task, ready, length)
                next_setup = self._setups.item(task.family, after.family)
                if max(run.end, after.opened) + next_setup <= after.start and run.opened >= 0:
                    return run.end + setup, self, place, run
            if (
                task.size <= after.room
                and task.family == after.family
                and length <= after.end - after.start <= task.max_time
            ):
                return after.end - length, self, place, after
        run, setup = self._new_run(count, task, ready, length)
        return run.end + setup + NEVER * (run.opened < 0), self, count, run

    def _new_run(self, place: int, task: Task, ready: int, length: int) -> tuple[_Run, int]:
        """With its setup. If no window is left for it, it has `opened` at -1."""
        before = self.runs[place - 1]
        setup = self._setups.item(before.family, task.family)
        start, opened = max(ready, before.end + setup), -1
        for window in range(bisect_left(self._closes, start + length), len(self._closes)):
            opens, closes = self._windows[window]
            start = max(start, opens + setup)
            if start + length <= closes:
                opened = opens
                break
        return _Run(start, start + length, task.family, self._room, opened, []), setup

    def add(self, place: int, run: _Run, number: int, size: int) -> None:
        if not run.members:
            self.runs.insert(place, run)
            self.starts.insert(place, run.start)
        run.members.append(number)
        run.room -= size

    def take_back(self, place: int, size: int) -> None:
        """Undoes the latest `add`."""
        run = self.runs[place]
        run.members.pop()
        run.room += size
        if not run.members:
            del self.runs[place], self.starts[place]


def inserted(shop: Shop, order: Iterable[int]) -> Plan:
    """The jobs in that order. Deadlines, waits and loads may be broken."""
    builder, rank = _Builder(shop), {job: place for place, job in enumerate(order)}
    own = legs(builder.tasks, tied=lambda task: task.max_wait < NEVER)
    return builder.plan(sorted(own, key=lambda leg: rank[builder.tasks[leg[0]].job]))


class _Builder:
    def __init__(self, shop: Shop) -> None:
        self.tasks = task_rows(shop)
        self._machines = [_Machine(shop, number) for number in range(len(shop.machines.stage))]
        self._spots: dict[int, _Spot] = {}

    def plan(self, in_order: Iterable[Leg]) -> Plan:
        for leg in in_order:
            self._place(leg)
        return Plan.of([[run.members for run in machine.runs[1:]] for machine in self._machines])

    def _place(self, leg: Leg) -> None:
        """A step that would wait too long holds back the one before, and it goes on from there."""
        held, at, tries = dict.fromkeys(leg, 0), 0, 0
        while at < len(leg):
            number, task = leg[at], self.tasks[leg[at]]
            before = {other: self._spots[other][3] for other in task.before}
            ended = max((run.end for run in before.values()), default=task.release)
            ready = max(ended + task.min_wait, held[number])
            options = (self._machines[m].spot(task, ready, time) for m, time in task.time.items())
            _, machine, place, run = spot = min(options, key=lambda spot: spot[0])
            lacks = {other: run.start - task.max_wait - own.end for other, own in before.items()}
            early = [other for other, lack in lacks.items() if lack > 0]
            if early and tries < (_TRIES + _LAST_TRIES) * len(leg):
                held |= {other: before[other].start + lacks[other] for other in early}
                while leg[at] > early[0]:
                    at -= 1
                    _, machine, place, _ = self._spots[leg[at]]
                    machine.take_back(place, self.tasks[leg[at]].size)
                tries += 1
                if tries == _TRIES * len(leg):
                    held = {own: max(held[own], self._free(self.tasks[own])) for own in leg}
            else:
                machine.add(place, run, number, task.size)
                self._spots[number], at = spot, at + 1

    def _free(self, task: Task) -> int:
        return min(self._machines[machine].runs[-1].end for machine in task.time)
