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

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document
from batchshop.solvers.search.clock import now
from batchshop.validation import numbers
from batchshop.validation.sources import rebuilt, with_fewer_rows
from batchshop.validation.worst_case.ratios import Measured, Ratio, Unusable

_TOPS = 6, 10, 30, 100  # of the numbers, round by round: ties need few, and extremes a wide range
_FIRST_MOVES, _GROWTH, _LONGEST = 12, 1.1, 8  # of a round, for each number; its growth; its most
_HOT, _COLD = 0.015, 0.001  # as shares of the ratio
_STARTS = 8  # drawn for a round, which takes the worst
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
        move = rng.choice(("add", "add", "drop", "family" if "family" in one else "add"))
        if move == "add":
            rows.insert(rng.randint(0, len(rows)), copy.deepcopy(one))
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
        """Anneals in rounds, of which every third goes on from the worst instance so far."""
        for number in itertools.count():
            top, before = _TOPS[number % len(_TOPS)], self.tried
            if self.worst and number % 3 == 2:
                self._anneal(self.worst, self._keys, top, number, until, heat=0.3)
            elif start := self._start(top, until):
                self._anneal(*start, top, number, until, heat=1.0)
            is_exhausted = number >= 3 * len(_TOPS) and self.tried == before
            if now() >= until or is_exhausted or (self.worst and self.worst.ratio == math.inf):
                return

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

    def _start(self, top: int, until: float) -> tuple[Measured, Collection[str]] | None:
        starts = []
        for _ in itertools.takewhile(lambda _: now() < until or not self.tried, range(_STARTS)):
            drawn = self.space.draw(self.rng)
            keys = self.space.keys_of(drawn)
            scaled = numbers.rescaled(drawn.without_variants().to_dict(), keys, top)
            for instance in filter(None, (drawn, self.space.instance(drawn, scaled))):
                if found := self._kept(instance, keys, 0.0):
                    starts.append((found, keys, instance is not drawn))
        best = max(starts, key=lambda start: (start[2], start[0].ratio), default=None)
        return best and best[:2]

    def _anneal(
        self,
        here: Measured,
        keys: Collection[str],
        top: int,
        number: int,
        until: float,
        heat: float,
    ) -> None:
        count = len(numbers.numbers_in(here.instance.without_variants().to_dict(), keys))
        moves = round(_FIRST_MOVES * count * min(_GROWTH**number, _LONGEST))
        for move in range(moves):
            if now() >= until or here.ratio == math.inf:
                return
            temperature = heat * _HOT * (_COLD / _HOT) ** (move / moves)
            least = here.ratio * (1 - temperature * self.rng.expovariate(1))
            document = self.space.neighbour(here.instance, top, self.rng, keys)
            if instance := self.space.instance(here.instance, document):
                here = self._kept(instance, keys, least) or here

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
