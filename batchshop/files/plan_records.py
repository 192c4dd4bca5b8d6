"""What a saved plan records beside its rows: its names, its clock, and its history."""

from collections.abc import Mapping, Sequence

from pydantic import BaseModel

from batchshop.files.tables.header_matching import Vocabulary
from batchshop.files.tables.raw_sheets import cell_at
from batchshop.files.tables.workbooks import Workbook
from batchshop.files.values.labels import label
from batchshop.files.xlsx_writer import Cell, OutputSheet
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Count, Label, NonNegative
from batchshop.instances.general.clock import in_zone
from batchshop.instances.general.parts import Placement
from batchshop.instances.general.values import Origin, TimeZone, Unit
from batchshop.pipeline.options import checked
from batchshop.schedules.saved_plans import Legend, Situation
from batchshop.schedules.schedule import Schedule

REPLAN = "replan"  # the key of a result's document, and the hidden sheet of its workbook
_COLUMNS = ("what", "job", "step", "stage", "machine", "start", "end", "value")
_VALUES, _LISTS = ("now", "move_cost"), ("fixed", "previous", "assumed", "over", "former")


class _Step(BaseModel):
    job: Label
    step: Count | None = None


def legend_in_document(document: Mapping[str, object]) -> Legend:
    names = checked("names", dict[Label, list[Label]], document.get("names", {}))
    origin = checked("origin", Origin | None, document.get("origin"))
    unit = checked("unit", Unit | None, document.get("unit"))
    zone = checked("time_zone", TimeZone | None, document.get("time_zone"))
    return Legend(names, origin and in_zone(origin, zone), unit)


def situation_from(record: object) -> Situation | None:
    if record is None:
        return None
    values = checked(REPLAN, dict[str, object], record)
    return Situation(
        checked(f"{REPLAN}.now", NonNegative, values.get("now")),
        Schedule.from_rows(values.get("fixed", [])),
        checked(f"{REPLAN}.previous", tuple[Placement, ...], values.get("previous", ())),
        checked(f"{REPLAN}.move_cost", NonNegative | None, values.get("move_cost")),
        tuple((row.job, row.step or 1) for row in _steps(values, "assumed")),
        tuple(row.job for row in _steps(values, "over")),
        tuple(row.job for row in _steps(values, "former")),
    )


def _steps(values: Mapping[str, object], name: str) -> list[_Step]:
    return checked(f"{REPLAN}.{name}", list[_Step], values.get(name, []))


def situation_sheet(situation: Situation) -> OutputSheet:
    """Returns the hidden sheet of a replanned plan's situation, in the sheet `key`'s numbers."""
    document = situation.to_dict()
    records = [{"what": name, "value": document[name]} for name in _VALUES]
    records += [{"what": name, **row} for name in _LISTS for row in document[name]]
    rows: list[Sequence[Cell]] = [[each.get(column) for column in _COLUMNS] for each in records]
    return OutputSheet([_COLUMNS, *rows], hidden=True)


def situation_in_book(book: Workbook) -> Situation | None:
    if REPLAN not in book.sheets:
        return None
    sheet = book.sheets[REPLAN](Vocabulary(()))
    if tuple(sheet.header.cells[: len(_COLUMNS)]) != _COLUMNS:
        return None  # a sheet of the user's own
    values: dict[str, object] = {}
    lists: dict[str, list[object]] = {name: [] for name in _LISTS}
    for line in sheet.rows:
        cells = {name: cell_at(line.cells, at) for at, name in enumerate(_COLUMNS)}
        row = {name: label(c) if isinstance(c, str) else c for name, c in cells.items() if c != ""}
        if (what := str(row.pop("what", ""))) in lists:
            lists[what].append(row)
        else:
            values[what] = row.get("value")
    try:
        return situation_from(values | lists)
    except InputError as error:
        raise InputError(f"{sheet.source}: has been changed: {error}") from None
