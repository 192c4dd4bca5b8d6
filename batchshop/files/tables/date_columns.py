"""Doubts that only a whole column of dates shows: midnights, and dates far from the rest."""

import datetime
from collections.abc import Sequence

from batchshop.files.notes import notice
from batchshop.files.tables.columns import Kind
from batchshop.files.tables.table import Table
from batchshop.files.tables.unit_conversion import UnitConverter
from batchshop.files.values.dates import DAY, day_and_time
from batchshop.files.values.labels import label

_MIDNIGHT = datetime.timedelta()


def cells_as_meant(table: Table, field: str) -> Sequence[object]:
    """Programs store a date as its midnight. So a column that is all at midnight holds days."""
    cells = table.cells(field)
    if table.vocabulary.kind(field) is not Kind.END:
        return cells
    if field == "to" and not _are_days_of_a_frame(table):
        _note_end_at_midnight(table)
        return cells
    if _times_of_day(cells) != {_MIDNIGHT}:
        return cells
    notice(
        f"{table.source}: the dates in {table.heading(field).text!r} are all at 00:00, and are "
        "read as days, each to its end. For midnight itself, write 24:00 on the day before."
    )
    return [day_and_time(cell)[0] for cell in cells]


def note_far_date(table: Table, field: str, times: dict[int, float], units: UnitConverter) -> None:
    """Gives a note on a date that lies more than a year from the others.

    Such a date was probably mistyped, or read in the wrong order. `times` are by row.
    """
    cells = table.cells(field)
    usual = sorted([0.0, *times.values()], key=abs)[len(times) // 2]
    year = units.length(366 * DAY)
    for at, time in times.items():
        if year < abs(time - usual) < float("inf") and units.is_date(cells[at]):
            date = units.dates.read(cells[at])
            notice(
                f"{table.place(table.lines[at], field)}: {label(cells[at])} is read as "
                f"{date.day} {date:%B %Y}, which is more than a year from the other dates"
            )
            return


def _times_of_day(cells: Sequence[object]) -> set[datetime.timedelta | None]:
    return {day_and_time(cell)[1] for cell in cells} - {None}


def _are_days_of_a_frame(stops: Table) -> bool:
    """A DataFrame shows no time where all are midnight. A workbook's cell shows its 00:00."""
    cells = [*stops.filled("from"), *stops.filled("to")]
    stamps = all(hasattr(cell, "to_datetime64") for cell in stops.filled("to"))
    return stamps and _times_of_day(cells) == {_MIDNIGHT}


def _note_end_at_midnight(stops: Table) -> None:
    starts = stops.cells("from") if "from" in stops.columns else ()
    for line, start, end in zip(stops.lines, starts, stops.cells("to"), strict=False):
        if isinstance(end, datetime.datetime) and end.time() == datetime.time() and end != start:
            notice(
                f"{stops.place(line, 'to')}: the stop ends at 00:00 on {end.date()}, so that day "
                f"is open. To close it too, write {end.date()} 24:00."
            )
            return
