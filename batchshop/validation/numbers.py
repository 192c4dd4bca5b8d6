"""An instance's numbers as things to turn: at random for a search, or rounder for a reader."""

import copy
import math
import random
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

from batchshop.instances.base import Instance
from batchshop.instances.fields import Document, plain

_LENGTHS = ("time", "time1", "time2", "batch_time", "lot_time", "max_time")
TIMES = (*_LENGTHS, "min_wait", "max_wait", "within", "setup_time", "release", "due", "deadline")
_MOMENTS = ("release", "due", "deadline")  # which range over a whole schedule
_POSITIVE = (*_LENGTHS, "size", "weight")
OF_JOBS = (*TIMES, "size", "weight", "setup_cost", "penalty", "deterioration")
"""The keys whose numbers may change within one kind of shop."""
OF_SHAPE = ("capacity", "machines", "count", "min_load")
"""Those that make another kind of shop."""

_BY_NAME = ("time", "batch_time", "within", "setup_time", "setup_cost")  # may hold a mapping
_RECORDS = ("fixed", "previous", "pending")
_MOST_OF_SHAPE, _MOST_TURNS = 5, 3
_ROUND_TOPS = *range(1, 21), 25, 30, 40, 50, 100, 200, 500, 1000

Path = tuple[str | int, ...]


class Number(NamedTuple):
    """One number of a document: where it stands, and under which key."""

    path: Path
    key: str
    value: float

    @property
    def least(self) -> float:
        """The least value that it is given."""
        return 1 if self.key in (*_POSITIVE, "capacity", "machines", "count") else 0


def numbers_in(document: Document, keys: Collection[str]) -> list[Number]:
    """Returns the numbers under those keys. A length of 0 skips a stage, and is left alone."""

    def within(value: Any, path: Path, key: str) -> Iterator[Number]:
        if isinstance(value, dict):
            for name, own in value.items():
                if name not in _RECORDS:
                    yield from within(own, (*path, name), key if key in _BY_NAME else name)
        elif isinstance(value, list):
            for at, own in enumerate(value):
                yield from within(own, (*path, at), key)
        elif key in keys and type(value) in (int, float) and (value or key not in _LENGTHS):
            yield Number(path, key, value)

    found = within(document, (), "")
    return [
        each for each in found if "data" not in each.path or each.key not in (*OF_JOBS, *OF_SHAPE)
    ]


def stated_keys(instance: Instance) -> list[str]:
    """Returns those of `OF_JOBS` that the instance has anywhere, other than by default."""
    document = instance.without_variants().model_dump(mode="json", exclude_defaults=True)
    return list(dict.fromkeys(each.key for each in numbers_in(document, OF_JOBS)))


def with_values(document: Document, values: Mapping[Path, object]) -> Document:
    """Returns a copy of the document with those values in place."""
    changed = copy.deepcopy(document)
    for (*way, last), value in values.items():
        part: Any = changed
        for step in way:
            part = part[step]
        part[last] = plain(round(value, 9)) if isinstance(value, float) else value
    return changed


def neighbour(document: Document, keys: Collection[str], top: int, rng: random.Random) -> Document:
    """Returns the document with a few numbers turned. They stay under `top`, or what they were."""
    numbers, values = numbers_in(document, keys), dict[Path, object]()
    for _ in range(rng.choice((1, 1, 1, 2, 2, _MOST_TURNS)) if numbers else 0):
        # A shop's one wait matters as much as all its jobs' times.
        key = rng.choice([*dict.fromkeys(each.key for each in numbers), rng.choice(numbers).key])
        peers = [each for each in numbers if each.key == key]
        chosen = rng.choice(peers if rng.random() < 0.5 else numbers)
        value = _turned(chosen, numbers, top, rng)
        alike = [each for each in numbers if each[1:] == chosen[1:]]
        values |= {each.path: value for each in (alike if rng.random() < 0.3 else [chosen])}
    return with_values(document, values)


def _turned(number: Number, numbers: list[Number], top: float, rng: random.Random) -> float:
    peers = [each.value for each in numbers if _kind(each.key) == _kind(number.key)]
    step = 1.0
    if number.key in OF_SHAPE:
        top = _MOST_OF_SHAPE
    elif number.key == "deterioration":
        step, top = 0.1, 1
    elif number.key in _MOMENTS:
        top = max(top, sum(each.value for each in numbers if each.key in _LENGTHS))
    elif max(peers) < 1:
        step, top = 0.1, 1
    value, least, top = number.value, number.least * step, max(top, *peers)
    options = (
        value + rng.choice((-1, 1)) * step,
        value + rng.choice((-1, 1)) * step,
        value * rng.lognormvariate(0, 0.15),
        value * rng.lognormvariate(0, 0.7),
        step * (top / step) ** rng.random(),
        rng.uniform(least, top),
        rng.choice(peers) + rng.choice((-1, 0, 0, 1)) * step,
        rng.choice((least, top)),
    )
    return min(max(round(rng.choice(options) / step) * step, least), top)


def _kind(key: str) -> str:
    """Returns a name for the keys whose numbers are measured alike."""
    return "moment" if key in _MOMENTS else "time" if key in TIMES else key


def rescaled(document: Document, keys: Collection[str], top: float, kind: str = "time") -> Document:
    """Returns the document with all its times, or the like, in whole numbers up to about `top`."""
    own = [
        each
        for each in numbers_in(document, keys)
        if (each.key in TIMES if kind == "time" else each.key == kind)
    ]
    largest = max((each.value for each in own if each.key not in _MOMENTS), default=0)
    factor = top / largest if largest else 1
    return with_values(document, {n.path: max(round(n.value * factor), n.least) for n in own})


def multiplied(document: Document, keys: Collection[str], top: float) -> Document:
    """Returns the document with its times, and its weights, times whole factors up to `top`."""
    values: dict[Path, object] = {}
    for kinds in (TIMES, ("weight",)):
        own = [each for each in numbers_in(document, keys) if each.key in kinds]
        largest = max((each.value for each in own if each.key not in _MOMENTS), default=0)
        factor = max(top // (2 * largest), 1) if largest else 1  # half of the range is left free
        values |= {each.path: each.value * factor for each in own}
    return with_values(document, values)


def rounder(document: Document, keys: Collection[str]) -> Iterator[Document]:
    """Yields documents that are plainer to read, the greatest changes first."""
    present = clutter(document, keys)
    for kind, top in product(("time", "weight"), _ROUND_TOPS):
        if clutter(smaller := rescaled(document, keys, top, kind), keys) < present:
            yield smaller
    numbers, equal = numbers_in(document, keys), defaultdict[tuple[str, float], list[Number]](list)
    for each in numbers:
        equal[_kind(each.key), each.value].append(each)  # a tie is often the whole point
    for group in (*(own for own in equal.values() if len(own) > 1), *([n] for n in numbers)):
        value, least = group[0].value, max(each.least for each in group)
        power = 10 ** math.floor(math.log10(value)) if value > 0 else 1
        near = (
            way(value / step) * step
            for step in (power, power / 10)
            for way in (math.floor, math.ceil)
        )
        for other in dict.fromkeys((least, *near, round(value), value // 2, value - 1)):
            if other >= min(least, value / 2) and _clutter_of(other) < _clutter_of(value):
                yield with_values(document, {each.path: float(other) for each in group})


def clutter(document: Document, keys: Collection[str]) -> float:
    """Returns a measure of how hard a document's numbers are to take in."""
    return sum(_clutter_of(each.value) for each in numbers_in(document, keys))


def _clutter_of(value: float) -> float:
    digits = f"{value:.9f}".replace(".", "").strip("0")
    return len(digits) + math.log10(1 + abs(value)) + (value != round(value))
