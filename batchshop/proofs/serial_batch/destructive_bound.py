"""A destructive lower bound: bisection on the makespan, where branch and bound refutes targets.

The searches solve a relaxation that keeps stage 1 exact and replaces stage 2 by lower bounds on it.
If no solution meets a target, the makespan exceeds it. If one does, a heuristic schedules stage 2
to complete it to a plan.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from batchshop.bounds.serial_batch import lot_order
from batchshop.heuristics.randomness import new_stream
from batchshop.heuristics.serial_batch.release_bounds import Lots, whole_lots
from batchshop.heuristics.serial_batch.second_stage import complete
from batchshop.instances.serial_batch import Shop
from batchshop.proofs.serial_batch import backward_branching, forward_branching
from batchshop.proofs.serial_batch.load_profiles import profiles_matter
from batchshop.proofs.serial_batch.search_tree import (
    FEASIBLE,
    OUT_OF_NODES,
    REFUTED,
    Tree,
    new_tree,
)
from batchshop.schedules.timing.serial_batch import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.search.clock import spend

MOST_LOTS = 300
_SECONDS_A_CALL = 0.005
_WORK_PER_CALL = 500_000
_COMPLETION_WORK = 5_000_000
_MOST_HALVINGS = 12
_OFF_SHARE = 0.25  # of the work, for a direction that suits the other stage
_SHORT_SHARE = 0.3  # of the work
_SHUFFLE = 3.0  # the most by which a run is stretched, for the order in which lots are tried
_MOST_PROFILES = 200

PathT = TypeVar("PathT")


class Direction(NamedTuple, Generic[PathT]):
    """One of the branching schemes."""

    new_path: Callable[[Lots, float], PathT]
    resume: Callable[[Tree, Lots, float, int, PathT], int]
    sequences: Callable[[Tree, Lots], list[list[int]]]
    long_first: bool  # short lots belong at the schedule's start, and fill the machines best


BACKWARD = Direction(
    backward_branching.new_path,
    backward_branching.resume,
    backward_branching.sequences,
    long_first=True,
)
WITH_PROFILES = BACKWARD._replace(
    new_path=partial(backward_branching.new_path, most_profiles=_MOST_PROFILES)
)
FORWARD = Direction(
    forward_branching.new_path,
    forward_branching.resume,
    forward_branching.sequences,
    long_first=False,
)
DIRECTIONS: tuple[Direction[Any], ...] = (BACKWARD, WITH_PROFILES, FORWARD)


class DestructiveBound:
    """The bisection of one shop, which remembers where each scheme has found a solution."""

    def __init__(self, shop: Shop, search: Search[Plan]) -> None:
        self._shop, self._search, self._stream = shop, search, new_stream(search.seed)
        first, second = shop.machines
        self._rng = np.random.default_rng(search.seed)
        self._lot = np.argsort(shop.run, kind="stable")
        columns = ("count", "time1", "time2", "run")
        renumbered = replace(shop, **{name: getattr(shop, name)[self._lot] for name in columns})
        self._lots = whole_lots(renumbered)
        self._johnson = lot_order(replace(renumbered, run=self._lots.run, time2=self._lots.time2))
        self._first_is_tight = shop.run.sum() * second >= shop.count @ shop.time2 * first
        self._feasible_at = dict.fromkeys(DIRECTIONS, math.inf)
        if not profiles_matter(self._lots):
            del self._feasible_at[WITH_PROFILES]

    @property
    def exhausted(self) -> bool:
        """Whether more work cannot raise the bound: each relaxation has a solution at it."""
        return max(self._feasible_at.values()) <= math.ceil(self._search.bound)

    def bisect(self, work: float) -> None:
        """Tries targets between the bound and the incumbent, with that much work on each."""
        search = self._search
        for direction in self._feasible_at:
            above = self._feasible_at[direction]
            share = _OFF_SHARE if (direction is FORWARD) == self._first_is_tight else 1
            for _ in range(_MOST_HALVINGS):
                low, high = math.ceil(search.bound), min(above, math.ceil(search.value)) - 1
                if low > high or search.stopped:
                    break
                target = float((low + high) // 2)
                if self.refutes(direction, target, work * share):
                    search.prove(target + 1)
                else:
                    above = target

    def refutes(self, direction: Direction[PathT], target: float, work: float) -> bool:
        """Returns whether this direction refutes the target, within the work.

        It makes short randomised restarts, which find most solutions, and then one long search.
        """
        calls = math.ceil(work / _WORK_PER_CALL)
        nodes = _WORK_PER_CALL // (len(self._lot) + self._shop.machines[0])
        path, short = direction.new_path(self._lots, calls * nodes / 16), int(calls * _SHORT_SHARE)
        for call in range(calls):
            if call <= short:
                tree = self._new_tree(direction)
            status = direction.resume(tree, self._lots, target, nodes, path)
            spend(_SECONDS_A_CALL)
            if status != OUT_OF_NODES or self._search.stopped:
                break
        if status == FEASIBLE:
            self._feasible_at[direction] = target
            found = [self._lot[lots].tolist() for lots in direction.sequences(tree, self._lots)]
            complete(self._shop, self._search, found, self._stream, target, _COMPLETION_WORK)
        return bool(status == REFUTED)

    def _new_tree(self, direction: Direction[PathT]) -> Tree:
        runs = self._lots.run * self._rng.uniform(1, _SHUFFLE, (len(self._lot),) * 2)
        branching_order = np.argsort(-runs if direction.long_first else runs, axis=1, kind="stable")
        return new_tree(self._lots, self._johnson, branching_order)
