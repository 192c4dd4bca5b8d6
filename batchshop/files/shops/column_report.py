"""How each column of a shop's tables was read, for the command `columns`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from batchshop.files.shops.column_rules import HEADER, ColumnRule
from batchshop.files.shops.measures import MEASURE_MARK
from batchshop.files.tables.header_matching import DATA_HEADING, STAGE_MARK, stage_number
from batchshop.files.tables.sheet_schemas import SHEETS
from batchshop.files.tables.table import Table
from batchshop.files.values.amounts import names_text
from batchshop.files.xlsx_writer import Cell, OutputSheet

_HELP = (
    "Under 'read as', give a column another meaning: a field such as due, or ignore. rank is a "
    "priority in which 1 comes first. keep and skip list the values of the rows to take, or to "
    "leave out."
)


@dataclass
class ColumnReport:
    """The tables of a shop as far as they were read, and the rules for their columns."""

    tables: dict[str, Table] = field(default_factory=dict)
    rules: Sequence[ColumnRule] = ()

    def readings(self) -> Iterator[tuple[str, str, str]]:
        """Yields each column's sheet, its heading, and in words how it was read."""
        for role in filter(self.tables.__contains__, SHEETS):
            table = self.tables[role]
            for at, heading in enumerate(table.headings):
                if heading.text:
                    yield role, heading.text, _reading(table, at)

    def sheet(self) -> OutputSheet:
        """Returns the sheet `columns`, with the rules so far and a row for every other column."""
        rows: list[Sequence[Cell]] = [(*HEADER, "note")]
        for rule in (rule for rule in self.rules if rule.meaning or rule.keep or rule.skip):
            values = (names_text(tuple(own) or None) for own in (rule.keep, rule.skip))
            rows.append((rule.sheet or None, rule.heading, rule.meaning or None, *values))
        ruled = {row[1] for row in rows[1:]}
        for role, text, reading in self.readings():
            rows += [(role, text, None, None, None, reading)] * (text not in ruled)
        return OutputSheet(rows, _HELP)


_WATCHED: ContextVar[ColumnReport | None] = ContextVar("columns", default=None)


@contextmanager
def watching_columns() -> Iterator[ColumnReport]:
    """Gives a report that the reading of a shop fills in, even one that fails."""
    token = _WATCHED.set(report := ColumnReport())
    try:
        yield report
    finally:
        _WATCHED.reset(token)


def tables_being_read(rules: Sequence[ColumnRule]) -> dict[str, Table]:
    """Returns an empty dict for a shop's tables, which any report then shows."""
    report = _WATCHED.get() or ColumnReport()
    report.tables, report.rules = {}, rules
    return report.tables


def _reading(table: Table, at: int) -> str:
    heading = table.headings[at]
    fields = [field for field, place in table.columns.items() if place == at]
    if not fields:
        return "data" if DATA_HEADING.fullmatch(heading.text) else "not used"
    meanings = " and ".join(_meaning(table, field) for field in fields)
    return "pieces in a time, which give the order's time" if heading.is_throughput else meanings


def _meaning(table: Table, field: str) -> str:
    if column := table.vocabulary.columns.get(field):
        meaning = column.meaning.replace("`", "")
        return (
            f"{field}: {meaning}" if meaning else f"the measure {field.removeprefix(MEASURE_MARK)}"
        )
    if (number := stage_number(field, "machines")) is not None:
        return f"the number of machines at stage {number}"
    if (number := stage_number(field)) is not None:
        return f"the time at stage {number}"
    return f"the time at {field.removeprefix(STAGE_MARK)}"
