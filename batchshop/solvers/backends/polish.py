"""Exact values for a MILP's solution, from an LP with its integer variables fixed."""

import numpy as np

from batchshop.instances.grid import Floats
from batchshop.solvers.backends.highs import solve_lp
from batchshop.solvers.backends.matrix import Matrix
from batchshop.solvers.backends.trust import Scaled
from batchshop.solvers.search import Search

_SECONDS = 10.0
_TOLERANCE = 1e-9  # of a row's continuous terms
_NOISE = 1e-13  # of all its terms, a big-M included


class Polisher:
    """A corrector of solutions, whose binaries are off by a tolerance, and times by more.

    `horizon` is that of the data alone, so that no added delay loosens a tolerance.
    """

    def __init__(self, matrix: Matrix, horizon: float) -> None:
        self._matrix, self._horizon = matrix, horizon
        self._units = Scaled(matrix, horizon).units
        self._integer = np.array(matrix.integer, dtype=bool)

    def exact(self, values: Floats) -> Floats:
        """Returns the best values for the same decisions, or those given if the LP finds none."""
        return self._solved(self._fixed(values), values)

    def latest(self, values: Floats) -> Floats:
        """Returns the same decisions and objective, with times as late as they can be."""
        return self._pushed(values, -1.0)

    def earliest(self, values: Floats) -> Floats:
        """Returns the same decisions and objective, with times as early as they can be."""
        return self._pushed(values, 1.0)

    def _pushed(self, values: Floats, cost_of_time: float) -> Floats:
        matrix = self._fixed(values)
        reached = float(values @ matrix.cost)
        matrix.add_row(((k, cost) for k, cost in enumerate(matrix.cost) if cost), upper=reached)
        matrix.cost = [cost_of_time * time for time in matrix.time]
        last = values[matrix.time].max(initial=0.0)
        matrix.upper = np.where(matrix.time, np.minimum(matrix.upper, last), matrix.upper).tolist()
        return self._solved(matrix, values)

    def broken_row(self, values: Floats) -> int | None:
        """Returns the first row that these values break by more than rounding."""
        matrix = self._matrix
        count = len(matrix.row_lower)
        rows = np.repeat(np.arange(count), np.diff(matrix.row_starts))
        terms = values[matrix.columns] * matrix.coefficients
        sums, sizes = np.bincount(rows, terms, count), np.bincount(rows, np.abs(terms), count)
        continuous = np.bincount(rows, np.abs(terms) * ~self._integer[matrix.columns], count)
        allowed = _TOLERANCE * (continuous + self._units.rows) + _NOISE * sizes
        within = np.maximum(matrix.row_lower - sums, sums - matrix.row_upper) <= allowed
        return None if within.all() else int(within.argmin())

    def _fixed(self, values: Floats) -> Matrix:
        matrix, values = self._matrix.copy(), self._within_domains(values)
        matrix.lower = np.where(matrix.integer, values, matrix.lower).tolist()
        matrix.upper = np.where(matrix.integer, values, matrix.upper).tolist()
        return matrix

    def _solved(self, matrix: Matrix, fallback: Floats) -> Floats:
        solution = solve_lp(Scaled(matrix, self._horizon), Search(float, time_limit=_SECONDS))
        values = fallback if solution is None else solution[1]
        return self._within_domains(np.array([float(f"{value:.14g}") for value in values]))

    def _within_domains(self, values: Floats) -> Floats:
        """Rounds and clips the values. Whatever that moves shows in the rows."""
        whole = np.where(self._integer, np.rint(values), values)
        return np.clip(whole, self._matrix.lower, self._matrix.upper) + 0.0
