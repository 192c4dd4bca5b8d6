"""Ever better prices for the labels' bounds."""

from typing import NamedTuple

import numpy as np

from batchshop.bounds.general import heads_and_tails
from batchshop.bounds.general.terms import beside_the_sums, finished_cost
from batchshop.instances.general import Shop
from batchshop.instances.grid import Floats
from batchshop.proofs.general.common import stretched
from batchshop.proofs.general.decomposition import ascent
from batchshop.proofs.general.decomposition.ascent import Prices, bound_of
from batchshop.proofs.general.decomposition.grids import finest_layout
from batchshop.proofs.general.decomposition.route_costs import routes_of
from batchshop.proofs.general.decomposition.softmin import Smoothing
from batchshop.proofs.general.decomposition.sweeps import sweep
from batchshop.proofs.general.labelling.estimates import table_bytes
from batchshop.proofs.general.lagrangian.subgradient import DualAscent, Effort
from batchshop.schedules.timing import general as timing
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane

_REACH = 1.1  # starts have a price until so many times as far from the origin as the plan ends
_MOST_ROOM = 20  # units of size, in an oven whose knapsacks are solved exactly
_MOST_WORK, _MOST_COOLED = 3e7, 1.5e6  # of a sweep; the second where there are to be many
_BYTES_A_WORK = 25  # of the subgradient ascent
_WORK_A_YIELD, _ITERATIONS_A_YIELD = 1e6, 3
_STRIDE = 0.14  # of a price's move
_LEAST_GAP = 1e-4
_SETTLING = 0.1, 0.03, 0.01, 0.003, 0.001  # temperatures at which the capacities' duals are found


class Level(NamedTuple):
    """One effort on the prices."""

    subgradient: Effort
    sweeps: int
    hot: float  # the first temperature, as a share of the gap for each task
    cold: float  # the last


LEVELS = (
    Level(Effort(1e6, 100, 1.0, 1e-2), 150, 2.0, 0.03),
    Level(Effort(2e6, 120, 0.15, 3e-3), 600, 2.0, 0.008),
    Level(Effort(6e6, 250, 0.05, 1e-3), 1800, 2.0, 0.004),
)


class Pricing:
    """Improves its `prices` level by level, within some memory for them and for their tables.

    They stay None where no job costs more for being late, or where no grid fits.
    """

    def __init__(self, shop: Shop, most_bytes: int) -> None:
        self._shop, self._most_bytes = shop, most_bytes
        sums = shop.price._replace(makespan=0.0, max_tardiness=0.0)
        self._multipliers = DualAscent(shop, heads_and_tails(shop), sums)
        self._constant = beside_the_sums(shop) + finished_cost(shop, shop.price)
        self.prices: Prices | None = None

    def improve(self, level: Level, search: Search[Plan]) -> Lane:
        """Makes one effort, and proves the bound that it leads to. It needs a plan.

        With one multiplier a task, `lagrangian` gets near in few steps, and on one stage there are
        no better prices. On routes, the `decomposition`'s own ascent goes on from there.
        """
        if not ascent.suits(self._shop):
            return
        if self.prices is None or not _has_routes(self._shop):
            yield from self._from_multipliers(level.subgradient, search)
        if self.prices is not None:
            if _has_routes(self._shop):
                shares = np.geomspace(level.hot, level.cold, level.sweeps)
                yield from cool(self.prices, shares * self._temperature_scale(self.prices, search))
            search.prove(self._constant + bound_of(self.prices.network))

    def _from_multipliers(self, effort: Effort, search: Search[Plan]) -> Lane:
        """Sets each price to what its task's multiplier leaves over its cost."""
        times = timing.timeline(self._shop, search.plan)
        last_end = int(stretched(self._shop, times.done.max(), _REACH))
        prices = self.prices or finest_prices(self._shop, last_end, self._most_bytes)
        if prices is None:
            return
        effort = effort._replace(work=min(effort.work, self._most_bytes / _BYTES_A_WORK))
        for done, _ in enumerate(self._multipliers.ascend(effort, times.end[times.runs.of_task])):
            if done % _ITERATIONS_A_YIELD == 0:
                yield
        layout, network, keys = prices
        for at, item in enumerate(network.assignments):
            ends = layout.moment_of(item.low + np.arange(item.width)) + keys.length[at]
            network.price[item.prices :][: item.width] = self._multipliers.earnings(
                keys.task[at], ends
            )
        self.prices, scale = prices, self._temperature_scale(prices, search)
        is_dualised = network.types["is_batch"] & (network.types["room"] == 0)
        for temperature in _SETTLING if is_dualised.any() else ():
            sweep(network, Smoothing.at(temperature * scale), 0.0)

    def _temperature_scale(self, prices: Prices, search: Search[Plan]) -> float:
        """Returns the gap for each task, by the better of the bounds at hand."""
        bound = max(self._multipliers.bound, bound_of(prices.network))
        return (
            max(search.value - self._constant - bound, _LEAST_GAP * search.value)
            / self._shop.task_count
        )


def finest_prices(shop: Shop, last_end: int, most_bytes: int) -> Prices | None:
    """Returns the finest network that fits, with a price of 0 for each start of each task."""
    last_start = last_end - heads_and_tails(shop).tail - shop.shortest
    is_cooled = _has_routes(shop) or not ascent.suits(shop)
    work, coarsest = _MOST_COOLED if is_cooled else _MOST_WORK, int(shop.shortest.mean())
    while layout := finest_layout(shop, last_start, work, coarsest, _MOST_ROOM):
        if layout.bytes + table_bytes(layout) <= most_bytes:
            return Prices(layout, *layout.network())
        work = layout.work / 2
    return None


def cool(prices: Prices, temperatures: Floats) -> Lane:
    """Moves the prices by one sweep at each temperature, and yields every few milliseconds."""
    sweeps_a_yield = max(int(_WORK_A_YIELD / prices.layout.work), 1)
    for done, temperature in enumerate(temperatures.tolist(), 1):
        sweep(prices.network, Smoothing.at(temperature), _STRIDE)
        if done % sweeps_a_yield == 0:
            yield


def _has_routes(shop: Shop) -> bool:
    return len(routes_of(shop).first_visit) - 1 < shop.task_count
