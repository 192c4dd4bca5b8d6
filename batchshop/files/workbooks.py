"""Reading and writing xlsx."""

import io
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

from batchshop.files.cells import guarded
from batchshop.files.headers import Vocabulary
from batchshop.files.sheets import Line, Sheet, from_rows
from batchshop.instances.errors import InputError, unknown

MOST_UNPACKED_BYTES = 256 * 2**20
MOST_CELLS = 20_000_000

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")


def from_workbook(source: str, data: bytes, vocabulary: Vocabulary, name: str | None) -> Sheet:
    """The named sheet, or else the one whose header fits best."""
    tables = _tables(source, data)
    if name is not None:
        if name not in tables:
            raise InputError(f"{source}: {unknown('sheet', name, tables)}")
        tables = {name: tables[name]}
    sheets = {
        title: from_rows(f"{source}, sheet {title}", map(Line, range(1, 2**31), rows), vocabulary)
        for title, rows in tables.items()
    }
    most = max((sheet.score for sheet in sheets.values()), default=None)
    best = [title for title, sheet in sheets.items() if sheet.score == most]
    if not best:
        raise InputError(f"{source}: has no sheets")
    if len(best) > 1 and most:
        raise InputError(f"{source}: the sheets {', '.join(best)} all fit. Choose with --sheet.")
    return sheets[best[0]]


def _tables(source: str, data: bytes) -> dict[str, list[list[Any]]]:
    from python_calamine import CalamineWorkbook

    try:
        _require_within_limits(source, zipfile.ZipFile(io.BytesIO(data)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
        return {name: sheet.to_python(skip_empty_area=False) for name, sheet in sheets.items()}
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic of the reader is no Exception
        raise InputError(f"{source}: is not a readable xlsx workbook: {error}") from None


def _require_within_limits(source: str, archive: zipfile.ZipFile) -> None:
    if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
        limit = MOST_UNPACKED_BYTES // 2**20
        raise InputError(f"{source}: unpacks to more than the limit of {limit} MB")
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(f"{source}: is not an xlsx workbook. Save it as xlsx or CSV.")
    # The reader fills the whole rectangle up to a sheet's farthest cell.
    cells = 0
    for member in archive.infolist():
        columns, height = set(), 0
        for match in _FILLED_CELL.finditer(archive.read(member)):
            columns.add(match[1])
            height = max(height, int(match[2]))
        cells += height * max(map(_column_number, columns), default=0)
    if cells > MOST_CELLS:
        raise InputError(
            f"{source}: its sheets span {cells:,} cells, and the limit is {MOST_CELLS:,}. "
            "Clear the cells that lie far from the table."
        )


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters.upper(), 0)


def to_workbook(sheets: Mapping[str, Iterable[Sequence[Any]]]) -> bytes:
    """Each sheet's first row is its header. Text is written as text, never as a formula."""
    import xlsxwriter

    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, 10, 14)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if isinstance(cell, str):
                        sheet.write_string(row, column, guarded(cell, ""), None if row else bold)
                    elif cell is not None:
                        sheet.write_number(row, column, _Exact(cell))
    return data.getvalue()


class _Exact(float):
    """XlsxWriter prints 16 digits, which is one too few to give every float back."""

    def __format__(self, specification: str) -> str:
        return repr(float(self)).removesuffix(".0")
