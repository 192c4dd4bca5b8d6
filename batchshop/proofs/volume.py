"""The volume algorithm (Barahona and Anbil, 2000), which raises a Lagrangian bound.

It steps from the best multipliers so far along a running mean of the subgradients, which zigzags
far less than the last one alone. Every bound that it reports is one that the relaxation returned,
so the ascent can make a bound weak but never invalid.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from batchshop.instances.grid import Floats

Relaxation = Callable[[Floats], tuple[float, Floats]]
"""The bound that some multipliers prove, and a subgradient there: each row's violation."""

_FIRST_STRIDE, _LONGEST_STRIDE, _SHORTEST_STRIDE = 0.1, 2.0, 1e-5
_LONGER, _SHORTER = 1.1, 0.66
_FIRST_SHARE, _LEAST_SHARE = 0.1, 0.005  # the most that one subgradient counts in the mean
_REVIEW_STEPS = 100
_SLOW = 0.01  # of the distance to the target, from one review to the next


class Step(NamedTuple):
    """Where the ascent stands after one call of the relaxation."""

    bound: float  # the best so far
    multipliers: Floats  # those that prove it
    share: float  # blending each relaxed solution in by this share estimates the LP's solution


def ascend(
    relax: Relaxation,
    start: Floats,
    target: Callable[[], float],
    *,
    lowest: Floats | float = 0.0,
    highest: Floats | float = np.inf,
    scale: Floats | float = 1.0,
    patience: int = 20,
) -> Iterator[Step]:
    """Yields after each call of `relax`, until the bound meets the target or stops rising.

    `target` gives a finite value that the bound is not expected to pass, such as the best
    objective. `lowest` and `highest` limit the multipliers; an equation's has no limit. `scale` is
    the relative size of each one's moves. Steps shorten after `patience` failures in a row.
    """
    best = np.clip(start, lowest, highest)
    bound, mean = relax(best)
    mean = mean * scale
    yield Step(bound, best, 1.0)

    stride, most_share, reviewed, failures, steps = _FIRST_STRIDE, _FIRST_SHARE, bound, 0, 0
    while stride > _SHORTEST_STRIDE and (distance := target() - bound) > 0:
        direction = mean * np.where(mean > 0, best < highest, best > lowest)
        if not (length := float(direction @ direction)):
            return
        trial = np.clip(best + stride * distance / length * direction * scale, lowest, highest)
        value, slope = relax(trial)
        slope = slope * scale
        free = np.where(slope > 0, best < highest, best > lowest)
        share = _share(direction, slope * (free | (direction != 0)), most_share)
        mean += share * (slope - mean)
        if value > bound:
            bound, best, failures = value, trial, 0
            if slope @ direction >= 0:
                stride = min(stride * _LONGER, _LONGEST_STRIDE)
        elif (failures := failures + 1) == patience:
            stride, failures = stride * _SHORTER, 0
        if (steps := steps + 1) % _REVIEW_STEPS == 0:
            if bound - reviewed < _SLOW * distance:
                most_share = max(most_share / 2, _LEAST_SHARE)
            reviewed = bound
        yield Step(bound, best, share)


def _share(mean: Floats, slope: Floats, most: float) -> float:
    """Returns the slope's share in the shortest blend of the two, as far as the limits allow."""
    change = slope - mean
    length = float(change @ change)
    shortest = -float(mean @ change) / length if length else most
    return min(max(shortest, most / 10), most)
