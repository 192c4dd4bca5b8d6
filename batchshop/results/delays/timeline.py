"""What a machine does at each moment, as seen by a piece that waits for it."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from batchshop.instances.general.values import Window
from batchshop.results.delays.causes import Cause, Stretch
from batchshop.results.delays.idle import IdleTimes, Obstacles
from batchshop.schedules.checker.general import Run
from batchshop.schedules.checker.general.profiles import Span, spans_inside

# These hold up another run, and a piece behind it only because the plan puts that run first.
_OF_THAT_RUN = ("rest_of_run", "wait_rule", "pinned", "choice")


class MachineTimeline:
    """One machine's time, in stretches that each have a cause.

    It is worked out once for all pieces, so that thousands of long waits are quick to sum.
    """

    def __init__(self, obstacles: Obstacles, runs: Sequence[Run]) -> None:
        idle, free = IdleTimes(obstacles, runs), min(0.0, runs[0].start, *_releases(runs))
        self._own: dict[tuple[str, int], tuple[Stretch, ...]] = {}
        self._shared: list[Stretch] = []
        for run in runs:
            gap = list(idle.before(run, free))
            setup = Stretch(max(run.setup_start, free), run.start, "setup", run)
            # Once the run could have started, a night that follows is no cause of its wait.
            own = [
                part
                for each in gap
                for part in ([each] if each.cause == "choice" else _with_hours(each))
            ]
            self._own |= dict.fromkeys((stay.key for stay in run.stays), (*own, setup))
            self._shared += [_from_behind(part) for each in gap for part in _with_hours(each)]
            self._shared += [setup, *run_stretches(run, "busy")]
            free = max(free, run.end)
        self._shared = list(_in_order(self._shared))
        self._starts = [each.start for each in self._shared]
        self._sums = {cause: self._running_sum(cause) for cause in {s.cause for s in self._shared}}

    def wait(self, key: tuple[str, int], since: float) -> Iterator[Stretch]:
        """Yields the stretches from `since` until the run of that piece and step starts."""
        own = self._own[key]
        behind = self._shared[self._index(since) : self._index(own[0].start) + 1]
        yield from _clipped(behind, since, own[0].start)
        yield from _clipped(own, since, math.inf)

    def totals(self, key: tuple[str, int], since: float) -> Iterator[tuple[Cause, float]]:
        """Yields the causes of that `wait` with their lengths, without a walk past other runs."""
        own = self._own[key]
        if since < own[0].start:
            for cause in sorted(self._sums):
                yield cause, self._sum_until(cause, own[0].start) - self._sum_until(cause, since)
        yield from ((s.cause, s.end - s.start) for s in _clipped(own, since, math.inf))

    def _index(self, moment: float) -> int:
        return max(bisect_right(self._starts, moment) - 1, 0)

    def _running_sum(self, cause: Cause) -> list[float]:
        lengths = (each.end - each.start if each.cause == cause else 0.0 for each in self._shared)
        return list(accumulate(lengths, initial=0.0))

    def _sum_until(self, cause: Cause, moment: float) -> float:
        last = self._shared[at := self._index(moment)]
        return self._sums[cause][at] + (moment - last.start if last.cause == cause else 0.0)


def run_stretches(run: Run, cause: Cause) -> Iterator[Stretch]:
    """Yields a run's work, which is given that cause, and its pauses."""
    return _split(Stretch(run.start, run.end, cause, run), run.working_spans, "unstaffed")


def _releases(runs: Sequence[Run]) -> Iterator[float]:
    return (stay.job.release for run in runs for stay in run.stays)


def _from_behind(stretch: Stretch) -> Stretch:
    """Returns an idle stretch as a piece sees it that waits behind the stretch's run."""
    if stretch.cause in _OF_THAT_RUN:
        return stretch._replace(cause="sequence", words="")
    return stretch._replace(words=stretch.words.replace("its run", "the run ahead", 1))


def _with_hours(idle: Stretch) -> Iterator[Stretch]:
    """Splits an idle stretch, so that closed or unstaffed hours are its cause where they fall."""
    machine = idle.run.machine
    for part in _outside(idle, machine.open, "closed"):
        is_closed = part.cause == "closed" and not part.words
        yield from [part] if is_closed else _outside(part, machine.staffed, "unstaffed")


def _outside(idle: Stretch, windows: Sequence[Window] | None, cause: Cause) -> Iterator[Stretch]:
    if windows is None or idle.end <= 0:
        return iter([idle])
    unknown = [(idle.start, 0.0)] if idle.start < 0 else []  # calendars begin at time 0
    return _split(idle, unknown + spans_inside(windows, idle.start, idle.end), cause)


def _split(whole: Stretch, kept: Iterable[Span], otherwise: Cause) -> Iterator[Stretch]:
    at = whole.start
    for start, end in (*kept, (whole.end, whole.end)):
        if at < start:
            yield Stretch(at, start, otherwise, whole.run)
        if start < end:
            yield whole._replace(start=start, end=end)
        at = end


def _in_order(stretches: Iterable[Stretch]) -> Iterator[Stretch]:
    """Yields the stretches without the overlaps that the checker's tolerance allows."""
    at = -math.inf
    for each in stretches:
        if max(each.start, at) < each.end:
            yield each if each.start >= at else each._replace(start=at)
            at = each.end


def _clipped(stretches: Iterable[Stretch], start: float, end: float) -> Iterator[Stretch]:
    for each in stretches:
        if (since := max(each.start, start)) < (until := min(each.end, end)):
            yield each._replace(start=since, end=until)
