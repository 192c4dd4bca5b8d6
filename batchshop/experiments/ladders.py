"""Suites that are climbed: which cases are on a rung, and which runs a climb needs next."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from batchshop.experiments.sets import Case
from batchshop.experiments.textbook_shops import SHOPS
from batchshop.files.experiments import BenchRun
from batchshop.instances.errors import InputError
from batchshop.instances.wording import some
from batchshop.plots.reach import Rung, Tally

USUAL_METHODS, USUAL_SECONDS = ("auto", "cp-sat", "milp"), 20.0
_CLASS_NAME = re.compile(r"(?P<shop>.+)-(?P<size>[1-9][0-9]{0,8})")


def with_rungs(cases: Sequence[Case], classes: Iterable[str]) -> list[Case]:
    """Returns the cases, each with its rung if it has one. `classes` has those left out too.

    A rung's class is named SHOP-SIZE, for a shop that is one of ours or comes with its notation.
    """
    places, sizes = {}, defaultdict(set)
    for name in classes:
        if match := _CLASS_NAME.fullmatch(name):
            places[name] = match["shop"], int(match["size"])
            sizes[match["shop"]].add(int(match["size"]))
    notations = {shop: own.notation for shop, own in SHOPS.items()}
    for case in cases:
        if case.notation and case.group in places:
            notations[places[case.group][0]] = case.notation
    rungs, counts = {}, Counter(case.group for case in cases)
    for name, (shop, size) in places.items():
        if shop in notations:
            rungs[name] = Rung(shop, notations[shop], size, sorted(sizes[shop]), counts[name])
    return [case._replace(rung=rungs.get(case.group)) for case in cases]


def require_size(cases: Iterable[Case], size: int) -> None:
    """Refuses a size to start from that none of the cases has."""
    sizes = sorted({case.rung.size for case in cases if case.rung})
    if not sizes:
        raise InputError("--from-size: is for a ladder, and none of these classes is on one")
    if size not in sizes:
        raise InputError(f"--from-size: {size} is none of the sizes {some([*map(str, sizes)], 20)}")


class Climb:
    """One method's way up one shop's sizes, or down them if it fails the first that it tries."""

    def __init__(self, from_size: int | None) -> None:
        self._from_size = from_size or 0
        self._keys: dict[int, list[str]] = defaultdict(list)  # of the runs that it may do, by size

    def add(self, size: int, key: str) -> None:
        """Adds a run to those that the climb may do."""
        self._keys[size].append(key)

    def due(self, done: Mapping[str, BenchRun]) -> Collection[str]:
        """Returns the runs that are needed next, whatever their outcomes. At its end, none is."""
        sizes = sorted(self._keys)
        at = max(sum(size <= self._from_size for size in sizes) - 1, 0)
        direction = 0
        while at in range(len(sizes)):
            keys = self._keys[sizes[at]]
            tally = Tally.of([done[key] for key in keys if key in done], len(keys))
            if tally.runs_needed:
                return [key for key in keys if key not in done][: tally.runs_needed]
            step = 1 if tally.is_passed else -1
            if step == -direction:
                break
            at, direction = at + step, step
        return ()
