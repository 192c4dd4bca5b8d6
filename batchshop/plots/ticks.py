"""The marks on a chart's axis of time: round numbers, or round hours and days."""

import math
from datetime import datetime, timedelta

from matplotlib.ticker import MaxNLocator

from batchshop.instances.general.clock import time_until, wall_clock
from batchshop.plots.chart import Calendar, Chart

_MINUTE, _HOUR, _DAY = 60, 3600, 86400
_STEPS = (
    *(1, 5, 15, 30),
    *(_MINUTE * count for count in (1, 5, 15, 30)),
    *(_HOUR * count for count in (1, 2, 3, 6, 12)),
    *(_DAY * count for count in (1, 2, 7, 14, 28, 91, 364)),
)
_A_MONDAY = datetime(2001, 1, 1)


def ticks(chart: Chart, most: int) -> list[tuple[float, str]]:
    """About that many times at most, each with a label of one or two lines."""
    start, end = chart.start, chart.end
    if chart.calendar and (dated := _dated(chart.calendar, start, end, most)):
        return dated
    times = MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]).tick_values(start, end)
    return [(time, f"{time:.10g}") for time in times if start <= time <= end]


def _dated(calendar: Calendar, start: float, end: float, most: int) -> list[tuple[float, str]]:
    """None where the span is too short for a clock, or too long for a calendar."""
    origin, seconds = calendar.origin.replace(tzinfo=None), calendar.seconds
    step = next((step for step in _STEPS if (end - start) * seconds <= step * most), None)
    if step is None or end * seconds >= (datetime.max - origin).total_seconds():
        return []
    if start * seconds < (datetime.min - origin).total_seconds():
        return []
    offset = (origin - _A_MONDAY).total_seconds()
    first, last = ((offset + time * seconds) / step for time in (start, end))
    marks: list[tuple[float, str]] = []
    before = None
    for count in range(math.ceil(first), math.floor(last) + 1):
        moment = _A_MONDAY + timedelta(seconds=count * step)
        time = time_until(moment, calendar.origin).total_seconds() / seconds
        if calendar.origin.tzinfo and not (start <= time <= end and _exists(moment, calendar)):
            continue
        marks.append((time, _label(moment, before, step)))
        before = moment
    return marks if len(marks) > 1 else []


def _exists(moment: datetime, calendar: Calendar) -> bool:
    """Whether the clock shows that time, and does not skip it."""
    return wall_clock(calendar.origin, time_until(moment, calendar.origin)) == moment


def _label(moment: datetime, before: datetime | None, step: int) -> str:
    """The second line has what changed since the mark before."""
    day = f"{moment:%a} {moment.day} {moment:%b}"
    if step >= _DAY:
        return day if before and before.year == moment.year else f"{day}\n{moment.year}"
    clock = f"{moment:%H:%M}" if step >= _MINUTE else f"{moment:%H:%M:%S}"
    return clock if before and before.date() == moment.date() else f"{clock}\n{day}"
