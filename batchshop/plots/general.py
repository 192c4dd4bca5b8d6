"""The chart of a general shop: a lane for each machine, and one for the jobs that are late."""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import pairwise

from batchshop.instances.general import General
from batchshop.instances.general.parts import Equipped
from batchshop.instances.general.values import SECONDS_IN, Window
from batchshop.instances.wording import some
from batchshop.plots.chart import (
    CLOSED,
    FREE_ROOM,
    HISTORY,
    LATE,
    NOW,
    PAUSE,
    PINNED,
    SETUP,
    UNSTAFFED,
    Bar,
    Calendar,
    Chart,
    Key,
    colour,
    oven_height,
    shortened,
)
from batchshop.plots.levels import add_level_lanes
from batchshop.schedules.checker.general import Floor, Run
from batchshop.schedules.checker.general.profiles import Span, spans_inside
from batchshop.schedules.checker.rules import differ
from batchshop.schedules.outcome import (
    Delivery,
    Share,
    deliveries,
    fixed_as,
    machine_name,
    measures,
    paused_time,
    shares,
)
from batchshop.schedules.schedule import Schedule

_MOST_KEYS = 16  # as many as there are colours
_MOST_LANES_WITH_IDLE = 40
_MOST_DECLINED = 4  # that the key names
_LATE_LANE = "past due"
_NO_FAMILY = "#C9B99B"  # not grey, which is for closed hours
_MACHINE_HEIGHT, _LATE_ROW_HEIGHT, _MOST_LATE_HEIGHT = 0.7, 0.35, 2.2
_LONGEST_IDLE_START = 0.2  # of the chart's width
_FEW_JOBS, _BREAKS = 12, "-_/. "
_PAUSE_BAND = 0.45, 0.55
_MARKS = (FREE_ROOM, SETUP, CLOSED, UNSTAFFED, PAUSE, HISTORY, PINNED, LATE)


def chart(instance: General, schedule: Schedule) -> Chart:
    floor = Floor(instance, schedule)
    painter = _Painter(floor)
    runs_on = {(runs[0].stage.id, runs[0].machine.id): runs for runs in floor.sequences}
    first = min((runs[0].setup_start for runs in floor.sequences), default=floor.now)
    begins = min(floor.now or math.inf, first)
    end = max(schedule.makespan, floor.now)
    drawn = Chart([], [], [], unit=instance.unit or "")
    drawn.start = begins if begins > _LONGEST_IDLE_START * end else min(begins, 0.0)
    if floor.now or floor.history:
        drawn.now, drawn.until = floor.now, end
    if origin := instance.clock_origin:
        drawn.calendar = Calendar(origin, SECONDS_IN[instance.unit or "min"])
    with_idle = sum(map(len, floor.machines)) <= _MOST_LANES_WITH_IDLE
    for stage, machines in zip(instance.stages, floor.machines, strict=True):
        drawn.begin_group()
        for machine in machines:
            runs = runs_on.get((stage.id, machine.id), [])
            if runs or with_idle:
                layers = max((len(shares(run)) for run in runs), default=1)
                height = oven_height(layers) if stage.kind == "oven" else _MACHINE_HEIGHT
                lane = drawn.add_lane(machine_name(stage, machine.id), height)
                drawn.bars += painter.closed(lane, machine, drawn.start, end)
                drawn.bars += painter.unstaffed(lane, machine, drawn.start, end)
                drawn.bars += (bar for run in runs for bar in painter.run(lane, run))
    if painter.late:
        _add_late_lane(drawn, list(painter.late.values()), painter.lateness)
    styles = {bar.style for bar in drawn.bars}
    marks = [key for key in _MARKS if key.style in styles]
    drawn.keys = painter.keys() + marks + [NOW] * drawn.shows_now
    if floor.declined:
        names = some([*map(shortened, floor.declined)], _MOST_DECLINED)
        drawn.keys.append(Key(f"declined: {names}", "none"))
    add_level_lanes(drawn, floor, end)
    _shorten_labels(drawn, [job.id for job in instance.jobs])
    return drawn


def _shorten_labels(drawn: Chart, names: list[str]) -> None:
    """Order numbers such as WO-2026-4127 fit their bars only without what they all begin with."""
    shortest = min(names, key=len)
    stems = (shortest[: at + 1] for at, sign in enumerate(shortest[:-1]) if sign in _BREAKS)
    shared = [stem for stem in stems if all(name.startswith(stem) for name in names)]
    if shared and len(names) > _FEW_JOBS:
        drawn.bars = [bar._replace(label=bar.label.removeprefix(shared[-1])) for bar in drawn.bars]
        drawn.keys.append(Key(f"each name begins with {shortened(shared[-1])}", "none"))


def _gaps(windows: Sequence[Window] | None, start: float, end: float) -> Iterator[Span]:
    """The times outside the windows that reach into a span, at their full length."""
    since = 0.0
    for opens, closes in () if windows is None else (*windows, (math.inf, None)):
        if max(since, start) < min(opens, end):
            yield since, opens
        if closes is None or closes >= end:
            return
        since = closes


class _Painter:
    """Colours are families, or jobs where there are no families to tell apart."""

    def __init__(self, floor: Floor) -> None:
        self.when, self.how_long = cache(floor.instance.when), floor.instance.how_long
        self.late = {each.job.id: each for each in deliveries(floor) if each.late_by}
        jobs = floor.instance.jobs
        named = dict.fromkeys(step.family or job.family for job in jobs for step in job.steps)
        self._by_family = len(named) > 1
        names = [name for name in named if name] if self._by_family else [job.id for job in jobs]
        self._paint: dict[str | None, str] = {name: colour(at) for at, name in enumerate(names)}
        if self._by_family and None in named:
            self._paint[None] = _NO_FAMILY

    def keys(self) -> list[Key]:
        if self._by_family and len(self._paint) <= _MOST_KEYS:
            return [Key(name or "no family", paint) for name, paint in self._paint.items()]
        return [Key(f"a colour is a {'family' if self._by_family else 'job'}", colour(0))]

    def closed(self, lane: str, machine: Equipped, start: float, end: float) -> Iterator[Bar]:
        for since, until in _gaps(machine.open, start, end):
            about = self._during("closed", since, until)
            span = max(since, start), min(until, end)
            yield Bar(lane, *span, CLOSED.colour, "", about, style="closed")

    def unstaffed(self, lane: str, machine: Equipped, start: float, end: float) -> Iterator[Bar]:
        """Only while it is open."""
        hours = ((0.0, None),) if machine.open is None else machine.open
        for since, until in _gaps(machine.staffed, start, end):
            about = self._during("unstaffed", since, until)
            for span in spans_inside(hours, max(since, start), min(until, end)):
                yield Bar(lane, *span, UNSTAFFED.colour, "", about, style="unstaffed")

    def run(self, lane: str, run: Run) -> Iterator[Bar]:
        start, end, facts = run.start, run.end, self._facts(run)
        if run.setup_time:
            about = f"setup of {self.how_long(run.setup_time)}\nfrom {self.when(run.setup_start)}"
            yield Bar(lane, run.setup_start, start, SETUP.colour, "", about, 0.25, 0.75, "setup")
        capacity = run.machine.capacity if run.stage.kind == "oven" else None
        if capacity:
            facts += [f"the run holds {run.load:.7g} of {capacity:.7g}", *measures(run)]
            yield Bar(lane, start, end, "white", "", "\n".join(facts), style="room")
        spans = run.working_spans or [(start, end)]
        longest = max(spans, key=lambda span: span[1] - span[0])
        family_of, level = {stay.job.id: stay.family for stay in run.stays}, 0.0
        full = max(capacity or 0.0, run.load)  # history, or a variant, may overload an oven
        for share in shares(run):
            job, family = share.job, family_of[share.job.id]
            low, level = level, level + (share.pieces * job.size / full if capacity else 1)
            paint = self._paint[family if self._by_family else job.id]
            about = self._about(share, family, facts)
            for span in spans:
                yield Bar(lane, *span, paint, job.id * (span == longest), about, low, level)
            if job.id in self.late and end == self.late[job.id].done:
                yield Bar(lane, start, end, paint, "", "", low, level, "late")
        for (_, since), (until, _) in pairwise([(start, start), *spans, (end, end)]):
            if differ(since, until):
                about = self._during("paused", since, until)
                yield Bar(lane, since, until, PAUSE.colour, "", about, *_PAUSE_BAND, "line")
        if run.is_history or run.is_pinned:
            yield Bar(lane, start, end, style="history" if run.is_history else "pinned")

    def _facts(self, run: Run) -> list[str]:
        facts = [f"{self.when(run.start)} to {self.when(run.end)}"]
        if paused := paused_time(run):
            works = self.how_long(run.working_time)
            facts.append(f"works for {works}, and pauses for {self.how_long(paused)}")
        return [*facts, fixed] if (fixed := fixed_as(run)) else facts

    def _during(self, state: str, since: float, until: float) -> str:
        ending = f"to {self.when(until)}" if math.isfinite(until) else "on"
        return f"{state} from {self.when(since)} {ending}"

    def lateness(self, late: Delivery) -> str:
        due = self.when(late.job.due or 0)
        return f"due {due}, done {self.when(late.done)}: late by {self.how_long(late.late_by)}"

    def _about(self, share: Share, family: str | None, facts: Sequence[str]) -> str:
        lines = [f"job {share}", *([f"family {family}"] if family else []), *facts]
        if late := self.late.get(share.job.id):
            lines.append(self.lateness(late))
        return "\n".join(lines)


def _add_late_lane(drawn: Chart, late: list[Delivery], about: Callable[[Delivery], str]) -> None:
    """A bar from each job's due date to its end, in the lowest row that is free by then."""
    busy: list[tuple[float, int]] = []
    free: list[int] = []
    placed = []
    for each in sorted(late, key=lambda each: each.done - each.late_by):
        due = max(each.done - each.late_by, drawn.start)
        while busy and busy[0][0] <= due:
            heapq.heappush(free, heapq.heappop(busy)[1])
        row = heapq.heappop(free) if free else len(busy)
        heapq.heappush(busy, (each.done, row))
        placed.append((each, due, row))
    rows = len(busy) + len(free)
    drawn.begin_group()
    lane = drawn.add_lane(_LATE_LANE, min(_LATE_ROW_HEIGHT * rows, _MOST_LATE_HEIGHT))
    for each, due, row in placed:
        name, low, high = each.job.id, row / rows, (row + 1) / rows
        details = f"job {name}\n{about(each)}"
        drawn.bars.append(Bar(lane, due, each.done, LATE.colour, name, details, low, high))
