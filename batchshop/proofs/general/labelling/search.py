"""Running the labelling algorithm within its memory, and handing in what it finds."""

import math
from collections.abc import Callable

import numpy as np

from batchshop.bounds.general import least_terms
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms
from batchshop.instances.general.setups import NO_FAMILY
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints
from batchshop.proofs.cutoff import cutoff
from batchshop.proofs.general.common import TooLarge
from batchshop.proofs.general.decomposition import ascent as decomposition
from batchshop.proofs.general.decomposition.ascent import Prices, Round
from batchshop.proofs.general.decomposition.building import routes_of
from batchshop.proofs.general.labelling.estimates import estimates_of
from batchshop.proofs.general.labelling.expansion import advance
from batchshop.proofs.general.labelling.small_shop import MOST_BATCHES, possible_runs, small_shop_of
from batchshop.proofs.general.labelling.state import (
    NONE,
    Counters,
    Entry,
    Label,
    LabellingState,
    Pool,
    SmallShop,
)
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane

TABLE_BYTES, LABEL_BYTES = 300 * 10**6, 700 * 10**6
_MOST_TASKS, _MOST_ROUTES, _MOST_MACHINES = 62, 24, 12
_MOST_STARTS = 200  # in a typical task, where every start may have to be tried
_LONGEST = 2**29  # ticks, since a label's times have 32 bits
_ROUNDS = Round(1e5, 400, 1.5, 0.1), Round(1e5, 800, 0.2, 0.005)
_MOST_ROOM = 16  # units of size, in an oven whose knapsacks are solved exactly
_WORK_A_STEP = 2_000_000

# From one limit to the next:
_FIRST_RISE = 0.05  # of the gap
_GROWTH = 4  # the factor on the expanded labels that a rise aims for
_LEAST_CHANGE, _MOST_CHANGE = 0.3, 2  # factors on the rise
_FEW_LABELS = 200  # fewer say little about their growth

# When memory runs out:
_CROWDED = 0.97  # of the pool, past which room is made
_KEPT = 0.6  # of the queue
_LEAST_ROOM = 0.02  # of the pool; a shorter queue frees too little to go on
_EXTRA_BYTES = 2 + 8  # for each label: half a bucket, and its bound's copy while room is made

_NOISE = 1e-9  # of the best plan's value
_ALMOST_ONE = 0.99  # ticks: with whole values, a better plan is better by at least 1
_EXACT = 1e9  # values up to which the rest of that tick covers rounding


def suits(shop: Shop) -> bool:
    """Returns whether the shop is small enough, and has a sum over the jobs.

    Without such a sum, the prices say little about the rest of a schedule.
    """
    if shop.task_count > _MOST_TASKS or len(shop.copies) > _MOST_MACHINES:
        return False
    if max(shop.horizon, -shop.jobs.due.min()) > _LONGEST or not decomposition.suits(shop):
        return False
    has_max_wait = (shop.tasks.max_wait < NEVER) & (shop.tasks.step > 0)
    if has_max_wait.any() and np.median(shop.shortest) > _MOST_STARTS:
        return False
    runs = sum(map(len, possible_runs(shop).values()))
    return len(routes_of(shop).first_visit) <= _MOST_ROUTES + 1 and runs <= MOST_BATCHES


def lane(shop: Shop, search: Search[Plan], least: Callable[[], Terms] | None = None) -> Lane:
    """Finds prices and then searches, and yields every few milliseconds. It needs a plan.

    `least` gives bounds on single terms, which may rise meanwhile.
    """
    coarsest = int(shop.tasks.time[shop.tasks.time > 0].min())
    ascent = decomposition.Ascent(shop, coarsest, _MOST_ROOM)
    for effort in _ROUNDS:
        yield from ascent.run(effort, search)
    if ascent.prices is None or search.stopped:
        return
    try:
        labelling = Labelling(shop, search, ascent.prices)
    except TooLarge:
        return
    yield from labelling.deepen(least)


class Labelling:
    """The search of one shop at given prices. It raises `TooLarge` if its tables do not fit."""

    def __init__(
        self,
        shop: Shop,
        search: Search[Plan],
        prices: Prices,
        table_bytes: int = TABLE_BYTES,
        label_bytes: int = LABEL_BYTES,
    ) -> None:
        self._shop, self._search, self._label_bytes = shop, search, label_bytes
        self._small, self._runs, self._numbers = small_shop_of(shop)
        self._estimates, error = estimates_of(shop, self._small, self._runs, prices, table_bytes)
        self._error = error + _NOISE * search.value  # the most by which a label's bound is too high
        self._reached, self._expanded = 0.0, 0  # the last search's bound, and its effort

    @property
    def _target(self) -> float:
        """The bound from which a label cannot beat the best plan."""
        best = self._search.value
        below_a_tick = best - _ALMOST_ONE if self._shop.whole and best < _EXACT else math.inf
        return min(cutoff(self._shop, best), below_a_tick) + self._error

    def deepen(self, least: Callable[[], Terms] | None = None) -> Lane:
        """Searches up to rising limits, since most labels would otherwise be kept for nothing."""
        search, limit, before = self._search, self._search.bound, 1
        rise = (search.value - limit) * _FIRST_RISE
        while not search.stopped:
            limit = limit + rise if limit + 2 * rise < self._target else math.inf
            yield from self.search_below(limit, least() if least else least_terms(self._shop))
            if self._reached < limit:
                return
            growth = max(self._expanded / before, 1.01)  # a logarithm's base must exceed 1
            rise *= np.clip(math.log(_GROWTH, growth), _LEAST_CHANGE, _MOST_CHANGE)
            before = max(self._expanded, _FEW_LABELS)

    def search_below(self, limit: float, least: Terms) -> Lane:
        """Searches the labels below a limit, which it lowers whenever they fill their memory."""
        shop, search = self._shop, self._search
        nodes = self._estimates.nodes
        pool = _new_pool(shop, self._small, self._numbers, nodes, least, self._label_bytes)
        state, counters = LabellingState(self._small, self._estimates, pool), pool.counters[0]
        counters.cutoff, self._reached = limit, -math.inf
        while self._reached < counters.cutoff and not search.stopped:
            counters.cutoff = min(counters.cutoff, self._target)
            crowded = counters.live > counters.crowded
            if crowded and counters.queued:
                kept = _KEPT if counters.queued > _LEAST_ROOM * len(pool.labels) else 0.0
                last_kept = np.quantile(pool.queue["key"][: counters.queued], kept)
                counters.cutoff = min(counters.cutoff, last_kept)
            advance(state, _WORK_A_STEP, crowded)
            if counters.finished != NONE:
                search.offer(_plan_of(shop, pool, self._runs, counters.finished))
                counters.finished = NONE
            lowest = pool.queue[0].key if counters.queued else math.inf
            self._reached, self._expanded = min(counters.cutoff, lowest), counters.expanded
            search.prove(
                search.value if self._reached >= self._target else self._reached - self._error
            )
            yield


def _new_pool(
    shop: Shop, small: SmallShop, numbers: Ints, nodes: int, least: Terms, most_bytes: int
) -> Pool:
    """Returns a pool with the empty schedule queued. Its pages are only touched as labels come."""
    machines, routes = small.machines, len(small.routes)
    family = np.where(machines["has_setups"], shop.machines.last_family[numbers], NO_FAMILY)
    machine_slots = np.stack([np.zeros_like(numbers), family, numbers], axis=1).ravel()
    slots = [0, least.makespan, least.max_tardiness, *[0] * routes, *machine_slots]
    root = np.array(slots).astype(np.int32)
    each = root.nbytes + Label.itemsize() + Entry.itemsize() + _EXTRA_BYTES
    count = most_bytes // each
    pool = Pool(
        labels=Label.table(count),
        times=np.zeros((count, len(root)), np.int32),
        buckets=np.full(1 << int(np.log2(count / 2)), NONE, np.int32),
        queue=Entry.table(count),
        counters=Counters.table(
            1,
            used=1,
            live=1,
            free=NONE,
            queued=1,
            crowded=_CROWDED * count,
            cutoff=np.inf,
            finished=NONE,
        ),
        child=root.copy(),
        ready=np.zeros(shop.task_count, np.int64),
        parts=np.zeros((nodes + 1, routes + len(numbers))),
        totals=np.zeros(nodes),
        subset=np.zeros(len(numbers), np.int64),
        child_subset=np.zeros(len(numbers), np.int64),
    )
    pool.times[0], pool.labels[0].is_open, pool.labels[0].parent = root, True, NONE
    return pool


def _plan_of(shop: Shop, pool: Pool, runs: list[list[int]], last: int) -> Plan:
    """Returns the plan of a finished label, by following its parents."""
    sequences: list[list[list[int]]] = [[] for _ in shop.copies]
    label = pool.labels[last]
    while label.parent != NONE:
        sequences[label.machine].insert(0, runs[label.batch])
        label = pool.labels[label.parent]
    return Plan.of(sequences)
