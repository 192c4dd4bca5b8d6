"""The instances of an experiment: the papers' classes from fixed seeds, or a folder of files."""

import zlib
from collections.abc import Callable, Iterator, Mapping
from fnmatch import fnmatchcase
from itertools import product
from pathlib import Path
from typing import NamedTuple

from batchshop.bench.mixed import mixed_shop
from batchshop.files.reading import read
from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError, unknown
from batchshop.pipeline.instances import generate
from batchshop.pipeline.tables import Table
from batchshop.report.saving import DATA_ENDINGS

Reader = Callable[[Path], Instance]


class Case(NamedTuple):
    """A file that cannot be read is a case too, so that it stops no other."""

    group: str
    name: str
    instance: Instance | InputError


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
    "families-large": _families(_LARGE_SHAPES, 50),
    "families-0.5": _families(_LARGE_SHAPES, 50, 0.5),
    "families-1.5": _families(_LARGE_SHAPES, 50, 1.5),
    "parallel-batch": _parallel_batch(range(30, 101, 10), 1),
    "parallel-batch-small": _parallel_batch((8, 10, 12, 15), 10),
    "serial-batch": _serial_batch(),
    "general-15": _general_mixed(15),
    "general-large": _general_large(),
}


def listing() -> Table:
    rows = [
        (name, str(len(own)), str(sum(c.size for c in own)), f"{own[0].name} to {own[-1].name}")
        for name, own in SUITES.items()
    ]
    return Table(("suite", "classes", "instances", "class names"), rows)


def cases(suite: str, first: int | None, classes: list[str], read: Reader = read) -> list[Case]:
    """The first of each class whose name fits a pattern. In a folder, a class is a subfolder."""

    def wanted(name: str) -> bool:
        return any(fnmatchcase(name, pattern) for pattern in classes or ["*"])

    if suite in SUITES:
        found = [case for own in SUITES[suite] if wanted(own.name) for case in own.cases(first)]
    elif Path(suite).is_dir():
        found = [
            Case(group, path.relative_to(suite).as_posix(), _read(path, read))
            for group, paths in _files(Path(suite)).items()
            for path in (paths[:first] if wanted(group) else ())
        ]
    else:
        raise unknown("suite or folder", suite, SUITES)
    if not found:
        wish = (
            f"class named {' or '.join(classes)}" if classes else f"{', '.join(DATA_ENDINGS)} file"
        )
        raise InputError(f"{suite}: has no {wish}")
    return found


def _files(folder: Path) -> dict[str, list[Path]]:
    groups: dict[str, list[Path]] = {}
    for path in sorted(folder.rglob("*")):
        inside = path.relative_to(folder)
        hidden = any(part.startswith((".", "~$")) for part in inside.parts)
        if path.suffix.lower() in DATA_ENDINGS and not hidden:
            group = inside.parent.as_posix() if inside.parent.name else folder.resolve().name
            groups.setdefault(group, []).append(path)
    return groups


def _read(path: Path, read: Reader) -> Instance | InputError:
    try:
        return read(path)
    except InputError as error:
        return error
