"""Instances that are aimed at a problem's rules, and at constants that only tiny shops fit.

Most random instances have the same optimum with or without a given rule. A model that has the rule
slightly wrong shows that where one unit more or less of it changes the optimum.
"""

import math
import random
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import islice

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
_TRIES, _TRIES_IF_GENERAL = 30, 5  # for each instance that is wanted; a general one takes longer
_DRAWS = 16
_SECONDS = 1.0


@lru_cache(maxsize=16)
def aimed(problem: str, count: int, jobs: int, seed: int) -> list[Instance]:
    """Returns about so many instances, shared among the rules, on each of which its rule binds."""
    rng, tiny = random.Random(seed), problem_named(problem).tiny
    tries = _TRIES_IF_GENERAL if problem == "general" else _TRIES
    drawn = [tiny(rng, jobs, _TOP).to_dict() for _ in range(count * tries)]
    having = {rule: [own for own in drawn if _loosened(own, rule) != own] for rule in _LOOSER}
    having = {rule: own for rule, own in having.items() if own}
    each, found = -(-count // max(len(having), 1)), list[Instance]()
    for rule, documents in having.items():
        # Each is one move from a draw of its own. A longer walk finds many that fail alike.
        turned = (numbers.neighbour(own, _KEYS, _TOP, rng) for own in documents[: each * tries])
        found += islice(_binding(rule, turned, jobs), each)
    return found


def _binding(rule: str, documents: Iterable[Document], jobs: int) -> Iterator[Instance]:
    """Yields the instances whose optimum the rule's next unit changes."""
    for document in documents:
        with suppress(InputError):
            instance, looser = from_dict(document), from_dict(_loosened(document, rule))
            if instance.job_count <= jobs and _differ(instance, looser):
                yield instance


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
        schedule = quickly_solved(instance, _SECONDS, lambda value, _: value < math.inf).schedule
        runs = {(row.stage, row.machine, row.start) for row in schedule or ()}
        per_machine = Counter((stage, machine) for stage, machine, _ in runs)
        return sum(
            max(n for (own, _), n in per_machine.items() if own == stage)
            for stage in {run[0] for run in runs}
        )

    rng, tiny = random.Random(seed), problem_named(problem).tiny
    for jobs in sizes:
        yield max((tiny(rng, jobs, _TOP) for _ in range(_DRAWS)), key=most_runs)
