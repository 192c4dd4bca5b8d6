"""Where an audit or a search for a worst case gets its instances, and new ones made from those."""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document
from batchshop.instances.variants import Variant
from batchshop.pipeline.instances import from_dict, with_variants
from batchshop.problems import PROBLEMS, problem_named
from batchshop.variants.shop import TwistedShop

Source = str | Instance | Iterable[Instance] | Callable[[int], Instance] | None
Variants = Variant | Iterable[Variant] | None

_LONGEST_TIMES = (3, 9, 9, 60)  # ties, ordinary data, and enough to show a big-M that is too small


def cases(
    source: Source, count: int, most_jobs: int, seed: int, variants: Sequence[Variant]
) -> list[Instance]:
    """Returns the instances that the source gives, with those variants, in order of size.

    With no source, they are of every problem, as far as the variants can be stated on them.
    """
    if source is not None or not variants:
        return [with_variants(each, variants) for each in _given(source, count, most_jobs, seed)]
    drawn = [
        with_variants(each, variants) for each in _random(list(PROBLEMS), count, most_jobs, seed)
    ]
    return list(filter(_can_be_stated, drawn)) or drawn[-1:]  # that one will show the error


def _can_be_stated(instance: Instance) -> bool:
    try:
        return TwistedShop.of(instance).statement is not None
    except InputError:
        return False


def _given(source: Source, count: int, most_jobs: int, seed: int) -> Iterable[Instance]:
    if isinstance(source, str):
        return _random([source], count, most_jobs, seed)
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


def _random(problems: list[str], count: int, most_jobs: int, seed: int) -> Iterator[Instance]:
    rng = random.Random(seed)
    for number in range(1, count + 1):
        tiny = problem_named(problems[-number % len(problems)]).tiny
        jobs = math.ceil(most_jobs * math.sqrt(number / count))  # the smallest have few cases
        yield tiny(rng, jobs, rng.choice(_LONGEST_TIMES))


def is_variant(value: object) -> bool:
    """Returns whether a value is a variant, or by a slip its class."""
    return issubclass(value if isinstance(value, type) else type(value), Variant)


def listed(variants: object) -> list[Variant]:
    """Returns one variant, several or none as a list, or raises an `InputError`."""
    if variants is None:
        return []
    given: list[Any] = [variants]
    if isinstance(variants, Iterable) and not isinstance(variants, str):
        given = list(variants)
    for each in given:
        if isinstance(each, type) and issubclass(each, Variant):
            raise InputError(f"variant: should be {each.__name__}(), and not the class itself")
        if not isinstance(each, Variant):
            raise InputError(f"variant: should be a Variant, not {type(each).__name__}")
    return given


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
        keys = (key for key in value if key != "data")  # whose numbers could mean anything
        yield from (value | {key: lower} for key in keys for lower in _lowered(value[key]))
    elif isinstance(value, list):
        for at, entry in enumerate(value):
            yield from ([*value[:at], lower, *value[at + 1 :]] for lower in _lowered(entry))
    elif isinstance(value, int) and value > 1:
        yield from sorted({1, value // 2, value - 1})
