"""Values that change at given moments, and windows of time."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise
from operator import itemgetter
from typing import Self

from batchshop.instances.general.values import Window
from batchshop.schedules.checker.rules import FLOAT_NOISE, TOLERANCE

Span = tuple[float, float]


class StepFunction:
    """Values that each hold from a moment until the next. The first also holds before its own."""

    def __init__(self, changes: Sequence[tuple[float, float]]) -> None:
        self._moments = [moment for moment, _ in changes]
        self._values = [value for _, value in changes]
        areas = (value * (until - since) for (since, value), (until, _) in pairwise(changes))
        self._area_before = list(accumulate(areas, initial=0.0))

    @classmethod
    def inside(cls, windows: Sequence[Window]) -> Self:
        """Returns the function that is 1 inside the windows, and 0 outside them."""
        changes = [(0.0, 0.0)]
        for opens, closes in windows:
            changes += [(opens, 1.0)] if closes is None else [(opens, 1.0), (closes, 0.0)]
        return cls(changes)

    def integral(self, start: float, end: float) -> float:
        """Returns the area under the function from `start` to `end`."""
        first, last = (max(bisect_right(self._moments, time) - 1, 0) for time in (start, end))
        if first >= last:
            return self._values[first] * (end - start)
        head = self._values[first] * (self._moments[first + 1] - start)
        tail = self._values[last] * (end - self._moments[last])
        return head + (self._area_before[last] - self._area_before[first + 1]) + tail


def begun_by(windows: Sequence[Window], moment: float) -> int:
    """Returns how many of the windows have begun by the moment, within the tolerance."""
    return bisect_right(windows, moment + TOLERANCE + FLOAT_NOISE * abs(moment), key=itemgetter(0))


def spans_inside(windows: Sequence[Window], start: float, end: float) -> list[Span]:
    """Returns the parts of a span that lie in the windows. Parts that touch are joined."""
    spans: list[Span] = []
    first, last = (bisect_right(windows, time, key=itemgetter(0)) for time in (start, end))
    for opens, closes in windows[max(first - 1, 0) : last]:
        since, until = max(opens, start), min(math.inf if closes is None else closes, end)
        if until - since > FLOAT_NOISE * abs(until):
            spans.append((spans.pop()[0] if spans and spans[-1][1] == since else since, until))
    return spans
