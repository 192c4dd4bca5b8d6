"""Columns that are not understood, and whose loss would change the shop.

Any other unknown column only gets a note. Under a variant, which may read them, none is refused.
"""

import re
from collections import defaultdict
from collections.abc import Mapping

from batchshop.files.tables.raw_sheets import RawRow, cell_at
from batchshop.files.tables.table import Table
from batchshop.files.values.labels import label
from batchshop.files.values.units import per_time
from batchshop.instances.errors import InputError

_OF_SPEED = re.compile(r"(?<![a-z])(speed|efficiency|throughput)|^rate$", re.IGNORECASE)
_OF_A_MACHINE = re.compile(r"(?<![a-z])(machine|oven|furnace|resource)", re.IGNORECASE)


def refuse_unread_columns(tables: Mapping[str, Table]) -> None:
    """Raises an `InputError` for the first such column, after each table's `use`."""
    for role, table in tables.items():
        for at in table.ignored if not table.is_for_variant else ():
            if cause := _matters(role, table, at):
                text = table.headings[at].text
                way = f'leave it out with --column "ignore={text}"'
                raise InputError(f"{table.top}: the column {text!r} {cause}, or {way}.")


def _matters(role: str, table: Table, at: int) -> str | None:
    """Returns why a column cannot be ignored, and what to do about it."""
    text = table.headings[at].text
    if role == "setups" and _OF_A_MACHINE.search(text):
        return "ties setups to machines, but they are the stage's. Name it under 'stage'"
    if role == "setups" and _tells_apart(table, at, "stage", "from", "to"):
        return "tells apart rows that are about the same change. Rename it to stage, from or to"
    is_speed = _OF_SPEED.search(text) or (per_time(text) or ("",))[0] in ("pieces", "pcs", "units")
    if role == "machines" and is_speed and _tells_apart(table, at, "stage"):
        return "gives machines different speeds. Give a step a row with its time on each machine"
    return None


def _tells_apart(table: Table, at: int, *fields: str) -> bool:
    """Returns whether a column differs between rows that agree in those fields."""

    def about(line: RawRow) -> tuple[str, ...]:
        return tuple(label(table.cell(line, field)) for field in fields if field in table.columns)

    values = defaultdict[tuple[str, ...], set[str]](set)
    for line in table.lines:
        values[about(line)].add(label(cell_at(line.cells, at)))
    return any(len(own) > 1 for own in values.values())
