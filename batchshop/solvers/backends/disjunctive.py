"""A disjunctive program: linear rows, of which some hold only when binary variables are 1."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import NamedTuple, Self

import numpy as np

from batchshop.instances.grid import Floats
from batchshop.solvers.backends.matrix import Matrix
from batchshop.solvers.backends.reach import Limits, Reach

Terms = Mapping[int, float]  # each column's coefficient


class Label(NamedTuple):
    """The name of a family of rows or variables, and the index of one of them."""

    name: str
    index_: tuple[object, ...] = ()

    def __str__(self) -> str:
        return f"{self.name}[{','.join(map(str, self.index_))}]" if self.index_ else self.name


class Column(NamedTuple):
    """A variable."""

    label: Label
    lower: float = 0.0
    upper: float = math.inf
    integer: bool = False


class Row(NamedTuple):
    """Limits on a sum of columns, which hold if all the columns in `when` are 1.

    The rows of one disjunction share its label.
    """

    label: Label
    terms: Terms
    lower: float = -math.inf
    upper: float = math.inf
    when: tuple[int, ...] = ()

    def sides(self) -> Iterator[tuple[Terms, float]]:
        """Yields each limit as terms whose sum is at most a number."""
        if self.upper < math.inf:
            yield self.terms, self.upper
        if self.lower > -math.inf:
            yield {column: -factor for column, factor in self.terms.items()}, -self.lower


class Linear(NamedTuple):
    """A sum of columns and a constant."""

    terms: Terms = MappingProxyType({})
    constant: float = 0.0

    def plus(self, other: "Linear", factor: float = 1.0) -> "Linear":
        """Returns this sum with a multiple of another."""
        terms = dict(self.terms)
        for column, coefficient in other.terms.items():
            terms[column] = terms.get(column, 0.0) + factor * coefficient
        kept = {column: coefficient for column, coefficient in terms.items() if coefficient}
        return Linear(kept, self.constant + factor * other.constant)

    def at(self, values: Floats) -> float:
        """Returns the sum's value."""
        return math.fsum([self.constant, *(f * values[k] for k, f in self.terms.items())])


@dataclass
class Disjunctive:
    """Columns, rows and an objective to minimise. `docs` describes their families by name."""

    columns: list[Column] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    objective: Linear = field(default_factory=Linear)
    docs: dict[str, str] = field(default_factory=dict)

    def copy(self) -> Self:
        """Returns a program that can be added to without changing this one."""
        return replace(self, columns=[*self.columns], rows=[*self.rows], docs={**self.docs})

    def add(self, column: Column) -> int:
        """Adds a column, and returns its number."""
        self.columns.append(column)
        return len(self.columns) - 1

    def delay(self, far: float) -> float:
        """Guesses by how much the rows put times off, from their constants.

        That is the latest that one holds any time back, plus the longest that one holds each time
        behind another. Where the objective rewards something, a limit that is not `far` counts too.
        """
        times = [not column.integer for column in self.columns]
        floors, limits, spans = [0.0], [c.upper for c in self.columns if not c.integer], {0: 0.0}
        for row in self.rows:
            for terms, most in row.sides():
                own = [(k, factor) for k, factor in terms.items() if times[k]]
                held = [(k, factor) for k, factor in own if factor < 0]
                if len(own) == 1:
                    (floors if held else limits).append(most / own[0][1])
                elif len(held) == 1:
                    spans[held[0][0]] = max(spans.get(held[0][0], 0.0), most / held[0][1])
        if min(self.objective.terms.values(), default=0.0) < 0:
            floors += [limit for limit in limits if limit <= far]
        return max(floors) + sum(spans.values())

    def open_far_ends(self, far: float) -> None:
        """Turns each limit beyond that into a row, so that no big-M or domain is made of it."""
        for number, (label, lower, upper, integer) in enumerate(self.columns):
            ends = [end for end in (lower, upper) if math.isfinite(end)]
            if lower < upper and max(map(abs, ends), default=0.0) > far:
                self.rows.append(
                    Row(Label(f"{label.name}_bounds", label.index_), {number: 1.0}, lower, upper)
                )
                lower = lower if abs(lower) <= far else 0.0 if lower > 0 else -math.inf
                upper = upper if abs(upper) <= far else 0.0 if upper < 0 else math.inf
                self.columns[number] = Column(label, lower, upper, integer)

    def rewarded(self) -> set[int]:
        """Returns the columns that the objective or some row would rather have higher."""
        sums = [self.objective.terms, *(terms for row in self.rows for terms, _ in row.sides())]
        return {column for terms in sums for column, factor in terms.items() if factor < 0}

    def matrix(self, rows: list[Row] | None = None) -> Matrix:
        """Returns the rows, or those given, as they are when they hold."""
        matrix = Matrix(offset=self.objective.constant)
        for number, (_, lower, upper, integer) in enumerate(self.columns):
            matrix.add_column(self.objective.terms.get(number, 0.0), lower, upper, integer)
        for row in self.rows if rows is None else rows:
            matrix.add_row(row.terms.items(), row.lower, row.upper)
        return matrix

    def limits(self) -> Limits:
        """Returns what the rows that always hold imply for each column, or else its own limits."""
        matrix = self.matrix([row for row in self.rows if not row.when])
        certain, speeds = np.ones(len(matrix.row_lower), bool), np.zeros(len(self.columns))
        implied = Reach(matrix, certain, speeds, 0.0).limits() if matrix.columns else None
        if implied and implied.settled:
            return implied
        return Limits(np.array(matrix.lower), np.array(matrix.upper))

    def with_values(self, values: Mapping[int, float]) -> Self:
        """Returns the program with those columns as constants, and less the rows that are off."""

        def rest(terms: Terms) -> Linear:
            known = (
                factor * values[column] for column, factor in terms.items() if column in values
            )
            return Linear({k: f for k, f in terms.items() if k not in values}, math.fsum(known))

        rows = []
        for label, terms, lower, upper, when in self.rows:
            if all(values.get(column, 1) for column in when):
                left, constant = rest(terms)
                open_ = tuple(column for column in when if column not in values)
                rows.append(Row(label, left, lower - constant, upper - constant, open_))
        columns = [
            column._replace(lower=0.0, upper=0.0, integer=True) if number in values else column
            for number, column in enumerate(self.columns)
        ]
        objective = rest(self.objective.terms).plus(Linear({}, self.objective.constant))
        return replace(self, columns=columns, rows=rows, objective=objective)
