"""Exact times for a MILP's solution, from an LP with its integer variables fixed."""

import copy
import math
from collections.abc import Collection
from typing import Any

import numpy as np

from batchshop.instances.grid import Floats
from batchshop.solvers.backend import Value
from batchshop.solvers.highs import Scaled, solve_lp
from batchshop.solvers.matrix import Matrix, PyomoMatrix
from batchshop.solvers.search import Search

_SECONDS = 0.5


class Polisher:
    """A solver's binaries are off by its tolerance, and times by that much of a big-M."""

    def __init__(self, model: Any, horizon: float, own_components: Collection[str]) -> None:
        self._matrix, self._horizon = PyomoMatrix(model), horizon
        self._own = [v.parent_component().name in own_components for v in self._matrix.variables]

    def exact(self, value: Value) -> Value:
        return self._solved(self._fixed(value), value)

    def latest(self, value: Value) -> Value:
        """The same decisions and objective, with the model's own times as late as they can be."""
        matrix = self._fixed(value)
        reached = float(np.dot(matrix.cost, self._values(value)))
        matrix.add_row(((k, cost) for k, cost in enumerate(matrix.cost) if cost), upper=reached)
        matrix.cost = [-float(own) for own in self._own]
        return self._solved(matrix, value)

    def _values(self, value: Value) -> Floats:
        return np.array([value(variable) for variable in self._matrix.variables])

    def _fixed(self, value: Value) -> Matrix:
        fields = vars(self._matrix)
        matrix = Matrix(**{name: copy.copy(fields[name]) for name in Matrix.__dataclass_fields__})
        values = self._values(value)
        matrix.lower = np.where(matrix.integer, values, matrix.lower).tolist()
        matrix.upper = np.where(matrix.integer, values, matrix.upper).tolist()
        return matrix

    def _solved(self, matrix: Matrix, fallback: Value) -> Value:
        solution = solve_lp(Scaled(matrix, self._horizon), Search(float, time_limit=_SECONDS))
        if solution is None:
            return fallback
        values = solution[1]
        return lambda variable: float(f"{values[self._matrix.column(variable)]:.14g}")


def added_delay(model: Any, own_components: Collection[str]) -> float:
    """How much later the rows outside those components, and lower limits, can push a time.

    A chain of such pushes passes each variable once, so each variable's largest one is summed.
    """
    matrix = PyomoMatrix(model)
    push = {k: max(low, 0.0) for k, low in enumerate(matrix.lower) if not matrix.integer[k]}
    for row, constraint in enumerate(matrix.constraints):
        if constraint.parent_component().name in own_components:
            continue
        first, last = matrix.row_starts[row : row + 2]
        terms = list(zip(matrix.columns[first:last], matrix.coefficients[first:last], strict=True))
        ends = [
            (factor * matrix.lower[k], factor * matrix.upper[k])
            for k, factor in terms
            if factor and matrix.integer[k]
        ]
        at_least = matrix.row_lower[row] - sum(map(min, ends))
        at_most = matrix.row_upper[row] - sum(map(max, ends))
        for k, factor in terms:
            limit = at_least if factor > 0 else at_most
            if factor and k in push and math.isfinite(limit):
                push[k] = max(push[k], limit / factor)
    return sum(push.values())
