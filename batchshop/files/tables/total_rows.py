"""Detecting a spreadsheet's rows of totals, so that they are not read as jobs."""

import math
import re

from batchshop.files.notes import notice
from batchshop.files.tables.header_matching import SHOP_FIELDS
from batchshop.files.tables.raw_sheets import RawRow, is_empty
from batchshop.files.tables.row_parsing import Faults, Row

_TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|totale|totaal|sum|summe|somme|suma|gesamt|average|mean|\u03a3)\b"
    r"( \w+)?\W*",
    re.IGNORECASE,
)


def without_totals(rows: list[Row], faults: Faults) -> list[Row]:
    """Drops a last row that sums the others. Any other row named as a total is a fault."""
    first, last = rows[0], rows[-1]
    has_ids = "id" in first.table.columns
    unnamed = has_ids and "id" not in last.text and "id" in first.text and len(rows) > 2
    labelled = [row for row in rows[1:] if _says_total(row, first)]
    if (last in labelled or unnamed) and _last_sums_others(rows):
        notice(f"{last.place()}: holds totals, and was left out")
        faults.forget(last)
        rows, labelled = rows[:-1], [row for row in labelled if row is not last]
    elif not has_ids and len(rows) > 3 and _last_sums_others(rows):
        notice(f"{last.place()}: is the sum of the rows above, but was read as a job")
    for row in labelled:
        faults.add(row, "", "looks like a row of totals. Delete it, or rename it.")
    return rows


def is_total(cell: object) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(cell))


def begins_with_total(line: RawRow) -> bool:
    return is_total(next(cell for cell in line.cells if not is_empty(cell)))


def _says_total(row: Row, first: Row) -> bool:
    if not (begins_with_total(row.line) or is_total(row.text.get("id"))):
        return False
    shop = (field for field in ("capacity", "machines1") if field in row.number)
    return all(row.number[field] != first.number.get(field) for field in shop)


def _last_sums_others(rows: list[Row]) -> bool:
    *others, last = rows
    fields = [field for field in last.number if field not in SHOP_FIELDS]
    sums = ((last.number[f], sum(row.number.get(f, 0) for row in others)) for f in fields)
    return any(total and math.isclose(value, total, rel_tol=1e-6) for value, total in sums)
