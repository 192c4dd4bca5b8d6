"""The one path: instance, bounds, heuristic, warm start, model, solver, check, result."""

import math
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import Annotated

from pydantic import Field, StrictBool

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Number, Whole
from batchshop.instances.general import General
from batchshop.pipeline import easing
from batchshop.pipeline.given import Rows, valid_start
from batchshop.pipeline.ledger import Ledger, Until, no_plan_after
from batchshop.pipeline.options import Seed, checked, checked_params
from batchshop.pipeline.provenance import Settings
from batchshop.pipeline.result import Progress, Result
from batchshop.problems import problem_of
from batchshop.problems.base import AnyMethod, AnyProblem
from batchshop.problems.exact import Exact
from batchshop.problems.methods import ModelMethod
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Model
from batchshop.solvers.search import Limits, Search
from batchshop.solvers.search.clock import counting_work, is_overdue
from batchshop.solvers.search.threads import OutOfTime, supervise, surviving_faults
from batchshop.solvers.search.waiting import standing_in

_WARM_START_SHARE = 0.5  # of the time limit, at most
_WARM_START_ROUNDS = 4
_MOST_DEFAULT_WORKERS = 8
_AtLeast0 = Annotated[Number, Field(ge=0)]  # made once, so that `checked` keeps its validator
_Workers = Annotated[Whole, Field(ge=1, le=256)]
_OUT_OF_TIME = "the time limit came before the work limit, so this run may not repeat"


class _Default(int):
    """A default that can be told from the same number where a caller gives it."""


USUAL_SECONDS = _Default(60)


def solve(
    instance: Instance,
    method: str = "auto",
    *,
    time_limit: float | None = USUAL_SECONDS,
    work_limit: float | None = None,
    gap: float = 0.0,
    workers: int | None = None,
    seed: int = 0,
    warm_start: bool | str = True,
    start: Rows | None = None,
    solver: str = "highs",
    params: Mapping[str, object] | None = None,
    model: Model | None = None,
    progress: Callable[[Progress], None] | None = None,
    log: bool = False,
    ease: bool = False,
) -> Result:
    """Returns the best schedule found within the limits, checked, with a valid lower bound.

    `gap` is the fraction at which to stop. `warm_start` may name the heuristic that an exact method
    starts from, and `start` gives a schedule instead. `params` are the method's own. `model` is one
    from `build`, with whatever was added to it. `progress` is called many times a second.
    `log` prints what HiGHS and CP-SAT report to standard error. With `ease`, a result without a
    schedule has the `nearest` plan that eases some deadlines, waits or least loads.

    A `work_limit` counts work, in units of about a second, so that a run which it cuts short
    repeats exactly. It brings one worker and no time limit, unless those are given.

    Ctrl-C ends the search, and the result so far comes back with `interrupted` set.
    """
    work_limit = checked("work_limit", _AtLeast0 | None, work_limit)
    if work_limit is not None:
        time_limit, workers = (
            None if time_limit is USUAL_SECONDS else time_limit,
            1 if workers is None else workers,
        )
        if solver != "highs":
            raise InputError(f"work_limit: the work of the solver {solver!r} cannot be counted")
    limits = checked_limits(time_limit, gap, workers, seed)
    settings = settings_of(limits, work_limit)
    if checked("ease", StrictBool, ease) and model is not None:
        raise InputError("ease: cannot ease a model that was built beforehand")
    ease = ease and easing.may_be_eased(instance)
    clock: AbstractContextManager[None] = nullcontext()
    if work_limit is not None:
        clock = counting_work(_step_count(instance), limits["workers"], limits["time_limit"])
        limits["time_limit"] = work_limit
    with clock:
        result = solve_within(
            instance,
            limits,
            method,
            until=no_plan_after(easing.PATIENCE * limits["time_limit"]) if ease else None,
            warm_start=warm_start,
            start=start,
            solver=solver,
            params=params,
            model=model,
            progress=progress,
            log=log,
        )
        if ease:
            result = eased_if_need_be(result, General.of(instance), limits)
        warnings = (*result.warnings, *[_OUT_OF_TIME] * is_overdue())
    return replace(result, settings=settings, warnings=warnings)


def settings_of(limits: Limits, work_limit: float | None = None) -> Settings:
    """Returns checked limits as a result records them."""
    seconds = limits["time_limit"] if math.isfinite(limits["time_limit"]) else None
    return Settings(limits["seed"], seconds, work_limit, limits["gap"], limits["workers"])


def _step_count(instance: Instance) -> int:
    problem_of(instance)  # refuses what is no instance
    if isinstance(instance, General):
        return sum(job.count * len(job.steps) for job in instance.jobs)
    return instance.job_count


def eased_if_need_be(result: Result, shop: General, limits: Limits) -> Result:
    """Returns the result, and if it has no schedule then with the shop's nearest plan."""
    if result.schedule is not None or result.interrupted:
        return result
    return easing.with_nearest(
        result, shop, limits, lambda eased, own, start: solve_within(eased, own, start=start)
    )


def solve_within(
    instance: Instance,
    limits: Limits,
    method: str = "auto",
    *,
    until: Until | None = None,
    enough: Callable[[float, float], bool] | None = None,
    warm_start: bool | str = True,
    start: Rows | None = None,
    solver: str = "highs",
    params: Mapping[str, object] | None = None,
    model: Model | None = None,
    progress: Callable[[Progress], None] | None = None,
    log: bool = False,
) -> Result:
    """Solves as `solve` does, within limits that are checked, and ends early once `until` holds.

    A caller that needs only the objective says when a value and a bound are `enough` for it. No
    ties are then broken, and no conflict is sought.
    """
    problem = problem_of(instance)
    params = dict(checked("params", Mapping[str, object] | None, params) or {})
    start = None if start is None else valid_start(instance, start)
    if start is not None and warm_start is not True:
        raise InputError("start: give either a start or warm_start, not both")
    if isinstance(warm_start, str):
        problem.warm_start(warm_start)
    else:
        checked("warm_start", StrictBool, warm_start)

    def has_enough(search: Search[object]) -> bool:
        bound = ledger.value(search.bound)
        return bool(enough and (search.infeasible or enough(ledger.value(search.value), bound)))

    ledger = Ledger(instance, model is None, has_enough if enough else until, **limits)
    if checked("log", StrictBool, log):
        ledger.search.record.log = lambda line: print(line, file=sys.stderr)
    assumptions: tuple[str, ...] = ()
    if model is None:
        chosen = _choose(problem, method, solver, warm_start, start)
        if start is not None:
            ledger.keep_start(start)
        work = partial(_run, ledger, chosen, warm_start, start, solver, params, not enough)
    else:
        from batchshop.pipeline.extended import Extended

        extended = Extended(ledger, model, method, solver, params)
        chosen, assumptions = extended.exact.method, extended.assumptions
        work = partial(extended.run, warm_start, start)
    _require_solver(solver, chosen)

    def tick() -> None:
        if progress:
            progress(ledger.progress())

    def work_and_explain() -> None:
        with _while_compiling(ledger, chosen), suppress(OutOfTime):
            work()
            ledger.explain()

    interrupted = supervise(ledger.search, work_and_explain, tick)
    try:
        result = ledger.result(chosen.name, interrupted, assumptions)
    except KeyboardInterrupt:
        result = ledger.result(chosen.name, True, assumptions)
    return replace(result, settings=settings_of(limits))


def checked_limits(time_limit: object, gap: object, workers: object, seed: object) -> Limits:
    """Returns the limits of a solve, or raises an `InputError` that names the bad one."""
    unlimited = time_limit is None or time_limit == math.inf
    if workers is None:
        workers = min(available_cores(), _MOST_DEFAULT_WORKERS)
    return {
        "time_limit": math.inf if unlimited else checked("time_limit", _AtLeast0, time_limit),
        "gap": checked("gap", _AtLeast0, gap),
        "workers": checked("workers", _Workers, workers),
        "seed": checked("seed", Seed, seed),
    }


def method_params(
    method: AnyMethod, params: Mapping[str, object], also: Iterable[str] = ()
) -> tuple[dict[str, object], bool]:
    """Returns the method's own parameters, validated, and `own_proof`, which every model takes."""
    own = dict(params)
    own_proof = checked("own_proof", StrictBool, method.is_model and own.pop("own_proof", False))
    also = ["own_proof", *also] if method.is_model else also
    return checked_params(method.function, own, method.name, also), own_proof


def available_cores() -> int:
    """Returns how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _choose(
    problem: AnyProblem, name: str, solver: str, warm_start: bool | str, start: Schedule | None
) -> AnyMethod:
    method = problem.method(name)
    if method.kind == "auto" and solver != "highs":
        return problem.method("milp")
    if method.kind == "auto" and warm_start is False:
        return problem.method(problem.strongest)
    started = start is not None or isinstance(warm_start, str)
    if method.kind == "heuristic" and name != "local-search" and started:
        raise InputError(f"start: {name} takes no start. Use local-search, or an exact method.")
    return method


def _require_solver(solver: str, method: AnyMethod) -> None:
    if checked("solver", str, solver) != "highs":
        if method.kind != "milp":
            raise InputError(f"solver: only a MILP runs on {solver!r}, and {method.name} is none")
        from batchshop.solvers.backends.external import find

        find(solver)


def _while_compiling(ledger: Ledger, method: AnyMethod) -> AbstractContextManager[None]:
    """Has `auto` do other work while its kernels compile. A lone worker waits, and so repeats."""
    if method.kind != "auto" or ledger.search.workers == 1:
        return nullcontext()
    stand_in = ledger.problem.stand_in(ledger.shop)
    if stand_in is None:
        return nullcontext()

    def bound_and_stand_in(search: Search[object]) -> None:
        if not ledger.bounds:
            ledger.prove_analytic_bounds()
        if not search.stopped:
            stand_in(search)

    return standing_in(ledger.search, bound_and_stand_in)


def _run(
    ledger: Ledger,
    method: AnyMethod,
    warm_start: bool | str,
    start: Schedule | None,
    solver: str,
    params: dict[str, object],
    breaks_ties: bool,
) -> None:
    problem, shop, search = ledger.problem, ledger.shop, ledger.search
    if method.support:
        method.support.require(shop)
    if start is not None:
        ledger.offer_start(start)
    if not search.record.found and warm_start is True and method.kind != "heuristic":
        _run_first_heuristic(ledger, for_auto=method.kind == "auto")
    ledger.prove_analytic_bounds()

    params, own_proof = method_params(method, params)
    if search.infeasible:
        return
    if isinstance(method, ModelMethod):
        exact = Exact(problem, shop, method, solver, params)
        known = problem.first_plan(shop) if start is None else search.best
        exact.require_fit(problem.reduced_scope(shop, known))
    if isinstance(warm_start, str) or (warm_start and start is None and method.is_model):
        _improve(ledger, warm_start)
    if method.kind != "heuristic":
        search.note_warm_start()

    is_auto, seconds = method.kind == "auto", max(search.remaining - problem.time_to_check(shop), 0)
    for_ties = search.view("ties", seconds=seconds)
    view = search.view(method.name, seconds=seconds - problem.time_for_ties(shop, seconds, is_auto))
    with surviving_faults(view):
        if isinstance(method, ModelMethod):
            problem.solve_model(exact, view, known, own_proof)
        else:
            method.run(shop, view, **params)
    if search.record.discredited and not search.record.found:
        _run_first_heuristic(ledger)
    if breaks_ties and search.record.found and method is not problem.first:
        with surviving_faults(for_ties):
            problem.break_ties(shop, for_ties, is_auto)
    with surviving_faults(for_ties):
        problem.review(shop, for_ties)


def _run_first_heuristic(ledger: Ledger, for_auto: bool = False) -> None:
    first = ledger.problem.first
    run = ledger.problem.open_auto if for_auto else first.run
    with suppress(OutOfTime):  # the solve was over before its kernel was compiled
        run(ledger.shop, ledger.search.view(first.name))


def _improve(ledger: Ledger, warm_start: bool | str) -> None:
    """Runs the warm start's heuristic. The default one is measured in work, so runs repeat."""
    name = warm_start if isinstance(warm_start, str) else "local-search"
    params = {} if isinstance(warm_start, str) else {"rounds": _WARM_START_ROUNDS}
    search = ledger.search
    view = search.view(name, seconds=search.remaining * _WARM_START_SHARE, workers=1)
    with surviving_faults(view):
        ledger.problem.warm_start(name).run(ledger.shop, view, **params)
    if not search.record.found and (plan := ledger.problem.first_plan(ledger.shop)) is not None:
        view.offer(plan)
