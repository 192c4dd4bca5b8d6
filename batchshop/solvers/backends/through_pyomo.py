"""Handing a matrix to one of Pyomo's solver interfaces. This runs in a child process."""

import math
import re
import time
from typing import Any

import pyomo.environ as pyo
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from batchshop.instances.errors import InputError
from batchshop.solvers.backends import child
from batchshop.solvers.backends.external import GAP, Answer, Task, dialect
from batchshop.solvers.backends.matrix import Matrix
from batchshop.solvers.backends.protocol import Outcome, SolverFault

End = pyo.TerminationCondition
_FAILURES = (End.error, End.internalSolverError, End.solverFailure, End.unbounded)
_TOO_LARGE = re.compile(r"too large for size-limited|size limits exceeded")
_GUROBI_TOO_LARGE = 10010
_SHARE_OF_TIME = 0.9  # solvers overrun a little
_SECONDS_TO_ANSWER = 0.25
_TRANSLATIONS = 4  # Pyomo takes a few times as long to pass a model on as to build it
_MOST_SEED = 2 * 10**9


def run(task: Task) -> Answer | None:
    """Solves a task's matrix, or without one only checks that the solver is installed."""
    solver = _installed(task.solver)
    if task.matrix is None:
        return None
    try:
        return _solve(solver, task, task.matrix)
    except Exception as error:
        cause = " ".join(str(error).split())
        said = f"{cause} {getattr(solver, '_log', '')}"  # a program's own words are in its log
        if _TOO_LARGE.search(said) or getattr(error, "errno", None) == _GUROBI_TOO_LARGE:
            raise InputError(
                f"solver: the model is too large for this edition of {task.solver}. It has "
                f"{len(task.matrix.cost):,} variables and {len(task.matrix.row_lower):,} "
                "constraints. Use a full licence, or 'highs'."
            ) from None
        raise SolverFault(f"{task.solver}: {cause or type(error).__name__}") from None


def _installed(name: str) -> Any:
    try:
        solver = pyo.SolverFactory(name)
        if solver.available(exception_flag=False):
            return solver
    except Exception:  # each interface has its own way to be missing
        pass
    raise InputError(f"solver: Pyomo cannot find {name!r}. Install it, or use 'highs'.")


def _solve(solver: Any, task: Task, matrix: Matrix) -> Answer:
    began = time.time()
    model = _model(matrix)
    reserve = _SECONDS_TO_ANSWER + _TRANSLATIONS * (time.time() - began)
    arguments: dict[str, Any] = {"load_solutions": False}
    if task.start is not None and _takes_a_start(solver, task.solver):
        for variable, value in zip(model.x.values(), task.start, strict=True):
            variable.set_value(value, skip_validation=True)
        arguments["warmstart"] = True
    if isinstance(solver, PersistentSolver):
        solver.set_instance(model)

    seconds = _set_options(solver, task, (task.deadline - time.time() - reserve) * _SHARE_OF_TIME)
    if dialect(task.solver) is None and math.isfinite(seconds):
        arguments["timelimit"] = seconds
    began = time.time()
    results = solver.solve(model, **arguments)
    return _answer(model, results, cut_short=time.time() - began >= seconds)


def _model(matrix: Matrix) -> Any:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(matrix.cost)))
    x = list(model.x.values())
    for k, variable in enumerate(x):
        variable.domain = pyo.Integers if matrix.integer[k] else pyo.Reals
        variable.bounds = matrix.lower[k], matrix.upper[k]
    costs = (cost * x[k] for k, cost in enumerate(matrix.cost) if cost)
    model.objective = pyo.Objective(expr=pyo.quicksum(costs) + matrix.offset)
    # A row with no terms can still be false, and not every interface would pass it on.
    model.zero = pyo.Var(bounds=(0, 0))
    model.rows = pyo.ConstraintList()
    for row, (lower, upper) in enumerate(zip(matrix.row_lower, matrix.row_upper, strict=True)):
        terms = [factor * x[k] for k, factor in matrix.row(row) if factor]
        body = pyo.quicksum(terms) if terms else model.zero
        if lower == upper:
            model.rows.add(body == lower)
            continue
        if math.isfinite(lower):
            model.rows.add(body >= lower)
        if math.isfinite(upper):
            model.rows.add(body <= upper)
    return model


def _takes_a_start(solver: Any, name: str) -> bool:
    return name.startswith("appsi_") or getattr(solver, "warm_start_capable", bool)()


def _set_options(solver: Any, task: Task, seconds: float) -> float:
    """Returns the time limit. Pyomo's own only kills some solvers, and others ignore it."""
    if math.isfinite(seconds):
        seconds = max(int(seconds), 1) if "glpk" in task.solver else max(seconds, 0.01)
    if words := dialect(task.solver):
        limits = [(words.threads, task.workers), (words.seed, task.seed % _MOST_SEED)]
        for option, value in [*words.exact.items(), *limits, (words.seconds, seconds)]:
            if option is not None and value != math.inf:
                solver.options[option] = value
    return seconds


def _answer(model: Any, results: Any, cut_short: bool) -> Answer:
    """Reads a solver's results. A verdict at the time limit is none: CBC may say "infeasible"."""
    end = results.solver.termination_condition
    if end in (End.infeasible, End.infeasibleOrUnbounded):
        return Answer(Outcome(infeasible=not cut_short, finished=not cut_short))
    if end in _FAILURES and not cut_short:
        raise SolverFault(f"it ended with {end}")
    solution = None
    if len(results.solution) and results.solution(0).variable and end != End.intermediateNonInteger:
        results.solver.status = pyo.SolverStatus.ok  # or Pyomo refuses a solution at a limit
        model.solutions.load_from(results)
        solution = [_value(variable) for variable in model.x.values()]
    if end in _FAILURES or (cut_short and end == End.optimal):
        return Answer(Outcome(), solution)
    bounds = [results.problem.lower_bound]
    if end == End.optimal and _is_finite(best := results.problem.upper_bound):
        bounds.append(best - GAP * abs(best))  # CPLEX can leave its last bound behind
    bound = max(filter(_is_finite, bounds), default=None)
    return Answer(Outcome(finished=end == End.optimal), solution, bound)


def _is_finite(number: object) -> bool:
    return isinstance(number, int | float) and math.isfinite(number)


def _value(variable: Any) -> float:
    """Returns a variable's value. One that is in no row has none, so any in its limits will do."""
    if variable.value is not None:
        return variable.value
    return next((limit for limit in variable.bounds if limit is not None), 0.0)


if __name__ == "__main__":
    child.serve(run, InputError, SolverFault)
