"""A scaled model, and how much of what a solver says about it is believed."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.backends.matrix import Matrix
from batchshop.solvers.backends.protocol import Assignment, Outcome, Variable
from batchshop.solvers.backends.scaling import Nonzeros, Units, reach
from batchshop.solvers.search import OPTIMALITY_GAP, PlanT, Search

INTEGRALITY = 1e-7  # times a big-M, solvers' defaults would eat the whole optimality tolerance
_HUGE = 1e8  # a coefficient that makes a whole unit of an error within the tolerance
_FAINT = 1e-6  # one that is hard to tell from such an error
_SHARE_OF_A_UNIT = 0.1
_DROPPED = 1e-9  # one that solvers read as 0
_NOISE = 1e-13  # one that is left over from subtracting equal numbers


class Scaled:
    """A matrix, and the same in units that suit a solver. With no horizon, it keeps its own."""

    def __init__(self, matrix: Matrix, horizon: float | None) -> None:
        self.matrix = matrix
        self.units = Units.own(matrix) if horizon is None else Units.suiting(matrix, horizon)
        self.for_solver = self.units.applied(matrix)

    def values(self, solution: ArrayLike) -> Floats:
        """Returns a solver's solution in the matrix's own units."""
        values = np.asarray(solution) * self.units.columns
        return np.where(self.matrix.integer, np.rint(values), values)

    def start(self, assignment: Assignment, column: Callable[[Variable], int]) -> Floats:
        """Returns a value for every column, in the solver's units."""
        values = np.clip(0.0, self.matrix.lower, self.matrix.upper)
        for variable, value in assignment:
            values[column(variable)] = value
        return values / self.units.columns

    def bound(self, claimed: float, tolerance: float = INTEGRALITY) -> float:
        """Returns a solver's bound in the matrix's own units.

        A solver overlooks gains below its tolerance, which counts where the objective is small,
        and where it is so large that the tolerance nears a whole unit of the user's.
        """
        small = tolerance > abs(claimed) * OPTIMALITY_GAP / 10
        counts = small or tolerance * self.units.objective > _SHARE_OF_A_UNIT
        return (claimed - tolerance if counts else claimed) * self.units.objective

    def vouch(self, search: Search[PlanT]) -> bool:
        """Returns whether bounds can be believed. If they cannot, the search is told why."""
        scaled, nonzeros = self.for_solver, Nonzeros.of(self.for_solver)
        # Leaving out a tiny term is harmless, unless its variable can be large.
        ranges = np.where(scaled.time, 0.0, reach(scaled.lower, scaled.upper))
        lost = (nonzeros.sizes < _DROPPED) & (nonzeros.sizes * ranges[nonzeros.columns] > _FAINT)
        return self._none_of(nonzeros.rows[lost | (nonzeros.sizes > _HUGE)], search)

    def infeasible(self, search: Search[PlanT]) -> Outcome:
        """Weighs a solver's "infeasible". No schedule can refute it, so more is asked of it."""
        nonzeros = Nonzeros.of(self.for_solver)
        faint = (nonzeros.sizes > _NOISE) & (nonzeros.sizes < _FAINT)
        sound = self.vouch(search) and self._none_of(nonzeros.rows[faint], search)
        return Outcome(infeasible=sound, finished=sound)

    def admits(self, solution: Floats, tolerance: float) -> bool:
        """Returns whether a solver's solution keeps the limits, the rows and integrality."""
        scaled = self.for_solver
        rows = np.repeat(np.arange(len(scaled.row_lower)), np.diff(scaled.row_starts))
        terms = solution[scaled.columns] * scaled.coefficients
        sums = np.bincount(rows, terms, minlength=len(scaled.row_lower))
        sizes = np.bincount(rows, np.abs(terms), minlength=len(scaled.row_lower))
        errors = (
            np.maximum(scaled.row_lower - sums, sums - scaled.row_upper) / (1 + sizes),
            np.maximum(scaled.lower - solution, solution - scaled.upper) / (1 + np.abs(solution)),
            np.abs(solution - np.rint(solution)) * scaled.integer,
        )
        return all(np.max(error, initial=-math.inf) <= tolerance for error in errors)

    def _none_of(self, rows: Ints, search: Search[PlanT]) -> bool:
        if len(rows):
            name = self.matrix.row_name(int(rows[0]))
            cause = f"has numbers too far apart in size for a solver, in {name}"
            search.discredit(search.source, cause)
        return not len(rows)
