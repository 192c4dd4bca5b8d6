"""Running any other solver that Pyomo can reach."""

import logging
import math
import threading
from typing import Any

import pyomo.environ as pyo

from batchshop.instances.errors import InputError
from batchshop.solvers.backend import Outcome, Request, SolverFault
from batchshop.solvers.search import OPTIMALITY_GAP, Search

_PYOMO = threading.Lock()  # Pyomo's temporary files and output capture are global
_SHARE_OF_TIME = 0.85  # the rest is for writing the model and reading the answer

# Most solvers stop at a gap of 1e-4 unless told otherwise.
_GAP_OPTION = {
    "cbc": "ratioGap",
    "cplex": "mip_tolerances_mipgap",
    "gurobi": "MIPGap",
    "highs": "mip_rel_gap",
    "xpress": "miprelstop",
}

End = pyo.TerminationCondition


def find(name: str) -> Any:
    """The named solver, or an `InputError` if it is not installed."""
    log = logging.getLogger("pyomo")
    with _PYOMO:
        level = log.level
        log.setLevel(logging.CRITICAL)  # Pyomo logs a traceback for a name that it does not know
        try:
            solver = pyo.SolverFactory(name)
            available = solver.available(exception_flag=False)
        finally:
            log.setLevel(level)
    if not available:
        raise InputError(f"solver: Pyomo cannot find {name!r}. Install it, or use 'highs'.")
    return solver


def solve(name: str, model: Any, search: Search[Any], request: Request) -> Outcome:
    """These solvers report only when they end, and do not say whether they took a start."""
    solver = find(name)
    for family, option in _GAP_OPTION.items():
        if family in name:
            solver.options[option] = OPTIMALITY_GAP / 10
    arguments: dict[str, Any] = {"load_solutions": False}
    if request.start is not None and getattr(solver, "warm_start_capable", bool)():
        for variable, value in request.start:
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)
        arguments["warmstart"] = True

    with _PYOMO:
        if math.isfinite(search.remaining):
            arguments["timelimit"] = max(int(search.remaining * _SHARE_OF_TIME), 1)
        results = solver.solve(model, **arguments)
    end = results.solver.termination_condition
    if end in (End.infeasible, End.infeasibleOrUnbounded):
        return Outcome(infeasible=True, finished=True)
    if end in (End.error, End.internalSolverError, End.solverFailure, End.unbounded):
        raise SolverFault(f"{name} ended with {end}")
    if len(results.solution) and end != End.intermediateNonInteger:
        results.solver.status = pyo.SolverStatus.ok  # or loading a solution at a limit logs
        model.solutions.load_from(results)
        request.on_solution(_value)
        bound = results.problem.lower_bound
        if isinstance(bound, int | float) and math.isfinite(bound):
            request.on_bound(bound)
    return Outcome(finished=end == End.optimal)


def _value(variable: Any) -> float:
    value = variable.value or 0.0
    return round(value) if variable.is_integer() else value
