"""Raising the bound by refuting makespans, in a relaxation that keeps stage 1 exact.

Stage 2 is replaced by bounds on it. A solution of the relaxation is completed to a plan.
"""

import math
from dataclasses import replace
from types import ModuleType

import numpy as np

from batchshop.bounds.serial_batch import lot_order
from batchshop.heuristics.randomness import new_stream
from batchshop.heuristics.serial_batch.completion import complete
from batchshop.heuristics.serial_batch.estimate import whole_lots
from batchshop.instances.serial_batch import Shop
from batchshop.proofs.serial_batch import backward, forward
from batchshop.proofs.serial_batch.tree import OUT_OF_NODES, REACHED, REFUTED, new_tree
from batchshop.schedules.timing.serial_batch import Plan
from batchshop.solvers.search import Search

MOST_LOTS = 300
_WORK_PER_CALL = 500_000
_COMPLETION_WORK = 5_000_000
_MOST_HALVINGS = 12


class Refuter:
    def __init__(self, shop: Shop, search: Search[Plan]) -> None:
        self._shop, self._search, self._stream = shop, search, new_stream(search.seed)
        self._lot = np.argsort(shop.run, kind="stable")
        columns = ("count", "time1", "time2", "run")
        renumbered = replace(shop, **{name: getattr(shop, name)[self._lot] for name in columns})
        self._lots = whole_lots(renumbered)
        self._johnson = lot_order(replace(renumbered, run=self._lots.run, time2=self._lots.time2))
        self._reached = dict.fromkeys((backward, forward), math.inf)

    @property
    def spent(self) -> bool:
        """Whether more work cannot raise the bound: both relaxations have a solution at it."""
        return max(self._reached.values()) <= math.ceil(self._search.bound)

    def bisect(self, work: float) -> None:
        """Tries makespans between the bound and the best, with that much work on each."""
        search = self._search
        for direction in self._reached:
            above = self._reached[direction]
            for _ in range(_MOST_HALVINGS):
                low, high = math.ceil(search.bound), min(above, math.ceil(search.value)) - 1
                if low > high or search.stopped:
                    break
                target = float((low + high) // 2)
                if self.refutes(direction, target, work):
                    search.prove(target + 1)
                else:
                    above = target

    def refutes(self, direction: ModuleType, target: float, work: float) -> bool:
        tree, path = new_tree(self._lots, self._johnson), direction.new_path(len(self._lot))
        status, nodes = OUT_OF_NODES, _WORK_PER_CALL // (len(self._lot) + self._shop.machines[0])
        while status == OUT_OF_NODES and work > 0 and not self._search.stopped:
            status = direction.resume(tree, self._lots, target, nodes, path)
            work -= _WORK_PER_CALL
        if status == REACHED:
            self._reached[direction] = target
            found = [self._lot[lots].tolist() for lots in direction.sequences(tree, self._lots)]
            complete(self._shop, self._search, found, self._stream, target, _COMPLETION_WORK)
        return bool(status == REFUTED)
