"""The instances of an audit, and smaller ones made from one that fails."""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, cast

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document
from batchshop.instances.variants import Variant
from batchshop.pipeline.instances import from_dict
from batchshop.problems import problem_named

Source = str | Instance | Iterable[Instance] | Callable[[int], Instance]
Variants = Variant | Iterable[Variant] | None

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


def listed(variants: Variants) -> list[Variant]:
    """Returns one variant, several or none as a list, or raises an `InputError`."""
    if variants is None:
        return []
    is_several = isinstance(variants, Iterable) and not isinstance(variants, str)
    given: list[Any] = list(cast(Iterable[Variant], variants)) if is_several else [variants]
    for each in given:
        if isinstance(each, type) and issubclass(each, Variant):
            raise InputError(f"variant: should be {each.__name__}(), and not the class itself")
        if not isinstance(each, Variant):
            raise InputError(f"variant: should be a Variant, not {type(each).__name__}")
    return given


def twisted(instance: Instance, variants: Iterable[Variant]) -> Instance:
    """Returns the instance with those variants on top of its own."""
    for variant in variants:
        instance = variant.of(instance)
    return instance


def rebuilt(instance: Instance, document: Document) -> Instance:
    """Returns the document's shop with the instance's variants, whose code no document holds."""
    return from_dict(document).model_copy(update={"variants": instance.variants})


def with_fewer_rows(instance: Instance) -> Iterator[Instance]:
    """Yields the instance without each one of its rows in turn."""
    document, key = instance.without_variants().to_dict(), instance.rows_key
    rows = document[key]
    shorter = (document | {key: rows[:at] + rows[at + 1 :]} for at in range(len(rows)))
    return _valid(instance, shorter)


def simpler(instance: Instance) -> Iterator[Instance]:
    """Yields the instance without one of its rows, and then with one of its whole numbers lower."""
    yield from with_fewer_rows(instance)
    yield from _valid(instance, _lowered(instance.without_variants().to_dict()))


def _valid(instance: Instance, documents: Iterable[Document]) -> Iterator[Instance]:
    for document in documents:
        with suppress(InputError):
            yield rebuilt(instance, document)


def _lowered(value: Any) -> Iterator[Any]:
    if isinstance(value, dict):
        yield from (value | {key: lower} for key in value for lower in _lowered(value[key]))
    elif isinstance(value, list):
        for at, entry in enumerate(value):
            yield from ([*value[:at], lower, *value[at + 1 :]] for lower in _lowered(entry))
    elif isinstance(value, int) and value > 1:
        yield from sorted({1, value // 2, value - 1})
