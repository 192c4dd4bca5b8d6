"""Running HiGHS."""

import math
import re
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from batchshop.instances.grid import Floats
from batchshop.solvers.backends.protocol import Outcome, Request, SolverFault, Variable
from batchshop.solvers.backends.trust import INTEGRALITY, Scaled
from batchshop.solvers.search import FLOAT_GAP, PlanT, Search
from batchshop.solvers.search.clock import counts_work, spend
from batchshop.solvers.search.threads import Worker

Status = highspy.HighsModelStatus
_START_IS_FEASIBLE = re.compile(r"Assessing feasibility of MIP solution.*: feasible")
_AT_A_LIMIT = (Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit)
# The work of a MILP. Its callback tells no iterations, but is called about once for each LP.
_SECONDS_A_SOLVE, _SECONDS_TO_BUILD, _SECONDS_A_POLL = 0.01, 2e-5, 3e-5
_SECONDS_AN_ENTRY, _LEAST_ENTRIES, _ITERATIONS_TO_SET_UP = 4e-9, 2000, 20


def new_highs(**options: object) -> Any:
    """Returns a silent HiGHS with those options, or raises if it refuses one."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        # Left to itself, HiGHS only logs an option that it does not know.
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SolverFault(f"HiGHS refused the option {name}={value}")
    return highs


def load(scaled: Scaled, **options: object) -> Any:
    """Returns a new HiGHS that holds the scaled model."""
    matrix, lp = scaled.for_solver, highspy.HighsLp()
    lp.num_col_, lp.num_row_ = len(matrix.cost), len(matrix.row_lower)
    lp.offset_, lp.col_cost_ = matrix.offset, matrix.cost
    lp.col_lower_, lp.col_upper_ = matrix.lower, matrix.upper
    lp.row_lower_, lp.row_upper_ = matrix.row_lower, matrix.row_upper
    kinds = highspy.HighsVarType
    lp.integrality_ = [kinds.kInteger if i else kinds.kContinuous for i in matrix.integer]
    rows = lp.a_matrix_
    rows.format_ = highspy.MatrixFormat.kRowwise
    rows.start_, rows.index_, rows.value_ = matrix.row_starts, matrix.columns, matrix.coefficients
    highs = new_highs(**options)
    if highs.passModel(lp) == highspy.HighsStatus.kError:
        raise SolverFault("HiGHS refused the model")
    return highs


def solve(
    scaled: Scaled,
    search: Search[PlanT],
    request: Request,
    column: Callable[[Variable], int] = int,
    presolve: bool = True,
) -> Outcome:
    """Solves a MILP. `column` finds a variable's place in the matrix."""
    scaled.vouch(search)
    highs = load(
        scaled,
        time_limit=search.solver_seconds,
        threads=search.workers,
        random_seed=search.seed % 2**31,
        mip_rel_gap=FLOAT_GAP,
        mip_abs_gap=0.0,
        presolve="choose" if presolve else "off",
        mip_feasibility_tolerance=INTEGRALITY,
        **({} if request.effort is None else {"mip_max_nodes": math.ceil(request.effort)}),
    )
    awaited = None if request.start is None else _set_start(highs, scaled, request, column)
    errors: list[Exception] = []

    def report_solution(solution: Any) -> None:
        values = scaled.values(solution)
        request.on_solution(lambda variable: float(values[column(variable)]))

    def improved(event: Any) -> None:
        nonlocal awaited
        try:
            if awaited is not None:
                # HiGHS drops a bad start silently; one that it takes is its first solution.
                first = event.data_out.objective_function_value
                request.on_start(math.isclose(first, awaited, rel_tol=1e-7, abs_tol=1e-7))
                awaited = None
            report_solution(event.data_out.mip_solution)
        except Exception as error:  # it must not unwind through the solver
            errors.append(error)

    def logged(event: Any) -> None:
        nonlocal awaited
        if search.record.log:
            search.record.log(event.message.removesuffix("\n"))
        # Where presolve settles the model, only the log tells of the start.
        if awaited is not None and _START_IS_FEASIBLE.match(event.message):
            request.on_start(True)
            awaited = None

    nonzeros = len(scaled.for_solver.coefficients)
    spend(_SECONDS_A_SOLVE + nonzeros * _SECONDS_TO_BUILD)

    def poll(event: Any) -> None:
        spend(_SECONDS_A_POLL * math.sqrt(nonzeros))
        if math.isfinite(event.data_out.mip_dual_bound):
            request.on_bound(scaled.bound(event.data_out.mip_dual_bound))
        if errors or not search.remaining or (awaited is None and request.enough()):
            event.interrupt()

    highs.cbMipImprovingSolution += improved
    highs.cbMipInterrupt += poll
    if awaited is not None or search.record.log:
        highs.setOptionValue("log_to_console", False)
        highs.setOptionValue("output_flag", True)
        highs.cbLogging += logged
    run(highs, search)
    if errors:
        raise errors[0]

    status, info = highs.getModelStatus(), highs.getInfo()
    search.record.nodes[search.source] += max(info.mip_node_count, 0)
    if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
        return scaled.infeasible(search)
    if status != Status.kOptimal and status not in _AT_A_LIMIT:
        raise SolverFault(f"HiGHS ended with {highs.modelStatusToString(status)!r}")
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        report_solution(highs.getSolution().col_value)
    if math.isfinite(info.mip_dual_bound):
        request.on_bound(scaled.bound(info.mip_dual_bound))
    return Outcome(finished=status == Status.kOptimal)


def solve_lp(scaled: Scaled, search: Search[PlanT]) -> tuple[float, Floats] | None:
    """Returns the optimum of the LP relaxation and its solution, if it has one."""
    highs = load(scaled, solve_relaxation=True, threads=1, time_limit=search.solver_seconds)
    run(highs, search)
    if highs.getModelStatus() != Status.kOptimal:
        return None
    values = np.asarray(highs.getSolution().col_value) * scaled.units.columns
    return highs.getInfo().objective_function_value * scaled.units.objective, values


def run(highs: Any, search: Search[PlanT]) -> None:
    """Runs HiGHS on a thread of its own, and waits for it."""
    # HiGHS keeps a pool for each calling thread, and fails if that pool's size changes.
    worker = Worker(search, highs.run)
    worker.done.wait()
    worker.raise_error()


def rerun(highs: Any) -> None:
    """Runs on the calling thread: for an LP that is solved too often to get a new one."""
    failed = highs.run() == highspy.HighsStatus.kError
    if failed and highs.getModelStatus() == Status.kNotset:
        highspy.Highs.resetGlobalScheduler(True)  # this thread's pool, which had another size
        highs.run()
    spend_on_lp(highs)


def spend_on_lp(highs: Any) -> None:
    """Books the simplex iterations of the last run, and as many again as its setup is worth."""
    if counts_work():
        iterations = max(highs.getInfo().simplex_iteration_count, 0) + _ITERATIONS_TO_SET_UP
        spend(_SECONDS_AN_ENTRY * iterations * (highs.getNumNz() + _LEAST_ENTRIES))


def _set_start(
    highs: Any, scaled: Scaled, request: Request, column: Callable[[Variable], int]
) -> float:
    """Hands over a value for every variable, and returns their objective."""
    values = scaled.start(request.start or (), column)
    solution = highspy.HighsSolution()
    solution.col_value = values
    highs.setSolution(solution)
    return float(scaled.for_solver.offset + values @ scaled.for_solver.cost)
