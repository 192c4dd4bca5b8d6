"""An oven's further limits: a column `capacity` for each measure, and the jobs' columns for it."""

from collections.abc import Mapping

from batchshop.files.notes import notice
from batchshop.files.shops.drafts import Draft
from batchshop.files.tables.columns import Column, Kind
from batchshop.files.tables.header_matching import Heading, name_and_unit
from batchshop.files.tables.row_parsing import Faults, Row
from batchshop.files.tables.table import Table
from batchshop.files.values.labels import key
from batchshop.files.values.units import KILOGRAMS
from batchshop.instances.errors import InputError

MEASURE_MARK = "#"  # begins the field of a measure's column
PIECE_COUNTS = ("pcs", "pieces", "parts")  # measures of which a piece has 1


def claim_columns(tables: Mapping[str, Table]) -> None:
    """One capacity is that of `size`. Each other one, and its column in `jobs`, gets a field."""
    if (machines := tables.get("machines")) is None:
        return
    jobs = tables["jobs"]
    capacities = {at: h for at, h in enumerate(machines.headings) if h.field == "capacity"}
    units = {at: _measure(heading) for at, heading in capacities.items()}
    if not units or len(set(units.values())) < len(units):
        return
    sizes = [_measure(heading) for heading in jobs.headings if heading.field == "size"]
    main = min(units, key=lambda at: (units[at] != "", units[at] != "kg", units[at] not in sizes))
    if units[main] in PIECE_COUNTS and len(units) == 1:
        return
    for at, unit in units.items():
        column = _column_of(jobs, unit) if unit else None
        if at == main:
            machines.claim(at, machines.vocabulary.columns["capacity"])
            if column is not None and not sizes and unit != "kg":
                notice(f"{jobs.source}: read the column {jobs.headings[column].text!r} as size")
                jobs.claim(column, jobs.vocabulary.columns["size"])
            continue
        own = Column(MEASURE_MARK + unit, Kind.LOAD if unit == "kg" else Kind.NUMBER, "")
        machines.claim(at, own)
        if column is not None:
            jobs.claim(column, own)
        elif unit not in PIECE_COUNTS and machines.has(own.field):
            raise InputError(
                f"{jobs.top}: no column says how much of {capacities[at].text!r} a job takes. "
                f"Add one with {unit!r} as its heading, or in brackets in its heading."
            )


def measure_fields(table: Table) -> list[str]:
    return [field for field in table.columns if field.startswith(MEASURE_MARK)]


def take_measures(part: Draft, row: Row, name: str, faults: Faults) -> None:
    """Adds the row's measures to the part's `limits` or `measures`."""
    if name in row.text:
        part.take(row, name)
        part.parse_amounts(name, lambda _: None, faults)
    for field in measure_fields(row.table):
        if field in row.number:
            own = {field.removeprefix(MEASURE_MARK): row.number[field]}
            part.set(name, part.amounts(name) | own, row, field)


def _measure(heading: Heading) -> str:
    """All masses are one measure."""
    unit = heading.unit or name_and_unit(heading.text)[1]
    return "kg" if unit in KILOGRAMS else unit


def _column_of(jobs: Table, unit: str) -> int | None:
    """The one that is named for the measure, or is in it."""
    for at, heading in enumerate(jobs.headings):
        free = heading.field in ("", "size")
        if free and key(unit) in (key(_measure(heading)), name_and_unit(heading.text)[0]):
            return at
    return None
