"""Running a user's heuristic: what it is given, what it reports, and whether it keeps its time."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError, unknown
from batchshop.instances.wording import tidy
from batchshop.pipeline.given import Rows, as_schedule, valid_schedule
from batchshop.pipeline.result import Result
from batchshop.problems import problem_of
from batchshop.results.findings import Milestone
from batchshop.results.situations import situated
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.search.clock import now
from batchshop.validation.schedules import evaluate

Heuristic = Callable[..., Rows | None]
"""A user's function from an instance to a schedule."""

SUPPLIED = ("seed", "time_limit", "report")
_GRACE_SHARE, _GRACE_SECONDS = 0.1, 0.5


def with_grace(time_limit: float) -> float:
    """Returns the limit plus the moment that a method needs to finish once it sees the clock."""
    return time_limit * (1 + _GRACE_SHARE) + _GRACE_SECONDS


def overran(seconds: float, time_limit: float | None) -> bool:
    """Whether a run took longer than its limit and the grace."""
    return time_limit is not None and seconds > with_grace(time_limit)


def takes(function: Heuristic, name: str) -> bool:
    """Whether a user may set that parameter of the function."""
    takes_any = any(p.kind is p.VAR_KEYWORD for p in _after_the_instance(function))
    return name not in SUPPLIED and (takes_any or name in _named(function))


def with_params(function: Heuristic, params: Mapping[str, object], name: str) -> Heuristic:
    """Returns the function with its own parameters set. It must take each, and need no more."""
    named = _named(function)
    for key in params:
        if key in SUPPLIED:
            raise InputError(f"{name}: {key} comes from the run, and is no parameter to set")
        if not takes(function, key):
            raise unknown(f"{name} parameter", key, (own for own in named if own not in SUPPLIED))
    for key, parameter in named.items():
        if parameter.default is parameter.empty and key not in (*params, *SUPPLIED):
            raise InputError(f"{name}: needs a value for its parameter {key}")
    return partial(function, **params) if params else function


def named_functions(heuristics: object, taken: list[str]) -> dict[str, Heuristic]:
    """Returns a user's functions by name, marked as theirs where a name is `taken`."""
    functions = {} if heuristics is None else heuristics
    if not isinstance(functions, Mapping) or not all(map(callable, functions.values())):
        raise InputError("heuristics: should be functions by name, such as {'mine': function}")
    return {
        f"{name} (yours)" if name in taken else str(name): function
        for name, function in functions.items()
    }


def run_own(
    function: Heuristic, instance: Instance, *, seed: int = 0, time_limit: float | None = None
) -> Result:
    """Runs the function, and returns the best schedule that it reports or returns, checked."""
    limit = None if time_limit == math.inf else time_limit
    log, seconds = _logged(function, instance, seed, limit)
    result = evaluate(instance, log.best or ())
    warnings = result.warnings
    if overran(seconds, limit):
        warnings += (f"took {seconds:.2f} s, and overran its limit of {limit:.3g} s",)
    return replace(
        result,
        seconds=seconds,
        history=tuple(Milestone(min(at, seconds), v, result.lower_bound) for at, v in log.moments),
        convergence=log.convergence,
        warnings=warnings,
    )


def own_schedule(
    function: Heuristic, instance: Instance, seed: int, time_limit: float
) -> tuple[float, Schedule]:
    """Runs the function, and returns only its best value and schedule, which are checked."""
    log, _ = _logged(function, instance, seed, time_limit)
    return log.moments[-1][1], log.best or Schedule(())


def _logged(
    function: Heuristic, instance: Instance, seed: int, limit: float | None
) -> tuple["_Log", float]:
    log = _Log(instance)
    offered = {"seed": seed, "time_limit": limit, "report": log.report}
    already_set = function.keywords if isinstance(function, partial) else {}
    arguments = {
        key: offered[key]
        for key, parameter in _named(function).items()
        if key in offered.keys() - already_set.keys()
        and (offered[key] is not None or parameter.default is parameter.empty)
    }
    returned = function(instance, **arguments)
    seconds = log.seconds
    if returned is not None or log.best is None:
        log.finish(as_schedule(returned))
    return log, seconds


def described(error: BaseException) -> str:
    """Returns an error in one line."""
    first, *rest = str(error).splitlines() or [""]
    text = " ".join([first, *rest[:1]]) + (", and more" if len(rest) > 1 else "")
    return text if isinstance(error, InputError) else f"raised {type(error).__name__}: {text}"


class _Log:
    """A heuristic's schedules, each checked as it comes on a clock that stands still meanwhile."""

    def __init__(self, instance: Instance) -> None:
        self.best: Schedule | None = None
        self.moments: list[tuple[float, float]] = []
        self._curve: dict[int, float] = {}
        self._instance, self._value, self._reports = instance, math.inf, 0
        self._started = now()

    @property
    def seconds(self) -> float:
        return now() - self._started

    @property
    def convergence(self) -> tuple[tuple[int, float], ...]:
        return tuple(sorted(self._curve.items()))

    def report(self, schedule: Rows, iteration: int | None = None) -> float:
        """Takes a schedule that was found on the way, and returns its objective."""
        self._reports += 1
        value = self._take(schedule, f"reported schedule {self._reports}")
        self._curve[self._reports if iteration is None else int(iteration)] = self._value
        return value

    def finish(self, schedule: Schedule) -> None:
        before = self._value
        if self._take(schedule, "the schedule") < before and self._curve:
            self._curve[max(self._curve) + 1] = self._value

    def _take(self, rows: Rows, noun: str) -> float:
        seconds, schedule = self.seconds, as_schedule(rows)
        shop, plan = situated(self._instance, schedule)
        value = tidy(problem_of(shop).checker.objective(shop, valid_schedule(shop, plan, noun)))
        if value < self._value:
            self.best, self._value = schedule, value
            self.moments.append((seconds, value))
        self._started = now() - seconds
        return value


def _after_the_instance(function: Heuristic) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())[1:]
    except ValueError:  # a compiled function may have no signature
        return []


def _named(function: Heuristic) -> dict[str, inspect.Parameter]:
    every = _after_the_instance(function)
    return {p.name: p for p in every if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
