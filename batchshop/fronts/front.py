"""The answer to `pareto`, and the ways to show it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from batchshop.fronts import quality
from batchshop.fronts.objectives import Objectives, Point
from batchshop.fronts.own_fronts import OwnFront, name_of, points_of
from batchshop.fronts.quality import Comparison, Values
from batchshop.fronts.survey import Region
from batchshop.instances.base import FORMAT, Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document, plain
from batchshop.instances.wording import counted, figure
from batchshop.presentation.summary import heading
from batchshop.presentation.tables import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True)
class Front:
    """Checked schedules in order of the first objective, of which none dominates another.

    `complete` says it is proven that every schedule is matched or beaten in both objectives by one
    of the `points`. Where `step` names an objective, as it does under a tariff, that holds of the
    schedules whose value of it is a multiple of the step. `proven` says of each point, in the same
    sense, that no schedule dominates it. Any point that is missing lies in the `open_regions`.
    """

    instance: Instance = field(repr=False)
    objectives: tuple[str, str]
    points: tuple[Point, ...] = field(repr=False)
    proven: tuple[bool, ...] = field(repr=False)
    complete: bool
    has_segments: bool  # along which the two trade off continuously, so that no list is complete
    step: Mapping[str, float]
    open_regions: tuple[Region, ...] = field(repr=False)
    seconds: float
    warnings: tuple[str, ...] = ()
    interrupted: bool = False

    @property
    def pairs(self) -> list[Values]:
        """Each point's two values."""
        return _pairs(self.points)

    @property
    def summary(self) -> str:
        """The number of points, and what is proven, in a few words."""
        if not self.points:
            return "the shop has no schedule" if self.complete else "no schedule was found in time"
        state = "complete" if self.complete else "not proven complete"
        if self.has_segments:
            state = "samples of a front with segments"
        elif self.complete and self.step:
            ((name, step),) = self.step.items()
            state = f"complete in steps of {figure(step)} of {name}"
        return f"{counted(len(self.points), 'point')}, {state}"

    def hypervolume(self, reference: Sequence[float] | None = None) -> float:
        """Returns the area that the points dominate, up to a reference point.

        By default that is each objective's worst value on this front, plus a tenth of its range.
        """
        return quality.hypervolume(self.pairs, self._reference(reference, ()))

    def compare(
        self,
        heuristic: OwnFront,
        *,
        reference: Sequence[float] | None = None,
        name: str | None = None,
        time_limit: float | None = None,
        seed: int = 0,
    ) -> Comparison:
        """Judges a heuristic's own front by hypervolume and coverage, and checks each schedule.

        It is a list of schedules or results, or a function or "file.py:function" that returns one
        for the instance. A function gets `objectives`, `time_limit` and `seed` if it takes them.
        """
        objectives = Objectives(self.instance, self.objectives)
        name = name or name_of(heuristic)
        theirs = points_of(heuristic, objectives, name, time_limit, seed)
        origin, survey = self._reference(reference, theirs), objectives.new_survey()

        def share_covered(points: Sequence[Point], by: Sequence[Point]) -> float:
            pairs, better = map(objectives.pair, points), list(map(objectives.pair, by))
            count = sum(any(survey.covers(own, pair) for own in better) for pair in pairs)
            return count / len(points) if points else 1.0

        covered = share_covered(theirs, self.points)
        warnings = dict.fromkeys(warning for point in theirs for warning in point.warnings)
        if self.complete and covered < 1:
            between = "it has points between the front's steps, which the front does not claim"
            fault = "it beats a front that was proven complete, so that proof is not to be trusted"
            warnings[between if self.step else fault] = None
        return Comparison(
            name=name,
            points=theirs,
            reference=origin,
            hypervolume=quality.hypervolume(_pairs(theirs), origin),
            front_hypervolume=quality.hypervolume(self.pairs, origin),
            coverage=share_covered(self.points, theirs),
            covered=covered,
            warnings=tuple(warnings),
        )

    def plot(self, ax: "Axes | None" = None, *, beside: Iterable[Comparison] = ()) -> "Axes":
        """Draws the points, the regions that the bounds leave open, and heuristics' fronts."""
        from batchshop.plots.fronts import draw_front

        others = {each.name: _pairs(each.points) for each in beside}
        regions = self.open_regions
        return draw_front(
            self.objectives, self.summary, self.pairs, self.proven, regions, others, ax
        )

    def table(self) -> Table:
        """Returns each point's number, its two values, and whether it is proven."""
        rows = [
            [str(number), *map(figure, pair), "yes" if proven else "no"]
            for number, (pair, proven) in enumerate(zip(self.pairs, self.proven, strict=True), 1)
        ]
        return Table(["point", *self.objectives, "proven"], rows)

    def body(self) -> str:
        """Returns the front as text, without the shop's heading."""
        ending = ", interrupted" if self.interrupted else ""
        lines = [
            f"{' against '.join(self.objectives)}: {self.summary} ({self.seconds:.1f} s{ending})"
        ]
        if self.points:
            lines += ["", self.table().text()]
        remarks = [*self._remarks(), *(f"warning: {warning}" for warning in self.warnings)]
        return "\n".join([*lines, "", *remarks] if remarks else lines)

    def __str__(self) -> str:
        return f"{heading(self.instance)}\n{self.body()}"

    def to_dict(self) -> Document:
        """Returns the front as a document of format 1. An open region's infinite edge is null."""
        points = zip(self.points, self.proven, strict=True)
        return {
            "format": FORMAT,
            "problem": self.instance.problem,
            "objectives": list(self.objectives),
            "complete": self.complete,
            "has_segments": self.has_segments,
            "step": {name: plain(step) for name, step in self.step.items()},
            "seconds": round(self.seconds, 3),
            "warnings": list(self.warnings),
            "interrupted": self.interrupted,
            **_variants(self.instance),
            "pairs": [list(map(plain, pair)) for pair in self.pairs],
            "open_regions": [
                {
                    name: list(map(_edge, span))
                    for name, span in zip(self.objectives, region, strict=True)
                }
                for region in self.open_regions
            ],
            "points": [{"proven": proven, **point.to_dict()} for point, proven in points],
        }

    def _remarks(self) -> Iterable[str]:
        if self.has_segments:
            yield "The two trade off continuously in places, so no list of points is complete."
        elif self.points and not self.complete:
            yield "Further or better points may exist: a plot shows the regions that are open."
        if self.step and len(self.points) > 1:
            yield "Schedules with times off the data's grid may give further points between these."

    def _reference(self, given: Sequence[float] | None, others: Sequence[Point]) -> Values:
        if given is not None:
            return quality.checked_reference(given)
        if not (self.points or others):
            raise InputError("reference: the front has no point to take one from, so give one")
        return quality.reference_point(_pairs(self.points or others))


def _pairs(points: Iterable[Point]) -> list[Values]:
    return [(first, second) for first, second in (p.objectives.values() for p in points)]


def _edge(value: float) -> float | None:
    return plain(value) if math.isfinite(value) else None


def _variants(instance: Instance) -> Document:
    twists = [twist.model_dump(mode="json") for twist in instance.variants or ()]
    return {"variants": twists} if twists else {}
