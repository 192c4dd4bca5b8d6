"""Unit conversion: times to one unit, dates to times since the origin, and loads to one unit."""

import datetime
import math
import re
from collections.abc import Collection, Iterator
from fractions import Fraction
from zoneinfo import ZoneInfo

from batchshop.files.notes import AmbiguousInput, listed, notice
from batchshop.files.tables.columns import Kind
from batchshop.files.tables.header_matching import Heading
from batchshop.files.tables.table import Table
from batchshop.files.values import dates, durations
from batchshop.files.values.numbers import NumberParser, as_typed, is_number
from batchshop.files.values.units import (
    CLOCK_UNIT,
    INSTANCE_UNITS,
    KILOGRAMS,
    SECONDS,
    unit_of_time,
)
from batchshop.instances.errors import InputError
from batchshop.instances.general.clock import in_zone, time_until, zone_named

FOREVER, NEVER = "forever", "never"

_WITH_MASS = re.compile(rf"(.{{1,60}}?) ?({'|'.join(KILOGRAMS)})\.?", re.IGNORECASE)
_MOMENTS = (Kind.START, Kind.END)
_AT_ONCE = datetime.timedelta()


class UnitConverter:
    """Converts the cells of a shop's tables. `unit` is "" until one is named or needed."""

    def __init__(
        self,
        tables: Collection[Table] = (),
        unit: str | None = None,
        day_first: bool | None = None,
        *,
        any_unit: bool = False,
        time_zone: str | None = None,
    ) -> None:
        self._tables = tables
        self.unit = unit or self._stated_unit(any_unit)
        self.unit_is_stated, self._unit_is_given = bool(self.unit), bool(unit)
        self.origin: datetime.datetime | None = None
        self._day_first = self._stated_order() if day_first is None else day_first
        self.dates = self._dates(zone_named(time_zone) if time_zone else None)
        self._mass = self._stated_mass()

    @property
    def kilograms(self) -> Fraction | None:
        """What a load of 1 weighs, if any load has named its unit."""
        return KILOGRAMS.get(self._mass)

    @property
    def time_zone(self) -> str | None:
        """The name of the shop's zone, if it has one and not just an offset from UTC."""
        return self.dates.zone.key if isinstance(self.dates.zone, ZoneInfo) else None

    def set_origin(self, cell: object) -> None:
        """Sets time 0. A date in a named zone also gives the shop that zone, if it has none."""
        own = cell.tzinfo if isinstance(cell, datetime.datetime) else None
        zone = self.dates.zone or (own if isinstance(own, ZoneInfo) else None)
        self.dates = self._dates(zone, cell)
        self.origin = self.dates.read(cell).replace(fold=0)

    def time_at(self, date: datetime.datetime, later: datetime.timedelta = _AT_ONCE) -> float:
        """Returns the time at which the wall clock shows a date, or so much `later`."""
        if self.origin is None:
            cause = 'is a date, but time 0 is not known. Give it, as in --origin "2026-03-02 06:00"'
            raise AmbiguousInput(cause, ["origin"])
        if (zone := self.time_zone) and later < datetime.datetime.max - date and date.year > 1:
            return self.length(
                time_until(date + later if later else date, in_zone(self.origin, zone))
            )
        return self.length(date - self.origin + later)

    def length(self, span: datetime.timedelta) -> float:
        return self._in_unit(Fraction(span // datetime.timedelta(microseconds=1), 10**6))

    def duration(self, cell: object, numbers: NumberParser, unit: str = "") -> float:
        """`unit` is that of the cell's column."""
        if is_number(cell):
            if str(cell).endswith("%"):
                raise ValueError("should be a time")
            number = numbers.read(cell)
            if not unit or (own := unit_of_time(unit)) in ("", self.unit):
                return number
            return self._in_unit(as_typed(number) * SECONDS[own])
        if (seconds := durations.seconds(cell, numbers, unit)) is None:
            raise ValueError("should be a number, or a duration such as 1 h 30 min")
        return self._in_unit(seconds)

    def moment(self, cell: object, numbers: NumberParser, unit: str, *, end_of_day: bool) -> float:
        if isinstance(cell, str) and cell.lower() == (FOREVER if end_of_day else NEVER):
            return math.inf
        if not self.is_date(cell):
            return self.duration(cell, numbers, unit)
        return self.time_at(self.dates.read(cell, end_of_day=end_of_day))

    def load(self, cell: object, numbers: NumberParser, unit: str = "") -> float:
        if isinstance(cell, str) and (match := _WITH_MASS.fullmatch(cell)):
            cell, unit = match[1], match[2].lower()
        number = numbers.read(cell)
        if unit not in KILOGRAMS:
            return number
        self._mass = self._mass or unit
        return float(as_typed(number) * KILOGRAMS[unit] / KILOGRAMS[self._mass])

    @staticmethod
    def is_date(cell: object) -> bool:
        """Whether a cell is meant as a date, be it a valid one or not."""
        if not isinstance(cell, str):
            return isinstance(cell, datetime.date)
        return (
            not is_number(cell)
            and durations.seconds(cell, NumberParser((), ".")) is None
            and not (re.fullmatch(r"[\d.,]+ ?[a-z]{1,7}", cell))
        )

    def note_assumed_unit(self, source: str) -> None:
        if self.unit and not self.unit_is_stated:
            notice(
                f"{source}: names no unit, so times are counted in minutes. "
                "--unit h, or a heading such as 'time (h)', names another."
            )
        elif self.unit and not self._unit_is_given:
            for table, heading in self._headings(Kind.DURATION, *_MOMENTS):
                if not heading.unit and any(map(is_number, table.filled(heading.field))):
                    cause = f"names no unit, and is counted in {self.unit} like the other times"
                    notice(f"{table.source}: the column {heading.text!r} {cause}")

    def _in_unit(self, seconds: Fraction) -> float:
        self.unit = self.unit or "min"
        return float(seconds / SECONDS[self.unit])

    def _headings(self, *kinds: Kind) -> Iterator[tuple[Table, Heading]]:
        for table in self._tables:
            for field in table.columns:
                # The cells of `within` are text, but with durations in it.
                if (Kind.DURATION if field == "within" else table.vocabulary.kind(field)) in kinds:
                    yield table, table.heading(field)

    def _stated_unit(self, any_unit: bool) -> str:
        """The smallest unit in any heading, since the others most often convert to it exactly."""
        named = [pair for pair in self._headings(Kind.DURATION, *_MOMENTS) if pair[1].unit]
        known = {unit_of_time(heading.unit): heading.text for _, heading in named}
        known.pop("", None)
        for table, heading in self._headings(Kind.DURATION):
            if (
                heading.unit
                and not unit_of_time(heading.unit)
                and not CLOCK_UNIT.match(heading.unit)
            ):
                if known:
                    raise InputError(
                        f"{table.source}: the columns {listed([heading.text, *known.values()])} "
                        f"are in different units, and {heading.unit!r} is not known. "
                        "Use s, min, h or d."
                    )
                notice(f"{table.source}: {heading.unit!r} in {heading.text!r} is no known unit")
        for table, heading in self._headings(Kind.DURATION):
            if unit_of_time(heading.unit) and re.search("/| per ", heading.unit):
                cause = "is for an amount that is not known, so it is read as a plain time"
                notice(f"{table.source}: {heading.text!r} {cause}")
        if not known:
            return ""
        smallest = min(known, key=SECONDS.__getitem__)
        fitting = [name for name in INSTANCE_UNITS if SECONDS[name] <= SECONDS[smallest]] or ["s"]
        unit = smallest if any_unit else fitting[-1]
        for table, heading in named:
            if (own := unit_of_time(heading.unit)) and SECONDS[own] != SECONDS[unit]:
                notice(
                    f"{table.source}: {heading.text!r} is converted, since all times are "
                    f"counted in {unit}"
                )
                break
        return unit

    def _stated_mass(self) -> str:
        stated = [(table, heading) for table, heading in self._headings(Kind.LOAD) if heading.unit]
        units = {heading.unit for _, heading in stated}
        if len(units) > 1 and not units <= set(KILOGRAMS):
            names = listed(heading.text for _, heading in stated)
            notice(f"{stated[0][0].source}: the loads in {names} are taken to be in one unit")
        return next((heading.unit for _, heading in stated if heading.unit in KILOGRAMS), "")

    def _stated_order(self) -> bool | None:
        """Returns whether headings such as "due (dd/mm/yyyy)" put the day first, if they agree."""
        forms = (re.match(r"(d+\W+m)|m+\W+d", h.unit) for _, h in self._headings(*_MOMENTS))
        orders = {bool(form[1]) for form in forms if form}
        return orders.pop() if len(orders) == 1 else None

    def _dates(self, zone: datetime.tzinfo | None, *more: object) -> dates.DateParser:
        columns = [
            table.filled(field)
            for table in self._tables
            for field in table.columns
            if table.vocabulary.kind(field) in _MOMENTS
        ]
        cells = (cell for own in (*columns, more) for cell in own)
        return dates.DateParser(cells, self._day_first, zone)
