"""The instances of an audit, and smaller ones made from one that fails."""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document
from batchshop.pipeline.instances import from_dict
from batchshop.problems import problem_named

Source = str | Instance | Iterable[Instance] | Callable[[int], Instance]

_LONGEST_TIMES = (3, 9, 9, 60)  # ties, ordinary data, and enough to show a big-M that is too small


def cases(source: Source, count: int, most_jobs: int, seed: int) -> Iterable[Instance]:
    """Returns the instances that the source gives, in order of size."""
    if isinstance(source, str):
        return _random(source, count, most_jobs, random.Random(seed))
    if isinstance(source, Instance):
        return [source]
    if callable(source):
        given = {f"problem({each})": source(each) for each in range(seed, seed + count)}
    elif isinstance(source, Iterable) and not isinstance(source, Mapping):
        given = {f"problem[{at}]": each for at, each in enumerate(source)}
    else:
        raise InputError(
            "problem: should be a problem's name, an instance, a list of instances or a function "
            f"from a seed to an instance, not {type(source).__name__}"
        )
    if not given:
        raise InputError("problem: the list of instances is empty")
    for place, each in given.items():
        if not isinstance(each, Instance):
            raise InputError(f"{place}: should be an instance, not {type(each).__name__}")
    return sorted(given.values(), key=lambda instance: instance.job_count)


def _random(problem: str, count: int, most_jobs: int, rng: random.Random) -> Iterator[Instance]:
    tiny = problem_named(problem).tiny
    for number in range(1, count + 1):
        jobs = math.ceil(most_jobs * math.sqrt(number / count))  # the smallest have few cases
        yield tiny(rng, jobs, rng.choice(_LONGEST_TIMES))


def with_fewer_rows(instance: Instance) -> Iterator[Instance]:
    """Yields the instance without each one of its rows in turn."""
    document, key = instance.to_dict(), instance.rows_key
    rows = document[key]
    return _valid(document | {key: rows[:at] + rows[at + 1 :]} for at in range(len(rows)))


def simpler(instance: Instance) -> Iterator[Instance]:
    """Yields the instance without one of its rows, and then with one of its whole numbers lower."""
    yield from with_fewer_rows(instance)
    yield from _valid(_lowered(instance.to_dict()))


def _valid(documents: Iterable[Document]) -> Iterator[Instance]:
    for document in documents:
        with suppress(InputError):
            yield from_dict(document)


def _lowered(value: Any) -> Iterator[Any]:
    if isinstance(value, dict):
        yield from (value | {key: lower} for key in value for lower in _lowered(value[key]))
    elif isinstance(value, list):
        for at, entry in enumerate(value):
            yield from ([*value[:at], lower, *value[at + 1 :]] for lower in _lowered(entry))
    elif isinstance(value, int) and value > 1:
        yield from sorted({1, value // 2, value - 1})
