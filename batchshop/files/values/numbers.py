"""Parsing numbers, with a decimal point or comma and with thousands separators."""

import math
import re
import sys
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Real

from batchshop.files.notes import AmbiguousInput
from batchshop.files.values.labels import label

_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_SPACED = re.compile(r"[-+]?\d{1,3}(?:[ '\u2019]\d{3})+(?:[.,]\d+)?")
_LONGEST_NUMBER = 60


def _number_pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|\d+"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


class NumberParser:
    """Parses a file's numbers. It infers the decimal mark from the cells that are unambiguous."""

    def __init__(self, cells: Iterable[object] = (), decimal: str | None = None) -> None:
        texts = {cell for cell in cells if isinstance(cell, str) and not cell.isdecimal()}
        shown = {marks[0] for marks in map(_marks, map(_tidy, texts)) if len(marks) == 1}
        self._given = decimal
        self._mark = shown.pop() if len(shown) == 1 else "both" if shown else None
        self.doubts: dict[str, float] = {}  # cells that could be read two ways, and their values

    def read(self, cell: object) -> float:
        if type(cell) is int and abs(cell) > sys.float_info.max:
            raise ValueError("should be a finite number")
        if type(cell) is float or type(cell) is int:
            return cell
        if not isinstance(cell, str):
            if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
                return float(cell)
            raise ValueError("should be a number")
        if cell.isdecimal() and len(cell) <= _LONGEST_NUMBER:
            return float(cell)
        text = _tidy(cell)
        marks, either = _marks(text), _EITHER.fullmatch(text)
        mark = self._given or (self._settle(text) if either else "".join(marks[:1]))
        if mark not in marks:
            raise ValueError("should be a number")
        value = float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        if either and not self._given:
            self.doubts[text] = value
        return float(Decimal(repr(value)) / 100) if cell.endswith("%") else value

    def _settle(self, text: str) -> str:
        if self._mark == "both" or (self._mark is None and "," in text):
            whole, part = re.split("[.,]", text)
            raise AmbiguousInput(
                f"could mean {whole}{part} or {whole}.{part}. "
                "Name the decimal mark with --decimal, as '.' or ','",
                ["decimal"],
            )
        return self._mark or "."


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return cell.isdecimal() or bool(_marks(_tidy(cell)))
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def as_typed(number: float) -> Fraction:
    """0.1 as one tenth, so that a change of unit adds no noise."""
    if not abs(number) < 1e100 or math.isnan(number):
        raise ValueError("should be a finite number")
    return Fraction(repr(number))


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
