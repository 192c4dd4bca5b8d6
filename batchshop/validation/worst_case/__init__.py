"""Searching for the instance on which a heuristic, or a bound, does worst."""

import itertools
import random
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

from pydantic import StrictStr

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError, unknown
from batchshop.instances.fields import Count, Positive
from batchshop.instances.variants import Variant
from batchshop.instances.wording import counted
from batchshop.pipeline.instances import with_variants
from batchshop.pipeline.options import Seed, checked
from batchshop.problems import problem_named
from batchshop.solvers.search.clock import now
from batchshop.validation import numbers
from batchshop.validation.own_heuristics import Heuristic
from batchshop.validation.sources import Source, Variants, cases, listed
from batchshop.validation.worst_case.climbing import Climb, Space
from batchshop.validation.worst_case.ratios import Entrant, OverBound, OverOptimum, OverRival, Ratio
from batchshop.validation.worst_case.report import WorstCase

_SEARCH_SHARE = 0.9  # of the time limit; the rest is for making the instance plain
_LONGEST_TIME = 9  # of a drawn instance


def worst_case(
    problem: Source,
    heuristic: str | Heuristic | None = None,
    time_limit: float = 60,
    seed: int = 0,
    *,
    against: str | Heuristic | None = None,
    bound: str | None = None,
    most_jobs: int = 7,
    vary: Sequence[str] | None = None,
    params: Mapping[str, object] | None = None,
    variant: Variants = None,
) -> WorstCase:
    """Seeks the instance on which a heuristic's value is the largest multiple of the optimum.

    `heuristic` is a method's name, a function or a `Program`, and `params` are its own. Only a
    proven optimum counts. `against` puts another heuristic in the optimum's place. With `bound`,
    such as "LB2", and no heuristic, the ratio is that of the optimum to that lower bound.

    `problem` is a problem's name, which allows any of its shops of up to `most_jobs` jobs. Or it is
    an instance, a list of them, or a function from a seed to one. Those keep their machines,
    capacities and routes, while the times, sizes and weights that they state may change. `vary`
    names the keys that may change instead, and with an empty one, instances stay as they are.

    In the end, the instance is made small and round. Ctrl-C returns the worst so far.
    """
    started, seconds = now(), checked("time_limit", Positive, time_limit)
    rng = random.Random(seed := checked("seed", Seed, seed))
    own = dict(checked("params", Mapping[str, object] | None, params) or {})
    keys = checked("vary", list[StrictStr] | None, [vary] if isinstance(vary, str) else vary)
    space = _space(problem, checked("most_jobs", Count, most_jobs), keys, seed, listed(variant))
    sample = space.draw(random.Random(seed))
    _require_keys(keys or (), sample)
    climb = Climb(space, _ratio(sample, heuristic, against, bound, own, seed), rng)
    interrupted = True
    with suppress(KeyboardInterrupt):
        climb.search(started + seconds * _SEARCH_SHARE)
        climb.simplify(started + seconds)
        interrupted = False
    return _report(climb, now() - started, interrupted)


def _space(
    problem: Source,
    most_jobs: int,
    vary: Collection[str] | None,
    seed: int,
    variants: list[Variant],
) -> Space:
    def keys_of(instance: Instance) -> Collection[str]:
        if vary is not None:
            return vary
        return (
            (*numbers.OF_JOBS, *numbers.OF_SHAPE)
            if isinstance(problem, str)
            else numbers.stated_keys(instance)
        )

    if isinstance(problem, str):
        tiny = problem_named(problem).tiny

        def draw(rng: random.Random) -> Instance:
            jobs = rng.randint((most_jobs + 1) // 2, most_jobs)
            return with_variants(tiny(rng, jobs, _LONGEST_TIME), variants)

        return Space(draw, keys_of, most_jobs)
    if problem is None:
        raise InputError(
            "problem: should be a problem's name, an instance, or a function of a seed"
        )
    if callable(problem):
        seeds = itertools.count(seed)
        return Space(lambda _: cases(problem, 1, most_jobs, next(seeds), variants)[0], keys_of)
    given = cases(problem, 1, most_jobs, seed, variants)
    return Space(lambda rng: rng.choice(given), keys_of)


def _require_keys(vary: Collection[str], sample: Instance) -> None:
    data = {name: None for row in sample.rows for name in row.data}
    for key in vary:
        if key not in (known := (*numbers.OF_JOBS, *numbers.OF_SHAPE, *data)):
            raise InputError(f"vary: {unknown('key', key, known)}")


def _ratio(
    sample: Instance,
    heuristic: object,
    against: object,
    bound: str | None,
    params: Mapping[str, object],
    seed: int,
) -> Ratio:
    if (heuristic is None) == (bound is None) or (against is not None and heuristic is None):
        raise InputError("give either a heuristic, perhaps against another, or else a bound")
    if bound is not None:
        (ratio := OverBound(checked("bound", StrictStr, bound))).bound(sample)
        return ratio
    entrant = Entrant.of(heuristic, params, seed, sample)
    if against is None:
        return OverOptimum(entrant)
    return OverRival(entrant, Entrant.of(against, {}, seed, sample))


def _report(climb: Climb, seconds: float, interrupted: bool) -> WorstCase:
    warnings = [
        f"{counted(n, 'instance')} did not count: {why}" for why, n in climb.skipped.items()
    ]
    warnings += [f"{name}: {cause}" for name, (cause, _) in climb.failures.items()]
    if (worst := climb.worst) is None:
        if interrupted:
            raise KeyboardInterrupt
        raise InputError("\n".join(["no instance had a ratio.", *warnings]))
    instance, first, second = worst
    return WorstCase(
        worst.ratio,
        instance,
        (first.name, second.name),
        (first.value, second.value),
        (first.schedule, second.schedule),
        climb.tried,
        seconds,
        tuple(warnings),
        tuple(instance for _, instance in climb.failures.values()),
        interrupted,
    )
