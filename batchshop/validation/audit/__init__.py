"""Testing a student's Pyomo formulation against true optima, and a variant against itself."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from pydantic import StrictBool

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Count, Positive
from batchshop.instances.variants import Variant
from batchshop.pipeline.options import Seed, checked
from batchshop.schedules.schedule import Schedule
from batchshop.validation.audit.cases import (
    Source,
    Variants,
    cases,
    is_variant,
    listed,
    simpler,
    with_fewer_rows,
)
from batchshop.validation.audit.disagreement import cross_examined, has_second_opinion
from batchshop.validation.audit.judging import Build, judged
from batchshop.validation.audit.report import Audit
from batchshop.validation.audit.scaling import cross_examined_at_scale, judged_at_scale

_SCALED_INSTANCES = 3  # the largest, which need a big-M most
_ROUNDS = 20  # of looking for a disagreement, which a few instances share; many get one each
_ROUNDS_WHILE_SHRINKING = 2
_NO_BUILD = "build: should be a function from an instance to a Pyomo model"

_Judge = Callable[[Instance, Schedule | None], Audit]  # the schedule showed the last fault


def audit(
    problem: Source | Variant,
    build: Build | Variant | None = None,
    *,
    instances: int = 200,
    most_jobs: int = 5,
    seed: int = 0,
    time_limit: float = 20,
    scaled: bool = True,
    variant: Variants = None,
) -> Audit:
    """Compares the optimum of `build(instance)`, a Pyomo model, with the true one.

    `problem` is an instance, a list of them, a function from a seed to one, or a problem's name.
    A function is called `instances` times, from `seed` on. A name gives that many random
    instances, of up to `most_jobs` jobs. The smallest come first, and the first that fails is made
    smaller for as long as it still fails. `time_limit` is for each solve.

    Unless `scaled` is false, a model that passes is also tried with far longer times, which
    shows a hard-coded big-M.

    Every instance keeps its own variants, and gets the `variant`, which may be a list. The audit
    also looks for a schedule on which a variant's rows and its `violations` or `cost` disagree.
    For that alone, leave out `build`. With no `problem` either, as in `audit(Cart())`, it tries
    those shops of every problem on which `constrain` runs.
    """
    count, most = checked("instances", Count, instances), checked("most_jobs", Count, most_jobs)
    seconds, seed = checked("time_limit", Positive, time_limit), checked("seed", Seed, seed)
    scaled = checked("scaled", StrictBool, scaled)
    variants = listed([each for each in (problem, build) if is_variant(each)]) + listed(variant)
    source = None if isinstance(problem, Variant) else problem
    model = None if isinstance(build, Variant) else build
    if not (model is None or callable(model)):
        raise InputError(_NO_BUILD)
    shops = cases(source, count, most, seed, variants)
    if model is None and not any(map(has_second_opinion, shops)):
        if twists := shops[0].variants:
            raise InputError(
                f"there is nothing to compare the rows of {twists[-1].name} with. Give it a method "
                "violations or cost, or give a build with a model of your own."
            )
        raise InputError(_NO_BUILD)

    def judge(instance: Instance, lead: Schedule | None, rounds: int) -> Audit:
        found = cross_examined(instance, rounds, seed, lead)
        if found.passed and model is not None:
            return replace(judged(instance, model, seconds), schedules=found.schedules)
        return found

    # Other numbers could make a shop that the user's model was never meant for.
    smaller = simpler if isinstance(source, str | None) else with_fewer_rows
    passed: list[Audit] = []
    for instance in shops:
        found = judge(instance, None, max(min(count, _ROUNDS) // len(shops), 1))
        if not found.passed:
            found = _shrunk(found, partial(judge, rounds=_ROUNDS_WHILE_SHRINKING), smaller)
            return replace(found, tested=len(passed) + 1)
        passed.append(found)

    reached = []
    for base in _largest(passed) if scaled else ():
        found = cross_examined_at_scale(base, seed)
        if found.passed and model is not None:
            found = judged_at_scale(base, model, seconds)
        if not found.passed:
            return replace(found, tested=len(passed))
        reached.append(found.scale)
    schedules, scale = sum(each.schedules for each in passed), max(reached, default=1)
    if model is None and not schedules:
        return Audit("undecided", len(passed), error="no schedule was found to try the variant on")
    return Audit("passed", len(passed), scale=scale, schedules=schedules, has_model=bool(model))


def _largest(passed: Iterable[Audit]) -> list[Audit]:
    def size(found: Audit) -> tuple[int, float]:
        return (len(found.schedule), found.schedule.makespan) if found.schedule else (0, 0.0)

    return sorted(passed, key=size)[-_SCALED_INSTANCES:]


def _shrunk(
    found: Audit, judge: _Judge, smaller: Callable[[Instance], Iterator[Instance]]
) -> Audit:
    def fault(of: Audit) -> tuple[object, ...]:
        return of.verdict, of.line, of.schedule is None

    while found.instance is not None and found.verdict != "undecided":
        trials = (judge(each, found.schedule) for each in smaller(found.instance))
        alike = next((trial for trial in trials if fault(trial) == fault(found)), None)
        if alike is None:
            break
        found = alike
    return found
