"""Lanes for values that change with time: the use of each resource, and the tariff."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from batchshop.instances.general import General
from batchshop.instances.general.values import changes_of
from batchshop.plots.chart import INK, Bar, Chart, Key
from batchshop.schedules.checker.general import Floor, Level
from batchshop.schedules.checker.rules import exceeds

_IN_USE = Key("in use", "#A9BCD0", "level")
_ALL_IN_USE = Key("all in use", "#4A6785", "level")
_AMOUNT = Key("amount", INK, "line")
_PRICE = "#B8A9C9"
_MOST_RESOURCES = 6
_HEIGHT, _LINE = 0.8, 0.05  # the latter is a share of the former


class _Stretch(NamedTuple):
    start: float
    end: float
    value: float
    limit: float


def add_level_lanes(drawn: Chart, floor: Floor, end: float) -> None:
    instance = floor.instance
    used = {
        each.id: _stretches(_steps(floor.levels(each)), drawn.start, end)
        for each in instance.resources or ()
    }
    busiest = sorted(used, key=lambda name: -_utilisation(used[name], floor.now))[:_MOST_RESOURCES]
    first = len(drawn.bars)
    if used:
        drawn.begin_group()
    for name in (name for name in used if name in busiest):
        _add_resource(drawn, instance, name, used[name])
    shown = {(bar.colour, bar.style) for bar in drawn.bars[first:]}
    drawn.keys += [k for k in (_IN_USE, _ALL_IN_USE, _AMOUNT) if (k.colour, k.style) in shown]
    if len(used) > len(busiest):
        drawn.keys.append(Key(f"the {len(busiest)} busiest of {len(used)} resources", "none"))
    if instance.tariff is not None:
        prices = ((since, price, math.inf) for since, price in changes_of(instance.tariff))
        _add_tariff(drawn, instance, _stretches(prices, drawn.start, end))


def _steps(levels: Sequence[Level]) -> Iterator[tuple[float, float, float]]:
    return ((level.start, level.taken, level.amount) for level in levels)


def _stretches(
    steps: Iterable[tuple[float, float, float]], start: float, end: float
) -> list[_Stretch]:
    """Steps that begin at a moment, cut to a span, with equal neighbours joined."""
    changes = [next(equal) for _, equal in groupby(steps, key=lambda step: step[1:])]
    return [
        _Stretch(max(since, start), min(until, end), value, limit)
        for (since, value, limit), (until, _, _) in pairwise([*changes, (math.inf, 0.0, 0.0)])
        if max(since, start) < min(until, end)
    ]


def _utilisation(stretches: Sequence[_Stretch], now: float) -> float:
    ahead = [(each, each.end - max(each.start, now)) for each in stretches if each.end > now]
    available = sum(each.limit * length for each, length in ahead)
    return sum(each.value * length for each, length in ahead) / available if available else 0.0


def _add_resource(
    drawn: Chart, instance: General, name: str, stretches: Sequence[_Stretch]
) -> None:
    top = max((max(each.value, each.limit) for each in stretches), default=0.0)
    lane = drawn.add_lane(f"{name} (0 to {top:.7g})", _HEIGHT)
    scale = (1 - _LINE) / (top or 1.0)
    for start, end, taken, amount in stretches:
        if taken:
            paint = (_IN_USE if exceeds(amount, taken) else _ALL_IN_USE).colour
            about = f"{name}: {taken:.7g} of {amount:.7g} in use\n{_span(instance, start, end)}"
            drawn.bars.append(Bar(lane, start, end, paint, "", about, 0.0, taken * scale, "level"))
    for amount, equal in groupby(stretches, key=lambda each: each.limit):
        own, low = list(equal), amount * scale
        start, end = own[0].start, own[-1].end
        about = f"{name}: the amount is {amount:.7g}\n{_span(instance, start, end)}"
        drawn.bars.append(Bar(lane, start, end, INK, "", about, low, low + _LINE, "line"))


def _add_tariff(drawn: Chart, instance: General, stretches: Sequence[_Stretch]) -> None:
    top = max((each.value for each in stretches), default=0.0)
    drawn.begin_group()
    lane = drawn.add_lane(f"tariff (0 to {top:.7g})", _HEIGHT)
    for start, end, price, _ in stretches:
        if price:
            about = f"tariff {price:.7g}\n{_span(instance, start, end)}"
            drawn.bars.append(Bar(lane, start, end, _PRICE, "", about, 0.0, price / top, "level"))


def _span(instance: General, start: float, end: float) -> str:
    return f"{instance.when(start)} to {instance.when(end)}"
