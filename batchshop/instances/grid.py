"""The grid that data lie on.

Algorithms count in ticks of the coarsest such grid. Sums are then exact, so that 0.1 + 0.2 fits a
limit of 0.3, and an instance is the same in hours, seconds and milliseconds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Numbers = Any  # a number or an array of them, for functions that kernels call too

_MOST_TICKS = 10**9  # keeps sums over all jobs exact in a float
_FINE_TICKS = 10**8  # rounding down to these loses far less than the optimality tolerance
_LARGEST_DENOMINATOR = 10**7  # milliseconds written as hours need 3,600,000
_FLOAT_NOISE = 1e-14
_BOUND_NOISE, _MOST_NOISE = 2e-7, 0.25  # of a bound, and of a tick


@dataclass(frozen=True)
class Grid:
    """A tick's length. Where the data lie on no grid, ticks are fine and not whole."""

    step: Fraction
    exact: bool

    @classmethod
    def fitting(cls, values: Sequence[float]) -> Self:
        positive = np.unique([value for value in values if value > 0])
        if not positive.size:
            return cls(Fraction(1), True)
        denominator = 1
        while positive[-1] * denominator < 2**53:
            scaled = positive * denominator
            off_grid = scaled[np.abs(scaled - np.rint(scaled)) > _FLOAT_NOISE * scaled]
            if not off_grid.size:
                common = int(np.gcd.reduce(np.rint(scaled).astype(np.int64)))
                if scaled[-1] / common > _MOST_TICKS:
                    break
                return cls(Fraction(common, denominator), True)
            factor = Fraction(off_grid[-1]).limit_denominator(_LARGEST_DENOMINATOR).denominator
            if factor == 1:
                break
            denominator *= factor
        # A power of two, so that converting to ticks and back changes no value.
        return cls(Fraction(2) ** math.ceil(math.log2(positive[-1] / _FINE_TICKS)), False)

    def ticks(self, values: ArrayLike) -> Floats:
        scaled = np.asarray(values, dtype=np.float64) / float(self.step)
        return np.rint(scaled) if self.exact else scaled

    def tick(self, value: float) -> float:
        return float(self.ticks([value])[0])

    def limit(self, value: float) -> float:
        """A limit on sums, in ticks, with room for their rounding error where they have any."""
        return self.tick(value) * (1.0 if self.exact else 1.0 + 10 * _FLOAT_NOISE)

    def value(self, ticks: float) -> float:
        """Ticks in the user's unit."""
        return float(ticks) * self.step.numerator / self.step.denominator

    def values(self, ticks: Floats) -> list[float]:
        return (ticks * float(self.step.numerator) / float(self.step.denominator)).tolist()

    def round_up(self, bound: float) -> float:
        """A lower bound in ticks, raised to the grid. A hair above a tick counts as that tick."""
        if not self.exact or not math.isfinite(bound):
            return float(bound)
        return float(math.ceil(bound - min(_BOUND_NOISE * abs(bound) + 1e-6, _MOST_NOISE)))
