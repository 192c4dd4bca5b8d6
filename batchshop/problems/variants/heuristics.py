"""A plain problem's heuristics on a shop with variants."""

from dataclasses import dataclass, field
from itertools import count
from typing import TYPE_CHECKING, Any, Self, cast

from batchshop.instances.base import AnyShop
from batchshop.problems.methods import Algorithm
from batchshop.problems.variants.relaxation import Relaxation
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.search import Search
from batchshop.variants.shop import TwistedShop

if TYPE_CHECKING:
    from batchshop.problems.variants.retiming import Timed

_PLAIN_SHARE, _LOCAL_SEARCH_SHARE = 0.7, 0.3  # of the time, for the plain shop's plan
_TIMING_SHARE = 0.1  # for better times than the greedy ones
_MOST_SMALL = 60  # tasks; for more, each solve of the model takes a good part of a second
_STEPS_A_ROUND = 4  # of neighbourhood search, on a small shop


@dataclass(frozen=True)
class Retimed(Algorithm[TwistedShop, Schedule]):
    """A heuristic whose plan is then retimed or repaired. `local-search` goes on from there."""

    plain: Algorithm[AnyShop, object] = field(kw_only=True)

    @classmethod
    def of(cls, plain: Algorithm[AnyShop, object]) -> Self:
        """Returns the heuristic under its own name, and with its own parameters."""
        return cls(plain.name, plain.kind, plain.summary, cast(Any, plain.load), plain=plain)

    def run(self, shop: TwistedShop, search: Search[Schedule], **params: object) -> None:
        from batchshop.problems.variants import retiming

        relaxation, goes_on = Relaxation(shop), self.name == "local-search"
        share = _LOCAL_SEARCH_SHARE if goes_on else _PLAIN_SHARE
        plans = relaxation.search(search, search.remaining * share, search.workers)
        if goes_on:
            plans.view("bounds").prove(max(relaxation.analytic_bounds.values(), default=0.0))
        self.plain.run(relaxation.shop, plans.view(self.name), **params)
        if not plans.record.found:
            return
        shop.judge.probe(plain := relaxation.schedule(plans.plan))
        if (timed := retiming.adapted(shop, plain, search)) is None:
            return
        search.offer(timed.schedule)
        if goes_on or shop.ticks.task_count <= _MOST_SMALL:
            brief = search.view(search.source, seconds=search.remaining * _TIMING_SHARE)
            search.offer((timed := retiming.improved(shop, timed, brief)).schedule)
        if goes_on:
            _search_neighbourhoods(shop, search, timed, cast(int | None, params.get("rounds")))


def _search_neighbourhoods(
    shop: TwistedShop, search: Search[Schedule], current: "Timed", rounds: int | None
) -> None:
    """Searches until it stalls. A few rounds, as for a warm start, are for a small shop only."""
    from batchshop.problems.variants.lns import Neighbourhoods

    if rounds is not None and shop.ticks.task_count > _MOST_SMALL:
        return
    neighbourhoods, stalled = Neighbourhoods(shop, search, 0), 0
    for _ in count() if rounds is None else range(rounds * _STEPS_A_ROUND):
        if search.stopped or stalled >= len(shop):
            return
        before, current = search.value, neighbourhoods.step(current) or current
        stalled = 0 if search.offer(current.schedule) < before else stalled + 1
