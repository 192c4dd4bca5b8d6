"""Machine calendars: the sheets `shifts`, `staffed` and `closed`, turned into windows."""

import datetime
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import chain

from batchshop.files.notes import notice
from batchshop.files.shops.drafts import Draft, ShopDraft, StageDraft
from batchshop.files.shops.machines import STOPS
from batchshop.files.shops.weekly_hours import Span, WeeklyHours, merged
from batchshop.files.tables.columns import SHIFTS
from batchshop.files.tables.header_matching import Vocabulary
from batchshop.files.tables.raw_sheets import RawRow, RawSheet, cell_at, is_empty
from batchshop.files.tables.row_parsing import Faults, Row
from batchshop.files.tables.table import Table
from batchshop.files.tables.unit_conversion import UnitConverter
from batchshop.files.values.dates import DAY, time_of_day
from batchshop.files.values.labels import key, label
from batchshop.instances.errors import InputError

_SIDES = ("from", "to")
_HOURS = re.compile(r"(\D*)(\d[\w:. ]*?)(?:[-\u2013]| to )( ?\d[\w:. ]*)")
_LONGEST_HOURS = 200

_Owned = list[tuple[StageDraft, Draft | None, Row]]  # None is the stage with all its machines
_Windows = list[list[float | None]]


def read_calendars(
    rows: Mapping[str, list[Row]],
    shop: ShopDraft,
    weekly: WeeklyHours,
    converter: UnitConverter,
    faults: Faults,
) -> None:
    """Shifts are a machine's staffed hours if it runs on or pauses, and else its opening hours."""
    shifts, extra, stops = (rows.get(role, []) for role in ("shifts", "staffed", "closed"))
    repeating = {row: weekly.spans(row) for row in shifts}
    hours = repeating | {row: _attended(row, faults) for row in extra}
    closed = {row: span for row in stops if (span := stop_in(row, converter, faults))}

    @cache
    def windows(kind: str, rows: tuple[Row, ...]) -> _Windows:
        own = [hours[row] for row in rows if row in hours]
        joined = kind == "open" or any(row in repeating for row in rows)
        spans = merged(chain(*own), touching=joined) if own else [(0.0, math.inf)]
        if kind == "open":
            spans = list(_without(spans, sorted(closed[row] for row in rows if row in closed)))
        return [[start, None if end == math.inf else end] for start, end in spans]

    owned: dict[str, _Owned] = {"open": _owned(stops, shop, faults), "staffed": []}
    weekly_rows = _owned(shifts, shop, faults)
    in_shifts = {stage for stage, _, _ in weekly_rows}
    for stage, part, row in weekly_rows + _owned(extra, shop, faults):
        usual = stage.values.get("unstaffed", STOPS if stage in in_shifts else None)
        kinds = {
            each: "open" if each.values.get("unstaffed", usual) == STOPS else "staffed"
            for each in ([part] if part else stage.listed or [stage])
        }
        parts = kinds if len(set(kinds.values())) > 1 else {part: next(iter(kinds.values()))}
        for each, kind in parts.items():
            owned[kind].append((stage, each, row))
    for kind, own in owned.items():
        for part, its in _rows_by_part(own).items():
            part.set(kind, windows(kind, tuple(its)), its[0], "from")
    for stage in shop:
        _finish_unstaffed(stage)


def shifts_of(hours: Sequence[str], own: Table | None) -> Table:
    """Returns the flag --hours as a sheet of shifts, in place of the shop's `own`."""
    rows = []
    for number, text in enumerate(hours, 1):
        if not (match := _HOURS.fullmatch(" ".join(text.split())[:_LONGEST_HOURS])):
            raise InputError(f"--hours: should be days and times, as Mon-Fri 9-17, not {text!r}")
        rows.append(RawRow(number, [part.strip() for part in match.groups()]))
    if own:
        notice(f"{own.source}: is not used, since --hours gives the shifts")
    sheet = RawSheet("--hours", 1, [], RawRow(0, ["days", *_SIDES]), rows)
    return Table(sheet, Vocabulary(SHIFTS))


def let_ovens_run_on(shop: ShopDraft) -> None:
    """Lets each oven go on when nobody is there, unless the tables say what it does then."""
    for stage in shop:
        if stage.is_oven and all("unstaffed" not in part.values for part in (stage, *stage.listed)):
            stage.set("unstaffed", "run_on", "--hours")


def _finish_unstaffed(stage: StageDraft) -> None:
    for part in stage.listed or [stage]:
        own = stage.values | part.values
        if own.get("unstaffed", STOPS) != STOPS and "staffed" not in own:
            notice(f"a machine of {stage.id} has no shifts, so it is never unstaffed")
    for part in (stage, *stage.listed):
        if part.values.get("unstaffed") == STOPS:
            del part.values["unstaffed"]


def _attended(row: Row, faults: Faults) -> list[Span]:
    start, end = row.number.get("from"), row.number.get("to")
    if start == math.inf:
        return []
    if start is None or end is None:
        faults.add(row, "from" if start is None else "to", "is empty, but needs a value")
    elif end < start:
        faults.add(row, "to", "is before its beginning")
    elif end >= 0:
        return [(max(start, 0.0), end)]
    return []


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


def _owned(rows: list[Row], shop: ShopDraft, faults: Faults) -> _Owned:
    return [(stage, part, row) for row in rows for stage, part in shop.owners(row, faults)]


def _rows_by_part(owned: _Owned) -> dict[Draft, list[Row]]:
    """The rows that hold for each stage, and for each machine that has some of its own."""
    shared: dict[Draft, list[Row]] = {}
    own: dict[tuple[StageDraft, Draft], list[Row]] = {}
    for stage, part, row in owned:
        rows = shared.setdefault(stage, []) if part is None else own.setdefault((stage, part), [])
        rows.append(row)
    return shared | {part: shared.get(stage, []) + each for (stage, part), each in own.items()}


def stop_in(row: Row, converter: UnitConverter, faults: Faults) -> Span | None:
    """A day alone is all that day."""
    start, end = row.number.get("from"), row.number.get("to")
    if start is None:
        faults.add(row, "from", "is empty, but needs a value")
        return None
    cell = row.cell("from")
    day = converter.dates.read(cell) if end in (None, start) and converter.is_date(cell) else None
    if day and day.time() == datetime.time() and converter.origin:
        end = converter.time_at(day, DAY)
    if end is not None and end < start and isinstance(row.cell("to"), _TimeOnDay):
        end = converter.time_at(converter.dates.read(row.cell("to")), DAY)  # past midnight
    if end is None:
        faults.add(row, "to", "is empty. Say when the stop ends, or write forever.")
    elif end < start:
        faults.add(row, "to", "is before the stop begins")
    else:
        if end <= 0 and start < 0:
            notice(f"{row.table.source}: the stops that are over before time 0 have no effect")
        return start, end
    return None


def _without(windows: list[Span], stops: list[Span]) -> Iterator[Span]:
    """Yields what the stops leave of the windows.

    Both are in order. A stop of length 0 splits a window.
    """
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
