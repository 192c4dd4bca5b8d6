"""A full factorial design of general shops."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated

from pydantic import Field

from batchshop.experiments.design_shops import Layout, Levels, Share, Spread, Terms
from batchshop.files.decoding import read_bytes
from batchshop.files.writing import Destination, writable, write_text
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Count, Whole
from batchshop.instances.general import General
from batchshop.instances.general.values import MOST_FAMILIES, MOST_STEPS
from batchshop.instances.generating import JobCount, Range
from batchshop.pipeline.options import Seed, checked

_MOST_STEPS_IN_ALL = 5_000_000  # they are all in memory at once

_KINDS_AND_DEFAULTS: dict[str, tuple[object, object]] = {
    "jobs": (JobCount, 10),
    "stages": (Layout, "oven1"),
    "tightness": (Share, 0.6),
    "due_range": (Spread, 0.6),
    "release_spread": (Spread, 0),
    "times": (Range, (1, 20)),
    "sizes": (Range, (1, 5)),
    "capacity": (Count, 10),
    "families": (Annotated[Whole, Field(ge=1, le=MOST_FAMILIES)], 1),
    "weights": (Range, (1, 10)),
    "objective": (Terms, "weighted_tardiness"),
}


@dataclass(frozen=True, repr=False)
class Design:
    """The shops of each class, and its level of each factor as text, by the name of the class."""

    classes: Mapping[str, Sequence[General]]
    levels: Mapping[str, Mapping[str, str]]

    @property
    def instances(self) -> list[General]:
        return [shop for shops in self.classes.values() for shop in shops]

    def write(self, path: Destination) -> None:
        """Saves a .jsonl file that `batchshop bench` runs."""
        lines = (
            {"class": name, "levels": self.levels[name], "instance": shop.to_dict()}
            for name, shops in self.classes.items()
            for shop in shops
        )
        write_text(writable(path, (".jsonl",)), "".join(f"{json.dumps(x)}\n" for x in lines))

    def __repr__(self) -> str:
        return f"Design({len(self.classes)} classes, {len(self.instances)} shops)"


def design(
    *,
    jobs: Iterable[int] | None = None,
    stages: Iterable[str] | None = None,
    tightness: Iterable[float] | None = None,
    due_range: Iterable[float] | None = None,
    release_spread: Iterable[float] | None = None,
    times: Iterable[tuple[int, int]] | None = None,
    sizes: Iterable[tuple[int, int]] | None = None,
    capacity: Iterable[int] | None = None,
    families: Iterable[int] | None = None,
    weights: Iterable[tuple[int, int]] | None = None,
    objective: Iterable[str | Mapping[str, float]] | None = None,
    replicates: int = 5,
    seed: int = 0,
) -> Design:
    """Random general shops, `replicates` of them for each combination of the factors' levels.

    Each factor is a list of levels, as in `stages=["oven2+single1"]` or `times=[(1, 20)]`.
    A shop depends only on its own levels, its number and the seed. The result has `classes`,
    `levels`, `instances` and `write(path)`.
    """
    arguments = locals()
    given = {key: arguments[key] for key in _KINDS_AND_DEFAULTS if arguments[key] is not None}
    replicates, seed = checked("replicates", Count, replicates), checked("seed", Seed, seed)
    factors = {
        factor: _levels(factor, kind, given.get(factor, [default]))
        for factor, (kind, default) in _KINDS_AND_DEFAULTS.items()
    }
    _check_size(factors, replicates)
    cells = [Levels(**dict(zip(factors, own, strict=True))) for own in product(*factors.values())]
    _check_levels(cells, given)
    named = {cell.name({"jobs", *given}): cell for cell in cells}
    numbers = range(1, replicates + 1)
    return Design(
        {name: [own.shop(f"{name}#{k}", seed, k) for k in numbers] for name, own in named.items()},
        {name: own.labels() for name, own in named.items()},
    )


def is_design(path: Path) -> bool:
    """Whether a file holds only what `Design.write` writes, and no runs or known values."""
    try:
        lines = [json.loads(line) for line in read_bytes(path).splitlines()]
    except ValueError:
        return False
    return all(isinstance(x, dict) and x.keys() == {"class", "levels", "instance"} for x in lines)


def _levels(factor: str, kind: object, given: object) -> list:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{factor}: should be a list of levels, such as [{given!r}]")
    levels = []
    for level in given:
        if kind is Range and not (isinstance(level, Sequence) and len(level) == 2):
            raise InputError(f"{factor}: each level should be a range, as in [(1, 20), (1, 100)]")
        if (value := checked(factor, kind, level)) in levels:
            raise InputError(f"{factor}: has the level {level} twice")
        levels.append(value)
    if not levels:
        raise InputError(f"{factor}: should have at least one level")
    return levels


def _check_size(factors: Mapping[str, list], replicates: int) -> None:
    steps = [jobs * len(stages) for jobs, stages in product(factors["jobs"], factors["stages"])]
    if max(steps) > MOST_STEPS:
        raise InputError(f"jobs: would have {max(steps):,} steps; the limit is {MOST_STEPS:,}")
    shops = replicates * math.prod(map(len, factors.values()))
    if (total := sum(steps) * shops // len(steps)) > _MOST_STEPS_IN_ALL:
        raise InputError(
            f"the design would have {shops:,} shops with {total:,} steps in all; the limit is "
            f"{_MOST_STEPS_IN_ALL:,} steps. Make it in parts, which gives the same shops."
        )


def _check_levels(cells: list[Levels], given: Mapping[str, object]) -> None:
    for cell in cells:
        if cell.has_ovens and cell.sizes[1] > cell.capacity:
            raise InputError(
                f"sizes: a job of size {cell.sizes[1]} would not fit a capacity of {cell.capacity}"
            )
        if not cell.has_ovens and "oven_time" in cell.objective:
            raise InputError(f"objective: has oven_time, but {cell.name({'stages'})} has no oven")
    for factor in given:
        if factor in ("tightness", "due_range") and not any(c.has_due_dates for c in cells):
            raise InputError(f"{factor}: has no effect, since no objective uses due dates")
        if factor in ("sizes", "capacity", "families") and not any(c.has_ovens for c in cells):
            raise InputError(f"{factor}: has no effect, since no stage has ovens")
