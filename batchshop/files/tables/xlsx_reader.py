"""Reading an xlsx workbook's cells with calamine, within limits on its size."""

import io
import re
import zipfile
from collections.abc import Iterable
from typing import NamedTuple

from batchshop.files.tables.xlsx_cells import CellCorrector, column_number
from batchshop.instances.errors import InputError

MOST_UNPACKED_BYTES = 256 * 2**20
MOST_CELLS = 20_000_000

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")

_Corner = tuple[int, int]


class Worksheet(NamedTuple):
    rows: list[list[object]]
    hidden: bool


def worksheets(source: str, data: bytes) -> dict[str, Worksheet]:
    """Each sheet's cells, as the user sees them."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        require_within_limits(source, archive)
        book, corrections = CalamineWorkbook.from_filelike(io.BytesIO(data)), CellCorrector(archive)
        found = {}
        for about in book.sheets_metadata:
            sheet = book.get_sheet_by_name(about.name, load_merged_cells=True)
            rows: list[list[object]] = [list(row) for row in sheet.to_python(skip_empty_area=False)]
            corrections.apply(about.name, rows)
            _fill_merged(rows, (rows and sheet.merged_cell_ranges) or ())
            found[about.name] = Worksheet(rows, about.visible != SheetVisibleEnum.Visible)
        return found
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic of the reader is no Exception
        raise InputError(f"{source}: is not a readable xlsx workbook: {error}") from None


def _fill_merged(rows: list[list[object]], ranges: Iterable[tuple[_Corner, _Corner]]) -> None:
    """A merged cell holds for all its rows. Across columns, text is a title and stands once."""
    for (top, left), (bottom, right) in ranges:
        if top < len(rows) and left < len(rows[top]):
            value = rows[top][left]
            last = left if isinstance(value, str) and not value[:1].isdigit() else right
            for row in rows[top : bottom + 1]:
                row[left : last + 1] = [value] * len(row[left : last + 1])


def require_within_limits(source: str, archive: zipfile.ZipFile) -> None:
    """Refuses a workbook that would take too much memory to read."""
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
        cells += height * max((column_number(letters.decode()) for letters in columns), default=0)
    if cells > MOST_CELLS:
        raise InputError(
            f"{source}: its sheets span {cells:,} cells, and the limit is {MOST_CELLS:,}. "
            "Clear the cells that lie far from the table."
        )
