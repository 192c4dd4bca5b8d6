"""The optimum of a model that nothing is known about."""

import math
from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import highspy

from batchshop.solvers.backends.highs import Status, load, run
from batchshop.solvers.backends.matrix import Matrix
from batchshop.solvers.backends.trust import INTEGRALITY, Scaled
from batchshop.solvers.search import Search


class Optimum(NamedTuple):
    """Limits on a model's optimum, which are inf if it is infeasible, and its best solution."""

    lower: float
    upper: float
    values: Sequence[float] = ()


def optimum_of(matrix: Matrix, seconds: float, *, lenient: bool = False) -> Optimum:
    """Solves a model with HiGHS, and returns what is then known of its optimum.

    A strict solve lets no big-M leak. A `lenient` one loses no solution to rounding.
    """
    strict = {"mip_feasibility_tolerance": INTEGRALITY / 100}
    options = {"presolve": "off"} if lenient else strict
    highs = load(Scaled(matrix, None), time_limit=seconds, threads=1, mip_rel_gap=0.0, **options)
    run(highs, Search(float))
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == Status.kUnboundedOrInfeasible and any(matrix.cost):
        aimless = changed(matrix, cost=[0.0] * len(matrix.cost))
        feasible = optimum_of(aimless, seconds, lenient=lenient).upper < math.inf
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
