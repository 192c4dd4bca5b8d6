"""Running CP-SAT."""

import math
from collections.abc import Callable

from ortools.sat.python import cp_model

from batchshop.solvers.backends.protocol import Model, Outcome, Request, SolverFault, Value
from batchshop.solvers.search import PlanT, Search
from batchshop.solvers.search.clock import counts_work, is_overdue, spend
from batchshop.solvers.search.threads import POLL_SECONDS, Worker, out_of_time

# Past these, presolve gives false optima, and calls feasible models infeasible.
_SAFE_VALUE = 2**31
_SAFE_OBJECTIVE = 2**55
_SECONDS_FOR_EFFORT, _SECONDS_A_SOLVE, _SECONDS_A_PART = 1.5, 0.005, 3e-5


class _Solutions(cp_model.CpSolverSolutionCallback):
    def __init__(self, request: Request, afterwards: Callable[[], None]) -> None:
        super().__init__()
        self._request, self._afterwards = request, afterwards
        self.errors: list[Exception] = []

    def on_solution_callback(self) -> None:
        try:
            self._request.on_solution(self.value)
        except Exception as error:  # it must not unwind through the solver
            self.errors.append(error)
        self._afterwards()


def solve(model: cp_model.CpModel, search: Search[PlanT], request: Request) -> Outcome:
    """Solves a model, with the parameters that its method `tune` sets, if it has one."""
    solver = _new_solver(search, request.effort)
    solver.parameters.cp_model_presolve = is_safe_for_presolve(model)
    if tune := getattr(model, "tune", None):
        tune(solver.parameters)
    awaiting_verdict, is_polled = request.start is not None, not counts_work()

    def stop_if_over() -> None:
        if solutions.errors or not search.remaining or (not awaiting_verdict and request.enough()):
            solver.stop_search()

    def after_news() -> None:
        if not is_polled:  # so that the solver stops at the same point of its search every time
            stop_if_over()

    def on_bound(bound: float) -> None:
        request.on_bound(bound)
        after_news()

    solver.best_bound_callback = on_bound

    def read_log(line: str) -> None:
        nonlocal awaiting_verdict
        if search.record.log:
            search.record.log(line)
        if awaiting_verdict and line.startswith("The solution hint is"):
            request.on_start("is complete and is feasible" in line)
            awaiting_verdict = False
            after_news()

    if request.start is not None:
        model = _hinted(model, request)
    if request.start is not None or search.record.log:
        solver.parameters.log_search_progress = True
        solver.parameters.log_to_stdout = False
        solver.log_callback = read_log

    solutions, statuses = _Solutions(request, after_news), []
    worker = Worker(search, lambda: statuses.append(solver.solve(model, solutions)))
    while not worker.done.wait(POLL_SECONDS):
        if is_polled or search.halt[0]:
            stop_if_over()
    worker.raise_error()
    _spend_on(model, solver)
    if solutions.errors:
        raise solutions.errors[0]

    (status,) = statuses
    search.record.nodes[search.source] += solver.num_branches  # of one worker's search only
    if status == cp_model.MODEL_INVALID:
        raise SolverFault(f"CP-SAT refused the model: {model.validate()}")
    if status == cp_model.INFEASIBLE:
        return Outcome(infeasible=True, finished=True)
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        request.on_solution(solver.value)
        request.on_bound(solver.best_objective_bound)  # the callback can miss the last one
    return Outcome(finished=status == cp_model.OPTIMAL)


def run(
    model: cp_model.CpModel, solver: cp_model.CpSolver, search: Search[PlanT] | None = None
) -> object:
    """Returns the status of a solve that reports nothing, and that ends when the search stops.

    Without a search, it ends with this thread's time, and counts as no work. It has a thread of its
    own, so that Ctrl-C gets through.
    """

    def is_over() -> bool:
        if counts_work():
            return is_overdue() or bool(search and search.halt[0])
        return out_of_time() if search is None else not search.remaining or search.closed

    statuses: list[object] = []
    solver.parameters.catch_sigint_signal = False
    if search:
        _limit_work(solver.parameters, search)
    worker = Worker(Search(float), lambda: statuses.append(solver.solve(model)))
    try:
        while not worker.done.wait(POLL_SECONDS):
            if is_over():
                solver.stop_search()
    finally:
        solver.stop_search()
    worker.raise_error()
    if search:
        _spend_on(model, solver)
    if statuses[0] == cp_model.MODEL_INVALID:
        raise SolverFault(f"CP-SAT refused the model: {model.validate()}")
    return statuses[0]


def plain_solver(model: cp_model.CpModel) -> cp_model.CpSolver:
    """Returns one worker with the usual settings, as far as those are safe for the model."""
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.cp_model_presolve = is_safe_for_presolve(model)
    return solver


def light_solver(effort: float = math.inf, seed: int = 0) -> cp_model.CpSolver:
    """Returns one worker with a short presolve and no LP, for a model in which little is open."""
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers = parameters.max_presolve_iterations = 1
    parameters.cp_model_probing_level = parameters.symmetry_level = 0
    parameters.linearization_level = 0
    parameters.max_deterministic_time, parameters.random_seed = effort, seed % 2**31
    return solver


def stay_stoppable(parameters: cp_model.SatParameters) -> None:
    """Takes the older propagator, which heeds a stop while bounds creep through a wide domain."""
    parameters.new_linear_propagation = False


def copy_of(model: Model) -> Model:
    """Returns a copy that is solved with the same parameters. A plain clone would lose those."""
    twin = model.clone()
    twin.tune = getattr(model, "tune", None)
    return twin


def admits(model: cp_model.CpModel, value: Value) -> bool:
    """Checks a solution against every domain and constraint, by a run with nothing to choose."""
    fixed = model.clone()
    fixed.clear_hints()
    for index in range(len(model.proto.variables)):
        variable = fixed.get_int_var_from_proto_index(index)
        fixed.add(variable == round(value(variable)))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.cp_model_presolve = False
    solver.parameters.catch_sigint_signal = False
    return solver.solve(fixed) == cp_model.OPTIMAL


def _new_solver(search: Search[PlanT], effort: float | None) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds = search.solver_seconds
    parameters.num_workers = search.workers
    parameters.random_seed = search.seed % 2**31
    parameters.catch_sigint_signal = False  # or the next Ctrl-C kills the process
    if effort is not None:
        parameters.max_deterministic_time = effort
    _limit_work(parameters, search)
    return solver


def _limit_work(parameters: cp_model.SatParameters, search: Search[PlanT]) -> None:
    if counts_work():
        left = search.remaining * search.workers / _SECONDS_FOR_EFFORT
        parameters.max_deterministic_time = min(parameters.max_deterministic_time, left)


def _spend_on(model: cp_model.CpModel, solver: cp_model.CpSolver) -> None:
    """Books a solve, and the building of its model."""
    size = len(model.proto.variables) + len(model.proto.constraints)
    spend(
        solver.deterministic_time * _SECONDS_FOR_EFFORT + _SECONDS_A_SOLVE + size * _SECONDS_A_PART
    )


def is_safe_for_presolve(model: cp_model.CpModel) -> bool:
    """Returns whether the model's numbers are small enough for presolve to be believed."""
    sizes = [max(map(abs, variable.domain)) for variable in model.proto.variables]
    terms = zip(model.proto.objective.vars, model.proto.objective.coeffs, strict=True)
    objective = sum(abs(factor) * sizes[index] for index, factor in terms)
    return max(sizes, default=0) < _SAFE_VALUE and objective < _SAFE_OBJECTIVE


def _hinted(model: cp_model.CpModel, request: Request) -> cp_model.CpModel:
    """Returns a copy with the start as its hint, so that a user's model stays as it was."""
    hinted = model.clone()
    hinted.clear_hints()
    values = {variable.index: round(value) for variable, value in request.start or ()}
    hinted.proto.solution_hint.vars.extend(list(values))
    hinted.proto.solution_hint.values.extend(list(values.values()))
    return hinted
