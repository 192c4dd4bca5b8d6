"""What is known of a front: its points, its bounds, and the gaps that those leave open.

Here x is the objective that probes limit, and y the one that they minimise.
"""

import math
from itertools import pairwise
from typing import NamedTuple

from batchshop.instances.wording import tidy
from batchshop.solvers.search import OPTIMALITY_GAP

_HAIR_OF_A_TICK = 1e-3  # far more than a solver's tolerance times a big-M
_HAIR_OF_A_VALUE = 10 * OPTIMALITY_GAP
_WIDEST_HAIR, _WIDEST_NOISE = 0.1, 0.01  # of a tick
_SAMPLES = 100  # of a front with segments, where the data lie on no grid
_SLICES = 24  # of a gap with a sloping bound


class Scale(NamedTuple):
    """An objective's values. Its `tick` is that of the data's grid, or None if there is none."""

    tick: float | None

    def noise(self, value: float) -> float:
        """Returns the widest difference from that value which counts as none."""
        if not math.isfinite(value):
            return 0.0
        tick = self.tick or 1.0
        return min(OPTIMALITY_GAP * max(abs(value), tick), _WIDEST_NOISE * tick)

    def at_most(self, value: float, limit: float) -> bool:
        """Returns whether the value is at most the limit, but for noise."""
        return value <= limit + self.noise(limit)

    def hair(self, value: float) -> float:
        """Returns the least step from that value which a solver can be trusted to notice."""
        tick, least = (self.tick, _HAIR_OF_A_TICK) if self.tick else (1.0, _HAIR_OF_A_VALUE)
        share = max(least, _HAIR_OF_A_VALUE * abs(value) / tick)
        return tidy(tick * min(10.0 ** math.ceil(math.log10(share) - 1e-9), _WIDEST_HAIR))


class Pair(NamedTuple):
    """A schedule's two values."""

    x: float
    y: float


class Probe(NamedTuple):
    """A solve that minimises a weighted sum of x and y, with x at most `limit`."""

    x_weight: float
    y_weight: float
    limit: float = math.inf


LEAST_X, LEAST_Y = Probe(1.0, 0.0), Probe(0.0, 1.0)


class Gap(NamedTuple):
    """The space between two neighbouring points, or beyond the first or the last."""

    left: Pair | None
    right: Pair | None


class Region(NamedTuple):
    """A rectangle, as the least and the greatest value of each objective."""

    first: tuple[float, float]
    second: tuple[float, float]


class Survey:
    """The points that no known one dominates, in order of x, and a lower bound for each probe.

    With `in_ticks`, only whole ticks of x count. Otherwise a gap is closed only once it is empty
    up to a hair's breadth from the point at its right.
    """

    def __init__(self, x: Scale, y: Scale, in_ticks: bool) -> None:
        self.x, self.y, self.in_ticks = x, y, in_ticks
        self.points: list[Pair] = []
        self.has_segments = False
        self.is_doubted = False
        self._bounds: dict[Probe, float] = {}

    def covers(self, pair: Pair, other: Pair) -> bool:
        """Returns whether the first pair is no worse than the other in either objective."""
        return self.x.at_most(pair.x, other.x) and self.y.at_most(pair.y, other.y)

    def add(self, pair: Pair) -> bool:
        """Keeps a point unless a known one is as good, and returns whether it is kept."""
        if any(self.covers(known, pair) for known in self.points):
            return False
        self.points = sorted([pair, *(own for own in self.points if not self.covers(pair, own))])
        return True

    def prove(self, probe: Probe, bound: float) -> None:
        """Records that no schedule within the probe's limit has a weighted sum below the bound."""
        self._bounds[probe] = max(bound, self._bounds.get(probe, -math.inf))

    @property
    def is_contradicted(self) -> bool:
        """Whether some point is better than a bound allows."""
        return not all(self.y.at_most(self.least_y(x, strictly=True), y) for x, y in self.points)

    @property
    def least_x(self) -> float:
        """A lower bound on x."""
        return -math.inf if self.is_doubted else self._bounds.get(LEAST_X, -math.inf)

    def least_y(self, limit: float, strictly: bool = False) -> float:
        """Returns a lower bound on y among the schedules whose x is at most the limit.

        Unless `strictly`, a probe whose own limit falls short by mere noise counts too.
        """
        if self.is_doubted:
            return -math.inf
        if self.least_x == math.inf or not self.x.at_most(self.least_x, limit):
            return math.inf
        reach = limit if strictly else limit - self.x.noise(limit)
        bounds = (
            (bound - probe.x_weight * limit if probe.x_weight else bound) / probe.y_weight
            for probe, bound in self._bounds.items()
            if probe.y_weight and probe.limit >= reach
        )
        return max(bounds, default=-math.inf)

    def rules_out(self, limit: float, point: Pair | None) -> bool:
        """Returns whether no schedule within the limit has a lower y than the point, or any y."""
        return self.y.at_most(point.y if point else math.inf, self.least_y(limit))

    def below(self, x: float) -> float:
        """Returns the greatest limit that counts as less than x."""
        return self._sample_below(x) if self.in_ticks else tidy(x - self.x.hair(x))

    def top(self, gap: Gap) -> float:
        """Returns the limit up to which a gap must be empty, for it to be closed."""
        if gap.right is None:
            return math.inf
        return max(self.below(gap.right.x), gap.left.x if gap.left else -math.inf)

    def last_sample(self, left: Pair, right: Pair) -> float:
        """Returns the greatest limit between two points at which to sample a front's segments."""
        return max(self._sample_below(right.x), left.x)

    def middle(self, left: Pair, right: Pair) -> float:
        """Returns a round limit about halfway between two points, and below the second."""
        step = self._step()
        halfway = tidy(round((left.x + right.x) / 2 / step) * step)
        return max(min(halfway, self._sample_below(right.x)), left.x)

    def open_gaps(self) -> list[Gap]:
        """Returns the gaps in which a further point may lie."""
        gaps = (Gap(*ends) for ends in pairwise([None, *self.points, None]))
        return [gap for gap in gaps if not self.rules_out(self.top(gap), gap.left)]

    def is_proven(self, point: Pair) -> bool:
        """Returns whether the bounds show that no schedule dominates the point."""
        is_leftmost = not self.y.at_most(self.least_y(self.below(point.x)), point.y)
        return is_leftmost and self.rules_out(point.x, point)

    def open_regions(self) -> list[Region]:
        """Returns rectangles of x and y that hold every point which the open gaps may lack."""
        regions = []
        for gap in self.open_gaps():
            first = gap.left.x if gap.left else self.least_x
            last = gap.right.x if gap.right else math.inf
            edges = sorted(
                {first, last, *(x for x in self._edges(first, last) if first < x < last)}
            )
            for low, high in pairwise(edges if len(edges) > 1 else edges * 2):
                limit = min(high, self.top(gap)) if self.in_ticks else high
                if not self.rules_out(limit, gap.left):
                    highest = gap.left.y if gap.left else math.inf
                    regions.append(Region((low, high), (self.least_y(limit), highest)))
        return regions

    def _edges(self, first: float, last: float) -> list[float]:
        """Returns the values of x at which the bound on y steps, and some along its slopes."""
        edges = [probe.limit for probe in self._bounds]
        slopes = any(probe.x_weight and probe.y_weight for probe in self._bounds)
        if slopes and math.isfinite(last - first):
            edges += [first + (last - first) * part / _SLICES for part in range(1, _SLICES)]
        return edges

    def _step(self) -> float:
        """Returns the step between round limits: a tick, or else a small share of the front."""
        if self.x.tick:
            return self.x.tick
        first, last = self.points[0].x, self.points[-1].x
        return 10.0 ** math.floor(math.log10(max((last - first) / _SAMPLES, self.x.hair(last))))

    def _sample_below(self, x: float) -> float:
        step = self._step()
        return tidy((math.ceil((x - self.x.noise(x)) / step) - 1) * step)
