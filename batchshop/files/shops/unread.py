"""Columns that are not understood, and whose loss would change the shop.

Any other unknown column only gets a note. Under a variant, which may read them, none is refused.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import groupby

from batchshop.files.tables.header_matching import PIECES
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
    if role == "setups" and _OF_A_MACHINE.search(text) and "machine" not in table.columns:
        return f'may tie setups to machines. Say --column "setups.machine={text}"'
    if role == "setups" and _tells_apart(table, at, "stage", "machine", "from", "to"):
        return "tells apart rows about the same change. Say which it is, as in --column from=HEADER"
    if role == "steps" and "step" not in table.columns and _orders_steps(table, at):
        return f'looks like the number of a step. Say --column "step={text}"'
    if role == "steps" and "step" in table.columns and _parts_routes(table, at):
        return "tells apart whole routes under one name. Keep one of them, with the sheet columns"
    is_speed = _OF_SPEED.search(text) or (per_time(text) or ("",))[0] in PIECES
    if role == "machines" and is_speed and _tells_apart(table, at, "stage"):
        return (
            "gives machines different speeds. Give a step a row with its time on each machine, or "
            f'say --column "speed={text}" if times are divided by it'
        )
    return None


def _routes(table: Table) -> Iterable[list[RawRow]]:
    """Returns the rows of each job or route that has several."""
    routes = defaultdict[tuple[str, ...], list[RawRow]](list)
    for line in table.lines:
        routes[_texts(table, line, "id", "route")].append(line)
    return [lines for lines in routes.values() if len(lines) > 1]


def _orders_steps(table: Table, at: int) -> bool:
    """Returns whether a column counts 1, 2, 3 in every route, but otherwise than the rows do."""
    routes = [[label(cell_at(line.cells, at)) for line in lines] for lines in _routes(table)]

    def counts(texts: list[str], start: int, step: int) -> list[str]:
        return [str(start + step * k) for k in range(len(set(texts)))]

    for start, step in ((1, 1), (0, 1), (10, 10)):
        if all(set(own) == set(counts(own, start, step)) for own in routes):
            are_counted = sum(len(set(own)) > 1 for own in routes) > 1
            return are_counted and any(own != counts(own, start, step) for own in routes)
    return False


def _parts_routes(table: Table, at: int) -> bool:
    """Returns whether a route begins again where a column changes."""
    for lines in _routes(table):
        blocks = [list(own) for _, own in groupby(lines, lambda line: cell_at(line.cells, at))]
        steps = [[_texts(table, line, "step") for line in own] for own in blocks]
        if len(steps) > 1 and all(own[0] == steps[0][0] and len(set(own)) > 1 for own in steps):
            return True
    return False


def _texts(table: Table, line: RawRow, *fields: str) -> tuple[str, ...]:
    return tuple(label(table.cell(line, field)) for field in fields if field in table.columns)


def _tells_apart(table: Table, at: int, *fields: str) -> bool:
    """Returns whether a column differs between rows that agree in those fields."""
    values = defaultdict[tuple[str, ...], set[str]](set)
    for line in table.lines:
        values[_texts(table, line, *fields)].add(label(cell_at(line.cells, at)))
    return any(len(own) > 1 for own in values.values())
