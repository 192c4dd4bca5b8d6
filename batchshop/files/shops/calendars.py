"""Machine calendars: the sheets `shifts` and `closed`, turned into open windows."""

import datetime
import math
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import TypeVar

from batchshop.files.notes import notice
from batchshop.files.shops.drafts import Draft, ShopDraft, StageDraft
from batchshop.files.shops.machines import DEFAULT
from batchshop.files.tables.raw_sheets import RawRow, cell_at, is_empty
from batchshop.files.tables.row_parsing import Faults, Row
from batchshop.files.tables.table import Table
from batchshop.files.tables.unit_conversion import UnitConverter
from batchshop.files.values.dates import DAY, time_of_day
from batchshop.files.values.labels import key, label
from batchshop.files.values.weekdays import weekdays

WEEKS = 52
_SIDES = ("from", "to")

Span = tuple[float, float]
_Value = TypeVar("_Value")


def read_calendars(
    shifts: list[Row], stops: list[Row], shop: ShopDraft, converter: UnitConverter, faults: Faults
) -> None:
    if shifts and converter.origin is None:
        way = 'Give it with --origin "2026-03-02 06:00", or as the setting origin.'
        faults.say(f"{shifts[0].table.source}: weekly hours need the date of time 0. {way}")
        return
    hours = {row: list(_shift(row, converter, faults)) for row in shifts}
    closed = {row: span for row in stops if (span := _stop(row, converter, faults))}

    @cache
    def windows(rows: tuple[Row, ...]) -> list[list[float | None]]:
        own = [hours[row] for row in rows if row in hours]
        opened = _merged(span for spans in own for span in spans) if own else [(0.0, math.inf)]
        left = _without(opened, sorted(closed[row] for row in rows if row in closed))
        return [[start, None if end == math.inf else end] for start, end in left]

    for part, rows in _rows_by_part([*shifts, *stops], shop, faults).items():
        part.set("open", windows(tuple(rows)), rows[0], "from")


class _TimeOnDay(str):
    """A time of day, joined to the date in another column."""


def with_days_joined(stops: Table) -> Table:
    """Beside a column `date`, a stop's `from` and `to` are times of that day."""
    headings = dict(enumerate(stops.headings))
    at = next((at for at, each in headings.items() if key(each.name) == "date"), None)
    sides = {n: each.field for n, each in headings.items() if n != at and each.field in _SIDES}
    if at is None or "from" not in sides.values():
        return stops

    def joined(line: RawRow) -> RawRow:
        day = cell_at(line.cells, at)
        text = f"{day:%Y-%m-%d}" if isinstance(day, datetime.date) else label(day)
        cells = line.cells + [""] * (len(headings) - len(line.cells))
        for side in sides if text and line is not stops.sheet.header else ():
            cells[side] = _on_day(text, cells[side])
        cells[at] = ""
        return line._replace(cells=cells)

    sheet = stops.sheet._replace(
        header=joined(stops.sheet.header), rows=[*map(joined, stops.lines)]
    )
    return Table(sheet, stops.vocabulary)


def _on_day(day: str, cell: object) -> object:
    if is_empty(cell):
        return day
    try:
        minutes, seconds = divmod(round(time_of_day(cell).total_seconds()), 60)
    except ValueError:
        return cell  # a date of its own, or a fault that its reading will name
    return _TimeOnDay(f"{day} {minutes // 60}:{minutes % 60:02}:{seconds:02}")


def last_open_time(converter: UnitConverter) -> float:
    """When the shifts that were written out end."""
    return converter.length(WEEKS * 7 * DAY)


def _rows_by_part(rows: list[Row], shop: ShopDraft, faults: Faults) -> dict[Draft, list[Row]]:
    """The rows that hold for each stage, and for each machine that has some of its own."""
    shared: dict[StageDraft, list[Row]] = {stage: [] for stage in shop}
    own: dict[tuple[StageDraft, Draft], list[Row]] = {}
    for row in rows:
        for stage, part in _owners(row, shop, faults):
            (shared[stage] if part is None else own.setdefault((stage, part), [])).append(row)
    found: dict[Draft, list[Row]] = {stage: each for stage, each in shared.items() if each}
    return found | {part: shared[stage] + each for (stage, part), each in own.items()}


def _owners(row: Row, shop: ShopDraft, faults: Faults) -> Iterator[tuple[StageDraft, Draft | None]]:
    machine = row.text.get("machine")
    if "stage" in row.text:
        stage = shop.in_cell(row, faults)
    elif machine is None:
        yield from ((each, None) for each in shop)
        return
    elif shop.names.find(machine) and not any(s.machine_names().find(machine) for s in shop):
        stage, machine = shop.stage(machine, row), None  # a stage, in the column of machines
    else:
        stage = shop.owner(machine, row, "machine", faults)
    if stage is None:
        return
    if machine is None or machine == DEFAULT:
        yield stage, stage if machine else None
    elif name := stage.find_machine(machine):
        yield stage, stage.each_machine()[stage.machine_ids().index(name)]
    else:
        faults.add(row, "machine", stage.machine_names().unknown(machine))


def _shift(row: Row, converter: UnitConverter, faults: Faults) -> Iterator[Span]:
    """From the day before the origin, whose night shift may reach past it."""
    days = _parsed(row, "days", weekdays, faults) if "days" in row.text else range(7)
    start, end = (_parsed(row, side, time_of_day, faults) for side in ("from", "to"))
    if days is None or start is None or end is None or (origin := converter.origin) is None:
        return
    end += DAY * (end <= start)
    since_midnight = origin - datetime.datetime.combine(origin, datetime.time())
    for day in range(-1, WEEKS * 7):
        if (origin.weekday() + day) % 7 in days:
            opens, closes = (converter.length(day * DAY + t - since_midnight) for t in (start, end))
            if closes > 0:
                yield max(opens, 0), closes


def _parsed(row: Row, field: str, parse: Callable[[str], _Value], faults: Faults) -> _Value | None:
    if field not in row.text:
        faults.add(row, field, "is empty, but needs a value")
        return None
    try:
        return parse(row.text[field])
    except ValueError as error:
        faults.add(row, field, f"{row.text[field]!r} {error}")
        return None


def _stop(row: Row, converter: UnitConverter, faults: Faults) -> Span | None:
    """A day alone is all that day."""
    start, end = row.number.get("from"), row.number.get("to")
    if start is None:
        faults.add(row, "from", "is empty, but needs a value")
        return None
    cell = row.cell("from")
    day = converter.dates.read(cell) if end in (None, start) and converter.is_date(cell) else None
    if day and day.time() == datetime.time() and converter.origin:
        end = converter.length(day - converter.origin + DAY)
    if end is not None and end < start and isinstance(row.cell("to"), _TimeOnDay):
        end += converter.length(DAY)  # past midnight
    if end is None:
        faults.add(row, "to", "is empty. Say when the stop ends, or write forever.")
    elif end < start:
        faults.add(row, "to", "is before the stop begins")
    else:
        if end <= 0 and start < 0:
            notice(f"{row.table.source}: the stops that are over before time 0 have no effect")
        return start, end
    return None


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged


def _without(windows: list[Span], stops: list[Span]) -> Iterator[Span]:
    """Both are in order. A stop of length 0 splits a window."""
    waiting = stops[::-1]
    closed_until = 0.0
    for start, end in windows:
        start = max(start, closed_until)
        while waiting and waiting[-1][0] < end:
            stop, resume = waiting.pop()
            if start < stop:
                yield start, stop
            closed_until = max(closed_until, resume)
            start = max(start, closed_until)
        if start < end:
            yield start, end
