"""The instances of an experiment: classes from fixed seeds, a folder, or a .jsonl file."""

import random
import re
import zlib
from collections.abc import Callable, Iterator, Mapping
from fnmatch import fnmatchcase
from itertools import product
from pathlib import Path
from typing import NamedTuple

from batchshop.experiments import folders, ladders, sets
from batchshop.experiments.mixed import mixed_shop
from batchshop.experiments.sets import Case
from batchshop.experiments.textbook_shops import SHOPS, textbook_shop
from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError, unknown
from batchshop.instances.fields import Document
from batchshop.instances.generating import draw
from batchshop.instances.wording import some
from batchshop.pipeline.instances import from_dict, generate
from batchshop.presentation.tables import Table


class Class(NamedTuple):
    name: str
    problem: str
    size: int
    params: Mapping[str, object]
    make: Callable[..., Instance] = generate

    def cases(self, first: int | None) -> Iterator[Case]:
        # Users' stored runs are of these very instances, so neither names nor seeds may change.
        base = zlib.crc32(f"{self.problem} {self.name.partition('x')[0]}".encode()) * 1000
        for number in range(1, min(first or self.size, self.size) + 1):
            instance = self.make(self.problem, base + number, **self.params)
            yield Case(self.name, f"{self.name}#{number}", instance)


def _limited_wait(
    jobs: tuple[int, ...], capacities: tuple[int, ...], suffix: str = "", **params: object
) -> list[Class]:
    return [
        Class(f"{n}-{b}{suffix}", "limited-wait", 20, {"jobs": n, "capacity": b, **params})
        for n, b in product(jobs, capacities)
    ]


def _families(shapes: list[tuple[int, ...]], size: int, scale: float = 1) -> list[Class]:
    """A scaled class, such as 50-2-10x1.5, has the same jobs as the unscaled one."""
    suffix = "" if scale == 1 else f"x{scale}"
    keys = ("jobs", "families", "capacity", "batch_time_scale")
    return [
        Class(
            f"{n}-{m}-{b}{suffix}", "families", size, dict(zip(keys, (n, m, b, scale), strict=True))
        )
        for n, m, b in shapes
        if n >= m * b and (n, m, b) != (50, 2, 20)
    ]


def _parallel_batch(jobs: range | tuple[int, ...], size: int) -> list[Class]:
    return [
        Class(f"{n}-{m1}-{m2}", "parallel-batch", size, {"jobs": n, "machines": (m1, m2)})
        for n, m1, m2 in product(jobs, (2, 3), (2, 3))
    ]


def _short_jobs(problem: str, seed: int, *, jobs: int, machines: tuple[int, int]) -> Instance:
    """Tables 6 to 8 of Liu et al. (2019) have times and sizes from 1 to 2. The rest is Table 9."""
    rng = random.Random(seed)
    ranges = {"time1": (1, 2, 2), "time2": (1, 2, 2), "size": (1, 2, 0), "deterioration": (0, 1, 2)}
    rows = [{name: draw(rng, *own) for name, own in ranges.items()} for _ in range(jobs)]
    return from_dict({"problem": problem, "capacity": 6, "machines": machines, "jobs": rows})


def _serial_batch() -> list[Class]:
    shapes = product((100, 300, 500), ((2, 10), (10, 15), (15, 30)), ((2, 5), (5, 10)))
    return [
        Class(
            f"{n}-L{lots[0]}.{lots[1]}-M{machines[0]}.{machines[1]}",
            "serial-batch",
            40,
            {"jobs": n, "lot_size": lots, "machine_range": machines},
        )
        for n, lots, machines in shapes
    ]


def _general_mixed(pieces: int) -> list[Class]:
    return [
        Class(f"{pieces}-{m}", "general", 25, {"pieces": pieces, "stages": m}, mixed_shop)
        for m in (2, 3)
    ]


def _general_large() -> list[Class]:
    rules = dict.fromkeys(("waits", "setups", "windows", "due_dates"), True)
    return [
        Class(f"{n}-5", "general", 5, {"jobs": n, "stages": 5, "machines": 4, **rules})
        for n in (500, 5000)
    ]


def _ladder() -> list[Class]:
    return [
        Class(f"{shop}-{n}", "general", 3, {"shop": shop, "jobs": n}, textbook_shop)
        for shop, n in product(SHOPS, (12, 16, 20, 25, 30, 40, 50))
    ]


_SMALL, _LARGE = (8, 12, 16, 20), (50, 100, 200, 400)
_SMALL_SHAPES: list[tuple[int, ...]] = list(product(_SMALL, (2, 4), (2, 4)))
_LARGE_SHAPES: list[tuple[int, ...]] = list(product(_LARGE, (2, 5, 10), (10, 20)))

SUITES = {
    "limited-wait": _limited_wait(_SMALL, (2, 4)) + _limited_wait(_LARGE, (10, 20)),
    "limited-wait-small": _limited_wait(_SMALL, (2, 4)),
    "limited-wait-large": _limited_wait(_LARGE, (10, 20)),
    "limited-wait-4000": _limited_wait((4000,), (10, 20)),
    "limited-wait-decimal": _limited_wait((200,), (10, 20), "-decimal", decimals=2),
    "tight-wait": _limited_wait(_LARGE, (10, 20), "-tight", tight=True),
    "families": _families(_SMALL_SHAPES, 10) + _families(_LARGE_SHAPES, 50),
    "families-small": _families(_SMALL_SHAPES, 10),
    "families-24": _families(list(product((24,), (2, 4), (2, 4))), 10),
    "families-40": _families(list(product((40,), (2, 4), (2, 4))), 10),
    "families-large": _families(_LARGE_SHAPES, 50),
    "families-0.5": _families(_LARGE_SHAPES, 50, 0.5),
    "families-1.5": _families(_LARGE_SHAPES, 50, 1.5),
    "parallel-batch": _parallel_batch(range(30, 101, 10), 1),
    "parallel-batch-small": _parallel_batch((8, 10, 12, 15), 10),
    "parallel-batch-20": _parallel_batch((20,), 10),
    "parallel-batch-large": _parallel_batch((200, 500, 1000), 1),
    "parallel-batch-short": [
        own._replace(name=f"{own.name}-short", make=_short_jobs)
        for own in _parallel_batch(range(20, 61, 10), 1)
    ],
    "serial-batch": _serial_batch(),
    "general-15": _general_mixed(15),
    "general-large": _general_large(),
    "ladder": _ladder(),
}


def listing() -> Table:
    rows = [
        (name, str(len(own)), str(sum(c.size for c in own)), f"{own[0].name} to {own[-1].name}")
        for name, own in SUITES.items()
    ]
    return Table(("suite", "classes", "instances", "class names"), rows)


def cases(
    source: str, first: int | None, classes: list[str], reading: Document | None = None
) -> list[Case]:
    """Returns the first of each class whose name fits a pattern, of a suite, folder or .jsonl."""

    def wanted(name: str) -> bool:
        return any(fnmatchcase(name, pattern) for pattern in classes or ["*"])

    reading = reading or {}
    if source in SUITES:
        folders.refuse_flags(reading, f"the suite {source}")
        names = [own.name for own in SUITES[source]]
        found = [case for own in SUITES[source] if wanted(own.name) for case in own.cases(first)]
    else:
        groups = _classes(Path(source), reading)
        names = list(groups)
        found = [entry.case() for name in names if wanted(name) for entry in groups[name][:first]]
    if not names:
        raise InputError(f"{source}: has no {', '.join(folders.endings(reading))} file")
    if not found:
        raise InputError(
            f"{source}: has no class named {' or '.join(classes)}. It has {some(names, 20)}."
        )
    return ladders.with_rungs(found, names)


def _classes(path: Path, reading: Document) -> dict[str, list[folders.Entry]]:
    if path.is_dir():
        entries = folders.entries(path, reading)
    elif path.suffix.lower() == ".jsonl":
        folders.refuse_flags(reading, str(path))
        entries = map(folders.ready, sets.in_lines(path))
    else:
        raise unknown("suite or folder", str(path), SUITES)
    groups: dict[str, list[folders.Entry]] = {}
    for entry in entries:
        groups.setdefault(entry.group, []).append(entry)
    return dict(sorted(groups.items(), key=lambda pair: _numbers_by_size(pair[0])))


def _numbers_by_size(name: str) -> str:
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name)
