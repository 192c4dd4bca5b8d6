"""Instances that are aimed at a problem's rules, and at constants that only tiny shops fit.

Most random instances have the same optimum with or without a given rule. A model that has the rule
slightly wrong shows that where one unit more or less of it changes the optimum.
"""

import json
import random
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document
from batchshop.pipeline.instances import from_dict
from batchshop.problems import problem_named
from batchshop.validation import numbers
from batchshop.validation.optima import quickly_solved

# The step that loosens each rule.
_LOOSER = dict.fromkeys(("max_wait", "max_time", "capacity", "machines"), 1)
_LOOSER |= dict.fromkeys(("min_wait", "release", "setup_time", "deterioration"), -1)
_KEYS = *numbers.OF_JOBS, *numbers.OF_SHAPE
_TOP = 12  # of the numbers
_TRIES = 10  # for each instance that is wanted
_RESTART_SHARE, _DRAWS = 0.3, 16
_SECONDS = 1.0


@lru_cache(maxsize=16)
def aimed(problem: str, count: int, jobs: int, seed: int) -> list[Instance]:
    """Returns about so many instances, shared among the rules, on each of which its rule binds."""
    rng, tiny = random.Random(seed), problem_named(problem).tiny
    drawn = [tiny(rng, jobs, _TOP).to_dict() for _ in range(count * _TRIES)]
    having = {rule: [own for own in drawn if _loosened(own, rule) != own] for rule in _LOOSER}
    having = {rule: own for rule, own in having.items() if own}
    each = -(-count // len(having)) if having else 0
    return [found for rule, own in having.items() for found in _binding(rule, own, each, rng)]


def _binding(rule: str, starts: list[Document], count: int, rng: random.Random) -> list[Instance]:
    """Walks among the instances whose optimum the rule's next unit changes."""
    found: dict[str, Instance] = {}
    here, jobs = None, from_dict(starts[0]).job_count
    for _ in range(count * _TRIES):
        is_fresh = here is None or rng.random() < _RESTART_SHARE
        document = numbers.neighbour(
            rng.choice(starts) if is_fresh or not here else here, _KEYS, _TOP, rng
        )
        with suppress(InputError):
            instance, looser = from_dict(document), from_dict(_loosened(document, rule))
            if instance.job_count <= jobs and _differ(instance, looser):
                found[json.dumps(here := document)] = instance
        if len(found) == count:
            break
    return list(found.values())


def _loosened(document: Document, rule: str) -> Document:
    own = numbers.numbers_in(document, [rule])
    return numbers.with_values(document, {n.path: max(n.value + _LOOSER[rule], 0) for n in own})


def _differ(instance: Instance, looser: Instance) -> bool:
    own = quickly_solved(instance, _SECONDS)
    if own.status != "optimal" or (optimum := own.objective) is None:
        return False
    other = quickly_solved(
        looser, _SECONDS, lambda value, bound: value < optimum or bound >= optimum
    )
    return other.objective is not None and other.objective < optimum


def larger(problem: str, sizes: range, seed: int) -> Iterator[Instance]:
    """Yields an instance of each size, chosen to need many runs on one machine."""

    def most_runs(instance: Instance) -> int:
        schedule = quickly_solved(
            instance, _SECONDS, lambda value, _: value < float("inf")
        ).schedule
        runs = {(row.stage, row.machine, row.start) for row in schedule or ()}
        per_machine = Counter((stage, machine) for stage, machine, _ in runs)
        return sum(
            max(n for (own, _), n in per_machine.items() if own == stage)
            for stage in {run[0] for run in runs}
        )

    rng, tiny = random.Random(seed), problem_named(problem).tiny
    for jobs in sizes:
        yield max((tiny(rng, jobs, _TOP) for _ in range(_DRAWS)), key=most_runs)
