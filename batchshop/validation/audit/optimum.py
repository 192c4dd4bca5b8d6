"""The optimum of a model that nothing is known about."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from typing import NamedTuple

import highspy

from batchshop.solvers.backends.highs import Status, load, run
from batchshop.solvers.backends.matrix import Matrix
from batchshop.solvers.backends.trust import INTEGRALITY, Scaled
from batchshop.solvers.search import Search

_TOLERANCE = 1e-5  # relative; a solver's own, times a big-M, must not count as a fault
_STRICT = {"mip_feasibility_tolerance": INTEGRALITY / 100}


class Optimum(NamedTuple):
    """Limits on a model's optimum, which are inf if it is infeasible, and its best solution."""

    lower: float
    upper: float
    values: Sequence[float] = ()


def slack(value: float) -> float:
    """Returns by how much a solver may miss that value without a fault in the model."""
    return _TOLERANCE * max(abs(value), 1) if math.isfinite(value) else 0.0


def optimum_of(matrix: Matrix, seconds: float) -> Optimum:
    """Solves a model with HiGHS, and returns what is then known of its optimum.

    A tolerance that lets no big-M leak can stall the search, so it is used only where one has.
    """
    found = _solved(matrix, seconds, {})
    if found.values and any(matrix.integer):
        whole = [
            round(v) if is_whole else None
            for v, is_whole in zip(found.values, matrix.integer, strict=True)
        ]
        exact = _solved(with_fixed(matrix, whole), seconds, _STRICT)
        if exact.upper > found.upper + slack(found.upper):
            return _solved(matrix, seconds, _STRICT)
        return exact._replace(lower=exact.upper if found.lower == found.upper else found.lower)
    return found


def lenient_optimum_of(matrix: Matrix, seconds: float) -> Optimum:
    """Solves a model such that no solution is lost to rounding, though a big-M may leak."""
    return _solved(matrix, seconds, {"presolve": "off"})


def with_fixed(matrix: Matrix, values: Sequence[float | None]) -> Matrix:
    """Returns the matrix with each variable fixed that has a value."""
    lower, upper = list(matrix.lower), list(matrix.upper)
    for column, value in enumerate(values[: len(lower)]):
        if value is not None:
            lower[column] = upper[column] = float(value)
    return changed(matrix, lower=lower, upper=upper)


def _solved(matrix: Matrix, seconds: float, options: Mapping[str, object]) -> Optimum:
    highs = load(Scaled(matrix, None), time_limit=seconds, threads=1, mip_rel_gap=0.0, **options)
    run(highs, Search(float))
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == Status.kUnboundedOrInfeasible and any(matrix.cost):
        aimless = changed(matrix, cost=[0.0] * len(matrix.cost))
        feasible = _solved(aimless, seconds, options).upper < math.inf
        status = Status.kUnbounded if feasible else Status.kInfeasible
    ends = {Status.kInfeasible: math.inf, Status.kUnbounded: -math.inf}
    ends |= {Status.kModelEmpty: matrix.offset}
    if status in ends:
        return Optimum(ends[status], ends[status])
    lower = (
        info.mip_dual_bound if any(matrix.integer) and status == Status.kTimeLimit else -math.inf
    )
    if status != Status.kOptimal and info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Optimum(lower, math.inf)
    upper, values = info.objective_function_value, highs.getSolution().col_value
    return Optimum(upper if status == Status.kOptimal else lower, upper, values)


def changed(matrix: Matrix, **parts: list[float]) -> Matrix:
    """Returns a copy of the matrix with those parts replaced."""
    copied = copy(matrix)
    vars(copied).update(parts)
    return copied
