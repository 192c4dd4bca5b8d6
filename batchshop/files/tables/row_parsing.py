"""Parsing a table's rows into typed values, and collecting the errors cell by cell."""

import datetime
import math
import re
import reprlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from batchshop.files.notes import AmbiguousInput, notice
from batchshop.files.tables.columns import Kind
from batchshop.files.tables.date_columns import cells_as_meant, note_far_date
from batchshop.files.tables.raw_sheets import RawRow, is_empty
from batchshop.files.tables.table import Table
from batchshop.files.tables.unit_conversion import UnitConverter
from batchshop.files.values.labels import FAILED_FORMULA, label
from batchshop.files.values.numbers import NumberParser, is_number
from batchshop.files.values.units import CLOCK_UNIT
from batchshop.instances.errors import MOST_FAULTS_SHOWN, first_lines

_TWO_PARTS = re.compile(r"\d+:\d\d")
_ON_THE_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?")
_DITTO_MARKS = ('"', "\u201d", "\u3003")
_CURRENCY = "$\u20ac\u00a3\u00a5 \u00a0"  # the signs around a price
_YEARS_AWAY = datetime.timedelta(days=4 * 365)
_SERIAL_DATES = 43_000, 50_000  # a spreadsheet's numbers for the years 2017 to 2036

_Value = TypeVar("_Value")


@dataclass(slots=True, eq=False)
class Row:
    """A parsed row: its text and its numbers by field. Empty and faulty cells are left out."""

    table: Table
    line: RawRow
    index: int
    text: dict[str, str] = field(default_factory=dict)
    number: dict[str, float] = field(default_factory=dict)
    data: dict[tuple[str, str], object] = field(default_factory=dict)  # by part or "", and key

    def place(self, field: str = "") -> str:
        return self.table.place(self.line, field)

    def cell(self, field: str) -> object:
        return self.table.cell(self.line, field)

    def get(self, field: str) -> str | float | None:
        return self.text.get(field) or self.number.get(field)


class Faults:
    """Collects faults, so that one error can list them all. A cell keeps only its first."""

    def __init__(self) -> None:
        self._general: list[str] = []
        self._in_cells: dict[tuple[str, int, str], tuple[Row, str]] = {}
        self._told: set[tuple[str, int, str]] = set()  # by way of another cell
        self._options: set[str] = set()

    def __bool__(self) -> bool:
        return bool(self._general or self._in_cells)

    @property
    def are_many(self) -> bool:
        """Whether a further fault would not be shown."""
        return len(self._in_cells) > MOST_FAULTS_SHOWN

    def add(self, row: Row, field: str, cause: str, options: Iterable[str] = ()) -> None:
        """A fault that `options` would settle is told for its first cell only."""
        at, options = (row.table.source, row.index, field), set(options)
        if options and options <= self._options:
            self._told.add(at)
        elif at not in self._told:
            self._in_cells.setdefault(at, (row, cause))
        self._options |= options

    def parsed(self, row: Row, field: str, parse: Callable[[str], _Value]) -> _Value | None:
        """The value of a cell that must be filled, or None after adding its fault."""
        if field not in row.text:
            self.add(row, field, "is empty, but needs a value")
            return None
        try:
            return parse(row.text[field])
        except ValueError as error:
            self.add(row, field, f"{row.text[field]!r} {error}")
            return None

    def say(self, line: str) -> None:
        if line not in self._general:
            self._general.append(line)

    def forget(self, row: Row) -> None:
        self._in_cells = {at: own for at, own in self._in_cells.items() if own[0] is not row}

    def stop_if_any(self) -> None:
        if self:
            cells = ((*self._in_cells[at], at[2]) for at in sorted(self._in_cells))
            lines = [f"{row.place(field)}: {cause}" for row, cause, field in cells]
            raise AmbiguousInput(
                first_lines([*self._general, *lines]), sorted(self._options)
            ) from None


def read_rows(
    table: Table, converter: UnitConverter, faults: Faults, decimal: str | None
) -> list[Row]:
    rows = [Row(table, line, index) for index, line in enumerate(table.lines)]
    for row in rows:
        if not all(map(is_empty, row.line.cells[len(table.headings) :])):
            cause = f"has more cells than the header: {reprlib.repr(row.line.cells)}."
            faults.add(row, "", f"{cause} Quote a value that holds the separator.")
    kinds = {field: table.vocabulary.kind(field) for field in table.columns}
    numbers = NumberParser(numeric_cells(table), decimal)
    for name, kind in kinds.items():
        cells = cells_as_meant(table, name)
        _read_column(rows, name, cells, _reader(table, name, converter, numbers), faults)
        if kind in (Kind.DURATION, Kind.START, Kind.END):
            _check_times(rows, name, cells, converter, faults)
        if kind is Kind.LABEL:
            _note_ditto(rows, name)
        elif name in ("release", "due", "deadline") and converter.origin:
            times = {row.index: row.number[name] for row in rows if name in row.number}
            note_far_date(table, name, times, converter)
    for name in (name for name in kinds if table.heading(name).is_throughput):
        _invert(rows, name, converter, numbers, faults)
    for text, value in numbers.doubts.items():
        if "," in text or value >= 1000 or table.sheet.delimiter == ";":
            notice(f"{table.source}: read {text} as {value:g}. --decimal names the decimal mark.")
            break
    return rows


def _invert(
    rows: list[Row], field: str, converter: UnitConverter, numbers: NumberParser, faults: Faults
) -> None:
    """Turns each row's pieces in a unit of time into the time of its whole order."""
    for row in (row for row in rows if row.number.get(field)):
        count = row.number.get("count")
        if count is None or not is_number(row.cell(field)) or not 0 < count < math.inf:
            faults.add(row, field, "is pieces in a time, so it needs a plain number and a quantity")
        else:
            time = count / numbers.read(row.cell(field))
            row.number[field] = converter.duration(time, numbers, row.table.heading(field).unit)
            heading = row.table.heading(field).text
            notice(f"{row.table.source}: an order's time is its quantity divided by {heading!r}")


def numeric_cells(table: Table) -> Iterator[object]:
    """Yields the cells of the fields that are no labels, which show the table's decimal mark."""
    for name in table.columns:
        if table.vocabulary.kind(name) is not Kind.LABEL:
            yield from table.cells(name)


def one_value(rows: Iterable[Row], field: str, owner: str, faults: Faults) -> Row | None:
    """The first row that fills the column. Any row with a different value is a fault."""
    first = None
    for row in rows:
        if (value := row.get(field)) is not None:
            first = first or row
            if value != first.get(field) and row is not first:
                own, other = (label(each.cell(field)) for each in (row, first))
                cause = f"{own} differs from {other} in row {first.line.number}"
                faults.add(row, field, f"{cause}, but {owner} has one {field}")
    return first


def note_empty(rows: list[Row], field: str, default: str) -> None:
    empty = [row for row in rows if field in row.table.columns and row.get(field) is None]
    if empty:
        others = f", as do {len(empty) - 1} more" * (len(empty) > 1)
        notice(f"{empty[0].place(field)}: is empty, and takes {default}{others}")


def _read_column(
    rows: list[Row],
    field: str,
    cells: Sequence[object],
    read: Callable[[object], str | float],
    faults: Faults,
) -> None:
    known: dict[str, str | float] = {}  # a column's texts repeat
    for row, cell in zip(rows, cells, strict=True):
        try:
            if not isinstance(cell, str):
                value = read(cell)
            elif not cell:
                continue
            elif (found := known.get(cell)) is not None:
                value = found
            elif FAILED_FORMULA.fullmatch(cell):
                raise ValueError("is a formula that failed, or was saved without its value")
            else:
                value = known[cell] = read(cell)
        except ValueError as error:
            shown = reprlib.repr(cell) if isinstance(cell, str) else cell
            options = error.options if isinstance(error, AmbiguousInput) else ()
            faults.add(row, field, f"{shown} {error}", options)
            continue
        if isinstance(value, str):
            row.text[field] = value
        else:
            row.number[field] = value


def _reader(
    table: Table, field: str, converter: UnitConverter, numbers: NumberParser
) -> Callable[[object], str | float]:
    kind, unit = table.vocabulary.kind(field), table.heading(field).unit
    if kind is Kind.LABEL:
        return partial(_name, delimiter=table.sheet.delimiter)
    if kind is Kind.DURATION:
        return partial(converter.duration, numbers=numbers, unit=unit)
    if kind is Kind.LOAD:
        return partial(converter.load, numbers=numbers, unit=unit)
    if kind is not Kind.NUMBER:
        return partial(converter.moment, numbers=numbers, unit=unit, end_of_day=kind is Kind.END)
    if unit == "%" and field in ("deterioration", "speed"):
        return lambda cell: numbers.read(cell) / (1 if str(cell).endswith("%") else 100)
    if field in ("price", "penalty"):
        return lambda cell: numbers.read(cell.strip(_CURRENCY) if isinstance(cell, str) else cell)
    return numbers.read


def _name(cell: object, delimiter: str) -> str:
    if isinstance(cell, str) and "\n" in cell and delimiter in set(cell):
        raise ValueError("runs over several rows. Is a closing quote missing?")
    return label(cell)


def _note_ditto(rows: list[Row], field: str) -> None:
    if row := next((row for row in rows[1:] if row.text.get(field) in _DITTO_MARKS), None):
        notice(f"{row.place(field)}: {row.text[field]} is read as a name, not as the one above")


def _check_times(
    rows: list[Row], field: str, cells: Sequence[object], converter: UnitConverter, faults: Faults
) -> None:
    """Plain numbers are in doubt among durations or dates, and so is 1:30."""
    pairs = zip(rows, cells, strict=True)
    firsts = {cell: row for row, cell in reversed(list(pairs)) if row.number.get(field)}
    read = sorted(((row, cell) for cell, row in firsts.items()), key=lambda pair: pair[0].index)
    plain = [(row, cell) for row, cell in read if is_number(cell)]
    others = [(r, cell) for r, cell in read if not is_number(cell) and r.number[field] < math.inf]
    if not read:
        return
    table = rows[0].table
    moments = table.vocabulary.kind(field) is not Kind.DURATION
    if plain and others and not converter.unit_is_stated:
        (row, cell), (other, its) = plain[0], others[0]
        cause = f"{label(cell)} has no unit, unlike {its} in row {other.line.number}."
        way = "Write all times alike, or name the unit, with --unit or as in 'time (min)'."
        faults.add(row, field, f"{cause} {way}")
    if moments and plain and all(_looks_like_a_date(row.number[field]) for row, _ in plain):
        (row, cell), way = plain[0], "Write a date as 2026-03-02, or format its cell as one."
        if converter.origin and row.number[field] > converter.length(_YEARS_AWAY):
            faults.add(row, field, f"{label(cell)} looks like a date, or lies years away. {way}")
        cause = "looks like a date, but is read as a time since time 0"
        notice(f"{row.place(field)}: {label(cell)} {cause}. {way}")
    for row, cell in others if not CLOCK_UNIT.match(table.heading(field).unit) else ():
        if moments and converter.origin and _ON_THE_CLOCK.fullmatch(str(cell)):
            notice(f"{row.place(field)}: {cell} has no date, and is read as a time since time 0")
            break
        if _TWO_PARTS.fullmatch(str(cell)):
            notice(f"{row.place(field)}: read {cell} and the like as hours and minutes")
            break


def _looks_like_a_date(number: float) -> bool:
    return _SERIAL_DATES[0] < number < _SERIAL_DATES[1] or 20_000_101 <= number <= 20_991_231
