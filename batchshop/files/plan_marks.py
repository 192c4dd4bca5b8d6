"""What people have done to a plan's workbook: rows that they moved, and work lists filled in.

A hidden sheet has each step as it was planned, with its line on the work lists.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

from batchshop.files.notes import collected_notes
from batchshop.files.tables.columns import Column, Kind
from batchshop.files.tables.header_matching import Vocabulary
from batchshop.files.tables.raw_sheets import cell_at
from batchshop.files.tables.row_parsing import Faults, Row, read_rows
from batchshop.files.tables.table import Table
from batchshop.files.tables.unit_conversion import UnitConverter
from batchshop.files.tables.workbooks import Workbook
from batchshop.files.values.labels import label
from batchshop.files.xlsx_writer import OutputSheet
from batchshop.schedules.checker.rules import differ
from batchshop.schedules.saved_plans import Legend, Marks, Report
from batchshop.schedules.schedule import Schedule

AS_PLANNED, WORK_LISTS = "as planned", "work lists"
LINE = Column("line", Kind.NUMBER, "its number on the work lists")
TO_FILL_IN = (
    Column("real start", Kind.START, "when it began"),
    Column("real end", Kind.END, "when it ended"),
    Column("status", Kind.LABEL, "such as not started, or 2 scrapped"),
)
_HEADER = "job", "step", "machine", "start", "line"
_COUNTED = re.compile(r"([0-9]{1,9}) +(.+)")

Key = tuple[str, int]


def as_planned_sheet(schedule: Schedule, legend: Legend, lines: Mapping[Key, int]) -> OutputSheet:
    """Returns the hidden sheet. `lines` has the work lists' line of each step that is on them."""
    rows = [
        [*key, _machine(legend, row.stage, row.machine), row.start, lines.get(key)]
        for row in schedule
        for key in [(row.job, getattr(row, "step", 0))]
    ]
    return OutputSheet([_HEADER, *rows], hidden=True)


def marks_in(
    book: Workbook, plan: Schedule, legend: Legend, own: Legend, day_first: bool | None
) -> Marks:
    """Returns the marks on a plan that counts by `legend`, in a book that has its `own`."""
    if AS_PLANNED not in book.sheets:
        return Marks()
    sheet = book.sheets[AS_PLANNED](Vocabulary(()))
    if tuple(sheet.header.cells[: len(_HEADER)]) != _HEADER:
        return Marks()  # a sheet of the user's own
    was: dict[Key, tuple[str, float]] = {}
    on_line = defaultdict[float, list[Key]](list)
    for line in sheet.rows:
        piece, step, machine, start, number = (
            cell_at(line.cells, at) for at in range(len(_HEADER))
        )
        if isinstance(step, int | float) and isinstance(start, int | float):
            was[key := (label(piece), int(step))] = label(machine), own.time_in(legend, start)
            if isinstance(number, int | float):
                on_line[number].append(key)
    moved = (
        key
        for row in plan
        if (planned := was.get(key := (row.job, getattr(row, "step", 0))))
        and (
            planned[0] != _machine(legend, row.stage, row.machine) or differ(planned[1], row.start)
        )
    )
    return Marks(frozenset(moved), tuple(_reports(book, on_line, legend, day_first)))


def _machine(legend: Legend, stage: int, number: int) -> str:
    stages = [*legend.machines.values()]
    own = stages[stage - 1] if 1 <= stage <= len(stages) else ()
    return own[number - 1] if 1 <= number <= len(own) else ""


def _reports(
    book: Workbook, on_line: Mapping[float, list[Key]], legend: Legend, day_first: bool | None
) -> Iterator[Report]:
    if WORK_LISTS not in book.sheets:
        return
    vocabulary, faults = Vocabulary((LINE, *TO_FILL_IN)), Faults()
    table = Table(book.sheets[WORK_LISTS](vocabulary), vocabulary)
    fields = [column.field for column in TO_FILL_IN]
    if not any(map(table.has, fields)):
        return
    with collected_notes():  # of the columns that are only for reading
        table.use([LINE.field], fields)
    converter = UnitConverter([table], legend.unit, day_first, any_unit=True)
    if legend.origin:
        converter.set_origin(legend.origin)
    for row in read_rows(table, converter, faults, None):
        if any(row.get(field) is not None for field in fields):
            yield from _report(row, on_line, faults)
    faults.stop_if_any()


def _report(row: Row, on_line: Mapping[float, list[Key]], faults: Faults) -> Iterator[Report]:
    start, end = map(row.number.get, ("real start", "real end"))
    status, quantity = row.text.get("status"), None
    if counted := _COUNTED.fullmatch(status or ""):
        status, quantity = counted[2], float(counted[1])
    if not (steps := on_line.get(row.number.get(LINE.field, 0))):
        faults.add(
            row, LINE.field, "is no line of this plan. Report other work in the sheet progress."
        )
    elif start is not None and end is not None and end <= start:
        faults.add(row, "real end", "should be after the real start")
    else:
        pieces = tuple(piece for piece, _ in steps)
        yield Report(pieces, steps[0][1], start, end, status, quantity, row.place())
