"""The soft minimum -T log(exp(-a / T) + exp(-b / T)). At a temperature of 0 it is exact.

A polynomial stands in for the logarithm, within 0.005 T. It needs no table and no branch, so the
compiler turns loops over it into vector instructions.
"""

import math
from typing import NamedTuple

from batchshop.instances.grid import Floats
from batchshop.solvers.kernels.compiled import inlined, out_of_line

BARRED = 1e30  # a finite cost for what cannot be done, so that differences stay numbers
_NEGLIGIBLE = 10.5  # temperatures above the minimum, past which a value does not count
_LOG_2 = math.log(2)


class Smoothing(NamedTuple):
    """How soft the minima are."""

    temperature: float
    fading: float  # 1 over the difference at which the larger of two values stops counting

    @classmethod
    def at(cls, temperature: float) -> "Smoothing":
        """Returns the smoothing at this temperature, which may be 0."""
        return cls(temperature, 1 / (_NEGLIGIBLE * temperature) if temperature else 0.0)


@inlined
def lower(a: float, b: float) -> float:
    """Returns the minimum, without the instructions that `min` spends on NaN."""
    return a if a < b else b


@inlined
def higher(a: float, b: float) -> float:
    """Returns the maximum, without the instructions that `max` spends on NaN."""
    return a if a > b else b


@inlined
def _nearness(gap: float, smoothing: Smoothing) -> float:
    """Falls from 1 at a gap of 0, to 0 at a negligible one."""
    return 1 - lower(abs(gap) * smoothing.fading, 1.0)


@inlined
def softmin(a: float, b: float, smoothing: Smoothing) -> float:
    """Returns the soft minimum of two values."""
    return lower(a, b) - _LOG_2 * smoothing.temperature * _nearness(a - b, smoothing) ** 8


@inlined
def logistic(x: float, smoothing: Smoothing) -> float:
    """Returns about 1 / (1 + exp(-x / T)), from the slope of the polynomial in `softmin`."""
    tail = 0.5 * _nearness(x, smoothing) ** 7
    return 1 - tail if x > 0 else tail


@out_of_line
def softmin_into(least: Floats, others: Floats, smoothing: Smoothing) -> None:
    """Lowers each value of `least` to its soft minimum with the same place of `others`.

    It is seven times as quick if the two do not overlap.
    """
    for at in range(len(others)):
        least[at] = softmin(least[at], others[at], smoothing)


@out_of_line
def softmin_of(values: Floats, smoothing: Smoothing) -> float:
    """Returns the soft minimum of the values, which it overwrites by folding them in halves."""
    count = len(values)
    while count > 1:
        half = (count + 1) // 2
        softmin_into(values, values[half:count], smoothing)
        count = half
    return values[0] if count else BARRED


@out_of_line
def window_minima(
    values: Floats, first: int, span: int, minima: Floats, scratch: Floats, smoothing: Smoothing
) -> None:
    """Sets `minima[i]` to the soft minimum of the `span` values from `first + i` on.

    Places outside `values` do not count. A soft minimum must take no value twice, so the windows'
    width is doubled, or raised by one, for each bit of the span. It overwrites three rows of
    `scratch`, which must be as long as the values and the minima together.
    """
    before_all = max(1 - len(minima) - first, 0)  # places that lie before the values in each window
    first, span = first + before_all, span - before_all
    length = max(min(len(values) - first, len(minima) + span - 1), 0) if span > 0 else 0
    single, least = scratch[0][:length], scratch[1][:length]
    for at in range(length):
        single[at] = least[at] = values[first + at] if first + at >= 0 else BARRED
    width, bit = 1, 1
    while 2 * bit <= span:
        bit *= 2
    while width < min(span, length):
        ahead, copy = least[width:], scratch[2][: length - width]
        for at in range(len(copy)):
            copy[at] = ahead[at]
        softmin_into(least, copy, smoothing)
        width, bit = 2 * width, bit // 2
        if span < length and span & bit:
            softmin_into(least, single[width:], smoothing)
            width += 1
    for at in range(len(minima)):
        minima[at] = least[at] if at < length else BARRED
