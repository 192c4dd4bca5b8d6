"""How good a set of points is beside a front: hypervolume and coverage."""

from collections.abc import Sequence, Sized
from dataclasses import dataclass, field

from batchshop.fronts.objectives import Point
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document, Number, plain
from batchshop.instances.wording import counted, figure, percent, tidy
from batchshop.pipeline.options import checked

Values = tuple[float, float]

_MARGIN = 0.1  # of a front's range, so that its two ends count too


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """A heuristic's own front beside ours. Its `points` are those that none of its own dominates.

    `coverage` is the share of our points that it matches or beats, and `covered` the share of its
    points that we match or beat. Both hypervolumes are measured from `reference`.
    """

    name: str
    points: tuple[Point, ...] = field(repr=False)
    reference: Values
    hypervolume: float
    front_hypervolume: float
    coverage: float
    covered: float
    warnings: tuple[str, ...] = ()

    @property
    def ratio(self) -> float | None:
        """Its hypervolume as a share of ours, or None if ours is 0."""
        return self.hypervolume / self.front_hypervolume if self.front_hypervolume else None

    def __str__(self) -> str:
        reference = ", ".join(map(figure, self.reference))
        lines = [
            f"{self.name}: {counted(len(self.points), 'point')}",
            f"  hypervolume {figure(self.hypervolume)}, which is {percent(self.ratio)} of the "
            f"front's {figure(self.front_hypervolume)}, from the reference point ({reference})",
            f"  it covers {percent(self.coverage)} of the front's points, and the front covers "
            f"{percent(self.covered)} of its own",
            *(f"  warning: {warning}" for warning in self.warnings),
        ]
        return "\n".join(lines)

    def to_dict(self) -> Document:
        """Returns the figures, and each point's two values, as a document for JSON."""
        return {
            "name": self.name,
            "points": [list(map(plain, point.objectives.values())) for point in self.points],
            "reference": list(map(plain, self.reference)),
            "hypervolume": plain(self.hypervolume),
            "front_hypervolume": plain(self.front_hypervolume),
            "ratio": self.ratio,
            "coverage": self.coverage,
            "covered": self.covered,
            "warnings": list(self.warnings),
        }


def checked_reference(given: object) -> Values:
    """Returns a reference point of the user's, or raises an `InputError`."""
    if not isinstance(given, Sized) or isinstance(given, str) or len(given) != 2:
        raise InputError(f"reference: should be two numbers, one for each objective, not {given!r}")
    return checked("reference", tuple[Number, Number], given)


def reference_point(points: Sequence[Values]) -> Values:
    """Returns each objective's worst value plus a tenth of its range, or plus 1 if it has none."""
    first, second = (
        tidy(max(own) + (_MARGIN * (max(own) - min(own)) or 1.0))
        for own in zip(*points, strict=True)
    )
    return first, second


def hypervolume(points: Sequence[Values], reference: Values) -> float:
    """Returns the area that the points dominate, up to the reference point."""
    area, ceiling = 0.0, reference[1]
    for first, second in sorted(points):
        if first < reference[0] and second < ceiling:
            area += (reference[0] - first) * (ceiling - second)
            ceiling = second
    return tidy(area)
