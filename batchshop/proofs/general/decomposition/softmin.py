"""The smoothed minimum -T log(exp(-a / T) + exp(-b / T)). At a temperature of 0 it is exact.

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


class Heat(NamedTuple):
    temperature: float
    fading: float  # how much nearness a unit of cost takes away

    @classmethod
    def of(cls, temperature: float) -> "Heat":
        return cls(temperature, 1 / (_NEGLIGIBLE * temperature) if temperature else 0.0)


@inlined
def lower(a: float, b: float) -> float:
    """`min` looks out for NaN, which takes several instructions more."""
    return a if a < b else b


@inlined
def _nearness(gap: float, heat: Heat) -> float:
    return 1 - lower(abs(gap) * heat.fading, 1.0)


@inlined
def softmin(a: float, b: float, heat: Heat) -> float:
    return lower(a, b) - _LOG_2 * heat.temperature * _nearness(a - b, heat) ** 8


@inlined
def logistic(x: float, heat: Heat) -> float:
    """1 / (1 + exp(-x / T)), as the slope of that polynomial."""
    tail = 0.5 * _nearness(x, heat) ** 7
    return 1 - tail if x > 0 else tail


@out_of_line
def absorb(least: Floats, others: Floats, heat: Heat) -> None:
    """It is seven times as quick if the two do not overlap."""
    for at in range(len(others)):
        least[at] = softmin(least[at], others[at], heat)


@out_of_line
def softmin_of(values: Floats, heat: Heat) -> float:
    """By halving, which overwrites them."""
    count = len(values)
    while count > 1:
        half = (count + 1) // 2
        absorb(values, values[half:count], heat)
        count = half
    return values[0] if count else BARRED


@out_of_line
def window_minima(
    values: Floats, first: int, span: int, minima: Floats, lines: Floats, heat: Heat
) -> None:
    """The minimum at i is that of the `span` values from `first + i` on, as far as they exist.

    The windows' width is doubled, or raised by one, for each bit of the span. The first three lines
    are scratch space, as long as the values and the minima together.
    """
    before_all = max(1 - len(minima) - first, 0)
    first, span = first + before_all, span - before_all
    length = max(min(len(values) - first, len(minima) + span - 1), 0) * (span > 0)
    single, least = lines[0][:length], lines[1][:length]
    for at in range(length):
        single[at] = least[at] = values[first + at] if first + at >= 0 else BARRED
    width, bit = 1, 1
    while 2 * bit <= span:
        bit *= 2
    while width < min(span, length):
        ahead, copy = least[width:], lines[2][: length - width]
        for at in range(len(copy)):
            copy[at] = ahead[at]
        absorb(least, copy, heat)
        width, bit = 2 * width, bit // 2
        if span < length and span & bit:
            absorb(least, single[width:], heat)
            width += 1
    for at in range(len(minima)):
        minima[at] = least[at] if at < length else BARRED
