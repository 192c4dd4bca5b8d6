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
from batchshop.proofs.general.labelling import deadlines
from batchshop.proofs.general.labelling.deadlines import Question
from batchshop.proofs.general.labelling.estimates import estimates_of
from batchshop.proofs.general.labelling.limits import Limits
from batchshop.proofs.general.labelling.pricing import LEVELS, Pricing
from batchshop.proofs.general.labelling.rounds import Round, Scope
from batchshop.proofs.general.labelling.state import Estimates
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.search.clock import spend
from batchshop.solvers.search.threads import Lane

MOST_BYTES = 1_500 * 10**6
_SECONDS_A_STEP = 0.004
_TABLES_SHARE = 0.2  # of that, for the prices and their tables; the rest is a round's

_MOST_TASKS, _MOST_MACHINES = 128, 32
_MOST_STARTS = 200  # in a typical task, where every start may have to be tried
_LONGEST = 2**29  # ticks, since a label's times have 32 bits

# In units of work, of which a worker does some 40 million a second:
_WORTH_NEW_PRICES = 1e8, 2e9, math.inf  # by level, a search that is expected to take more
_TRIAL = 0.025  # of that work, before the forecast is believed
_WITHIN_REACH = 1e10
_FEW_TASKS = 50  # up to here the search for plans is soon done, so any gain in the bound will do
_FIRST_BEAM, _BEAM_GROWTH = 100, 5  # labels in a layer
_BEAM_WORK = 2e5  # at most, for each of those

# For a maximum:
_FIRST_WIDTH, _WIDENING = 1000, 8  # labels in a layer; the factor on them, and on each rise's work
_LEAST_RISE, _MOST_RISES = 0.002, 100  # of the best plan's value; more make no difference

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
        self._shop, self._search = shop, search
        self._table_bytes = int(_TABLES_SHARE * most_bytes)
        self._round_bytes = most_bytes - self._table_bytes
        self._least = least or (lambda: least_terms(shop))
        self._course = self._refute() if deadlines.is_a_maximum(shop) else self._raise_limits()
        self._leading = threading.Lock()
        self._round: Round | None = None
        self._has_ended = False
        self._reach = math.inf if shop.task_count <= _FEW_TASKS else _WITHIN_REACH
        self.is_promising = True  # until it is seen to be far from a proof, at good prices

    def lane(self) -> Lane:
        """Works until the search is done or out of memory, and yields every few milliseconds.

        One worker at a time makes the prices and starts the rounds. All of them work on a round.
        """
        while not (self._has_ended or self._search.stopped):
            spend(_SECONDS_A_STEP)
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

    def _raise_limits(self) -> Iterator[Round | None]:
        """Improves the prices only while the search is expected to take longer than that does."""
        shop, search = self._shop, self._search
        pricing, limits = Pricing(shop, self._table_bytes), Limits(search)
        for number, (level, most_work) in enumerate(zip(LEVELS, _WORTH_NEW_PRICES, strict=True)):
            yield from pricing.improve(level, search)
            if search.stopped:
                return
            spare_bytes = self._round_bytes if number else 0  # the first tables are to be quick
            estimates = yield from estimates_of(shop, pricing.prices, spare_bytes)
            floor, width = search.bound_by(search.source), _FIRST_BEAM * _BEAM_GROWTH**number
            beam = Scope(floor, math.inf, width, is_beam=True, most_work=width * _BEAM_WORK)
            done = yield from self.run(estimates, beam)
            limits.start_afresh()
            spent = 0
            while not search.stopped:
                limit, width = limits.next(self._target)
                done = yield from self.run(estimates, Scope(floor, limit, width, False, most_work))
                limits.note(done.reached, done.work, done.widest)
                spent, expected = spent + done.work, limits.work_to(self._target)
                # The first prices are rough, unless there are none or they are plainly no use.
                is_settled = pricing.prices is None or (expected == math.inf and not floor)
                if expected and (number or is_settled):
                    self.is_promising = expected < self._reach
                if done.is_blocked or most_work < min(spent + expected, spent / _TRIAL):
                    break
            del estimates, done  # so that their memory is free for the next

    def _refute(self) -> Iterator[Round | None]:
        """Refutes ever higher values of a maximum: in leaps while that is easy, and then singly."""
        shop, search = self._shop, self._search
        search.prove(float(np.dot(shop.price, self._least())))
        least_rise = max(*shop.price, _LEAST_RISE * search.value)
        rise, width = (search.value - search.bound) / 2, _FIRST_WIDTH
        question: Question | None = None
        while not search.stopped:
            limit = min(search.bound + max(rise, least_rise), self._target)
            if question is None or not limit <= question.value <= search.value:
                question = None  # so that its tables are freed first
                question = yield from deadlines.ask(shop, limit, self._table_bytes)
            done = yield from self.answer(question, width)
            if done.is_blocked:
                return
            if done.plan is None and search.bound < question.value:  # it was too narrow
                if rise > least_rise:
                    rise, question = rise / 2, None
                else:
                    width *= _WIDENING
                    rises = min((search.value - search.bound) / least_rise, _MOST_RISES)
                    self.is_promising = done.work * _WIDENING**rises < _WITHIN_REACH

    def answer(self, question: Question, width: int) -> Generator[Round, None, Round]:
        """Runs a round that may find a schedule for the question's deadlines, or refute them."""
        scope = Scope(question.bound, question.cutoff, width, is_beam=False)
        done = yield from self._share(question.shop, question.estimates, scope, lambda: math.inf)
        if done.reached >= question.cutoff:
            self._prove(question.value, question.value)
        return done

    def run(self, estimates: Estimates, scope: Scope) -> Generator[Round, None, Round]:
        """Runs a round for a better schedule, and proves the bound that it reaches."""
        done = yield from self._share(self._shop, estimates, scope, lambda: self._target)
        self._prove(done.reached, done.reached - _NOISE * self._search.value)
        return done

    def _prove(self, reached: float, surely: float) -> None:
        """Proves the best plan if the target is reached, and else what rounding leaves of that."""
        best = self._search.value  # read first, since another worker may better it meanwhile
        self._search.prove(best if reached >= self._target_for(best) else surely)

    def _share(
        self, shop: Shop, estimates: Estimates, scope: Scope, limit: Callable[[], float]
    ) -> Generator[Round, None, Round]:
        """Starts a round, yields it until the workers have ended it, and offers its plan."""
        search, most_bytes = self._search, self._round_bytes - estimates.from_free.nbytes
        own = Round(shop, estimates, self._least(), scope, search.workers, most_bytes)
        while not own.is_over:
            own.lower_limit(limit())
            yield own
        if own.plan is not None:
            search.offer(own.plan)
        return own

    @property
    def _target(self) -> float:
        """The bound from which a label cannot beat the best plan."""
        return self._target_for(self._search.value)

    def _target_for(self, best: float) -> float:
        below_a_tick = best - _ALMOST_ONE if self._shop.whole and best < _EXACT else math.inf
        return min(cutoff(self._shop, best), below_a_tick) + _NOISE * best
