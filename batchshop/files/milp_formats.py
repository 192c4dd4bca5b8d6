"""The LP and free MPS file formats, in the subset that all solvers read alike.

Solvers disagree on a constant in the objective, on ranged rows, on an integer's default bounds and
on short section names, so none of those is written.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from batchshop.solvers.backends.matrix import Matrix

_LONGEST_NAME = 80  # CBC takes 100 characters, and endings are added to this
_TERMS_PER_LINE = 4
_OBJECTIVE = "objective#"
_CONSTANT = "one#"
_MPS_SENSES = {"=": "E", ">=": "G", "<=": "L"}
# Readers take these for a keyword, or for the start of a number.
_RESERVED = re.compile(
    r"[^a-z_]|inf|nan|(e\d*|min|max|m(in|ax)im(i[sz]e|um)|s\.?t\.?|subject|such|bounds?|free|end"
    r"|bin|binary|binaries|gen|generals?|int|integers?|semis?|sos[12]?"
    r"|name|rows|columns|rhs|ranges|objsense|endata)$",
    re.IGNORECASE,
)


class Column(NamedTuple):
    name: str
    cost: float
    lower: float
    upper: float
    integer: bool


class Row(NamedTuple):
    name: str
    terms: list[tuple[int, float]]
    sense: str
    side: float


class PortableModel:
    """A MILP with safe names, no ranged rows and no constant in its objective."""

    def __init__(
        self, matrix: Matrix, name: str, columns: Iterable[str], rows: Iterable[str]
    ) -> None:
        self.name = _safe(name)
        facts = _names(columns), matrix.cost, matrix.lower, matrix.upper, matrix.integer
        self.columns = [Column(*each) for each in zip(*facts, strict=True)]
        self.rows: list[Row] = []
        for row, row_name in enumerate(_names(rows)):
            self._add_row(row_name, matrix.row(row), matrix.row_lower[row], matrix.row_upper[row])
        for k, column in enumerate(self.columns):
            if column.lower > column.upper:  # as limits, these would be a syntax error
                self.columns[k] = column._replace(upper=math.inf)
                self._add_row(f"{column.name}#limit", [(k, 1.0)], -math.inf, column.upper)
        if matrix.offset:
            self.columns.append(Column(_CONSTANT, matrix.offset, 1.0, 1.0, False))

    def lp(self, notes: Sequence[str]) -> Iterator[str]:
        yield from (f"\\ {note}" for note in (self.name, *notes))
        used = {k for row in self.rows for k, _ in row.terms}
        costs = [
            (k, each.cost) for k, each in enumerate(self.columns) if each.cost or k not in used
        ]
        yield from ("minimize", f" {_OBJECTIVE}: {self._sum(costs or [(0, 0.0)])}", "subject to")
        for row in self.rows:
            yield f" {row.name}: {self._sum(row.terms)} {row.sense} {_number(row.side)}"
        yield "bounds"
        for name, _, lower, upper, _ in self.columns:
            if upper < math.inf:
                yield f" {_number(lower)} <= {name} <= {_number(upper)}"
            elif lower:
                yield f" {name} free" if lower == -math.inf else f" {name} >= {_number(lower)}"
        if integers := [f" {column.name}" for column in self.columns if column.integer]:
            yield from ("generals", *integers)
        yield "end"

    def mps(self, notes: Sequence[str]) -> Iterator[str]:
        yield from (f"* {note}" for note in notes)
        yield from (f"NAME {self.name} FREE", "ROWS", f" N {_OBJECTIVE}")
        yield from (f" {_MPS_SENSES[row.sense]} {row.name}" for row in self.rows)
        yield "COLUMNS"
        yield from self._mps_columns()
        yield "RHS"
        yield from (f" RHS {row.name} {_number(row.side)}" for row in self.rows if row.side)
        yield "BOUNDS"
        for name, _, lower, upper, _ in self.columns:
            if (lower, upper) == (-math.inf, math.inf):
                yield f" FR BOUND {name}"
                continue
            yield (
                f" MI BOUND {name}" if lower == -math.inf else f" LO BOUND {name} {_number(lower)}"
            )
            yield f" PL BOUND {name}" if upper == math.inf else f" UP BOUND {name} {_number(upper)}"
        yield "ENDATA"

    def _add_row(
        self, name: str, terms: list[tuple[int, float]], lower: float, upper: float
    ) -> None:
        terms = terms or [(0, 0.0)]
        sides = {"=": lower} if lower == upper else {">=": lower, "<=": upper}
        sides = {sense: side for sense, side in sides.items() if math.isfinite(side)}
        endings = ("#low", "#high") if len(sides) == 2 else ("",)
        for ending, (sense, side) in zip(endings, sides.items(), strict=False):
            self.rows.append(Row(name + ending, terms, sense, side))

    def _sum(self, terms: list[tuple[int, float]]) -> str:
        words = [f"{_number(factor, '+')} {self.columns[k].name}" for k, factor in terms]
        starts = range(0, len(words), _TERMS_PER_LINE)
        return "\n   ".join(" ".join(words[first : first + _TERMS_PER_LINE]) for first in starts)

    def _mps_columns(self) -> Iterator[str]:
        entries = [[(_OBJECTIVE, column.cost)] for column in self.columns]
        for row in self.rows:
            for k, factor in row.terms:
                entries[k].append((row.name, factor))
        for integer, run in groupby(
            zip(self.columns, entries, strict=True), lambda c: c[0].integer
        ):
            yield from [" MARKER 'MARKER' 'INTORG'"] * integer
            for column, own in run:
                yield from (f" {column.name} {row} {_number(factor)}" for row, factor in own)
            yield from [" MARKER 'MARKER' 'INTEND'"] * integer


def _number(value: float, sign: str = "") -> str:
    """Formats a number with the 15 digits that hold, so that scaling by ten adds no noise."""
    return f"{value + 0.0:{sign}.15g}"


def _names(originals: Iterable[str]) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for name in map(_safe, originals):
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return names


def _safe(name: str) -> str:
    """A name such as assigned(J1,2). Accents are dropped, and other letters go by their number."""
    name = unicodedata.normalize("NFKD", name).translate(str.maketrans("[]", "()", "'"))
    name = "".join(
        sign if sign.isascii() else f"u{ord(sign):04x}"
        for sign in name
        if not unicodedata.combining(sign)
    )
    name = re.sub(r"[^A-Za-z0-9_(),.]", "_", name)
    if len(name) > _LONGEST_NAME:
        name = f"{name[: _LONGEST_NAME // 2]}..{name[-_LONGEST_NAME // 2 :]}"
    return f"_{name}" if not name or _RESERVED.match(name) else name
