"""What a search for a worst case found, as text, as a document and as a picture."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING

from batchshop.instances.base import FORMAT, Instance
from batchshop.instances.fields import Document, plain
from batchshop.instances.wording import counted, figure
from batchshop.presentation.exhibits import block, row_by_row
from batchshop.presentation.summary import schedule_text
from batchshop.problems import problem_of
from batchshop.schedules.schedule import Schedule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from batchshop.plots.chart import Chart


@dataclass(frozen=True)
class WorstCase:
    """The worst instance that was found, and its `ratio`. The true worst case is no lower.

    `names`, `values` and `schedules` are those of the ratio's two sides: a heuristic and the
    optimum, a heuristic and its rival, or the optimum and a bound, which has no schedule. The ratio
    is infinite if only the second value is 0. `failures` has the smallest instance on which each
    heuristic raised an error or gave no valid schedule, though the shop has one.
    """

    ratio: float
    instance: Instance
    names: tuple[str, str]
    values: tuple[float, float]
    schedules: tuple[Schedule | None, Schedule | None] = field(repr=False)
    tried: int
    seconds: float
    warnings: tuple[str, ...] = ()
    failures: tuple[Instance, ...] = field(default=(), repr=False)
    interrupted: bool = False

    def __str__(self) -> str:
        parts = [self._finding(), *(f"warning: {each}" for each in self.warnings)]
        return "\n\n".join(
            ["\n".join(parts), *(f"{title}:\n{text}" for title, text in self._exhibits())]
        )

    def _repr_markdown_(self) -> str:
        exhibits = (block(f"{title}:\n{text}") for title, text in self._exhibits())
        return "\n\n".join([block("\n".join([self._finding(), *self.warnings])), *exhibits])

    def to_dict(self) -> Document:
        """Returns the finding as a document of format 1. An infinite ratio is null."""
        sides = zip(self.names, self.values, self.schedules, strict=True)
        return {
            "format": FORMAT,
            "ratio": self.ratio if math.isfinite(self.ratio) else None,
            "instance": self.instance.to_dict(),
            "sides": [
                {
                    "name": name,
                    "value": plain(value),
                    "schedule": None if own is None else own.to_rows(),
                }
                for name, value, own in sides
            ],
            "tried": self.tried,
            "seconds": round(self.seconds, 3),
            "warnings": list(self.warnings),
            "failures": [each.to_dict() for each in self.failures],
            "interrupted": self.interrupted,
        }

    def plot(self) -> "Figure":
        """Draws the two schedules, one above the other on the same scale."""
        from matplotlib import pyplot

        from batchshop.plots.gantt import stacked

        return stacked(charts_of(self), pyplot.figure)

    def _finding(self) -> str:
        (first, second), (upper, lower) = self.names, map(figure, self.values)
        sides = f"{first} is {upper}, and {second} is {lower}"
        effort = f"Tried {counted(self.tried, 'instance')} in {self.seconds:.0f} s."
        if self.ratio == math.inf:
            return f"no ratio holds: {sides}. {effort}"
        exact = Fraction(self.ratio).limit_denominator(1000)
        is_exact = exact.denominator > 1 and math.isclose(exact, self.ratio, rel_tol=1e-12)
        return f"ratio {self.ratio:.4f}{f' = {exact}' * is_exact}: {sides}. {effort}"

    def _exhibits(self) -> Iterator[tuple[str, str]]:
        yield "instance", row_by_row(self.instance)
        for name, schedule in zip(self.names, self.schedules, strict=True):
            if schedule is not None:
                yield name, schedule_text(self.instance, schedule)
        for each in self.failures:
            yield "a heuristic fails on", json.dumps(each.to_dict())


def charts_of(worst: WorstCase) -> list["Chart"]:
    """Returns a chart for each of the schedules, all up to the same time."""
    problem, charts = problem_of(worst.instance), []
    for name, value, schedule in zip(worst.names, worst.values, worst.schedules, strict=True):
        if schedule is not None:
            chart = problem.chart(worst.instance, schedule)
            chart.title, chart.subtitle = (
                name,
                f"{problem.objective_name(worst.instance)} {figure(value)}",
            )
            charts.append(chart)
    if len(charts) == 1:
        charts[0].subtitle += f"; {worst.names[1]} is {figure(worst.values[1])}"
        charts[0].bound = worst.values[1] if problem.minimises_makespan(worst.instance) else None
    start, end = min(each.start for each in charts), max(each.end for each in charts)
    for chart in charts:
        chart.start, chart.until = start, end
    return charts
