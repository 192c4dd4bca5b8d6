"""A linear model as arrays.

Pyomo's own HiGHS interface captures the process's output, cannot run in two threads, and cannot
be stopped while it translates. So models go to HiGHS through this matrix instead.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from batchshop.instances.errors import InputError
from batchshop.instances.grid import Floats
from batchshop.solvers.threads import checkpoint

_LARGEST_COEFFICIENT = 1024.0


@dataclass
class Matrix:
    """Minimise offset + cost . x, with the rows stored one after another."""

    cost: list[float] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    integer: list[bool] = field(default_factory=list)
    row_lower: list[float] = field(default_factory=list)
    row_upper: list[float] = field(default_factory=list)
    row_starts: list[int] = field(default_factory=lambda: [0])
    columns: list[int] = field(default_factory=list)
    coefficients: list[float] = field(default_factory=list)
    offset: float = 0.0

    def add_column(
        self, cost: float = 0.0, lower: float = 0.0, upper: float = math.inf, integer: bool = False
    ) -> int:
        self.cost.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        self.integer.append(integer)
        return len(self.cost) - 1

    def add_row(
        self, terms: Iterable[tuple[int, float]], lower: float = -math.inf, upper: float = math.inf
    ) -> None:
        for column, coefficient in terms:
            self.columns.append(column)
            self.coefficients.append(coefficient)
        self.row_starts.append(len(self.columns))
        self.row_lower.append(lower)
        self.row_upper.append(upper)

    def scales(self, horizon: float) -> tuple[Floats, Floats, float]:
        """Units for the columns, the rows and the objective, as powers of two.

        Solvers' tolerances are absolute, so times in milliseconds or in years give false optima.
        In these units the horizon lies in the hundreds, whatever the user's unit is.
        """
        time_unit = 2.0 ** math.ceil(math.log2(horizon / _LARGEST_COEFFICIENT)) if horizon else 1.0
        integer = np.array(self.integer, dtype=bool)
        column_unit = np.where(integer, 1.0, time_unit)
        # The objective counts as one more row.
        columns = np.concatenate([self.columns, np.arange(len(integer))]).astype(np.int64)
        sizes = np.abs(np.concatenate([self.coefficients, self.cost])) * column_unit[columns]
        lengths = np.diff([*self.row_starts, len(columns)])
        rows = np.repeat(np.arange(len(lengths)), lengths)
        largest = np.zeros((2, len(lengths)))
        np.maximum.at(largest, (integer[columns].astype(np.int64), rows), sizes)
        on_times, on_counts = largest
        unit = np.where(on_times, on_times, on_counts / np.clip(on_counts, 1, _LARGEST_COEFFICIENT))
        unit = 2.0 ** np.floor(np.log2(np.where(unit, unit, 1.0)))
        return column_unit, unit[:-1], float(unit[-1])


class PyomoMatrix(Matrix):
    """The active, linear part of a Pyomo model. Anything else is refused, never skipped."""

    def __init__(self, model: Any) -> None:
        import pyomo.environ as pyo

        super().__init__()
        self.variables: list[Any] = []
        self.constraints: list[Any] = []
        self._column: dict[int, int] = {}

        linear = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
        for kind in model.collect_ctypes(active=True):
            if hasattr(kind, "deactivate") and kind not in linear:
                raise InputError(f"the model has a {kind.__name__}; HiGHS takes linear rows only")
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1 or not objectives[0].is_minimizing():
            raise InputError("the model should have exactly one active objective, to minimise")

        for variable in model.component_data_objects(pyo.Var):
            self.column(variable)
        terms, self.offset = self._linear(objectives[0].expr, objectives[0])
        for column, coefficient in terms:
            self.cost[column] = coefficient
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            checkpoint()
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            terms, constant = self._linear(body, constraint)
            low, high = _interval(lower, upper)
            self.add_row(terms, low - constant, high - constant)
            self.constraints.append(constraint)

    def column(self, variable: Any) -> int:
        if id(variable) not in self._column:
            lower, upper = _interval(*variable.bounds)
            if variable.fixed:
                lower, upper = max(lower, variable.value), min(upper, variable.value)
            self._column[id(variable)] = self.add_column(0.0, lower, upper, variable.is_integer())
            self.variables.append(variable)
        return self._column[id(variable)]

    def _linear(self, expression: Any, owner: Any) -> tuple[list[tuple[int, float]], float]:
        from pyomo.repn import generate_standard_repn

        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise InputError(f"{owner.name} is not linear, and HiGHS takes linear models only")
        columns = map(self.column, form.linear_vars)
        return list(zip(columns, form.linear_coefs, strict=True)), form.constant


def _interval(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else lower, math.inf if upper is None else upper
