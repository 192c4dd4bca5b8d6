"""Simulated annealing on an instance's numbers, and then making the worst one plain."""

import copy
import itertools
import json
import math
import random
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document
from batchshop.solvers.search.clock import now
from batchshop.validation import numbers
from batchshop.validation.sources import rebuilt, with_fewer_rows
from batchshop.validation.worst_case.ratios import Measured, Ratio, Unusable

_TOPS = 100, 6, 30, 100  # of the numbers, scout by scout: ties need few, and extremes a wide range
_FINEST_TOP = 1000
_SCOUTING_SHARE, _SCOUTING_MOVES = 0.5, 25  # of the time; for each number
_FIELD = 5  # scouts that race on
_HOT, _COLD = 0.01, 0.0005  # as shares of the ratio
_PATIENCE, _MOST_IDLE = 12, 300  # scouts, and moves, after which nothing new is to be expected
_STARTS = 8  # drawn for a scout, which takes the worst
_ROW_SHARE = 0.15  # of the moves, where jobs may come and go
_ALLOWED_LOSS = 0.002  # of the ratio, for a plainer instance


@dataclass(frozen=True)
class Space:
    """The instances that a search may try."""

    draw: Callable[[random.Random], Instance]
    keys_of: Callable[[Instance], Collection[str]]  # whose numbers may change
    most_jobs: int | None = None  # None if jobs keep their number and their families

    def neighbour(
        self, instance: Instance, top: int, rng: random.Random, keys: Collection[str]
    ) -> Document:
        """Returns a document that differs a little from the instance. It may be invalid."""
        document = instance.without_variants().to_dict()
        if self.most_jobs is None or rng.random() >= _ROW_SHARE:
            return numbers.neighbour(document, keys, top, rng)
        rows = document[instance.rows_key]
        one, other = rng.choice(rows), rng.choice(rows)
        move = rng.choice(("add", "copy", "drop", "family" if "family" in one else "add"))
        if move == "add":
            rows.insert(rng.randint(0, len(rows)), copy.deepcopy(one))
        elif move == "copy":
            one |= copy.deepcopy(other)
        elif move == "drop":
            rows.remove(one)
        else:
            one["family"] = rng.choice([other.get("family"), *document.get("batch_time", ())])
        return document | {instance.rows_key: [row | {"id": None} for row in rows]}

    def instance(self, like: Instance, document: Document) -> Instance | None:
        """Returns the document's instance, unless it is invalid or too large."""
        with suppress(InputError):
            instance = rebuilt(like, document)
            if self.most_jobs is None or instance.job_count <= self.most_jobs:
                return instance
        return None


class _Runner(NamedTuple):
    """An instance that is being improved, with the keys that may change and their range."""

    best: Measured
    keys: Collection[str]
    top: int


def _ratio_of(runner: _Runner) -> float:
    return runner.best.ratio


@dataclass
class Climb:
    """A search for the instance with the highest ratio."""

    space: Space
    ratio: Ratio
    rng: random.Random
    worst: Measured | None = None
    tried: int = 0
    skipped: Counter[str] = field(default_factory=Counter)  # by cause
    failures: dict[str, tuple[str, Instance]] = field(default_factory=dict)  # by heuristic
    _keys: Collection[str] = ()  # of the worst instance
    _known: dict[str, float] = field(default_factory=dict)  # the most that a ratio can be
    _highest: float = 0.0

    def search(self, until: float) -> None:
        """Scouts from fresh starts, and then races the best: the field halves while rounds grow."""
        started, seconds = now(), until - now()
        racing: list[_Runner] = []
        for number in itertools.count():
            before = self.tried
            if start := self._start(_TOPS[number % len(_TOPS)], until):
                racing.append(self._annealed(start, _SCOUTING_MOVES, until))
            is_exhausted = number >= _PATIENCE and self.tried == before
            if now() >= started + _SCOUTING_SHARE * seconds or is_exhausted or self._is_unbounded:
                break
        racing = sorted(racing, key=_ratio_of)[-_FIELD:]
        stages = max(len(racing), 1).bit_length()
        for stage in range(stages):
            for place, runner in enumerate(racing):
                share = (until - now()) / (stages - stage) / (len(racing) - place)
                racing[place] = self._annealed(
                    self._finer(runner, stage == stages - 1), math.inf, now() + share
                )
            racing = sorted(racing, key=_ratio_of)[len(racing) // 2 :]

    @property
    def _is_unbounded(self) -> bool:
        return self._highest == math.inf

    def simplify(self, until: float) -> None:
        """Takes out jobs and rounds numbers, for as long as the ratio all but holds."""
        while self.worst and (plainer := self._plainer(self.worst, until)):
            self.worst = plainer

    def _plainer(self, worst: Measured, until: float) -> Measured | None:
        instance = worst.instance
        documents = numbers.rounder(instance.without_variants().to_dict(), self._keys)
        rounder = (self.space.instance(instance, each) for each in documents)
        least = self._highest * (1 - _ALLOWED_LOSS)
        for candidate in itertools.chain(with_fewer_rows(instance), filter(None, rounder)):
            if now() >= until:
                break
            if found := self._measured(candidate, least):
                return found
        return None

    def _start(self, top: int, until: float) -> _Runner | None:
        """Returns the worst of a few drawn instances, if it can be with numbers up to `top`."""
        starts = []
        for _ in itertools.takewhile(lambda _: now() < until or not self.tried, range(_STARTS)):
            drawn = self.space.draw(self.rng)
            keys = self.space.keys_of(drawn)
            scaled = numbers.rescaled(drawn.without_variants().to_dict(), keys, top)
            for instance in filter(None, (self.space.instance(drawn, scaled), drawn)):
                if found := self._kept(instance, keys, 0.0):
                    starts.append(_Runner(found, keys, top))
                    break
        return max(starts, key=_ratio_of, default=None)

    def _finer(self, runner: _Runner, is_last: bool) -> _Runner:
        """Returns the same instance in a smaller unit, in which it can be turned further."""
        instance, top = runner.best.instance, _FINEST_TOP if is_last else max(_TOPS)
        document = numbers.multiplied(instance.without_variants().to_dict(), runner.keys, top)
        finer = self.space.instance(instance, document)
        found = finer and self._kept(finer, runner.keys, runner.best.ratio * (1 - _COLD))
        return _Runner(found or runner.best, runner.keys, top)

    def _annealed(self, runner: _Runner, moves_each: float, until: float) -> _Runner:
        """Returns the best that a round meets, within so many moves for each number or its time."""
        best, keys, top = runner
        here, started, idle = best, now(), 0
        moves = moves_each * len(
            numbers.numbers_in(here.instance.without_variants().to_dict(), keys) or [0]
        )
        for move in itertools.count():
            if move >= moves or now() >= until or idle > _MOST_IDLE or self._is_unbounded:
                break
            progress = max(move / moves, (now() - started) / (until - started))
            temperature, before = _HOT * (_COLD / _HOT) ** progress, self.tried
            least = here.ratio * (1 - temperature * self.rng.expovariate(1))
            document = self.space.neighbour(here.instance, top, self.rng, keys)
            if instance := self.space.instance(here.instance, document):
                here = self._kept(instance, keys, least) or here
            best = here if here.ratio > best.ratio else best
            idle = idle + 1 if self.tried == before else 0
        return runner._replace(best=best)

    def _kept(self, instance: Instance, keys: Collection[str], least: float) -> Measured | None:
        """Measures an instance, and keeps it if it is the worst so far."""
        found = self._measured(instance, least)
        if found and (self.worst is None or found.ratio > self.worst.ratio):
            self.worst, self._keys = found, keys
        return found

    def _measured(self, instance: Instance, least: float) -> Measured | None:
        """Returns the instance's values if their ratio is `least` or more."""
        key = json.dumps(instance.to_dict())
        if self._known.get(key, math.inf) < least:
            return None
        self.tried += key not in self._known
        try:
            found = self.ratio.of(instance, least)
        except Unusable as error:
            self._note(error, instance)
            self._known[key] = -math.inf
            return None
        self._known[key] = found.ratio if found else math.nextafter(least, 0)
        self._highest = max(self._highest, self._known[key] if found else 0.0)
        return found if found and found.ratio >= least else None

    def _note(self, error: Unusable, instance: Instance) -> None:
        self.skipped[f"{error.by} failed" if error.by else str(error)] += 1
        smallest = self.failures.get(error.by)
        if error.by and (smallest is None or instance.job_count < smallest[1].job_count):
            self.failures[error.by] = str(error), instance
