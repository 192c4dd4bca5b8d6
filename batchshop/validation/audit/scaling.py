"""Catching a hard-coded big-M, by multiplying all of an instance's times.

An optimal schedule, stretched likewise, is a valid schedule of the stretched instance, as the
checker confirms. A model that cannot reach its value is too tight. Nothing else is judged here,
since with such numbers a solver's tolerance can make a right model look too loose.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document
from batchshop.instances.wording import tidy
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.matrix import Matrix
from batchshop.validation.audit.disagreement import cross_examined, has_second_opinion
from batchshop.validation.audit.judging import judged, with_error
from batchshop.validation.audit.optimum import (
    Optimum,
    changed,
    lenient_optimum_of,
    slack,
    with_fixed,
)
from batchshop.validation.audit.own_models import (
    PyomoModel,
    SatModel,
    Submission,
    without_tie_break,
)
from batchshop.validation.audit.report import Audit
from batchshop.validation.numbers import TIMES
from batchshop.validation.schedules import evaluate
from batchshop.validation.sources import rebuilt
from batchshop.variants.shop import TwistedShop

# The first step is small, so that a model with a variable for each period shows itself cheaply.
_FACTORS = (2, 10, 10**2, 10**3, 10**4, 10**5, 10**6, 10**7)
_LATEST_END = 10**8  # beyond it, a float's last digit nears a solver's tolerance
_LATEST_VARIANT_END = 10**6  # a variant's methods have tolerances of their own
_LARGEST_COEFFICIENT = 10**10  # a generous big-M is valid, but leaves a solver no digits

_SAT_SECONDS = 1.0  # wide domains can slow its proofs down a thousandfold
_TIMES = frozenset({*TIMES, "open", "staffed", "now", "start", "end"})
_PROFILES = frozenset({"amount", "tariff"})  # a number, or pairs of a time and a number


def judged_at_scale(base: Audit, submission: Submission, seconds: float) -> Audit:
    """Returns the verdict on an instance that passed, with its times ever longer, up to `scale`."""
    if base.instance is None or base.schedule is None:
        return base
    original = submission.model_of(base.instance)
    solution, reached = original.optimum(seconds).values, 1
    for factor in _FACTORS:
        if base.schedule.makespan * factor > _LATEST_END:
            break
        instance = None
        try:
            instance = stretched(base.instance, factor)
            value = evaluate(instance, stretched_schedule(base.schedule, factor)).objective or 0.0
            model = submission.model_of(instance)
            if model.size > original.size:
                break  # it grows with the times, and would soon be too large to build
            lower, upper, _ = _reach(
                model, solution, value + slack(value), seconds, base.has_tie_break
            )
        except InputError:  # past a stated limit, which is no fault
            break
        except (Exception, SystemExit) as error:
            return with_error(Audit("error", instance=instance, scale=factor), error)
        if lower > value + slack(value):
            found = judged(instance, submission, seconds)
            if found.verdict == "too tight":
                return replace(found, scale=factor)
            upper = value if found.passed else upper
        if upper > value + slack(value):  # out of time, or the two solves disagree
            break
        reached = factor
    return replace(base, scale=reached)


def _reach(
    model: PyomoModel | SatModel,
    solution: Sequence[float],
    value: float,
    seconds: float,
    has_tie_break: bool,
) -> Optimum:
    """Returns limits on a model's optimum, as far as it takes to tell if it reaches the value."""
    if isinstance(model, SatModel):
        return model.optimum(min(seconds, _SAT_SECONDS))
    matrix: Matrix = model.matrix
    if max(map(abs, matrix.coefficients), default=0) > _LARGEST_COEFFICIENT:
        return Optimum(-math.inf, math.inf)
    if has_tie_break:
        matrix = changed(matrix, cost=without_tie_break(matrix.cost))
    # The same decisions mostly show that the value is reached, with no search to go wrong.
    limits = zip(solution, matrix.integer, matrix.lower, matrix.upper, strict=False)
    decisions = [round(own) if kind == [True, 0, 1] else None for own, *kind in limits]
    decided = lenient_optimum_of(with_fixed(matrix, decisions), seconds)
    return decided if decided.upper <= value else lenient_optimum_of(matrix, seconds)


def cross_examined_at_scale(base: Audit, seed: int) -> Audit:
    """Returns the verdict on a variant that agreed with itself, with the shop's times longer."""
    if base.instance is None or base.schedule is None or not has_second_opinion(base.instance):
        return base
    size, longest, reached = _size_of_variants(base.instance), base.instance, 1
    for factor in _FACTORS:
        if base.schedule.makespan * factor > _LATEST_VARIANT_END:
            break
        try:
            instance = stretched(base.instance, factor)
            if _size_of_variants(instance) > size:  # it would soon be too large to build
                break
        except InputError:  # past a stated limit, which is no fault
            break
        longest, reached = instance, factor
    found = cross_examined(longest, 1, seed, stretched_schedule(base.schedule, reached))
    return replace(base if found.passed else found, scale=reached)


def _size_of_variants(instance: Instance) -> int:
    program = TwistedShop.of(instance).statement.program
    return len(program.columns) + len(program.rows)


def stretched(instance: Instance, factor: int) -> Instance:
    """Returns the instance with all its times multiplied by the factor. Variants and data stay."""
    return rebuilt(instance, _stretched_part(instance.without_variants().to_dict(), factor))


def stretched_schedule(schedule: Schedule, factor: int) -> Schedule:
    """Returns the schedule with all its times multiplied by the factor."""
    return Schedule.from_rows(_stretched_part(row, factor) for row in schedule.to_rows())


def _stretched_part(part: Document, factor: int) -> Document:
    def entry(key: str, value: Any) -> Any:
        if key in _TIMES:
            return _multiplied(value, factor)
        if not isinstance(value, list):
            return value
        if key in _PROFILES:
            return [[_multiplied(since, factor), level] for since, level in value]
        return [_stretched_part(each, factor) if isinstance(each, dict) else each for each in value]

    return {key: entry(key, value) for key, value in part.items()}


def _multiplied(value: Any, factor: int) -> Any:
    if isinstance(value, dict):
        return {key: _multiplied(each, factor) for key, each in value.items()}
    if isinstance(value, list):
        return [_multiplied(each, factor) for each in value]
    return None if value is None else tidy(value * factor)
