"""A job's time from its release until it is done, along the piece that is done last."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby
from typing import NamedTuple

from batchshop.instances.general.parts import Job
from batchshop.instances.wording import some
from batchshop.results.delays.causes import Cause, Stretch
from batchshop.results.delays.idle import Obstacles
from batchshop.results.delays.shortages import short_since
from batchshop.results.delays.timeline import MachineTimeline, run_stretches
from batchshop.schedules.checker.general import Floor, Run, Stay
from batchshop.schedules.checker.rules import exceeds
from batchshop.schedules.outcome import machine_name

_MOST_NAMES = 6
_UNAVOIDABLE = "working", "wait_rule", "after", "past"


@dataclass(frozen=True)
class Span:
    """Part of a job's time. It works on the `machine`, or waits for it, at that `step`."""

    start: float
    end: float
    cause: Cause
    message: str
    step: int
    machine: str


class Total(NamedTuple):
    """All of a job's time that has one cause at one machine."""

    cause: Cause
    machine: str
    length: float
    resource: str = ""  # the one that was short, if that is known


class Delays:
    """The causes of each job's time in a valid schedule."""

    def __init__(self, floor: Floor) -> None:
        self._floor, self._obstacles = floor, Obstacles(floor)
        self._runs = {s.key: run for runs in floor.sequences for run in runs for s in run.stays}
        sequences = {(own[0].stage.id, own[0].machine.id): own for own in floor.sequences}
        self._timeline = cache(
            lambda *machine: MachineTimeline(self._obstacles, sequences[machine])
        )

    def route(self, job: Job) -> list[Stay]:
        """Returns the stays of the job's piece that is done last.

        Of several, it is the one that came last to their common run.
        """
        steps = range(1, len(job.steps) + 1)
        routes = ([self._floor.stays[piece, step] for step in steps] for piece in job.piece_ids)
        return max(routes, key=lambda route: [stay.row.end for stay in reversed(route)])

    def spans(self, job: Job) -> list[Span]:
        """Returns the job's time in spans, each of which begins where the one before it ends."""
        spans, at = list[Span](), job.release
        for stay in self.route(job):
            run, step = self._runs[stay.key], stay.row.step
            held, since = self._held(stay, run)
            waits = self._timeline(run.stage.id, run.machine.id).wait(stay.key, since)
            found = (*held, *waits, *run_stretches(run, "working"))
            stretches = [each for each in found if exceeds(each.end, each.start)]
            for (cause, _), group in groupby(stretches, key=lambda s: (s.cause, s.words)):
                alike = list(group)
                if exceeds(end := alike[-1].end, at):
                    spans.append(Span(at, end, cause, _message(alike, stay), step, _name(run)))
                    at = end
        if spans:
            spans[-1] = replace(spans[-1], end=self._obstacles.done[job.id])
        return spans

    def totals(self, job: Job) -> list[Total]:
        """Returns the sums of the job's `spans` by cause and machine, the largest first."""
        return _summed(each for stay in self.route(job) for each in self._totals_at(stay))

    def largest(self, job: Job) -> Total | None:
        """Returns the job's longest wait. Work counts only if it would be late without any wait.

        A wait counts for a resource if, without it, the job would only have waited longer for that.
        """
        found: list[Total] = []
        for stay in self.route(job):
            found = self._with_step(found, stay)
        totals = _summed(found)
        work = sum(total.length for total in totals if total.cause == "working")
        if job.due is not None and exceeds(job.release + work, job.due):
            return next(iter(totals), None)
        return min(totals, key=lambda total: total.cause == "working", default=None)

    def _totals_at(self, stay: Stay) -> Iterator[Total]:
        run = self._runs[stay.key]
        held, since = self._held(stay, run)
        for each in (*held, *run_stretches(run, "working")):
            yield Total(
                each.cause, _name(run), max(each.end - max(each.start, stay.job.release), 0.0)
            )
        for cause, length in self._timeline(run.stage.id, run.machine.id).totals(stay.key, since):
            yield Total(cause, _name(run), length)

    def _with_step(self, earlier: list[Total], stay: Stay) -> list[Total]:
        """Adds a step's totals. If it lacked a resource, that takes over the waits that it hid."""
        own, run = list(self._totals_at(stay)), self._runs[stay.key]
        if not any(each.cause == "resource" and exceeds(each.length, 0.0) for each in own):
            return earlier + own
        ready = self._held(stay, run)[1]
        since, name = short_since(self._floor, stay, run, ready)
        own = [each._replace(resource=name * (each.cause == "resource")) for each in own]
        hidden = ready - since
        for total in reversed(earlier):
            part = 0.0 if total.cause in _UNAVOIDABLE else min(total.length, hidden)
            own += [
                total._replace(length=total.length - part),
                Total("resource", _name(run), part, name),
            ]
            hidden -= part
        return own[::-1]

    def _held(self, stay: Stay, run: Run) -> tuple[list[Stretch], float]:
        """Returns the waits that the step's own rules impose, and the moment when they end."""
        instance, done, job = self._floor.instance, self._obstacles.done, stay.job
        before = self._floor.stays.get((stay.row.job, stay.row.step - 1))
        since = before.row.end if before else job.release
        rests = f"it must wait {instance.how_long(stay.step.min_wait)} before {_name(run)}"
        rules: list[tuple[float, Cause, str]] = [(since + stay.step.min_wait, "wait_rule", rests)]
        if job.after and not before:
            last = max(job.after, key=done.__getitem__)
            rules.insert(0, (done[last], "after", f"it comes after job {last}, which is not done"))
        held, since = [], max(since, job.release)
        for until, cause, words in rules:
            if since < (end := min(until, run.start)):  # history is not held to them
                held.append(Stretch(since, end, cause, run, words))
                since = end
        return held, since


def _summed(totals: Iterable[Total]) -> list[Total]:
    sums = defaultdict[Total, float](float)
    for total in totals:
        sums[total._replace(length=0.0)] += total.length
    kept = (key._replace(length=length) for key, length in sums.items() if exceeds(length, 0.0))
    return sorted(kept, key=lambda total: -round(total.length, 6))


def _name(run: Run) -> str:
    return machine_name(run.stage, run.machine.id)


def _message(alike: Sequence[Stretch], stay: Stay) -> str:
    first = alike[0]
    machine, is_own = _name(first.run), stay in first.run.stays
    jobs = some(list(dict.fromkeys(_others(alike, stay))), _MOST_NAMES)
    match first.cause:
        case _ if first.words:
            return first.words
        case "working":
            return f"step {stay.row.step} runs on {machine}" + (f", with {jobs}" if jobs else "")
        case "busy":
            return f"{machine} is busy with {jobs}"
        case "setup":
            return f"{machine} is set up for {'its run' if is_own else jobs}"
        case "sequence":
            return f"{machine} is idle, but the plan keeps it for {jobs}"
        case "unstaffed" if is_own and first.start >= first.run.start:
            return f"its run pauses, as nobody is at {machine}"
        case "unstaffed":
            return f"nobody is at {machine}"
        case _:
            return f"{machine} is closed"


def _others(stretches: Sequence[Stretch], stay: Stay) -> Iterator[str]:
    for stretch in stretches:
        for other in stretch.run.stays:
            if other.job is not stay.job:
                yield other.job.id
            elif stretch.cause != "working":
                yield "its own other pieces"
