"""A table's unused columns as the `data` of its rows, and `data` as columns.

A heading such as "job data: size" means nothing else, whatever its key is. Its cells may be JSON,
so that every value that `write` saves comes back as it was.
"""

import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import cast

from batchshop.files.tables.header_matching import DATA_HEADING
from batchshop.files.tables.raw_sheets import cell_at, is_empty
from batchshop.files.tables.row_parsing import Row, numeric_cells
from batchshop.files.tables.table import Table
from batchshop.files.values.labels import Formatted, as_text, label
from batchshop.files.values.numbers import NumberParser, is_number
from batchshop.instances.fields import jsonable, plain

# Leading zeros, or more digits than a float holds, make a name of a number.
_CODE = re.compile(r"0\d+|[-+]?\d{16,}")
_PLAIN_TEXT = re.compile(r"\w[\w./+-]*(?: [\w./+-]+)*")


def unused_columns(table: Table) -> dict[int, str]:
    """Returns the heading of each column that is no field, with its number if it is repeated."""
    used, names = set(table.columns.values()), dict[int, str]()
    for at, heading in enumerate(table.headings):
        if at not in used and heading.text:
            is_repeated = heading.text in names.values()
            names[at] = f"{heading.text} ({at + 1})" if is_repeated else heading.text
    return names


def read_data(rows: Sequence[Row], decimal: str | None) -> None:
    """Gives the rows of one table their `data`. No cell is a fault: what is no number is text."""
    if not rows or not (columns := unused_columns(rows[0].table)):
        return
    others = {cell for cell in numeric_cells(rows[0].table) if isinstance(cell, str)}
    for at, heading in columns.items():
        part, key, is_marked = "", heading, False
        if marked := DATA_HEADING.fullmatch(heading):
            part, key, is_marked = marked[1].lower(), _key(marked[2]), True
        cells = [cell_at(row.line.cells, at) for row in rows]
        value_of = _reader(NumberParser([*others, *cells], decimal), takes_json=is_marked)
        for row, cell in zip(rows, cells, strict=True):
            if not is_empty(cell):
                row.data[part, key] = value_of(cell)


def data_of(rows: Sequence[Row], *, but: str | None = None) -> dict[str, object]:
    """Returns the data on which the rows agree, but for columns that are headed as that part's."""
    data, differing = dict[str, object](), set[str]()
    for row in rows:
        for (part, key), value in row.data.items():
            if part != but and data.setdefault(key, value) != value:
                differing.add(key)
    return {key: value for key, value in data.items() if key not in differing}


def data_cells(part: str, data: Mapping[str, object]) -> dict[str, str | float]:
    """Returns the cells that hold the data of a job, step or machine, by heading."""
    return {f"{part} data: {_as_text(key)}": _cell(value) for key, value in data.items()}


def _reader(numbers: NumberParser, *, takes_json: bool) -> Callable[[object], object]:
    @cache  # a column's texts repeat
    def of_text(cell: str) -> object:
        if not _CODE.fullmatch(cell) and is_number(cell):
            return of_number(cell)
        return _from_json(label(cell)) if takes_json else label(cell)

    def of_number(cell: object) -> object:
        with suppress(ValueError):  # it is none, or its decimal mark is in doubt
            if math.isfinite(number := numbers.read(cell)):
                return number if isinstance(number, int) else plain(number)
        return as_text(cell)

    def of_cell(cell: object) -> object:
        if isinstance(cell, str):
            return of_text(cell)
        if isinstance(cell, Formatted):
            return of_text(cell.text)
        if is_number(cell):
            return of_number(cell)
        try:
            return jsonable(cell)  # true or false, or a list in a DataFrame
        except ValueError:
            return as_text(cell)

    return of_cell


def _key(text: str) -> str:
    return key if isinstance(key := _from_json(text), str) else text


def _from_json(text: str) -> object:
    with suppress(ValueError, RecursionError):
        return jsonable(json.loads(text))
    return text


def _cell(value: object) -> str | float:
    if isinstance(value, str):
        return _as_text(value)
    is_figure = isinstance(value, int | float) and not isinstance(value, bool)
    if is_figure and not _CODE.fullmatch(str(value)):
        return cast(float, value)
    return json.dumps(value)


def _as_text(text: str) -> str:
    """Returns the text, in JSON's quotes if it could come back as something else."""
    is_plain = _PLAIN_TEXT.fullmatch(text) and not is_number(text) and _from_json(text) == text
    return text if is_plain else json.dumps(text, ensure_ascii=not text.isprintable())
