"""Running any other solver that Pyomo can reach, on the scaled matrix and in a child process."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from batchshop.solvers.backends import child
from batchshop.solvers.backends.matrix import Matrix
from batchshop.solvers.backends.protocol import Outcome, Request, SolverFault, Variable
from batchshop.solvers.backends.trust import INTEGRALITY, Scaled
from batchshop.solvers.search import PlanT, Search
from batchshop.solvers.search.threads import OutOfTime

_SERVER = "batchshop.solvers.backends.through_pyomo"
_LOOSEST_TOLERANCE = 1e-4
GAP = 1e-10  # the finest that all of them take


class Dialect(NamedTuple):
    """A solver's options: those for an exact answer, and its names for the limits."""

    exact: dict[str, float | str]
    seconds: str
    threads: str | None = None
    seed: str | None = None


# Most solvers stop at a gap of 1e-4 unless told otherwise, and some then report no gap.
_DIALECTS = {
    "cbc": Dialect(
        {"ratioGap": 0, "increment": GAP, "integerTolerance": INTEGRALITY, "timeMode": "elapsed"},
        "sec",
    ),
    "cplex": Dialect(
        {
            "mip_tolerances_mipgap": GAP,
            "mip_tolerances_absmipgap": 0,
            "mip_tolerances_integrality": INTEGRALITY,
        },
        "timelimit",
        "threads",
        "randomseed",
    ),
    "glpk": Dialect({}, "tmlim"),
    "gurobi": Dialect(
        {"MIPGap": GAP, "MIPGapAbs": 0, "IntFeasTol": INTEGRALITY}, "TimeLimit", "Threads", "Seed"
    ),
    "highs": Dialect(
        {"mip_rel_gap": GAP, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": INTEGRALITY},
        "time_limit",
        seed="random_seed",
    ),
    "scip": Dialect({"limits/gap": 0}, "limits/time"),
    "xpress": Dialect({"miprelstop": GAP, "miprelcutoff": 0}, "timelimit", "threads"),
}


@dataclass(frozen=True)
class Task:
    """A question for the child process. With no matrix, it asks whether the solver is there."""

    solver: str
    matrix: Matrix | None = None
    start: list[float] | None = None
    deadline: float = float("inf")  # by time.time(), which processes share
    workers: int = 1
    seed: int = 0


class Answer(NamedTuple):
    """How a solver ended, with its solution and its bound in its own units."""

    outcome: Outcome
    solution: list[float] | None = None
    bound: float | None = None


def dialect(name: str) -> Dialect | None:
    """Returns the options of a solver by its Pyomo name, or None if they are not known."""
    return next((_DIALECTS[word] for word in name.split("_") if word in _DIALECTS), None)


@cache
def find(name: str) -> None:
    """Raises an `InputError` unless the solver is installed."""
    child.call(_SERVER, Task(name), stopped=lambda: False)


def solve(
    name: str,
    scaled: Scaled,
    search: Search[PlanT],
    request: Request,
    column: Callable[[Variable], int] = int,
) -> Outcome:
    """Solves a MILP. These solvers report only at the end, and not whether they took a start."""
    matrix = scaled.for_solver
    if np.greater([*matrix.lower, *matrix.row_lower], [*matrix.upper, *matrix.row_upper]).any():
        return Outcome(infeasible=True, finished=True)  # to some solvers, this is a syntax error
    scaled.vouch(search)
    start = None if request.start is None else scaled.start(request.start, column).tolist()
    task = Task(name, matrix, start, time.time() + search.remaining, search.workers, search.seed)
    try:
        answer: Answer = child.call(_SERVER, task, lambda: not search.remaining or request.enough())
    except OutOfTime:
        return Outcome()
    if answer.solution is not None:
        if not scaled.admits(np.array(answer.solution), _LOOSEST_TOLERANCE):
            raise SolverFault(f"{name} gave a solution that breaks the model")
        values = scaled.values(answer.solution)
        request.on_solution(lambda variable: float(values[column(variable)]))
    if dialect(name) is None:
        search.discredit(search.source, f"ran on {name}, whose tolerances batchshop cannot set")
        return Outcome()
    if answer.bound is not None:
        request.on_bound(scaled.bound(answer.bound))
    return scaled.infeasible(search) if answer.outcome.infeasible else answer.outcome
