"""`pareto`: the epsilon-constraint method, which always probes the largest gap next.

A probe is one solve. Its schedule may be a new point, and its lower bound rules out a part of the
plane, whether or not it had the time to finish. The front is complete once no gap is open.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from batchshop.fronts.front import Front
from batchshop.fronts.objectives import Objectives, Point
from batchshop.fronts.solving import Solves, bound_of, is_settled
from batchshop.fronts.survey import LEAST_X, LEAST_Y, Gap, Pair, Probe, Region
from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.wording import counted
from batchshop.pipeline.result import Progress, Result
from batchshop.pipeline.solve import checked_limits
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.search import Limits

_PROBES = 20  # that fit the time limit, if none of them ends sooner
_FEWEST_PROBES = 3  # that fit a very short one: the two ends, and one between
_PROBES_A_GAP = 2  # its middle and its top
_SHORTEST_SECONDS = 1.0  # of a probe; in less, a solver has hardly begun
_UNLIMITED_SECONDS = 10.0  # of a probe at first, where there is no time limit
_WEIGHT_DIGITS = 2  # more would only make the objective's grid finer
_CONTRADICTION = "a schedule is better than a bound allows, so no bound is used"


def pareto(
    instance: Instance,
    objectives: Iterable[str],
    method: str = "auto",
    *,
    time_limit: float | None = 60,
    workers: int | None = None,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Front:
    """Returns the front of two objectives: checked schedules, of which none dominates another.

    An objective is a term's name, or "cost" for what the shop's variants add. `time_limit` is for
    the whole front, and `method` for each of its solves.

    Ctrl-C ends the search, and the front so far comes back with `interrupted` set.
    """
    limits = checked_limits(time_limit, 0.0, workers, seed)
    both = Objectives(instance, objectives, as_general=method == "auto")
    tracer = _Tracer(both, method, limits, progress)
    try:
        tracer.trace()
    except KeyboardInterrupt:
        return tracer.front(interrupted=True)
    return tracer.front(interrupted=False)


class _Choice(NamedTuple):
    """A probe that could come next, with the area that it is to explore."""

    gap: Gap | None  # None for the two ends, whose probes stay the same
    probe: Probe
    area: float


class _Tracer:
    """The search for one front."""

    def __init__(
        self,
        objectives: Objectives,
        method: str,
        limits: Limits,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self._objectives, self._progress = objectives, progress
        self._solves = Solves(objectives.instance, method, limits, self._report)
        self._survey = objectives.new_survey()
        self._points: dict[Pair, Point] = {}
        self._warnings: dict[str, None] = {}
        self._reasons_for_gaps: dict[str, None] = {}  # warnings that completeness would make moot
        self._finished = set[Probe]()  # more time would not change their answers
        self._timeouts = Counter[Probe]()
        self._timeouts_in = Counter[Gap | Probe]()

    def trace(self) -> None:
        """Probes until no probe is left or time is up. It probes once even with no time."""
        while choices := [each for each in self._choices() if each.probe not in self._finished]:
            choice = max(choices, key=self._urgency)
            try:
                self._run(choice)
            except InputError as refusal:  # as of a method that takes the shop, but not a limit
                if not self._points:
                    raise
                self._finished.add(choice.probe)
                self._warnings[f"a solve was refused: {refusal}"] = None
            if not self._solves.remaining:
                return

    def front(self, interrupted: bool) -> Front:
        """Returns what is known, with the objectives in the user's order."""
        survey, objectives = self._survey, self._objectives
        pairs, regions = survey.points, survey.open_regions()
        is_complete = not (survey.open_gaps() or survey.has_segments)
        warnings = self._warnings if is_complete else self._warnings | self._reasons_for_gaps
        if objectives.x != objectives.names[0]:
            pairs, regions = pairs[::-1], [Region(y, x) for x, y in reversed(regions)]
        return Front(
            instance=objectives.instance,
            objectives=objectives.names,
            points=tuple(self._points[pair] for pair in pairs),
            proven=tuple(map(survey.is_proven, pairs)),
            complete=is_complete,
            has_segments=survey.has_segments,
            step={objectives.x: survey.x.tick or 0.0} if objectives.is_by_periods else {},
            open_regions=tuple(regions),
            seconds=self._solves.seconds,
            warnings=tuple(warnings),
            interrupted=interrupted,
        )

    def _choices(self) -> Iterator[_Choice]:
        """Yields the probes that may still tell something, each gap's best one first."""
        usual_area = 1 / max(len(self._survey.points) - 1, 1) ** 2  # an end has none of its own
        for gap in self._survey.open_gaps():
            if gap.left and gap.right:
                area = self._area(gap.left, gap.right)
                yield from (_Choice(gap, own, area) for own in self._between(gap.left, gap.right))
            for probe, neighbour in (LEAST_X, gap.left), (LEAST_Y, gap.right):
                if neighbour is None:
                    yield _Choice(None, probe, usual_area if self._timeouts[probe] else math.inf)

    def _urgency(self, choice: _Choice) -> tuple[float, int]:
        """Ranks a large gap first, less so for each probe that has run out of time in it."""
        timeouts = self._timeouts_in[choice.gap or choice.probe]
        return choice.area / 2**timeouts, -self._timeouts[choice.probe]

    def _area(self, left: Pair, right: Pair) -> float:
        first, last = self._survey.points[0], self._survey.points[-1]
        return (right.x - left.x) / (last.x - first.x) * (left.y - right.y) / (first.y - last.y)

    def _between(self, left: Pair, right: Pair) -> Iterator[Probe]:
        """Yields probes that spread the points, and then the one that can close the gap."""
        survey, objectives = self._survey, self._objectives
        needs_middle = True
        if objectives.has_plain_sums and not objectives.has_plain_limits:
            # The plain shop's methods are far stronger than a model with a limit.
            slope = (left.y - right.y) / (right.x - left.x)
            weighted = Probe(float(f"{slope:.{_WEIGHT_DIGITS}g}"), 1.0)
            needs_middle = weighted not in self._finished or self._is_on_a_plateau(right)
            yield weighted
        middle = LEAST_Y._replace(limit=survey.middle(left, right))
        if needs_middle and not (self._timeouts[middle] or survey.rules_out(middle.limit, left)):
            yield middle
        if survey.has_segments or survey.is_doubted:  # so no proof of completeness is to be had
            top = survey.last_sample(left, right)
        else:
            top = survey.top(Gap(left, right))
        if not survey.rules_out(top, left):
            yield LEAST_Y._replace(limit=top)

    def _is_on_a_plateau(self, pair: Pair) -> bool:
        """Returns whether an earlier point had the same y. Bisection soon crosses a plateau."""
        return any(own.y == pair.y and own.x > pair.x for own in self._points)

    def _run(self, choice: _Choice) -> None:
        """Solves a probe, and takes in its bound and its schedule."""
        probe, survey = choice.probe, self._survey
        seconds = self._seconds_for(probe)
        result = self._solve(self._objectives.shop_of(probe), self._start_for(probe), seconds)
        survey.prove(probe, bound_of(result))
        if is_settled(result) or result.seconds < seconds / 2:
            self._finished.add(probe)
        else:
            self._timeouts[probe] += 1
            self._timeouts_in[choice.gap or probe] += 1
        if result.schedule is not None:
            point = self._point(result)
            if result.interrupted or not self._is_at_a_hair(choice, point):
                self._keep(point)
            else:
                self._tighten(choice, point, is_settled(result), seconds)
        if survey.is_contradicted:
            self._doubt(_CONTRADICTION)
        if result.interrupted:
            raise KeyboardInterrupt

    def _is_at_a_hair(self, choice: _Choice, point: Point) -> bool:
        """Returns whether the point is new, and hardly differs in x from the one at its right."""
        survey, gap, pair = self._survey, choice.gap, self._objectives.pair(point)
        if survey.in_ticks or not (gap and gap.left and gap.right) or survey.covers(gap.left, pair):
            return False
        is_top = choice.probe.limit == survey.below(gap.right.x)
        return is_top and pair.x > survey.below(choice.probe.limit)

    def _tighten(self, choice: _Choice, point: Point, is_optimal: bool, seconds: float) -> None:
        """Lowers such a point's x as far as its y allows. If that is not at all, it is on a slope.

        To keep it then would be to creep along that segment, a hair at a time.
        """
        shop = self._objectives.shop_of_least_x(self._objectives.pair(point).y)
        result = self._solve(shop, point, seconds)
        if result.schedule is not None:
            point = self._point(result)
        if not self._is_at_a_hair(choice, point):
            self._keep(point)
        elif is_optimal and is_settled(result):
            self._survey.has_segments = True
        elif not result.interrupted and result.seconds >= seconds / 2:
            self._finished.discard(choice.probe)
            self._timeouts[choice.probe] += 1
        if result.interrupted:
            raise KeyboardInterrupt

    def _seconds_for(self, probe: Probe) -> float:
        """Returns a probe's time, which doubles with each try.

        One under a limit gets more while few gaps are open, since a proof that starts again has
        lost all that it had learnt.
        """
        limit = self._solves.time_limit
        if limit == math.inf:
            first = _UNLIMITED_SECONDS
        else:
            first = max(limit / _PROBES, min(limit / _FEWEST_PROBES, _SHORTEST_SECONDS))
            if probe.limit < math.inf:
                probes = _PROBES_A_GAP * len(self._survey.open_gaps())
                first = max(first, self._solves.remaining / max(probes, _PROBES / 2))
        return first * 2 ** self._timeouts[probe]

    def _start_for(self, probe: Probe) -> Point | None:
        """Returns the probe's best point among those that are known."""
        within = (pair for pair in self._survey.points if pair.x <= probe.limit)
        best = min(within, key=lambda p: probe.x_weight * p.x + probe.y_weight * p.y, default=None)
        return best and self._points[best]

    def _solve(self, shop: Instance, start: Point | None, seconds: float) -> Result:
        schedule = self._objectives.for_probes(start.schedule) if start and start.schedule else None
        result = self._solves.solve(shop, schedule, seconds)
        notes = self._warnings if is_settled(result) else self._reasons_for_gaps
        self._note(result.warnings, notes)
        return result

    def _report(self, own: Progress) -> None:
        if self._progress:
            phase = f"{counted(len(self._survey.points), 'point')} so far"
            self._progress(own._replace(seconds=self._solves.seconds, phase=phase))

    def _point(self, result: Result) -> Point:
        point = self._objectives.point(self._objectives.from_probe(result.schedule or Schedule()))
        self._note(point.warnings, self._warnings)
        return replace(point, method=result.method, seconds=self._solves.seconds)

    def _keep(self, point: Point) -> None:
        pair = self._objectives.pair(point)
        self._points.setdefault(pair, point)
        self._survey.add(pair)

    def _note(self, warnings: Iterable[str], notes: dict[str, None]) -> None:
        for warning in warnings:
            if "disagree" in warning:  # then it is not clear which shop is meant
                self._doubt(warning)
            else:
                notes[warning] = None

    def _doubt(self, reason: str) -> None:
        """Voids every bound, and warns of the first reason for that."""
        if not self._survey.is_doubted:
            self._warnings[reason] = None
            self._survey.is_doubted = True
