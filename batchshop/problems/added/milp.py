"""A Pyomo model with additions.

It is never changed. A second one is built, and a row is ours only if both have it, under the same
name and with the same numbers. Only those rows are given another horizon.
"""

import copy
import math
import numbers
from collections.abc import Iterable
from functools import cached_property
from typing import Self

import numpy as np
import pyomo.environ as pyo

from batchshop.instances.errors import InputError
from batchshop.problems.added.milp_attempt import MilpAttempt
from batchshop.problems.added.origin import Origin
from batchshop.problems.added.protocol import outline_of
from batchshop.solvers.backends.matrix import Matrix, PyomoMatrix
from batchshop.solvers.backends.protocol import Model, Variable
from batchshop.solvers.backends.reach import Nearest, Reach

Row = tuple[dict[int, float], float, float]

_WORTH_TAKING = 30  # times the horizon, for one that is sure not to bind


class AddedMilp:
    """The `Added` of a MILP, whose times are in the user's unit."""

    per_unit = 1.0

    def __init__(self, model: Model, built: Model, origin: Origin, taker: str) -> None:
        self._exact, self._has_variants, self.built = origin.exact, origin.has_variants, built
        self.matrix = PyomoMatrix(model, taker)
        self._as_made = self._built_rows = self.matrix if built is model else PyomoMatrix(built)
        self._columns = self._own_columns(model)
        self._dropped: set[int] = set()
        self._follow_fixed_variables()
        self.limited = self.built.component("horizon") is not None
        self._span = origin.exact.shop.grid.value(origin.scope.horizon)
        self._as_built = self._given = self.built.horizon.value if self.limited else self._span
        self._own = self._own_rows(self._built_rows)
        if self.limited:
            self._follow_horizon(model.component("horizon"))

    @property
    def unchanged(self) -> bool:
        return not self._has_variants and self._is_as_built

    @cached_property
    def _is_as_built(self) -> bool:
        rows = len(self._built_rows.row_lower), len(self.matrix.row_lower)
        same_rows = all(count == len(self._own) for count in rows)
        return same_rows and not self._with_other_domains and self._given >= self._as_built

    def loosened(self) -> str | None:
        ours, theirs = self._built_rows, self.matrix
        places = {_name(constraint): row for row, constraint in enumerate(theirs.constraints)}
        for own in sorted(set(range(len(ours.row_lower))) - set(self._own.values())):
            row = places.get(_name(ours.constraints[own]))
            if row is None:
                return f"the row {ours.row_name(own)} was deactivated or deleted"
            if not _tightens(_row(theirs, row), self._moved(ours, own)):
                return f"the row {ours.row_name(own)} was loosened or altered"
        for own, column in enumerate(self._columns):
            lower, upper, integer = _domain(self._as_made, own)
            within = lower <= theirs.lower[column] and theirs.upper[column] <= upper
            if not within or (integer and not theirs.integer[column]):
                return f"the domain of {theirs.variables[column].name} was widened"
        return None

    def first_used(self, variables: Iterable[Variable]) -> str | None:
        used = set(self._with_other_domains)
        for row in self._users_rows:
            used.update(column for column, _ in self.matrix.row(row))
        return next((each.name for each in variables if self.matrix.column(each) in used), None)

    def without(self, rows: Iterable[Model]) -> Self:
        names, relaxed = set(map(_name, rows)), copy.copy(self)
        vars(relaxed).pop("reach", None)
        relaxed._dropped = {
            row for row in self._own if _name(self.matrix.constraints[row]) in names
        }
        return relaxed

    @cached_property
    def reach(self) -> Reach:
        # At a horizon of 0, a big-M row says what it says when it is switched on.
        bare, given = self.with_horizon(0.0), self.with_horizon(self._given or self._span)
        certain = [_row(bare, row) == _row(given, row) for row in range(len(given.row_lower))]
        speeds = np.logical_not(given.integer).astype(float)
        reach = Reach(bare, np.array(certain, dtype=bool), speeds, self._span)
        if self._has_variants and self._is_as_built:
            return Nearest(reach, outline_of(self._exact.shop, 1.0, 1.0))
        return reach

    @cached_property
    def horizon(self) -> float:
        """The user's horizon, or one past forced delays, or one that cannot bind."""
        if self.unchanged or 0 < self._given != self._as_built:
            return self._given
        horizon = max(self._given or self._span, 2 * self._delay)
        if self._exact.problem.minimises_makespan(self._exact.shop.instance):
            return horizon  # the first schedule within it shows that it does not bind
        needed = self.reach.needed()
        return needed if horizon < needed <= _WORTH_TAKING * horizon else horizon

    def with_horizon(self, horizon: float) -> PyomoMatrix:
        """Returns the rows, with that horizon in ours."""
        as_given = not self.limited or horizon == self._given
        if as_given and not self._dropped:
            return self.matrix
        ours = self._built_rows if as_given else self._built_at(horizon)
        matrix = copy.copy(self.matrix)
        matrix.row_lower, matrix.row_upper, matrix.row_starts = [], [], [0]
        matrix.columns, matrix.coefficients = [], []
        for row in range(len(self.matrix.row_lower)):
            own = self._own.get(row)
            terms, lower, upper = _row(self.matrix, row) if own is None else self._moved(ours, own)
            if row in self._dropped:  # it keeps its number, and so its name
                terms, lower, upper = {}, 0.0, 0.0
            matrix.add_row(terms.items(), lower, upper)
        return matrix

    def attempt(self, horizon: float) -> MilpAttempt:
        matrix, times = self.with_horizon(horizon), (self._span, self.typical_time)
        return MilpAttempt(self._exact, self.built, matrix, *times, self._held_up)

    def takes(self, horizon: float) -> bool:
        return True

    @cached_property
    def _held_up(self) -> bool:
        """Whether an addition may hold the objective above that of the schedule itself."""
        matrix = self.matrix
        if self._exact.problem.minimises_makespan(self._exact.shop.instance):
            return True  # an empty batch or slot can do that, too
        raised = [
            column
            for own, column in enumerate(self._columns)
            if matrix.lower[column] > self._as_made.lower[own]
        ]
        for row in self._users_rows:
            terms, lower, upper = _row(matrix, row)
            raised += [
                k for k, factor in terms.items() if math.isfinite(lower if factor > 0 else upper)
            ]
        return any(matrix.cost[column] for column in raised)

    @property
    def typical_time(self) -> float:
        """The size of the times, by which they are scaled for a solver."""
        return max(self._span, self._delay)

    @cached_property
    def _delay(self) -> float:
        return 0.0 if self.unchanged else self.reach.earliest()

    @property
    def _users_rows(self) -> set[int]:
        return set(range(len(self.matrix.row_lower))) - self._own.keys()

    @cached_property
    def _with_other_domains(self) -> list[int]:
        """The columns of our variables that the user has fixed, or given other bounds."""
        return [
            column
            for own, column in enumerate(self._columns)
            if _domain(self._as_made, own) != _domain(self.matrix, column)
        ]

    def _own_columns(self, model: Model) -> list[int]:
        """Returns the column of each variable of `built`, which from now on stands for it too."""
        for variable in self.matrix.variables:
            if variable.model() is not model:
                raise InputError(
                    f"model: a constraint holds the variable {variable.name}, which was replaced "
                    "or is another model's. Give your own variables names that build does not use."
                )
        columns = []
        for variables in self.built.component_objects(pyo.Var):
            theirs = model.find_component(variables.name)
            if getattr(theirs, "ctype", None) is not pyo.Var or set(variables) - set(theirs):
                raise InputError(f"model: the variable {variables.name} was removed")
            for index, variable in variables.items():
                columns.append(self.matrix.column(theirs[index]))
                self.matrix.alias(variable, columns[-1])
        return columns

    def _own_rows(self, ours: PyomoMatrix) -> dict[int, int]:
        """Returns the number that each row of ours has in the second model."""
        places = {_name(constraint): row for row, constraint in enumerate(ours.constraints)}
        named = ((row, places.get(_name(c))) for row, c in enumerate(self.matrix.constraints))
        return {
            row: own
            for row, own in named
            if own is not None and _row(self.matrix, row) == self._moved(ours, own)
        }

    def _follow_fixed_variables(self) -> None:
        """Fixes the same variables in `built`. They are constants in its rows, which stay ours."""
        for variable, column in zip(self._as_made.variables, self._columns, strict=True):
            if (theirs := self.matrix.variables[column]).fixed:
                variable.fix(theirs.value, skip_validation=True)
        if any(variable.fixed for variable in self._as_made.variables):
            self._built_rows = PyomoMatrix(self.built)

    def _follow_horizon(self, parameter: Model) -> None:
        """Takes over another value of our `horizon`, unless it is the user's own in its place."""
        value = getattr(parameter, "value", None)
        if isinstance(value, numbers.Real) and value != self._given:
            ours = self._built_at(float(value))
            if len(own := self._own_rows(ours)) > len(self._own):
                self._built_rows, self._own, self._given = ours, own, float(value)

    def _built_at(self, horizon: float) -> PyomoMatrix:
        self.built.horizon.set_value(horizon)
        return PyomoMatrix(self.built)

    def _moved(self, ours: Matrix, row: int) -> Row:
        terms, lower, upper = _row(ours, row)
        return {self._columns[column]: factor for column, factor in terms.items()}, lower, upper


def _row(matrix: Matrix, row: int) -> Row:
    return dict(matrix.row(row)), matrix.row_lower[row], matrix.row_upper[row]


def _domain(matrix: Matrix, column: int) -> tuple[float, float, bool]:
    return matrix.lower[column], matrix.upper[column], matrix.integer[column]


def _tightens(theirs: Row, ours: Row) -> bool:
    """Returns whether a row is the same sum within narrower limits, or the negative of that."""
    terms, lower, upper = theirs
    if terms != ours[0]:
        terms, lower, upper = {column: -factor for column, factor in terms.items()}, -upper, -lower
    return terms == ours[0] and ours[1] <= lower and upper <= ours[2]


def _name(constraint: Model) -> tuple[str, object]:
    return constraint.parent_component().name, constraint.index()
