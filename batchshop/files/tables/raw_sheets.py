"""Splitting CSV text or a DataFrame into cells, with delimiter and header detection."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from batchshop.files.notes import notice
from batchshop.files.tables.header_matching import Vocabulary
from batchshop.files.values.labels import stripped
from batchshop.instances.errors import InputError
from batchshop.instances.fields import MOST_JOBS

MOST_ROWS, MOST_COLUMNS = 1_048_576, 16_384  # a worksheet's
_MOST_LINES = 4_000_000
_HEADER_WITHIN = 50  # rows that are not empty
_DELIMITERS = ";\t,|"  # the comma is late, so that a single column may hold decimal commas
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*(\r\n?|\n)', re.IGNORECASE)
_FENCE = re.compile(r"^ {0,3}(?:`{3,}|~{3,}) ?[\w-]*[ \t]*(?=\r?$)", re.MULTILINE)
_MARKDOWN_RULE = re.compile(r"^ *\|?(?: *:?-{2,}:? *\|)+(?: *:?-+:?)? *(?=\r?$)", re.MULTILINE)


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
    text = _without_markdown(source, text)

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
    sheet = from_rows(source, _split(source, text, delimiter, checked=True), vocabulary)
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


def _without_markdown(source: str, text: str) -> str:
    """Blanks a code fence and the rule under a header, so that the rows keep their numbers."""
    if "```" in text or "~~~" in text:
        above, *parts = _FENCE.split(text, maxsplit=2)
        if len(parts) == 2 and parts.pop().strip():
            notice(f"{source}: ignored the text below the closing fence")
        text = above + "".join(parts)
    return _MARKDOWN_RULE.sub("", text, count=1) if "--" in text and "|" in text else text


def _split(source: str, text: str, delimiter: str, *, checked: bool = False) -> Iterator[RawRow]:
    """`checked` refuses a stray quote, which would make one cell of the rows that follow it."""
    taken: list[str] = []  # the lines of one row

    def lines() -> Iterator[str]:
        for line in io.StringIO(text, newline=""):
            taken.append(line)
            yield line
        taken.append("")  # which only an open quote asks for

    number = 1
    try:
        for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=delimiter != " "):
            if checked and len(taken) > 1 and _has_stray_quote(taken, len(cells), delimiter):
                raise ValueError(
                    'a quote (") opens a cell, and is not closed in this row. Close it or delete '
                    "it. In place of a ditto mark, repeat the value."
                )
            yield RawRow(number, list(cells))
            number += 1
            taken.clear()
    except (csv.Error, ValueError) as error:
        raise InputError(f"{source}, row {number}: cannot be split: {error}") from None


def _has_stray_quote(lines: list[str], width: int, delimiter: str) -> bool:
    """Whether a cell never ends, or takes in a line that is as wide as a row and has its look."""

    def figures(cells: list[str]) -> set[int]:
        return {at for at, cell in enumerate(cells) if cell.lstrip(' "')[:1].isdigit()}

    first, *others = (line.split(delimiter) for line in lines)
    ditto = any(cell.strip() == '"' for cell in first)
    return not lines[-1] or any(
        len(cells) >= max(width, 2) and (ditto or figures(cells) & figures(first))
        for cells in others
    )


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
