"""The Lagrangian bound on the terms that are sums, raised in stages of growing effort."""

import math

import numpy as np

from batchshop.bounds.general import heads_and_tails, least_terms
from batchshop.bounds.general.terms import beside_the_sums
from batchshop.instances.general import Shop, support
from batchshop.instances.general.arrays import NO_TERMS, Terms
from batchshop.instances.general.values import DELAY_TERMS
from batchshop.instances.grid import Ints
from batchshop.proofs.cutoff import cutoff
from batchshop.proofs.general.lagrangian.subgradient import DualAscent, Effort
from batchshop.proofs.general.time_indexed import driver
from batchshop.proofs.general.time_indexed.reduced_cost_fixing import Certificate
from batchshop.schedules.timing import general as timing
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.search.clock import spend
from batchshop.solvers.search.threads import Lane, surviving_faults

EFFORTS = (
    Effort(1e6, 100, 1.0, 1e-2),
    Effort(8e6, 300, 0.5, 1e-3),
    Effort(3e7, 1000, 0.2, 1e-4),
    Effort(6e7, 3000, 0.15, 1e-3),
)
# An effort with more iterations than both of these would hold up a small shop's exact methods.
_WORK_OF_AN_ITERATION = 2e-4, 2e-6  # seconds, and more for each step
_FEW_ITERATIONS, _ITERATIONS_A_TASK = 300, 20
_ONLY_TARDY = NO_TERMS._replace(tardy_jobs=1.0)
_NOISE = 1e-6
_WORTHWHILE = 0.01  # of the gap or the bound, whichever is less, as the gain of one effort
_KEPT = 15  # times the other terms' cost for each job: what they keep of a tardy job's price


def lane(shop: Shop, search: Search[Plan]) -> Lane:
    """Ascends until more effort closes little of the gap, and then tries the MILP."""
    if not any(_sums_of(shop.price)):
        return
    relaxed = LagrangianBound(shop, search)
    for effort in EFFORTS:
        if effort.iterations > max(_ITERATIONS_A_TASK * shop.task_count, _FEW_ITERATIONS):
            break
        before = relaxed.unrounded
        relaxed.ascend(effort)
        yield
        if before > 0 and relaxed.unrounded - before < _WORTHWHILE * min(
            search.value - before, before
        ):
            break
    if support.TIME_INDEXED_BOUND.admits(shop) and driver.suits(shop) and search.best is not None:
        view = search.view("time-indexed bound")
        with surviving_faults(view):
            yield from driver.lane(shop, view, relaxed.least_tardy, relaxed.certificates)


class LagrangianBound:
    """The sum of the bounds on two parts of the objective, each with its own ascent.

    The tardy jobs' weight is whole, so its own bound rounds up. Most of its price goes there, and
    the rest stays with the other sums, so that they still pay for keeping jobs on time.
    """

    def __init__(self, shop: Shop, search: Search[Plan]) -> None:
        self._shop, self._search, self._limits = shop, search, heads_and_tails(shop)
        price, least = shop.price, least_terms(shop)
        self._beside_sums = beside_the_sums(shop)
        sums = _sums_of(price)
        self.sums = DualAscent(
            shop, self._limits, sums._replace(tardy_jobs=_kept_price(shop, sums, least))
        )
        self.tardy = DualAscent(shop, self._limits, _ONLY_TARDY)
        self.tardy_price = price.tardy_jobs - self.sums.price.tardy_jobs
        self._least_tardy, self._least_sums = least.tardy_jobs, np.dot(self.sums.price, least)
        self._ends, self._late = self._plan_at_hand()

    @property
    def unrounded(self) -> float:
        """The bound that the ascents have reached, without rounding."""
        return self._beside_sums + self.sums.bound + self.tardy_price * max(self.tardy.bound, 0)

    @property
    def least_tardy(self) -> int:
        """The least weight of the tardy jobs, where weights are whole."""
        return math.ceil(max(self.tardy.bound, self._least_tardy) * (1 - _NOISE) - _NOISE)

    def certificates(self, value: float) -> list[Certificate]:
        """Returns each part's multipliers, and its limit in a schedule that beats the value."""
        limit, price = cutoff(self._shop, value) - self._beside_sums, self.tardy_price
        left = limit - price * self.least_tardy
        certificates = [
            Certificate(self.sums.price.tardy_jobs, True, *self.sums.multipliers(), left)
        ]
        if price:
            most = math.floor((limit - max(self.sums.bound, 0)) / price + _NOISE)
            certificates.append(Certificate(1.0, False, *self.tardy.multipliers(), most))
        return certificates

    def ascend(self, effort: Effort) -> None:
        """Raises each part's bound with this effort, and proves their sum as it goes."""
        search = self._search
        for ascent in (self.tardy, self.sums) if self.tardy_price else (self.sums,):
            if ascent.relaxation:  # timing a large plan is slow, and it may be too large to relax
                self._ends, self._late = self._plan_at_hand()
            for _ in ascent.ascend(effort, self._ends):
                tardy, sums = self.least_tardy, max(self.sums.bound, float(self._least_sums))
                search.prove(self._beside_sums + sums + self.tardy_price * tardy)
                spend(*_WORK_OF_AN_ITERATION)
                if search.stopped:
                    return
                if ascent is self.tardy and tardy >= self._late:
                    break

    def _plan_at_hand(self) -> tuple[Ints, float]:
        """Returns each task's end and the tardy jobs' weight in the best plan, or else a guess."""
        shop, plan = self._shop, self._search.best
        if plan is None:
            return (self._limits.head + shop.horizon) // 2 + 1, math.inf
        times = timing.timeline(shop, plan)
        ends = np.maximum(times.task_ends, self._limits.head + shop.shortest)
        return ends, timing.terms(shop, times).tardy_jobs


def _sums_of(price: Terms) -> Terms:
    return price._replace(makespan=0.0, max_tardiness=0.0, **dict.fromkeys(DELAY_TERMS, 0.0))


def _kept_price(shop: Shop, sums: Terms, least: Terms) -> float:
    """Returns about what the other terms can gain by letting one job be late."""
    others, weight = sums._replace(tardy_jobs=0.0), shop.jobs.weight
    if (
        shop.may_decline.any()
        or not any(others)
        or (weight != np.rint(weight)).any()
        or not weight.any()
    ):
        return sums.tardy_jobs
    return min(sums.tardy_jobs, _KEPT * float(np.dot(others, least)) / weight.sum())
