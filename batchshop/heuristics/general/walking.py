"""What the walks of a general shop share: keeping the best plan, and offering it now and then."""

from abc import ABC, abstractmethod

from batchshop.heuristics.randomness import Stream
from batchshop.instances.general import Shop
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search

_WORK_PER_OFFER = 200_000  # for each task, so that timing plans in Python takes a few percent


class BaseWalk(ABC):
    """An `annealing.Walk` whose kernel stores its best plan, which it offers only now and then.

    A subclass sets `work`, `hot` and `cold`, and `moves` if it chooses its round's length.
    """

    moves: int
    work: int
    hot: float
    cold: float

    def __init__(self, shop: Shop, search: Search[Plan]) -> None:
        self.shop, self.search = shop, search
        self._has_new_plan, self._work_since_offer = False, 0

    @abstractmethod
    def try_moves(self, stream: Stream, temperature: float, moves: int) -> None:
        """Tries that many moves, and stores any plan that beats `best_value`."""

    @property
    @abstractmethod
    def best_value(self) -> float:
        """The objective to beat: that of the stored plan, and at first the search's."""

    @abstractmethod
    def best(self) -> Plan:
        """Returns the stored plan, once there is one."""

    @property
    def spent(self) -> bool:
        """Whether the rest of the round would be wasted."""
        return False

    def step(self, stream: Stream, temperature: float, moves: int) -> bool:
        """Tries that many moves, and returns whether it has stored a better plan."""
        before = self.best_value
        self.try_moves(stream, temperature, moves)
        has_improved = bool(self.best_value < before)
        self._has_new_plan |= has_improved
        return has_improved

    def anneal(self, stream: Stream, temperature: float, moves: int) -> None:
        """Takes a step, and offers the stored plan if enough work has gone by to pay for that."""
        self.step(stream, temperature, moves)
        self._work_since_offer += moves * self.work
        is_due = self._work_since_offer >= _WORK_PER_OFFER * self.shop.task_count
        if is_due or self.search.best is None:
            self.hand_in()

    def hand_in(self) -> None:
        """Offers the stored plan to the search, unless it has done so."""
        if self._has_new_plan:
            self._has_new_plan, self._work_since_offer = False, 0
            self.search.offer(self.best())
