"""Units in which a solver's answer can be believed.

Solvers' tolerances are absolute, so times in milliseconds or in years give false optima. In these
units the horizon lies in the hundreds, whatever the user's unit is.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.backends.matrix import Matrix

_LARGEST = 1024.0  # of a time, and of an integer's coefficient where a row leaves the choice
_LARGEST_COST = 2.0**16
_HARMLESS = 2.0**-9, 2.0**5  # units this near to 1 can be left out
_HARMLESS_OBJECTIVE = 2.0**26  # a large objective does less harm than a small one
_LONGEST_CHAIN = 20  # of continuous variables that take their units from one another


class Nonzeros(NamedTuple):
    """The row, the column and the size of every coefficient but 0."""

    rows: Ints
    columns: Ints
    sizes: Floats

    @classmethod
    def of(cls, matrix: Matrix) -> Self:
        """Lists the coefficients of a matrix."""
        rows = np.repeat(np.arange(len(matrix.row_lower)), np.diff(matrix.row_starts))
        sizes = np.abs(np.array(matrix.coefficients, dtype=float))
        kept = sizes > 0
        return cls(rows[kept], np.array(matrix.columns, dtype=np.int64)[kept], sizes[kept])


class Units(NamedTuple):
    """What 1 stands for in each column, in each row and in the objective."""

    columns: Floats
    rows: Floats
    objective: float

    @classmethod
    def own(cls, matrix: Matrix) -> Self:
        """Returns the units that change nothing."""
        return cls(np.ones(len(matrix.cost)), np.ones(len(matrix.row_lower)), 1.0)

    @classmethod
    def suiting(cls, matrix: Matrix, horizon: float) -> Self:
        """Returns powers of two, which change no digit. Times follow the horizon, if any."""
        nonzeros, integer = Nonzeros.of(matrix), np.array(matrix.integer, dtype=bool)
        columns = np.where(integer, 1.0, 0.0)
        if horizon:
            times = np.array(matrix.time, dtype=bool) & ~integer
            columns[times] = 2.0 ** math.ceil(math.log2(horizon / _LARGEST))
        _infer_the_rest(columns, matrix, nonzeros)
        rows = _row_units(nonzeros, columns, integer, len(matrix.row_lower))
        return cls(columns, _power_of_two(rows), _objective_unit(matrix, columns))

    def readable(self) -> Self:
        """Returns powers of ten for a file that people read, and 1 wherever that does no harm."""

        def decimal(units: Floats, most: float = _HARMLESS[1]) -> Floats:
            harmless = (units >= _HARMLESS[0]) & (units <= most)
            return np.where(harmless, 1.0, 10.0 ** np.rint(np.log10(units)))

        objective = decimal(np.array(self.objective), _HARMLESS_OBJECTIVE)
        return type(self)(decimal(self.columns), decimal(self.rows), float(objective))

    def applied(self, matrix: Matrix) -> Matrix:
        """Returns the same model in these units."""
        per_term = self.columns[matrix.columns] / np.repeat(self.rows, np.diff(matrix.row_starts))
        return Matrix(
            cost=(matrix.cost * self.columns / self.objective).tolist(),
            lower=(matrix.lower / self.columns).tolist(),
            upper=(matrix.upper / self.columns).tolist(),
            integer=matrix.integer,
            time=matrix.time,
            row_lower=(matrix.row_lower / self.rows).tolist(),
            row_upper=(matrix.row_upper / self.rows).tolist(),
            row_starts=matrix.row_starts,
            columns=matrix.columns,
            coefficients=(matrix.coefficients * per_term).tolist(),
            offset=matrix.offset / self.objective,
        )


def reach(lower: list[float], upper: list[float]) -> Floats:
    """Returns how far from 0 each interval goes."""
    return np.maximum(np.abs(lower), np.abs(upper))


def _infer_the_rest(columns: Floats, matrix: Matrix, nonzeros: Nonzeros) -> None:
    """Fills in the units that are 0: a share, a cost or a time, for all that is known of it.

    Each is the finest that any of its rows asks for, and no coarser than its own range, so that
    an error within the tolerance in the variable is one within the tolerance everywhere.
    """
    integer, ranges = np.array(matrix.integer, dtype=bool), reach(matrix.lower, matrix.upper)
    ranges[ranges == 0] = math.inf

    def adopt(row_units: Floats) -> bool:
        asking = (columns[nonzeros.columns] == 0) & (row_units[nonzeros.rows] > 0)
        finest = np.full(len(columns), math.inf)
        asked = row_units[nonzeros.rows[asking]] / nonzeros.sizes[asking]
        np.minimum.at(finest, nonzeros.columns[asking], asked)
        found = np.isfinite(finest)
        columns[found] = _power_of_two(np.minimum(finest, ranges)[found])
        return bool(found.any())

    for _ in range(_LONGEST_CHAIN):
        if columns.all():
            return
        if not adopt(_row_units(nonzeros, columns, integer, len(matrix.row_lower))):
            sides = np.nan_to_num([matrix.row_lower, matrix.row_upper], posinf=0, neginf=0)
            if not adopt(_moderating(np.abs(sides).max(axis=0))):
                break
    left = columns == 0
    columns[left] = _power_of_two(_moderating(np.nan_to_num(ranges[left], posinf=1)))


def _row_units(
    nonzeros: Nonzeros, columns: Floats, integer: NDArray[np.bool_], count: int
) -> Floats:
    """Makes each row as fine as its continuous variables, or 0 if none of its units is known."""
    largest = np.zeros((2, count))
    kinds = integer[nonzeros.columns].astype(np.int64)
    np.maximum.at(largest, (kinds, nonzeros.rows), nonzeros.sizes * columns[nonzeros.columns])
    on_continuous, on_integers = largest
    return np.where(on_continuous, on_continuous, _moderating(on_integers))


def _objective_unit(matrix: Matrix, columns: Floats) -> float:
    """Returns a unit in which the cheapest cost is visible, as it may be all that is left."""
    costs = np.abs(matrix.cost) * columns
    costs = np.where(matrix.integer, _moderating(costs), costs)[costs > 0]
    if not costs.size:
        return 1.0
    dearest = np.max(np.abs(matrix.cost) * columns)
    return float(_power_of_two(np.maximum(costs.min(), dearest / _LARGEST_COST)))


def _moderating(sizes: Floats) -> Floats:
    """Returns the units nearest to 1 in which these sizes are neither small nor large."""
    return sizes / np.clip(sizes, 1, _LARGEST)


def _power_of_two(units: Floats) -> Floats:
    return 2.0 ** np.floor(np.log2(np.where(units, units, 1.0)))
