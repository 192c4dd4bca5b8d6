"""Splitting CSV text or a DataFrame into cells, with delimiter and header detection."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from batchshop.files.tables.header_matching import Vocabulary
from batchshop.files.values.labels import stripped
from batchshop.instances.errors import InputError
from batchshop.instances.fields import MOST_JOBS

MOST_ROWS, MOST_COLUMNS = 1_048_576, 16_384  # a worksheet's
_MOST_LINES = 4_000_000
_HEADER_WITHIN = 50  # rows that are not empty
_DELIMITERS = ";\t,|"  # the comma is late, so that a single column may hold decimal commas
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*(\r\n?|\n)', re.IGNORECASE)


Frame = Any  # a DataFrame, or one of its columns: pandas has no types


class RawRow(NamedTuple):
    """A row's cells, not yet parsed."""

    number: object  # as the user sees it
    cells: list[object]  # text is stripped, and an empty cell is ""


class RawSheet(NamedTuple):
    """A sheet's rows, divided into any title, the header and the data."""

    source: str
    score: int  # of the header
    title: list[RawRow]
    header: RawRow
    rows: list[RawRow]
    delimiter: str = ""
    lettered: bool = False  # whether its cells have names such as C5


def too_many_rows(source: str) -> InputError:
    return InputError(
        f"{source}: has too many rows. The limit is {MOST_JOBS:,} jobs, in {MOST_ROWS:,} rows."
    )


def from_rows(source: str, rows: Iterable[RawRow], vocabulary: Vocabulary) -> RawSheet:
    """The header is the row near the top that names the most known columns."""
    lines = list(islice(_filled(source, rows), MOST_ROWS + 1))
    if len(lines) > MOST_ROWS:
        raise too_many_rows(source)
    if not lines:
        return RawSheet(source, 0, [], RawRow(1, []), [])
    scores = [vocabulary.score(line.cells) for line in lines[:_HEADER_WITHIN]]
    at = scores.index(max(scores))
    return RawSheet(source, scores[at], lines[:at], lines[at], lines[at + 1 :])


def from_text(source: str, text: str, vocabulary: Vocabulary) -> RawSheet:
    if max(text.count("\n"), text.count("\r")) > _MOST_LINES:
        raise too_many_rows(source)

    def score(delimiter: str) -> int:
        try:
            top = islice(_filled(source, _split(source, text[:200_000], delimiter)), _HEADER_WITHIN)
            return max((vocabulary.score(line.cells) for line in top), default=0)
        except InputError:
            return 0

    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], "\n" + text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda sign: score(sign) or (sign in text) - 1)
    sheet = from_rows(source, _split(source, text, delimiter), vocabulary)
    return sheet._replace(delimiter=delimiter)


def from_frame(source: str, frame: Frame, vocabulary: Vocabulary) -> RawSheet:
    """Rows keep the labels of the frame's index. A named index is a column too."""
    labels = frame.index
    if any(name is not None and name not in frame.columns for name in labels.names):
        frame = frame.reset_index()
    columns = [_frame_cells(frame.iloc[:, number]) for number in range(frame.shape[1])]
    header = RawRow("of headings", [str(name) for name in frame.columns])
    rows = map(RawRow, labels, map(list, zip(*columns, strict=True)))
    return from_rows(source, [header, *islice(rows, MOST_ROWS + 1)], vocabulary)


def _frame_cells(column: Frame) -> list[object]:
    if str(column.dtype).lower() == "float32":  # by way of text, so that 0.1 stays 0.1
        column = column.astype(str).where(column.notna()).astype(float)
    return list(column.astype(object).where(column.notna(), ""))


def _split(source: str, text: str, delimiter: str) -> Iterator[RawRow]:
    number = 0
    try:
        lines = io.StringIO(text, newline="")
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ")
        for number, cells in enumerate(rows, 1):
            yield RawRow(number, list(cells))
    except (csv.Error, ValueError) as error:
        raise InputError(f"{source}, row {number + 1}: cannot be split: {error}") from None


def _filled(source: str, rows: Iterable[RawRow]) -> Iterator[RawRow]:
    for number, raw in rows:
        if len(raw) > MOST_COLUMNS:
            raise InputError(f"{source}, row {number}: has over {MOST_COLUMNS:,} columns")
        cells = [stripped(cell) if isinstance(cell, str) else cell for cell in raw]
        if not all(map(is_empty, cells)):
            yield RawRow(number, cells)


def is_empty(cell: object) -> bool:
    return isinstance(cell, str) and not cell


def cell_at(cells: Sequence[object], column: int) -> object:
    return cells[column] if column < len(cells) else ""
