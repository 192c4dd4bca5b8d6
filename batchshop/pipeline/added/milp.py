"""A Pyomo model with additions.

It is never changed. A second one is built, and a row is ours only if both have it, under the same
name and with the same numbers. Only those rows are given another horizon.
"""

import copy
import math
import numbers
from functools import cached_property

import numpy as np
import pyomo.environ as pyo

from batchshop.instances.errors import InputError
from batchshop.pipeline.added.milp_attempt import MilpAttempt
from batchshop.pipeline.added.origin import Origin
from batchshop.solvers.backends.matrix import Matrix, PyomoMatrix
from batchshop.solvers.backends.protocol import Model, Variable
from batchshop.solvers.backends.reach import Reach

Row = tuple[dict[int, float], float, float]

_WORTH_TAKING = 30  # times the horizon, for one that is sure not to bind


class AddedMilp:
    """Times are in the user's unit. `taker` is the solver or the file that the rows are for."""

    per_unit = 1.0

    def __init__(self, model: Model, origin: Origin, taker: str) -> None:
        self._exact = origin.exact
        self.matrix = PyomoMatrix(model, taker)
        self.built = origin.exact.build(origin.scope)
        self._built_rows = PyomoMatrix(self.built)
        self._columns = self._own_columns(model)
        self.limited = self.built.component("horizon") is not None
        self._span = origin.exact.shop.grid.value(origin.scope.horizon)
        self._as_built = self._given = self.built.horizon.value if self.limited else self._span
        self._own = self._own_rows(self._built_rows)
        if self.limited:
            self._follow_horizon(model.component("horizon"))

    @cached_property
    def unchanged(self) -> bool:
        """Whether it is the model that was built, whose horizon is known to keep an optimum."""
        ours, theirs = self._built_rows, self.matrix
        same_rows = len(self._own) == len(ours.row_lower) == len(theirs.row_lower)
        limits = [
            (ours.lower[k], ours.upper[k], ours.integer[k])
            == (theirs.lower[column], theirs.upper[column], theirs.integer[column])
            for k, column in enumerate(self._columns)
        ]
        return same_rows and all(limits) and self._given >= self._as_built

    @cached_property
    def reach(self) -> Reach:
        """At a horizon of 0, a big-M row says what it says when it is switched on."""
        bare, given = self.with_horizon(0.0), self.with_horizon(self._given or self._span)
        certain = [_row(bare, row) == _row(given, row) for row in range(len(given.row_lower))]
        speeds = np.logical_not(given.integer).astype(float)
        return Reach(bare, np.array(certain, dtype=bool), speeds, self._span)

    @cached_property
    def horizon(self) -> float:
        """The one to start from: the user's, or one past forced delays, or one that cannot bind."""
        if self.unchanged or 0 < self._given != self._as_built:
            return self._given
        horizon = max(self._given or self._span, 2 * self._delay)
        if self._exact.problem.minimises_makespan(self._exact.shop.instance):
            return horizon  # the first schedule within it shows that it does not bind
        needed = self.reach.needed()
        return needed if horizon < needed <= _WORTH_TAKING * horizon else horizon

    def with_horizon(self, horizon: float) -> PyomoMatrix:
        if not self.limited or horizon == self._given:
            return self.matrix
        ours, matrix = self._built_at(horizon), copy.copy(self.matrix)
        matrix.row_lower, matrix.row_upper, matrix.row_starts = [], [], [0]
        matrix.columns, matrix.coefficients = [], []
        for row in range(len(self.matrix.row_lower)):
            own = self._own.get(row)
            terms, lower, upper = _row(self.matrix, row) if own is None else self._moved(ours, own)
            matrix.add_row(terms.items(), lower, upper)
        return matrix

    def attempt(self, horizon: float) -> MilpAttempt:
        matrix, times = self.with_horizon(horizon), (self._span, self.typical_time)
        return MilpAttempt(self._exact, self.built, matrix, self._column, *times, self._held_up)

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
            if matrix.lower[column] > self._built_rows.lower[own]
        ]
        for row in set(range(len(matrix.row_lower))) - self._own.keys():
            terms, lower, upper = _row(matrix, row)
            raised += [
                k for k, factor in terms.items() if math.isfinite(lower if factor > 0 else upper)
            ]
        return any(matrix.cost[column] for column in raised)

    @property
    def typical_time(self) -> float:
        return max(self._span, self._delay)

    @cached_property
    def _delay(self) -> float:
        return 0.0 if self.unchanged else self.reach.earliest()

    def _column(self, variable: Variable) -> int:
        """The place of a variable of either model."""
        if variable.model() is self.built:
            return self._columns[self._built_rows.column(variable)]
        return self.matrix.column(variable)

    def _own_columns(self, model: Model) -> list[int]:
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
            columns += [self.matrix.column(theirs[index]) for index in variables]
        return columns

    def _own_rows(self, ours: PyomoMatrix) -> dict[int, int]:
        """The number that each row of ours has in the second model."""
        places = {_name(constraint): row for row, constraint in enumerate(ours.constraints)}
        named = ((row, places.get(_name(c))) for row, c in enumerate(self.matrix.constraints))
        return {
            row: own
            for row, own in named
            if own is not None and _row(self.matrix, row) == self._moved(ours, own)
        }

    def _follow_horizon(self, parameter: Model) -> None:
        """`horizon` may be ours with another value, or the user's own in its place."""
        value = getattr(parameter, "value", None)
        if isinstance(value, numbers.Real) and value != self._given:
            own = self._own_rows(self._built_at(float(value)))
            if len(own) > len(self._own):
                self._own, self._given = own, float(value)

    def _built_at(self, horizon: float) -> PyomoMatrix:
        self.built.horizon.set_value(horizon)
        return PyomoMatrix(self.built)

    def _moved(self, ours: Matrix, row: int) -> Row:
        terms, lower, upper = _row(ours, row)
        return {self._columns[column]: factor for column, factor in terms.items()}, lower, upper


def _row(matrix: Matrix, row: int) -> Row:
    return dict(matrix.row(row)), matrix.row_lower[row], matrix.row_upper[row]


def _name(constraint: Model) -> tuple[str, object]:
    return constraint.parent_component().name, constraint.index()
