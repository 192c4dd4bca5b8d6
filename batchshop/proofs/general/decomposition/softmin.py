"""The smoothed minimum -T log(exp(-a / T) + exp(-b / T)). At a temperature of 0 it is exact."""

from typing import NamedTuple

import numpy as np

from batchshop.instances.grid import Floats
from batchshop.solvers.compiled import inlined, subkernel

BARRED = 1e30  # a finite cost for what cannot be done, so that differences stay numbers
NEGLIGIBLE = 12.0  # temperatures above the minimum, past which a value does not count
_SAMPLES = 32  # to a temperature
_GAPS = np.arange(int(NEGLIGIBLE * _SAMPLES) + 2) / _SAMPLES
_BONUS = np.log1p(np.exp(-_GAPS))


class Heat(NamedTuple):
    temperature: float
    inverse: float

    @classmethod
    def of(cls, temperature: float) -> "Heat":
        return cls(temperature, 1 / temperature if temperature else 0.0)


@inlined
def softmin(a: float, b: float, heat: Heat) -> float:
    gap = abs(a - b)
    if gap >= NEGLIGIBLE * heat.temperature:
        return min(a, b)
    place = gap * heat.inverse * _SAMPLES
    at = np.uint32(place)
    below = _BONUS[at]
    return min(a, b) - heat.temperature * (below + (place - at) * (_BONUS[at + 1] - below))


@inlined
def logistic(x: float, heat: Heat) -> float:
    """1 / (1 + exp(-x / T)), as the slope of the table."""
    if abs(x) >= NEGLIGIBLE * heat.temperature:
        return 1.0 if x > 0 else 0.0
    at = np.uint32(abs(x) * heat.inverse * _SAMPLES)
    tail = (_BONUS[at] - _BONUS[at + 1]) * _SAMPLES
    return 1 - tail if x > 0 else tail


@subkernel
def scan_blocks(values: Floats, width: int, rising: Floats, falling: Floats, heat: Heat) -> None:
    """Minima from each block's two ends, for those of sliding windows (van Herk, 1992)."""
    for first in range(0, len(values), width):
        last = min(first + width, len(values)) - 1
        from_first = from_last = BARRED
        for offset in range(last - first + 1):
            from_first = rising[first + offset] = softmin(from_first, values[first + offset], heat)
            from_last = falling[last - offset] = softmin(from_last, values[last - offset], heat)


@inlined
def window_min(
    rising: Floats, falling: Floats, width: int, low: int, high: int, heat: Heat
) -> float:
    """From `low` to `high`: a window of that width, or what an end of the values leaves of one."""
    if high < low:
        return BARRED
    if low == 0:
        return rising[high]
    block = high - np.uint32(high) % np.uint32(width)
    return falling[low] if block <= low else softmin(falling[low], rising[high], heat)
