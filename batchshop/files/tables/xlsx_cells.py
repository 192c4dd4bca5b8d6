"""Correcting xlsx cells whose stored value is not what the spreadsheet displays.

Calamine gives a failed formula as an empty cell, 50% as 0.5, and a time of day or a long duration
as a date. It drops the unit of "30 min" and the zeros of 007. Only the sheet's XML and its number
formats tell these apart.
"""

import datetime
import io
import operator
import posixpath
import re
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from enum import Enum, auto
from functools import reduce
from typing import NamedTuple
from xml.etree import ElementTree

from batchshop.files.values.labels import Formatted
from batchshop.files.values.units import KILOGRAMS, unit_of_time

UNCALCULATED = "#CALC!"

_BUILT_IN = {9: "0%", 10: "0%", 22: "d h:mm", 45: "mm:ss", 46: "[h]:mm:ss", 47: "mm:ss.0"}
_BUILT_IN |= {18: "h:mm", 19: "h:mm:ss", 20: "h:mm", 21: "h:mm:ss"}
_BUILT_IN |= {32: "h:mm", 33: "h:mm:ss"}  # in Chinese, Japanese and Korean
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|am/pm|general')
_SUSPECT = re.compile(rb"""\bt=["']e["']|<(?:\w+:)?f[\s>/]""")
_REFERENCE = re.compile(r"([A-Za-z]+)(\d+)")
_LAYOUT = re.compile(r"\[[^\]]*\]|[_*].")  # colours, locales and padding
_QUOTING = re.compile(r'["\\]')
_CURRENCY = re.compile(r"\[\$([^\]-]*)[^\]]*\]")  # any text may stand for one, as in [$h]
_CONDITION = re.compile(r"\[(<>|[<>]=?|=) *(-?\d+(?:\.\d+)?)\]")
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARISONS |= {"=": operator.eq, "<>": operator.ne}
_DIGITS = r"general|[#0?,.]*[#0?](?:e[-+]0+|(?: [#0?]+)?/[#?\d]+)?"  # also 1.5E+3 and 1 1/2
_WITH_UNIT = re.compile(rf"(?:{_DIGITS})(,*) *([a-z][a-z\d/ .]*)")
_PER_PIECE = re.compile(r" ?(?:/|per ) ?(?:pcs?|piece|part|unit|ea|each)\.?$")
_PADDED = re.compile(r'((?:"[^"]*"|\\.)*)(0{2,}(?:\\?-0+)*)')


class _NumberFormat(Enum):
    PERCENT = auto()
    HOURS_AND_MINUTES = auto()
    DURATION = auto()
    DATE_AND_TIME = auto()


class _WithUnit(NamedTuple):
    """A format such as 0.0 "t". Each comma after its digits divides by 1000."""

    unit: str
    thousands: int

    def text(self, stored: str) -> str:
        number = f"{Decimal(f'{float(stored):.15g}').scaleb(-3 * self.thousands):f}"
        spare = "0" * (len(number.partition(".")[2]) == 3)  # 1.234 could be read as 1234
        return f"{number}{spare} {self.unit}"


class _Padded(NamedTuple):
    """A format such as 000 or "WO-"00-000."""

    prefix: str
    digits: str

    def cell(self, number: int) -> Formatted:
        figures = list(f"{number:0{self.digits.count('0')}}")
        ending = [figures.pop() if sign == "0" else sign for sign in reversed(self.digits)]
        cell = Formatted(number)
        cell.text = "".join([self.prefix, *figures, *reversed(ending)])
        return cell


_Shown = _NumberFormat | _WithUnit | _Padded


class _Section(NamedTuple):
    """One part of a format such as [<10]0.0 "h";0 "min". The first that fits a number shows it."""

    shown: _Shown | None
    comparison: str = ""
    limit: str = ""

    def fits(self, stored: str) -> bool:
        return not self.limit or _COMPARISONS[self.comparison](float(stored), float(self.limit))


class CellCorrector:
    """Reads a workbook's number formats, and applies them to the rows that calamine gave."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._styles = self._special_styles()
        self._parts = self._sheet_parts()
        # Programs that cannot calculate store 0 for each formula, and ask the spreadsheet to do it.
        settings = self._tree("xl/workbook.xml").iterfind("{*}calcPr")
        self._uncalculated = any(each.get("fullCalcOnLoad") in ("1", "true") for each in settings)

    def apply(self, sheet: str, rows: list[list[object]]) -> None:
        if sheet not in self._parts:
            return
        data = self._archive.read(self._parts[sheet])
        styles = {style.decode() for style in set(re.findall(rb"""\ss=["'](\d+)""", data))}
        if (styles | {"0"}).isdisjoint(self._styles) and not _SUSPECT.search(data):
            return
        for row, column, cell in _cells(data):
            sections = self._styles.get(cell.get("s", "0"), [])
            if sections or len(cell) > 1 or cell.get("t") == "e" or cell.find("{*}f") is not None:
                inside = row < len(rows) and column < len(rows[row])
                value = _corrected(cell, sections, rows[row][column] if inside else "")
                if self._uncalculated and _is_formula_of_zero(cell):
                    value = UNCALCULATED
                if value != "":
                    rows.extend([] for _ in range(row + 1 - len(rows)))
                    rows[row].extend([""] * (column + 1 - len(rows[row])))
                    rows[row][column] = value

    def _tree(self, name: str) -> ElementTree.Element:
        present = name in self._archive.namelist()
        return ElementTree.fromstring(self._archive.read(name) if present else "<none/>")

    def _special_styles(self) -> dict[str, list[_Section]]:
        styles = self._tree("xl/styles.xml")
        codes = {str(number): code for number, code in _BUILT_IN.items()}
        for each in styles.iterfind("{*}numFmts/{*}numFmt"):
            codes[each.get("numFmtId", "")] = each.get("formatCode", "")
        formats = (xf.get("numFmtId", "") for xf in styles.iterfind("{*}cellXfs/{*}xf"))
        found = ((str(k), _sections(codes.get(number, ""))) for k, number in enumerate(formats))
        return {style: own for style, own in found if any(section.shown for section in own)}

    def _sheet_parts(self) -> dict[str, str]:
        links = self._tree("xl/_rels/workbook.xml.rels")
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        parts = {}
        for sheet in self._tree("xl/workbook.xml").iterfind("{*}sheets/{*}sheet"):
            link = next((value for name, value in sheet.items() if name.endswith("}id")), None)
            part = posixpath.normpath(posixpath.join("/xl", targets.get(link, ""))).lstrip("/")
            if part in self._archive.namelist():
                parts[sheet.get("name", "")] = part
        return parts


def column_number(letters: str) -> int:
    return reduce(lambda number, letter: 26 * number + ord(letter) - 64, letters.upper(), 0)


def _sections(code: str) -> list[_Section]:
    """Without conditions, the later sections only add a sign, or show 0 or text."""
    if not _CONDITION.search(code):
        return [_Section(_shown(code))]
    parts = [(part, _CONDITION.search(part)) for part in code.split(";")]
    return [_Section(_shown(part), *(match.groups() if match else ())) for part, match in parts]


def _shown(code: str) -> _Shown | None:
    plain = _LAYOUT.sub("", _CURRENCY.sub(r'"\1"', code)).split(";")[0]
    return _time_or_percent(code) or _with_text(re.sub(r"\s", " ", plain).strip())


def _with_text(code: str) -> _WithUnit | _Padded | None:
    if match := _WITH_UNIT.fullmatch(_QUOTING.sub("", code).lower().strip()):
        unit = _PER_PIECE.sub("", match[2])
        if unit.rstrip(".") in KILOGRAMS or unit_of_time(unit) not in ("", "m"):  # m may be metres
            return _WithUnit(unit, len(match[1]))
    if match := _PADDED.fullmatch(code):
        return _Padded(*(_QUOTING.sub("", part) for part in match.groups()))
    return None


def _time_or_percent(code: str) -> _NumberFormat | None:
    code = _LITERALS.sub("", code.lower()).split(";")[0]
    if "%" in code:
        return _NumberFormat.PERCENT
    if not re.search(r"[hs]|\[m", code):
        return None
    if re.search("[dy]", code):
        return _NumberFormat.DATE_AND_TIME
    return (
        _NumberFormat.HOURS_AND_MINUTES
        if "h" in code and "s" not in code
        else _NumberFormat.DURATION
    )


def _cells(data: bytes) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """Rows and columns count from 0. A cell that names no place follows the one before."""
    row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(data)):
        if element.tag.rpartition("}")[2] == "row":
            row, column = int(element.get("r", row + 1)), 0
            for cell in element:
                place = _REFERENCE.fullmatch(cell.get("r", ""))
                column = column_number(place[1]) if place else column + 1
                yield row - 1, column - 1, cell
            element.clear()


def _is_formula_of_zero(cell: ElementTree.Element) -> bool:
    return cell.find("{*}f") is not None and cell.findtext("{*}v") == "0"


def _corrected(cell: ElementTree.Element, sections: list[_Section], value: object) -> object:
    stored, kind = cell.findtext("{*}v") or "", cell.get("t", "n")
    if kind == "e":
        return stored if stored.startswith("#") else "#ERROR!"
    if kind == "n" and not stored and cell.find("{*}f") is not None:
        return UNCALCULATED
    if kind != "n" or not stored:
        return value
    if not (shown := next((each.shown for each in sections if each.fits(stored)), None)):
        return value
    if isinstance(shown, _WithUnit):
        return shown.text(stored)
    if isinstance(shown, _Padded):
        return shown.cell(int(stored)) if stored.isdecimal() else value
    if shown is _NumberFormat.PERCENT:
        return Percent(stored)
    if shown is _NumberFormat.DATE_AND_TIME and float(stored) > 366:
        only_date = type(value) is datetime.date
        return datetime.datetime.fromisoformat(str(value)) if only_date else value
    if float(stored) > 36_500:  # a date, of which only the time is shown
        return value
    length = datetime.timedelta(milliseconds=round(float(stored) * 86_400_000))
    minutes, rest = divmod(length, datetime.timedelta(minutes=1))
    if shown is _NumberFormat.HOURS_AND_MINUTES and minutes >= 0 and not rest:
        return f"{minutes // 60}:{minutes % 60:02}"  # as text, since the heading may say mm:ss
    return length


class Percent(float):
    """The value of a cell that is shown as a percentage."""

    def __str__(self) -> str:
        return f"{Decimal(float.__repr__(self)).scaleb(2):f}%"

    __repr__ = __str__
