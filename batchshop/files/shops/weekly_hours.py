"""Rows with days and times of day, written out as spans of the shop's time."""

import datetime
from collections.abc import Iterable

from batchshop.files.tables.row_parsing import Faults, Row
from batchshop.files.tables.unit_conversion import UnitConverter
from batchshop.files.values.dates import DAY, time_of_day
from batchshop.files.values.weekdays import weekdays

_WEEKS = 52
_MOST_WEEKS_GONE = 520

Span = tuple[float, float]


class WeeklyHours:
    """Hours that repeat for 52 weeks from the week that `now` is in."""

    def __init__(self, converter: UnitConverter, now: float, faults: Faults) -> None:
        self._converter, self._faults = converter, faults
        gone = now // converter.length(7 * DAY) if converter.origin else 0
        self._days = 7 * (_WEEKS + int(min(gone, _MOST_WEEKS_GONE)))
        self.are_used = False

    @property
    def end(self) -> float:
        """The midnight after the last day that is written out."""
        if self._converter.origin is None:
            return self._converter.length(self._days * DAY)
        return self._converter.time_at(self._midnight, self._days * DAY)

    def when(self, time: float) -> str:
        """Returns a time as a day of the week and a time of day."""
        origin = self._converter.origin or datetime.datetime.min
        return f"{origin + DAY * (time / self._converter.length(DAY)):%a %H:%M}"

    def spans(self, row: Row) -> list[Span]:
        """Returns the spans of a row's days and times. No times mean all day.

        They begin with the day before the origin, whose night may reach past it.
        """
        converter, faults = self._converter, self._faults
        if converter.origin is None:
            way = 'Give it with --origin "2026-03-02 06:00", or as the setting origin.'
            faults.say(f"{row.table.source}: weekly hours need the date of time 0. {way}")
            return []
        self.are_used = True
        days = faults.parsed(row, "days", weekdays) if "days" in row.text else range(7)
        start: datetime.timedelta | None = datetime.timedelta()
        end = start
        if "price" not in row.number or not row.text.keys().isdisjoint(("from", "to")):
            start, end = (faults.parsed(row, side, time_of_day) for side in ("from", "to"))
        if days is None or start is None or end is None:
            return []
        end += DAY * (end <= start)
        first, midnight = converter.origin.weekday(), self._midnight
        spans = (
            [converter.time_at(midnight, day * DAY + time) for time in (start, end)]
            for day in range(-1, self._days)
            if (first + day) % 7 in days
        )
        return [(max(opens, 0), closes) for opens, closes in spans if closes > max(opens, 0)]

    @property
    def _midnight(self) -> datetime.datetime:
        return datetime.datetime.combine(
            self._converter.origin or datetime.date.min, datetime.time()
        )


def merged(spans: Iterable[Span], *, touching: bool = True) -> list[Span]:
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and (start < joined[-1][1] or (touching and start == joined[-1][1])):
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined
