"""A cell as a label, a number or a duration. A cell that is none raises a `ValueError`."""

import datetime
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Real
from typing import Any

from batchshop.files.headers import SECONDS

_FORMULA_SIGNS = "=+-@"
_QUOTED_FORMULA = re.compile(r'="([^"]*)"')  # how exporters keep a spreadsheet from dropping zeros
_CLOCK = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?")
_WITH_UNIT = re.compile(rf"([\d.,]{{1,30}}) ?({'|'.join(SECONDS)})\.?", re.IGNORECASE)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_SPACED = re.compile(r"[-+]?\d{1,3}(?:[ '\u2019]\d{3})+(?:[.,]\d+)?")
_EPOCH = datetime.datetime(1899, 12, 31)  # a spreadsheet shows 25 hours as a time on its first day
_LONGEST_NUMBER = 60


def _number_pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|\d+"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def guarded(text: str, signs: str = _FORMULA_SIGNS) -> str:
    """Text that a spreadsheet takes for no formula, and that `label` gives back whole."""
    if text and (text[0] in signs + "'" or text != text.strip() or _QUOTED_FORMULA.fullmatch(text)):
        return f"'{text}'" if text[-1].isspace() or text[-1] == "'" else f"'{text}"
    return text


def label(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if not isinstance(cell, str):
        return str(cell)
    if cell.startswith("'"):
        return next((text for text in (cell[1:-1], cell[1:]) if guarded(text) == cell), cell)
    return match[1] if (match := _QUOTED_FORMULA.fullmatch(cell)) else cell


class Numbers:
    """Reads numbers. Those that leave no doubt show which mark is the file's decimal one."""

    def __init__(self, cells: Iterable[Any], decimal: str | None = None) -> None:
        texts = {cell for cell in cells if isinstance(cell, str) and not cell.isdecimal()}
        shown = {marks[0] for marks in map(_marks, map(_tidy, texts)) if len(marks) == 1}
        self._given = decimal
        self._mark = shown.pop() if len(shown) == 1 else "both" if shown else None
        self.doubts: dict[str, float] = {}  # cells that could be read two ways, and their values

    def read(self, cell: Any) -> float:
        if isinstance(cell, str) and cell.isdecimal() and len(cell) <= _LONGEST_NUMBER:
            return float(cell)
        if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
            return cell  # type: ignore[return-value]
        text = _tidy(cell) if isinstance(cell, str) else ""
        marks = _marks(text)
        mark = self._given or (
            self._settle(text) if _EITHER.fullmatch(text) else "".join(marks[:1])
        )
        if mark not in marks:
            raise ValueError("should be a number")
        value = float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        if not self._given and _EITHER.fullmatch(text):
            self.doubts[text] = value
        return float(Decimal(repr(value)) / 100) if cell.endswith("%") else value

    def _settle(self, text: str) -> str:
        if self._mark == "both" or (self._mark is None and "," in text):
            whole, part = re.split("[.,]", text)
            raise ValueError(
                f"could mean {whole}{part} or {whole}.{part}. "
                "Name the decimal mark with --decimal, as '.' or ','"
            )
        return self._mark or "."


@lru_cache(maxsize=4096)
def _tidy(cell: str) -> str:
    text = unicodedata.normalize("NFKC", label(cell)).replace("\u2212", "-")
    text = text.removesuffix("%").rstrip()
    return re.sub("[ '\u2019]", "", text) if _SPACED.fullmatch(text) else text


@lru_cache(maxsize=4096)
def _marks(text: str) -> list[str]:
    """The decimal marks under which this is a number."""
    short = len(text) <= _LONGEST_NUMBER
    return [mark for mark, pattern in _NUMBER.items() if short and pattern.fullmatch(text)]


def seconds(cell: Any, numbers: Numbers, unit: str = "") -> Fraction | None:
    """The length of a duration that carries its own unit, or None for any other cell."""
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(_EPOCH, cell.replace(tzinfo=None))
    if isinstance(cell, datetime.datetime) and cell.year <= 1900:
        cell = cell.replace(tzinfo=None) - _EPOCH
    if isinstance(cell, datetime.timedelta):
        return Fraction(round(cell / datetime.timedelta(milliseconds=1)), 1000)
    if not isinstance(cell, str):
        return None
    if clock := _CLOCK.fullmatch(cell):
        days, hours, minutes, rest = (Fraction(p.replace(",", ".")) for p in clock.groups("0"))
        total = 86400 * days + 3600 * hours + 60 * minutes + rest
        return total / 60 if clock[4] is None and unit in ("mm:ss", "m:ss", "min:sec") else total
    if match := _WITH_UNIT.fullmatch(cell):
        return Fraction(repr(numbers.read(match[1]))) * Fraction(repr(SECONDS[match[2].lower()]))
    return None
