"""What the walks share: their temperatures, and handing in plans."""

from abc import ABC, abstractmethod

import numpy as np

from batchshop.heuristics.randomness import Stream, new_stream
from batchshop.instances.general import Shop
from batchshop.instances.grid import Floats
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search

_SAMPLES = 256
_WORK_PER_OFFER = 200_000  # for each task, so that timing plans in Python takes a few percent


class BaseWalk(ABC):
    """A subclass moves. Its kernel notes in `rises` how much its latest moves would have cost."""

    moves: int
    work: int
    hot: float
    cold: float

    def __init__(self, shop: Shop, search: Search[Plan]) -> None:
        self.shop, self.search = shop, search
        self.rises: Floats = np.zeros(_SAMPLES)
        self._hoarding, self._unpaid = False, 0

    @abstractmethod
    def step(self, stream: Stream, temperature: float, moves: int) -> bool:
        """Tries that many moves, and says whether it has stored a better plan."""

    @abstractmethod
    def best(self) -> Plan: ...

    @property
    def spent(self) -> bool:
        return False

    def anneal(self, stream: Stream, temperature: float, moves: int) -> None:
        self._hoarding |= self.step(stream, temperature, moves)
        self._unpaid += moves * self.work
        if self._unpaid >= _WORK_PER_OFFER * self.shop.task_count or self.search.best is None:
            self.hand_in()

    def hand_in(self) -> None:
        if self._hoarding:
            self._hoarding, self._unpaid = False, 0
            self.search.offer(self.best())

    def typical_rises(self, *shares: float) -> list[float]:
        """The costs under which those shares of the worsening moves lie, from the present plan."""
        moves = min(4 * _SAMPLES, max(_SAMPLES // 4, 50_000_000 // self.work))
        self._hoarding |= self.step(new_stream(self.search.seed), 0.0, moves)
        rises = self.rises[self.rises > 0]
        return np.quantile(rises if rises.size else [1.0], shares).tolist()
