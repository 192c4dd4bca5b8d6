"""A general shop's times and sizes as whole numbers.

Data on a grid convert exactly. Others go on a fine one, rounded so that no schedule is lost: bounds
and proofs stay valid, and a schedule is off by two ticks at most, which the checker allows.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from batchshop.instances.grid import Floats, Grid, Ints

NEVER = 2**60
"""In place of a limit that is absent. A few of them can be added without overflow."""

FAR = NEVER // 2
"""Later than any real time, and sooner than NEVER less any real time."""

_FLOAT_NOISE = 1e-14


@dataclass(frozen=True)
class Ruler:
    grid: Grid
    rounded: bool

    @classmethod
    def fitting(cls, values: Sequence[float], finest_digits: int) -> Self:
        """The data's own grid, or else a decimal one with no more digits than those."""
        own = Grid.fitting(values)
        if own.exact:
            return cls(own, False)
        for digits in range(min(0, finest_digits), finest_digits + 1):
            ruler = cls(Grid(Fraction(10) ** -digits, True), False)
            if (ruler.down(values) == ruler.up(values)).all():
                return ruler
        return cls(ruler.grid, True)

    def down(self, values: ArrayLike) -> Ints:
        return np.floor(self._scaled(values)).astype(np.int64)

    def up(self, values: ArrayLike) -> Ints:
        return np.ceil(self._scaled(values)).astype(np.int64)

    def nearest(self, values: ArrayLike) -> Ints:
        return np.rint(self._scaled(values)).astype(np.int64)

    def _scaled(self, values: ArrayLike) -> Floats:
        scaled = np.clip(np.asarray(values, np.float64) / float(self.grid.step), -NEVER, NEVER)
        nearest = np.rint(scaled)
        return np.where(
            np.abs(scaled - nearest) <= 2 * _FLOAT_NOISE * np.abs(scaled), nearest, scaled
        )


def longest_wait(clock: Ruler, stated: ArrayLike) -> Ints:
    """Returns limits on waits in ticks.

    A start and a time that were both rounded down can lengthen a wait by one more tick.
    """
    return (clock.up(stated) + clock.rounded).clip(max=NEVER)


def digits_for(value: float, significant: int) -> int:
    """The decimals that show so many significant digits of a value."""
    return significant - 1 - math.floor(math.log10(value))


def common_step(steps: Sequence[Fraction]) -> Fraction:
    """The longest step of which each of these is a whole multiple."""
    denominator = math.lcm(*(step.denominator for step in steps))
    return Fraction(math.gcd(*(int(step * denominator) for step in steps)), denominator)
