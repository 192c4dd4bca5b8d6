"""The labelling algorithm's lanes: better prices, wider beams and rising limits, by turns."""

import math
import threading
from collections.abc import Callable, Generator, Iterator

import numpy as np

from batchshop.bounds.general import least_terms
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms
from batchshop.instances.general.ticks import NEVER
from batchshop.proofs.cutoff import cutoff
from batchshop.proofs.general.labelling.estimates import estimates_of
from batchshop.proofs.general.labelling.limits import Limits
from batchshop.proofs.general.labelling.pricing import LEVELS, Pricing
from batchshop.proofs.general.labelling.rounds import Round, Scope
from batchshop.proofs.general.labelling.state import Estimates
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane

MOST_BYTES = 1_500 * 10**6
_TABLES_SHARE = 0.2  # of that, for the prices and their tables; the rest is a round's

_MOST_TASKS, _MOST_MACHINES = 128, 32
_MOST_STARTS = 200  # in a typical task, where every start may have to be tried
_LONGEST = 2**29  # ticks, since a label's times have 32 bits

# In units of work, of which a worker does some 40 million a second:
_WORTH_NEW_PRICES = 1e8, 2e9, math.inf  # by level, a search that is expected to take more
_WITHIN_REACH = 1e10
_FIRST_BEAM, _BEAM_GROWTH = 100, 5  # labels in a layer

_NOISE = 1e-9  # of the best plan's value
_ALMOST_ONE = 0.99  # ticks: with whole values, a better plan is better by at least 1
_EXACT = 1e9  # values up to which the rest of that tick covers rounding


def suits(shop: Shop) -> bool:
    """Returns whether the shop is small enough, in its tasks and in its times."""
    if not 0 < shop.task_count <= _MOST_TASKS or len(shop.copies) > _MOST_MACHINES:
        return False
    has_max_wait = (shop.tasks.max_wait < NEVER) & (shop.tasks.step > 0)
    if has_max_wait.any() and np.median(shop.shortest) > _MOST_STARTS:
        return False
    return bool(max(shop.horizon, -shop.jobs.due.min()) <= _LONGEST)


class Labelling:
    """The search of one shop, which any number of workers can join and leave. It needs a plan.

    `least` gives bounds on single terms, which may rise meanwhile.
    """

    def __init__(
        self,
        shop: Shop,
        search: Search[Plan],
        least: Callable[[], Terms] | None = None,
        most_bytes: int = MOST_BYTES,
    ) -> None:
        self._shop, self._search, self._most_bytes = shop, search, most_bytes
        self._least = least or (lambda: least_terms(shop))
        self._course, self._leading = self._levels(), threading.Lock()
        self._round: Round | None = None
        self._has_ended = False
        self.is_promising = True  # until it is seen to be far from a proof, at good prices

    def lane(self) -> Lane:
        """Works until the search is done or out of memory, and yields every few milliseconds.

        One worker at a time makes the prices and starts the rounds. All of them work on a round.
        """
        while not (self._has_ended or self._search.stopped):
            if self._leading.acquire(blocking=False):
                try:
                    self._round = next(self._course)
                except StopIteration:
                    self._has_ended = True
                finally:
                    self._leading.release()
            if (under_way := self._round) is not None:
                under_way.step()
            yield

    def _levels(self) -> Iterator[Round | None]:
        """Improves the prices only while the search is expected to take longer than that does."""
        shop, search = self._shop, self._search
        pricing, limits = Pricing(shop, int(_TABLES_SHARE * self._most_bytes)), Limits(search)
        for number, (level, most_work) in enumerate(zip(LEVELS, _WORTH_NEW_PRICES, strict=True)):
            yield from pricing.improve(level, search)
            if search.stopped:
                return
            estimates = estimates_of(shop, pricing.prices)
            yield from self.run(
                estimates,
                Scope(
                    search.bound_by(search.source),
                    math.inf,
                    _FIRST_BEAM * _BEAM_GROWTH**number,
                    True,
                ),
            )
            limits.start_afresh()
            spent = 0
            while not search.stopped:
                done = yield from self.run(
                    estimates, Scope(search.bound, *limits.next(self._target), False)
                )
                limits.note(done.reached, done.work, done.widest)
                spent, expected = spent + done.work, limits.work_to(self._target)
                if expected and (number or pricing.prices is None):
                    self.is_promising = expected < _WITHIN_REACH
                if done.is_blocked or (spent > most_work / 40 and spent + expected > most_work):
                    break

    def run(self, estimates: Estimates, scope: Scope) -> Generator[Round, None, Round]:
        """Starts a round, yields it until the workers have ended it, and hands in what it found."""
        search, most_bytes = self._search, int((1 - _TABLES_SHARE) * self._most_bytes)
        own = Round(self._shop, estimates, self._least(), scope, search.workers, most_bytes)
        while not own.is_over:
            own.lower_limit(self._target)
            yield own
        if own.plan is not None:
            search.offer(own.plan)
        is_closed = own.reached >= self._target
        search.prove(search.value if is_closed else own.reached - _NOISE * search.value)
        return own

    @property
    def _target(self) -> float:
        """The bound from which a label cannot beat the best plan."""
        best = self._search.value
        below_a_tick = best - _ALMOST_ONE if self._shop.whole and best < _EXACT else math.inf
        return min(cutoff(self._shop, best), below_a_tick) + _NOISE * best
