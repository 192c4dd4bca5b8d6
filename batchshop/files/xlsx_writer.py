"""Writing xlsx workbooks, formatted for reading and printing."""

import datetime
import io
import reprlib
import zipfile
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from rich.cells import cell_len

from batchshop.files.tables.raw_sheets import MOST_COLUMNS, MOST_ROWS
from batchshop.files.tables.xlsx_reader import require_within_limits
from batchshop.files.values.labels import escaped
from batchshop.instances.errors import InputError

Cell = str | float | datetime.date | datetime.time | None
Rows = Iterable[Sequence[Cell]]

_MOST_CHARACTERS = 32_767  # in a cell, counted in UTF-16
_NARROWEST, _WIDEST = 8, 70
_HELP_WIDTH = 90
_LINE_HEIGHT, _TALLEST = 15, 409
_TYPE_SIZE = 11
_BUTTON = "  "  # the room that a filter takes beside a heading


class OutputSheet(NamedTuple):
    """A sheet to write: its rows, the first of which is the header, and their formatting."""

    rows: Rows
    help: str = ""  # a line above the header
    formats: Mapping[str, str] = {}  # number formats by heading, such as {"fill": "0%"}
    marked: Collection[int] = ()  # rows to stand out; the first under the header is 0
    hidden: bool = False
    filtered: bool = False  # whether its header can sort and filter
    sections: Collection[int] = ()  # rows that get a rule above them, and begin a printed page
    groups: Collection[int] = ()  # rows that get a rule above them, in place of printed gridlines
    type_size: int = _TYPE_SIZE
    widest: int = _WIDEST  # a column, in characters; longer text is wrapped
    may_abridge: bool = False  # whether text too long for a cell is cut short, and not refused


def to_workbook(sheets: Mapping[str, Rows | OutputSheet]) -> bytes:
    """Text is written as text, never as a formula, and floats exactly.

    What a sheet cannot hold is an `InputError`, since XlsxWriter would silently leave it out.
    """
    fitted = {name: _fitted(name, sheet) for name, sheet in sheets.items()}
    book = _WorkbookWriter()
    for name, sheet in fitted.items():
        book.add(name, sheet)
    data = book.closed()
    try:
        require_within_limits("", zipfile.ZipFile(io.BytesIO(data)))
    except InputError:
        raise InputError("the workbook would be too large to read back") from None
    return data


def _fitted(name: str, given: Rows | OutputSheet) -> OutputSheet:
    """The sheet, within a worksheet's limits on rows, columns and text."""
    sheet = given if isinstance(given, OutputSheet) else OutputSheet(given)
    rows, top = list(sheet.rows), int(bool(sheet.help))
    sizes = ("rows", top + len(rows), MOST_ROWS), ("columns", len(rows[0]), MOST_COLUMNS)
    for what, needed, most in sizes:
        if needed > most:
            raise InputError(f"the sheet {name} needs {needed:,} {what}, and the limit is {most:,}")
    for number, row in enumerate(rows):
        if not any(map(_is_too_long, row)):
            continue
        if not sheet.may_abridge:
            heading, text = next(p for p in zip(rows[0], row, strict=False) if _is_too_long(p[1]))
            raise InputError(
                f"sheet {name}, row {top + number + 1}, column {reprlib.repr(heading)}: "
                f"{reprlib.repr(text)} is over a cell's limit of {_MOST_CHARACTERS:,} characters"
            )
        rows[number] = [_abridged(str(cell)) if _is_too_long(cell) else cell for cell in row]
    return sheet._replace(rows=rows)


def _is_too_long(cell: Cell) -> bool:
    if not isinstance(cell, str) or len(cell) < _MOST_CHARACTERS // 4:  # the usual case, quickly
        return False
    return len(escaped(cell, "").encode("utf-16-le")) > 2 * _MOST_CHARACTERS


def _abridged(text: str) -> str:
    ending = " ... (cut short)"
    room = _MOST_CHARACTERS - len(ending) - 1  # escaping may add an apostrophe
    return text.encode("utf-16-le")[: 2 * room].decode("utf-16-le", "ignore") + ending


class _WorkbookWriter:
    def __init__(self) -> None:
        import xlsxwriter

        self._data = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._data, {"in_memory": True})
        self._styles: dict[tuple[tuple[str, object], ...], object] = {}

    def closed(self) -> bytes:
        self._book.close()
        return self._data.getvalue()

    def add(self, name: str, page: OutputSheet) -> None:
        sheet, top = self._book.add_worksheet(name), int(bool(page.help))
        (header, *rows), widest = page.rows, page.widest
        marked, sections, widths = set(page.marked), {*page.sections, *page.groups}, []
        scale = page.type_size / _TYPE_SIZE
        spare = 2 if scale > 1 else 0  # or the printed page would shrink large type again
        for at, heading in enumerate(header):
            cells = [row[at] if at < len(row) else None for row in rows]
            code = page.formats.get(str(heading)) or _date_format(cells)
            widths.append(_width([f"{heading}{_BUTTON * page.filtered}", *cells], code, widest))
            sheet.set_column(at, at, (widths[-1] - spare) * scale, self._style(num_format=code))
            filled = [cell for cell in cells if cell not in (None, "")]
            right = filled and not any(isinstance(cell, str) for cell in filled)
            side = "right" if right else "left"
            indent = 2 if right and page.filtered else 1  # clear of the filter's button
            font = {"align": side, "font_size": page.type_size}
            font |= {"valign": "vcenter"} if page.groups else {}
            style = self._style(bold=True, bottom=1, bg_color="#E8EDF2", indent=indent, **font)
            sheet.write_string(top, at, escaped(str(heading), ""), style)
            styles: dict[object, object] = {}
            for number, cell in enumerate(cells):
                look = type(cell), _lines(cell, widest) > 1, number in marked, number in sections
                if (style := styles.get(look)) is None:
                    style = styles[look] = self._cell_style(cell, code, font, *look[1:])
                if isinstance(cell, str) and cell:
                    sheet.write_string(top + 1 + number, at, escaped(cell, ""), style)
                elif isinstance(cell, datetime.date | datetime.time):
                    sheet.write_datetime(top + 1 + number, at, cell, style)
                elif isinstance(cell, int | float):
                    sheet.write_number(top + 1 + number, at, _FullPrecision(cell), style)
                elif number in marked or number in sections:
                    sheet.write_blank(top + 1 + number, at, None, style)
        for number, row in enumerate(rows, top + 1):  # LibreOffice does not fit wrapped rows
            if (lines := scale * max((_lines(cell, widest) for cell in row), default=1)) > 1:
                sheet.set_row(number, min(_LINE_HEIGHT * lines, _TALLEST))
        if scale > 1:
            sheet.set_row(top, _LINE_HEIGHT * scale)
        if page.help:
            span = len(widths) + max(0, (_HELP_WIDTH - sum(widths)) // _NARROWEST)
            style = self._style(italic=True, font_color="#555555", text_wrap=True, valign="top")
            sheet.merge_range(0, 0, 0, max(span - 1, 1), "", style)
            sheet.write_string(0, 0, page.help, style)
            sheet.set_row(0, _LINE_HEIGHT * (len(page.help) // _HELP_WIDTH + 1) + 6)
        sheet.freeze_panes(top + 1, 0)
        if page.filtered:
            sheet.autofilter(top, 0, top + len(rows), len(header) - 1)
        sheet.set_h_pagebreaks([top + 1 + number for number in page.sections])
        sheet.hide_gridlines(2 if page.groups else 0)  # 0 is to print them too
        sheet.set_footer("&L&A&R&P / &N")
        sheet.repeat_rows(top)
        sheet.set_landscape()
        sheet.set_margins(left=0.4, right=0.4, top=0.5)
        sheet.fit_to_pages(1, 0)
        if page.hidden:
            sheet.hide()

    def _cell_style(
        self,
        cell: Cell,
        code: str,
        font: Mapping[str, object],
        wrapped: bool,
        marked: bool,
        ruled: bool,
    ) -> object:
        if type(cell) is datetime.date:
            code = _DATE
        elif isinstance(cell, int | float) and ("yy" in code or ":" in code):
            code = "General"
        look: dict[str, object] = {"num_format": code, "indent": 1, "valign": "top", **font}
        if wrapped:
            look["text_wrap"] = True
        if ruled:
            look["top"] = 2
        if marked:
            look |= {"bg_color": "#FDE3E0", "font_color": "#9C0006"}
        return self._style(**look)

    def _style(self, **look: object) -> object:
        if (name := tuple(look.items())) not in self._styles:
            self._styles[name] = self._book.add_format(look)
        return self._styles[name]


_DATE = "ddd yyyy-mm-dd"


def _date_format(cells: Sequence[Cell]) -> str:
    """One that shows as much as the column's dates and times hold."""
    times = [cell for cell in cells if isinstance(cell, datetime.datetime | datetime.time)]
    clock = "hh:mm" + ":ss" * any(time.second or time.microsecond for time in times)
    clock += ".000" * any(time.microsecond for time in times)
    if any(isinstance(cell, datetime.date) for cell in cells):
        return f"{_DATE} {clock}" if times else _DATE
    return clock if times else "General"


def _lines(cell: Cell, widest: int) -> int:
    """Returns the lines that a cell needs, with some to spare for word breaks and fonts."""
    length = cell_len(cell) if isinstance(cell, str) else 0
    return 1 if length <= widest - 4 else length // (widest - 8) + 1


def _width(cells: Sequence[Cell], code: str, widest: int) -> int:
    def length(cell: Cell) -> int:
        if isinstance(cell, str):
            return cell_len(cell)
        return min(len(str(cell)), 12) if isinstance(cell, int | float) else len(code) + 1

    longest = max(length(cell) for cell in ("", *cells) if cell is not None)
    return min(max(longest + 4, _NARROWEST), widest)


class _FullPrecision(float):
    """A float that is written in full. XlsxWriter's 16 digits are one too few for some."""

    def __format__(self, specification: str) -> str:
        return repr(float(self)).removesuffix(".0")
