"""Testing a student's Pyomo formulation against true optima."""

import json
import math
import random
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Count, Positive
from batchshop.pipeline.instances import from_dict
from batchshop.pipeline.options import Seed, checked
from batchshop.pipeline.solve import solve
from batchshop.pipeline.summary import schedule_text
from batchshop.pipeline.tables import figure
from batchshop.problems import problem_named
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backend import Model
from batchshop.validation.compare import described

Verdict = Literal["passed", "too loose", "too tight", "error", "undecided"]
Build = Callable[..., Model]  # from an instance of the problem

_TOLERANCE = 1e-5  # relative; a solver's own, times a big-M, must not count as a fault
_LONGEST_TIMES = (3, 9, 9, 60)  # ties, ordinary data, and enough to show a big-M that is too small
_MEANING = {
    "too loose": "it allows something that the shop does not",
    "too tight": "it forbids every optimal schedule",
}


@dataclass(frozen=True)
class Audit:
    """Unless it `passed`, this holds the smallest instance on which the model was found wrong.

    `model_value` is inf where the model is infeasible, and -inf where it is unbounded.
    """

    verdict: Verdict
    tested: int = 0
    instance: Instance | None = None
    model_value: float | None = None
    optimum: float | None = None
    schedule: Schedule | None = field(default=None, repr=False)
    error: str | None = None

    @property
    def passed(self) -> bool:
        return self.verdict == "passed"

    def __str__(self) -> str:
        if self.instance is None or self.schedule is None:
            return f"passed: the model gives the true optimum of all {self.tested} instances"
        if self.error:
            finding = f"{self.verdict}: {self.error}"
        else:
            value = self.model_value or 0.0
            gives = {math.inf: "is infeasible", -math.inf: "is unbounded"}.get(value)
            finding = (
                f"{self.verdict}: the model {gives or 'gives ' + figure(value)}, but the optimum "
                f"is {figure(self.optimum or 0)}, so {_MEANING[self.verdict]}"
            )
        document = json.dumps(self.instance.to_dict())
        schedule = schedule_text(self.instance, self.schedule)
        return f"{finding}\ninstance: {document}\nan optimal schedule:\n{schedule}"


def audit(
    problem: str,
    build: Build,
    *,
    instances: int = 200,
    most_jobs: int = 5,
    seed: int = 0,
    time_limit: float = 20,
) -> Audit:
    """Compares the optimum of `build(instance)`, a Pyomo model, with the true one.

    The instances are random, with whole and positive times, and come in order of size. The first
    that fails is made smaller for as long as it still fails. The time limit is for each solve.
    """
    tiny = problem_named(problem).tiny
    if not callable(build):
        raise InputError("build: should be a function from an instance to a Pyomo model")
    count, most = checked("instances", Count, instances), checked("most_jobs", Count, most_jobs)
    rng = random.Random(checked("seed", Seed, seed))
    seconds = checked("time_limit", Positive, time_limit)
    for number in range(1, count + 1):
        jobs = math.ceil(most * math.sqrt(number / count))  # the smallest have few cases
        found = _test(tiny(rng, jobs, rng.choice(_LONGEST_TIMES)), build, seconds)
        if not found.passed:
            return replace(_shrunk(found, build, seconds), tested=number)
    return Audit("passed", count)


def _test(instance: Instance, build: Build, seconds: float) -> Audit:
    from batchshop.solvers.highs import optimum_range
    from batchshop.solvers.matrix import PyomoMatrix

    truth = solve(instance, time_limit=None, workers=1)
    if truth.interrupted:
        raise KeyboardInterrupt
    optimum = truth.objective or 0.0
    found = Audit("passed", 0, instance, None, optimum, truth.schedule)
    if truth.schedule is None:  # made smaller until it has no optimum to compare with
        return found
    slack = _TOLERANCE * max(optimum, 1)
    try:
        model = build(instance)
        if not hasattr(model, "component_objects"):
            raise InputError(f"build should return a Pyomo model, not {type(model).__name__}")
        lower, upper = optimum_range(PyomoMatrix(model), seconds)
    except Exception as error:
        return replace(found, verdict="error", error=described(error))
    if upper < truth.lower_bound - slack:
        return replace(found, verdict="too loose", model_value=round(upper, 6))
    if lower > optimum + slack:
        return replace(found, verdict="too tight", model_value=round(lower, 6))
    if upper - lower > 2 * slack:
        return replace(found, verdict="undecided", error=f"not solved in {seconds:g} s")
    return found


def _shrunk(found: Audit, build: Build, seconds: float) -> Audit:
    while found.instance is not None and found.verdict != "undecided":
        trials = (_test(simpler, build, seconds) for simpler in _simpler(found.instance))
        smaller = next((trial for trial in trials if trial.verdict == found.verdict), None)
        if smaller is None:
            break
        found = smaller
    return found


def _simpler(instance: Instance) -> Iterator[Instance]:
    """The instance without one of its rows, and then with one of its whole numbers lower."""
    document, key = instance.to_dict(), instance.rows_key
    rows = document[key]
    fewer = (document | {key: rows[:at] + rows[at + 1 :]} for at in range(len(rows)))
    for candidate in (*fewer, *_lowered(document)):
        with suppress(InputError):
            yield from_dict(candidate)


def _lowered(value: Any) -> Iterator[Any]:
    if isinstance(value, dict):
        yield from (value | {key: lower} for key in value for lower in _lowered(value[key]))
    elif isinstance(value, list):
        for at, entry in enumerate(value):
            yield from ([*value[:at], lower, *value[at + 1 :]] for lower in _lowered(entry))
    elif isinstance(value, int) and value > 1:
        yield from sorted({1, value // 2, value - 1})
