"""Choosing each round's limit, so that the rounds before the last take little of the work."""

import math

from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search

_FIRST_RISE = 0.2  # of the gap
_GROWTH = 5  # the factor on the work that a rise aims for
_LAST_LEAP = 1.8  # rises, within which the next round goes all the way
_LEAST_CHANGE, _MOST_CHANGE = 0.25, 1.5  # factors on the rise
_LITTLE_WORK = 3e5  # less says nothing about its growth
_FEW_LABELS, _SURPRISE = 3000, 4  # a layer may hold so many, or so many times what is expected
_MOST_IN_VAIN = 2e7
_USED = 0.7  # of the time that is left, by a round that has to end in time


class Limits:
    """Takes the work to grow exponentially with the limit, as it did between the last two rounds.

    It grows more slowly near the optimum, so the forecast errs on the high side.
    """

    def __init__(self, search: Search[Plan]) -> None:
        self._search, self._reached, self._rise = search, -math.inf, 0.0
        self._from = self._started = self._seconds = self._work = 0.0
        self._widest, self._growth = 0, 0.0  # that is expected of the next rise; 0 if unknown
        self._in_vain = 0.0  # the work since a round last proved anything new

    def start_afresh(self) -> None:
        """Forgets the last round's effort, which says nothing once the prices have changed."""
        self._work = self._seconds = self._growth = self._in_vain = 0.0

    def work_to(self, target: float) -> float:
        """Returns the work that a round up to the target is expected to take, or 0 if unknown."""
        if self._in_vain > _MOST_IN_VAIN:
            return math.inf
        if not self._growth:
            return 0.0
        rises = min((target - self._reached) / self._rise, 100)
        return self._work * self._growth**rises

    def next(self, target: float) -> tuple[float, int]:
        """Returns the next round's limit, and the most labels that it may keep in a layer."""
        search = self._search
        self._from, self._started = max(self._reached, search.bound), search.seconds
        self._rise = self._rise or _FIRST_RISE * (target - self._from)
        rises, growth = (target - self._from) / self._rise, self._growth or _GROWTH
        taken = rises if rises <= _LAST_LEAP else 1.0
        if search.workers > 1 and self._growth and math.isfinite(search.remaining):
            # Only a round that ends proves anything. One worker ignores the clock, to repeat.
            in_time = math.log(max(_USED * search.remaining / self._seconds, 1.5), growth)
            if in_time < 2:
                taken = rises if rises <= in_time + 0.5 else in_time
        width = _SURPRISE * growth ** max(taken, 1.0) * self._widest
        limit = target if taken == rises else self._from + taken * self._rise
        return limit, int(max(width, _FEW_LABELS))

    def note(self, reached: float, work: float, widest: int) -> None:
        """Takes in how far the last round has come, and with what effort."""
        before, self._work = self._work, max(work, _LITTLE_WORK)
        self._seconds, self._widest = max(self._search.seconds - self._started, 1e-6), widest
        rise, self._reached = reached - self._from, max(self._reached, reached)
        self._in_vain = 0.0 if rise > 0 else self._in_vain + work
        if rise > 0:
            self._rise = rise
        if rise > 0 and before:
            growth = max(work / before, 1.01)  # a logarithm's base must exceed 1
            change = min(max(math.log(_GROWTH, growth), _LEAST_CHANGE), _MOST_CHANGE)
            self._rise, self._growth = rise * change, growth**change
