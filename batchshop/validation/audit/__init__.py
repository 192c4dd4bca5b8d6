"""Testing a student's Pyomo formulation against true optima."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from pydantic import StrictBool

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Count, Positive
from batchshop.pipeline.options import Seed, checked
from batchshop.validation.audit.cases import (
    Source,
    Variants,
    cases,
    listed,
    simpler,
    twisted,
    with_fewer_rows,
)
from batchshop.validation.audit.judging import Build, judged
from batchshop.validation.audit.report import Audit
from batchshop.validation.audit.scaling import judged_at_scale

_SCALED_INSTANCES = 3  # the largest, which need a big-M most


def audit(
    problem: Source,
    build: Build,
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
    shows a hard-coded big-M. Every instance gets the `variant`, which may be a list of them.
    """
    count, most = checked("instances", Count, instances), checked("most_jobs", Count, most_jobs)
    seconds = checked("time_limit", Positive, time_limit)
    scaled = checked("scaled", StrictBool, scaled)
    if not callable(build):
        raise InputError("build: should be a function from an instance to a Pyomo model")
    judge = partial(judged, build=build, seconds=seconds)
    # Other numbers could make a shop that the user's model was never meant for.
    smaller = simpler if isinstance(problem, str) else with_fewer_rows
    passed: list[Audit] = []
    variants = listed(variant)
    for instance in cases(problem, count, most, checked("seed", Seed, seed)):
        found = judge(twisted(instance, variants))
        if not found.passed:
            return replace(_shrunk(found, judge, smaller), tested=len(passed) + 1)
        passed.append(found)

    reached = []
    for base in _largest(passed) if scaled else ():
        found = judged_at_scale(base, build, seconds)
        if not found.passed:
            return replace(found, tested=len(passed))
        reached.append(found.scale)
    return Audit("passed", len(passed), scale=max(reached, default=1))


def _largest(passed: Iterable[Audit]) -> list[Audit]:
    def size(found: Audit) -> tuple[int, float]:
        return (len(found.schedule), found.schedule.makespan) if found.schedule else (0, 0.0)

    return sorted(passed, key=size)[-_SCALED_INSTANCES:]


def _shrunk(
    found: Audit,
    judge: Callable[[Instance], Audit],
    smaller: Callable[[Instance], Iterator[Instance]],
) -> Audit:
    def fault(of: Audit) -> tuple[object, ...]:
        return of.verdict, of.line, of.schedule is None

    while found.instance is not None and found.verdict != "undecided":
        trials = map(judge, smaller(found.instance))
        alike = next((trial for trial in trials if fault(trial) == fault(found)), None)
        if alike is None:
            break
        found = alike
    return found
