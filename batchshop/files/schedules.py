"""Reading and writing schedules as tables. A general shop's may have names and dates."""

import os
import zipfile
from collections.abc import Iterator, Sequence
from typing import Literal

from batchshop.files import plan_records
from batchshop.files.notes import collected_notes
from batchshop.files.plan_marks import marks_in
from batchshop.files.shops.json_documents import errors_prefixed
from batchshop.files.shops.name_matching import NameIndex
from batchshop.files.shops.read_options import unit_of
from batchshop.files.sources import load
from batchshop.files.tables.columns import KEY, SCHEDULE, Column, Kind
from batchshop.files.tables.header_matching import Vocabulary
from batchshop.files.tables.raw_sheets import Frame, cell_at
from batchshop.files.tables.row_parsing import Faults, Row, read_rows
from batchshop.files.tables.table import Table
from batchshop.files.tables.unit_conversion import UnitConverter
from batchshop.files.tables.workbooks import Workbook
from batchshop.files.values.dates import DateParser, exact_dates
from batchshop.files.values.labels import key, label
from batchshop.files.values.numbers import NumberParser, is_number
from batchshop.files.variant_sheets import VARIANTS, split_off_variants
from batchshop.files.xlsx_writer import Cell, OutputSheet
from batchshop.instances.base import FORMAT, Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import plain
from batchshop.instances.general import General
from batchshop.instances.general.clock import in_zone
from batchshop.instances.general.values import PENALTIES, TERMS, TimeZone, Unit
from batchshop.instances.variants import Twist
from batchshop.pipeline.options import checked
from batchshop.results.variant_plans import naming
from batchshop.schedules.saved_plans import Legend, SavedPlan, Situation, situation_of
from batchshop.schedules.schedule import Schedule

SUMMARY_SHEET = "summary"
VARIANT_COST = "variant_cost"  # stands among the terms on that sheet
_SHEET, _KEY_SHEET = "schedule", "key"
_PLAN_SHEETS = {SUMMARY_SHEET, "jobs", "runs", _SHEET, _KEY_SHEET}
_REQUIRED = ("job", "stage", "machine", "start", "end")
# In these, a table that stands alone keeps what replanning fixed.
_MARKS = (
    Column("fixed", Kind.LABEL, "history, or pinned"),
    Column("now", Kind.START, "when the plan was made"),
)


def schedule_sheets(schedule: Schedule, instance: Instance | None = None) -> dict[str, OutputSheet]:
    """The sheet `schedule`, and for a general shop a hidden one with which it reads back alone."""
    rows, situation = schedule.to_rows(), situation_of(schedule)
    header = list(rows[0]) if rows else ["job", "stage", "machine", "batch", "start", "end"]
    if not isinstance(instance, General):
        lines = [header, *(list(row.values()) for row in rows)]
        return {_SHEET: OutputSheet(_marked(lines, schedule, situation) if situation else lines)}
    known = Legend.of(instance)
    stages = list(known.machines)
    times = [row[side] for row in rows for side in ("start", "end")]
    shown = iter(exact_dates(times, instance.clock_origin, instance.unit) or times)
    for row in rows:
        stage = stages[row["stage"] - 1]
        row |= {"stage": stage, "machine": known.machines[stage][row["machine"] - 1]}
        row |= {"start": next(shown), "end": next(shown)}
    clock = [instance.origin, instance.unit, *filter(None, [instance.time_zone])]
    key_rows: list[Sequence[Cell]] = [[column.field for column in KEY[: 2 + len(clock)]]]
    for stage, machines in known.machines.items():
        key_rows += [[stage, machine, *clock] for machine in machines]
    return {
        _SHEET: OutputSheet([header, *(list(row.values()) for row in rows)]),
        _KEY_SHEET: OutputSheet(key_rows, hidden=True),
        **({plan_records.REPLAN: plan_records.situation_sheet(situation)} if situation else {}),
    }


def _marked(lines: list[list[str]], plan: Schedule, situation: Situation) -> list[Sequence[Cell]]:
    fixed, now = {row[:2] for row in situation.fixed}, plain(situation.now)
    marks = (("history" if row.start < now else "pinned") * (row[:2] in fixed) for row in plan)
    added: list[list[Cell]] = [[column.field for column in _MARKS]]
    added += [[mark, now] for mark in marks]
    return [[*line, *more] for line, more in zip(lines, added, strict=True)]


def read_schedule(
    source: str | os.PathLike[str] | Frame,
    *,
    instance: Instance | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Schedule:
    """Reads a schedule from a table, a JSON list of rows, or a saved result.

    The `instance` tells what the names of stages and machines, and dates, stand for.
    A saved result's variants come along, so that only a shop that has them can judge it.
    """
    decimal = checked("decimal", Literal[".", ","] | None, decimal)
    day_first = checked("day_first", bool | None, day_first)
    if not isinstance(instance, Instance | None):
        raise InputError(f"instance: expected an instance, not {type(instance).__name__}")
    content = load(source, encoding)
    if not isinstance(content, Workbook):
        with errors_prefixed(source):
            return _from_document(content)
    content, twists = split_off_variants(content)
    own, situation = _legend_in(content), plan_records.situation_in_book(content)
    table = _table(content, sheet, of_paper=not isinstance(instance, General | None))
    if not (own.machines or (isinstance(instance, General) and instance.has_penalties)):
        table.require_rows()  # else all jobs may be declined
    known = own
    if isinstance(instance, General) and not situation:
        known = _merged(Legend.of(instance), own, table)
    elif isinstance(instance, General):  # its history is in its own numbers
        known = _merged(own, Legend.of(instance), table)._replace(origin=own.origin, unit=own.unit)
    converter, faults = UnitConverter([table], known.unit, day_first, any_unit=True), Faults()
    if known.origin:
        converter.set_origin(known.origin)
    rows = read_rows(table, converter, faults, decimal)
    if not known.origin:
        converter.note_assumed_unit(table.source)
    try:
        schedule = Schedule.from_rows(list(_numbered(rows, known, faults)))
    except InputError as error:
        for (_, index, field), cause in error.faults:
            faults.add(rows[int(index)], str(field), cause)
    faults.stop_if_any()
    if not own.machines and not any(row.text.get("stage") in known.machines for row in rows):
        known = known._replace(machines={})  # bare numbers name no machine
    plan = SavedPlan.of(schedule, known, situation or _situation_in_marks(rows, schedule))
    plan.marks = marks_in(content, plan, known, own, day_first)
    return naming(plan, twists)


def _from_document(document: object) -> Schedule:
    if isinstance(document, dict) and document.get("schedule") is None:
        document = document.get("nearest") or document
    schedule = Schedule.from_rows(_rows_in(document))
    if not isinstance(document, dict):
        return schedule
    situation = plan_records.situation_from(document.get(plan_records.REPLAN))
    plan = SavedPlan.of(schedule, plan_records.legend_in_document(document), situation)
    return naming(plan, checked(VARIANTS, list[Twist], document.get(VARIANTS) or []))


def _merged(first: Legend, second: Legend, table: Table) -> Legend:
    """The first's names, and after them those that only the second has.

    Dates can be read by the first's clock, but plain numbers count by the second's, if it has one.
    """
    machines = {
        stage: list(
            dict.fromkeys([*first.machines.get(stage, ()), *second.machines.get(stage, ())])
        )
        for stage in (*first.machines, *second.machines)
    }
    is_dated = any(map(UnitConverter.is_date, table.filled("start")))
    clock = second if second.origin and not (is_dated and first.origin) else first
    return clock._replace(machines=machines)


def _situation_in_marks(rows: list[Row], schedule: Schedule) -> Situation | None:
    now = next((row.number["now"] for row in rows if "now" in row.number), None)
    if now is None:
        return None
    marked = zip(rows, schedule, strict=True)
    return Situation(now, Schedule(each for row, each in marked if row.text.get("fixed")))


def is_plan(content: object) -> bool:
    """Whether the content is a saved result, with no shop in it."""
    if isinstance(content, Workbook):
        return set(content.sheets) >= _PLAN_SHEETS
    return isinstance(content, dict) and {"status", "schedule"} <= content.keys()


def saved_terms(source: str) -> dict[str, float]:
    """Returns the terms on a plan workbook's summary, which moving its runs leaves as they were."""
    if not zipfile.is_zipfile(source):
        return {}
    book = load(source, None)
    if not isinstance(book, Workbook) or SUMMARY_SHEET not in book.sheets:
        return {}
    summary = book.sheets[SUMMARY_SHEET](Vocabulary(()))
    pairs = ((cell_at(line.cells, 0), cell_at(line.cells, 1)) for line in summary.rows)
    names = (*TERMS, PENALTIES, VARIANT_COST)
    return {str(n): value for n, value in pairs if n in names and isinstance(value, int | float)}


def _rows_in(document: object) -> list[dict[str, object]]:
    if isinstance(document, dict):
        if document.get("format", FORMAT) != FORMAT:
            raise InputError(f"format: should be {FORMAT}, not {document['format']!r}")
        if (document := document.get("schedule")) is None:
            raise InputError("holds no schedule: expected a list of rows, or a result that has one")
    if not isinstance(document, list):
        raise InputError(f"a schedule is a list of rows, not {type(document).__name__}")
    return document


def _table(book: Workbook, sheet: str | None, *, of_paper: bool) -> Table:
    vocabulary = Vocabulary(SCHEDULE + _MARKS)
    names = [name for name in book.sheets if key(name) == _SHEET] or list(book.sheets)
    table = Table(book.best(vocabulary, [book.named(sheet)] if sheet else names)[1], vocabulary)
    if "step" in table.columns and "stage" not in table.columns:
        table.rename("step", "stage")
    marks = [column.field for column in _MARKS]
    is_replanned = all(mark in table.columns for mark in marks)
    steps = ["step"] * (is_replanned or not of_paper or _KEY_SHEET in book.sheets)
    table.use(_REQUIRED, ("batch", *steps, *marks * is_replanned))
    return table


def _legend_in(book: Workbook) -> Legend:
    if _KEY_SHEET not in book.sheets:
        return Legend()
    vocabulary = Vocabulary(KEY)
    with collected_notes():
        table = Table(book.sheets[_KEY_SHEET](vocabulary), vocabulary)
    if not {"stage", "machine"} <= set(table.columns):
        return Legend()
    machines: dict[str, list[str]] = {}
    for stage, machine in zip(table.cells("stage"), table.cells("machine"), strict=True):
        machines.setdefault(label(stage), []).append(label(machine))
    origin, unit, zone = (next(iter(table.filled(column.field)), None) for column in KEY[2:])
    zone = checked("time_zone", TimeZone | None, zone)
    try:
        date = None if origin is None else in_zone(DateParser([origin]).read(origin), zone)
    except ValueError as error:
        raise InputError(f"{book.source}, sheet {_KEY_SHEET}: the origin {error}") from None
    return Legend(machines, date, checked("unit", Unit | None, unit_of(unit, table.source)))


def _numbered(rows: list[Row], known: Legend, faults: Faults) -> Iterator[dict[str, object]]:
    """The rows, with numbers for their stages and machines.

    A machine such as "2" could be a name or a number. It is read as a name first if the row gives
    its stage by name.
    """
    stages = _NameOrNumber("stage", list(known.machines))
    machines = [_NameOrNumber(f"{stage} machine", own) for stage, own in known.machines.items()]
    nameless = _NameOrNumber("machine", [])
    for row in rows:
        values: dict[str, object] = {**row.text, **row.number}
        by_name = stages.names.find(row.text.get("stage", "")) is not None
        stage = values["stage"] = stages.number(row, "stage", faults, by_name=by_name)
        own = (
            machines[int(stage) - 1] if stage and stage in range(1, len(machines) + 1) else nameless
        )
        if stage is not None or not machines:
            values["machine"] = own.number(row, "machine", faults, by_name=by_name)
        else:
            values["machine"] = 1  # the fault is the stage's
        values["step"] = nameless.number(row, "step", faults) if "step" in row.text else None
        yield {field: value for field, value in values.items() if value is not None}


class _NameOrNumber:
    """Parses a stage or a machine that is given by its name, or by its number from 1."""

    def __init__(self, kind: str, names: Sequence[str]) -> None:
        self.names, self._reader = NameIndex(kind, names), NumberParser()
        self._numbers = {name: number for number, name in enumerate(names, 1)}

    def number(
        self, row: Row, field: str, faults: Faults, *, by_name: bool = False
    ) -> float | None:
        if (text := row.text.get(field)) is None:
            return None
        name = self.names.find(text) if self._numbers else None
        number = (
            self._reader.read(text.replace(",", ".")) if is_number(text) and len(text) < 7 else None
        )
        if name and (by_name or number not in range(1, len(self._numbers) + 1)):
            return self._numbers[name]
        if number is None:
            way = "" if field == "step" else ". Names need the instance of a general shop"
            no_names = f"{text!r} should be a number{way}"
            faults.add(row, field, self.names.unknown(text) if self._numbers else no_names)
        return number
