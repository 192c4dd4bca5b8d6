"""The two ways to bound a network: by raising its multipliers, and by a beam search."""

import math
from collections import deque
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.grid import Floats
from batchshop.proofs.cutoff import cutoff
from batchshop.proofs.dilation import Dilation
from batchshop.proofs.general.sublimation.labels import beam_search, label_size
from batchshop.proofs.general.sublimation.network import (
    Network,
    Node,
    Priced,
    Work,
    price,
    shortest_path,
)
from batchshop.proofs.general.sublimation.refining import Memory, refine
from batchshop.proofs.general.sublimation.stage import Stage, Timing
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.kernels.records import Table
from batchshop.solvers.search import Search

_MOST_STEPS = 40  # of an ascent, for each job
_FIXING_STEPS, _FIXING_GAP = 10, 0.7  # arcs are fixed at most so often, once the gap is this share
_FIRST_GAIN = 0.1  # of the gap: what the first step of a later ascent aims at
_FRESH_SHAPE = 1e-3  # of the first shape, added so that a later ascent can leave the old ridges
_LEAST_WIDTH = 30
_WIDTH_WORK = 600  # what one label in a layer takes, with its children


class Start(NamedTuple):
    """Where an ascent begins, and what it knows of the ridges there."""

    multipliers: Floats
    shape: Floats
    gain: float


class Summit(NamedTuple):
    """Where an ascent has ended."""

    priced: Priced  # by its best multipliers
    paths: list[Table[Node]]  # the last shortest ones, which are about what the LP mixes
    start: Start  # for the next ascent, on a part of this network


class Bounder:
    """Bounds networks of one stage, for one search."""

    def __init__(self, shop: Shop, search: Search[Plan], timing: Timing, memory: int) -> None:
        """Sets up the tables. They, the networks and the labels may take `memory` bytes."""
        self._shop, self._search, self._task = shop, search, timing.task
        self.stage = timing.stage()
        self.room = memory - self.stage.cost.nbytes  # less what its user keeps
        self.work = 0  # so far; its user counts it
        self._beyond = 2 * self.stage.dearest + 1  # no schedule costs as much
        self._found = math.inf  # in the tables, where rounding may make it less than the plan's
        self.first_shape = np.diag(timing.time / timing.time.max())  # long jobs earn more

    @property
    def limit(self) -> float:
        """The bound at which a part of the search holds nothing better than what is known."""
        return min(cutoff(self._shop, min(self._search.value, self._found)), self._beyond)

    def prove(self, bound: float) -> None:
        """Proves a bound on the schedules that are below the limit."""
        bound = min(bound, self.limit)
        self._search.prove(math.inf if bound == self._beyond else bound)

    def ascend(
        self,
        network: Network,
        start: Start,
        tolerance: float,
        *,
        is_whole: bool = False,
        rough: Stage | None = None,
    ) -> Work[Summit]:
        """Raises the multipliers until no step promises that share of the gap, and fixes arcs.

        Bounds are proven as they come if the network `is_whole`, and not one branch of it. One
        that was built from a `rough` stage keeps its arcs, since its bounds mean little.
        """
        stage, jobs = rough or self.stage, len(self._task)
        ascent, fixed_at = Dilation(*start), math.inf
        paths, promises = deque[Table[Node]](maxlen=jobs), deque[float](maxlen=jobs // 2 + 1)
        best = latest = yield from price(stage, network, ascent.trial)
        del network  # so that fixing frees it
        for step in range(_MOST_STEPS * jobs):
            if is_whole and latest is best:
                self.prove(best.bound)
            if (gap := self.limit - best.bound) <= 0:
                break
            paths.append(shortest_path(stage, latest))
            runs = stage.machines * np.bincount(paths[-1]["job"], minlength=jobs)
            promises.append(ascent.move(1 - runs.astype(np.float64)))
            is_done = step >= jobs and max(promises) < tolerance * gap
            is_due = step % _FIXING_STEPS == 0 and gap < _FIXING_GAP * fixed_at
            if not rough and (is_done or is_due):
                best = latest = yield from self._fix(best)
                fixed_at = gap
            if is_done:
                break
            latest = yield from price(stage, best.network, ascent.trial)
            best = max(best, latest, key=lambda each: each.bound)
        shape = ascent.shape / np.abs(ascent.shape).max() + _FRESH_SHAPE * self.first_shape
        gain = _FIRST_GAIN * abs(self.limit - best.bound)
        return Summit(best, list(paths), Start(best.multipliers[:-1], shape, gain))

    def _fix(self, priced: Priced) -> Work[Priced]:
        """Returns the network without the arcs that reduced costs rule out, if there is room."""
        blank = Memory.blank(len(self._task))
        if (network := (yield from self.refine(priced, blank))) is None:
            return priced
        return (yield from price(self.stage, network, priced.multipliers[:-1]))

    def refine(self, priced: Priced, memory: Memory) -> Work[Network | None]:
        """Returns the network with that memory and with arcs fixed, if there is room."""
        return refine(self.stage, priced, self.limit, memory, self.room - priced.network.size)

    def width_for(self, priced: Priced, work: float) -> int:
        """Returns the width of a beam that takes about that work, or else all the room."""
        widest = (self.room - priced.network.size) // label_size(self.stage)
        return int(max(min(work / _WIDTH_WORK / len(self._task), widest), _LEAST_WIDTH))

    def search(self, priced: Priced, work: float) -> Work[float]:
        """Offers what a beam search finds with about that work, and returns the network's bound."""
        if priced.bound >= self.limit:
            return priced.bound
        found = yield from beam_search(self.stage, priced, self.limit, self.width_for(priced, work))
        if found.sequences:
            self._found = min(self._found, found.cost)
            runs = [self._task[own, None].tolist() for own in found.sequences]
            with suppress(InfeasiblePlan):  # where times are rounded, it may miss a deadline
                self._search.offer(Plan.of(runs))
        return found.bound
