"""Why a machine stands idle before a run.

The run's start is tried from the moment at which the machine is free, with the rest of the plan as
it is. Each rule that forbids a start pushes it on, and is the cause of that much. Once no rule
does, the run could have started, so what is left is the plan's choice.
"""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from batchshop.instances.general.arrays import Calendars, Hours
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.general.values import Window
from batchshop.instances.wording import tidy
from batchshop.results.delays.causes import Cause, Stretch
from batchshop.results.machines import ALWAYS, ready_time
from batchshop.schedules.checker.general import Floor, Level, Run, Stay
from batchshop.schedules.checker.rules import exceeds
from batchshop.schedules.outcome import machine_name
from batchshop.schedules.timing.general.calendars import earliest_start, earliest_times

_TICKS_A_UNIT = 3_600_000  # finer than the checker's tolerance, and whole for seconds as hours
_MOST_TICKS = 2**52
_GAINS = {
    "energy_cost": "cheaper energy",
    "weighted_earliness": "not being done early",
    "moved": "staying where the previous plan had it",
}


class _Push(NamedTuple):
    """A rule that forbids every start before `until`."""

    until: float
    cause: Cause
    words: str


class _Limit(NamedTuple):
    """A later step that starts at `most` so long after a run ends."""

    later: Stay
    most: float

    @property
    def least_end(self) -> float:
        return self.later.row.start - self.most


class Obstacles:
    """The jobs' completions and the resources' levels, which hold up runs on every machine."""

    def __init__(self, floor: Floor) -> None:
        self.floor, self.done = floor, floor.completions()
        resources = {each.id: each for each in floor.instance.resources or ()}
        self.levels = cache(lambda name: floor.levels(resources[name]))


class IdleTimes:
    """The causes of one machine's idle time."""

    def __init__(self, obstacles: Obstacles, runs: Sequence[Run]) -> None:
        self._obstacles, self._floor, machine = obstacles, obstacles.floor, runs[0].machine
        self._name = machine_name(runs[0].stage, machine.id)
        self._scale = min(_TICKS_A_UNIT, _MOST_TICKS / max(runs[-1].end, 1.0))
        calendars = self._calendars(machine.open), self._calendars(machine.staffed)
        self._hours = Hours(*calendars, np.array([machine.pauses])).as_lists()

    def before(self, run: Run, free: float) -> Iterator[Stretch]:
        """Yields the stretches from when the machine is `free` until the run's setup begins."""
        floor, setup = self._floor, run.setup_time
        if free < (until := min(floor.now, run.setup_start)):
            yield Stretch(free, until, "past", run, "it waited before this plan begins")
            free = until
        if free >= run.setup_start:
            return
        if run.is_pinned:
            words = f"its run on {self._name} is pinned to {floor.instance.when(run.start)}"
            yield Stretch(free, run.setup_start, "pinned", run, words)
            return
        start, pieces = free + setup, self._rest_of_run(run)
        while free < run.setup_start:
            push = pieces if exceeds(pieces.until, start) else self._push(run, start)
            start = push.until if exceeds(run.start, push.until) else run.start
            until = run.setup_start if start == run.start else tidy(start - setup)
            yield Stretch(free, until, push.cause, run, push.words)
            free = until

    def _rest_of_run(self, run: Run) -> _Push:
        floor, done = self._floor, self._obstacles.done
        ready, piece = max((ready_time(floor, stay, done), stay.row.job) for stay in run.stays)
        words = f"it shares a run on {self._name} with {piece}, which is not ready until"
        return _Push(ready, "rest_of_run", f"{words} {floor.instance.when(ready)}")

    def _push(self, run: Run, start: float) -> _Push:
        """Returns the first rule that forbids that start, or else the plan's choice."""
        first, end = self._times(run, start, 0.0)
        if exceeds(first, start):
            return self._calendar(run, start, first)
        if limit := max(self._later_limits(run), key=attrgetter("least_end"), default=None):
            first, end = self._times(run, start, limit.least_end)
            if exceeds(first, start):
                return _Push(first, "wait_rule", self._held_back_for(limit))
        return next(self._shortages(run, start, end), None) or self._choice(run)

    def _times(self, run: Run, start: float, least_end: float) -> tuple[float, float]:
        """Returns the run's first start from `start` on that the calendars allow, and its end."""
        limits = (stay.step.max_time for stay in run.stays if run.stage.kind == "oven")
        most = min(filter(None, limits), default=math.inf)
        times = map(self._tick, (start, run.setup_time, run.working_time, least_end, most))
        first, end = earliest_times(self._hours, 0, *times)
        return tidy(first / self._scale), tidy(end / self._scale)

    def _calendar(self, run: Run, start: float, first: float) -> _Push:
        at, setup, length = map(self._tick, (start, run.setup_time, run.working_time))
        if earliest_start(self._hours.open, 0, at, setup, length) > at:
            return _Push(first, "closed", f"its run would not end before {self._name} closes")
        if earliest_start(self._hours.staffed, 0, at, setup, 0) > at:
            words = f"{self._name} could not be set up and started within the shift"
        else:
            words = f"its run on {self._name} would pause past a closing time or its max_time"
        return _Push(first, "unstaffed", words)

    def _later_limits(self, run: Run) -> Iterator[_Limit]:
        """Yields each max_wait and within that counts from the end of the run."""
        for row, job, _ in run.stays:
            for number, step in enumerate(job.steps[row.step :], row.step + 1):
                limits = [most for earlier, most in step.lags if earlier == row.step]
                if number == row.step + 1 and step.max_wait is not None:
                    limits.append(step.max_wait)
                if limits and (later := self._floor.stays.get((row.job, number))):
                    yield _Limit(later, min(limits))

    def _held_back_for(self, limit: _Limit) -> str:
        instance, row = self._floor.instance, limit.later.row
        machine = machine_name(instance.stages[row.stage - 1], self._floor.machine_id(row))
        return (
            f"it is held back before {self._name}, as {row.job} may then wait at most "
            f"{instance.how_long(limit.most)} for {machine}, "
            f"which takes it at {instance.when(row.start)}"
        )

    def _shortages(self, run: Run, start: float, end: float) -> Iterator[_Push]:
        """Yields a push for each resource that is short if the run goes from `start` to `end`.

        From its present start on, an earlier run takes no more than it does now.
        """
        stays, setup = self._floor.stays, run.setup_time
        for_setup, for_run = run.machine.setup_needs or {}, Counter(run.machine.needs or {})
        kept_before, kept_after = Counter[str](), Counter[str]()
        for stay in run.stays:
            piece, step = stay.key
            for_run.update(stay.step.holds or {})
            kept_before.update(_kept(stays.get((piece, step - 1)), stay))
            kept_after.update(_kept(stay, stays.get((piece, step + 1))))
        for name in sorted({*for_setup, *for_run}):
            own_setup = for_setup.get(name, 0.0)
            for since, until, more, lead in (
                (start - setup, start, own_setup, setup),
                (start, end, for_run[name] - kept_before[name], 0.0),
                (end, run.start, kept_after[name] - kept_before[name], 0.0),
            ):
                # The levels count the setup where it is now.
                for first, last, extra in (
                    (-math.inf, run.setup_start, more),
                    (run.setup_start, run.start, more - own_setup),
                ):
                    levels = self._obstacles.levels(name)
                    over = _shortage_end(levels, max(since, first), min(until, last), extra)
                    if over is not None and exceeds(min(over, last) + lead, start):
                        words = f"too little of {name} is free for its run on {self._name}"
                        yield _Push(min(over, last) + lead, "resource", words)

    def _choice(self, run: Run) -> _Push:
        instance = self._floor.instance
        if instance.variants:
            names = " or ".join(twist.name for twist in instance.variants)
            words = f"no rule of the plain shop holds up its run on {self._name}, but {names} may"
            return _Push(run.start, "choice", words)
        counts = {*instance.multipliers, *(instance.then or ("moved",))}
        applies = {
            "energy_cost": run.machine.power and isinstance(instance.tariff, tuple),
            "weighted_earliness": any(stay.job.due is not None for stay in run.stays),
            "moved": instance.previous,
        }
        gains = " or ".join(_GAINS[term] for term in _GAINS if term in counts and applies[term])
        words = f"no rule forces this wait: its run on {self._name} could start sooner"
        if gains:
            words += f"; the plan may gain by {gains}"
        return _Push(run.start, "choice", words)

    def _tick(self, time: float) -> int:
        return round(min(time * self._scale, NEVER))

    def _calendars(self, stated: Sequence[Window] | None) -> Calendars:
        windows = ALWAYS if stated is None else stated
        return Calendars(
            np.array([0, len(windows)]),
            np.array([self._tick(opens) for opens, _ in windows]),
            np.array([NEVER if closes is None else self._tick(closes) for _, closes in windows]),
        )


def _kept(first: Stay | None, second: Stay | None) -> Mapping[str, float]:
    """Returns the amounts that a piece keeps between two steps."""
    before, after = ((stay and stay.step.holds) or {} for stay in (first, second))
    return {name: min(amount, after[name]) for name, amount in before.items() if name in after}


def _shortage_end(levels: Sequence[Level], start: float, end: float, more: float) -> float | None:
    """Returns the end of the first level in that span at which so much `more` is not free."""
    if more <= 0 or not exceeds(end, start):
        return None
    for at in range(max(bisect_right(levels, start, key=attrgetter("start")) - 1, 0), len(levels)):
        level, until = levels[at], levels[at + 1].start if at + 1 < len(levels) else math.inf
        if not exceeds(end, level.start):
            break
        if exceeds(until, start) and exceeds(level.taken + more, level.amount):
            return until
    return None
