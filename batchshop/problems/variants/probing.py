"""Looking near a solve's answer for a schedule that a variant's methods rate above its rows.

A solver's schedules all keep the rows. So rows that forbid too much, or charge too much, would go
unseen, and the proof would be for another shop than `violations` and `cost` describe.
"""

from collections.abc import Iterator
from contextlib import suppress

from batchshop.problems.variants.checker import TwistedChecker
from batchshop.problems.variants.relaxation import Relaxation
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.solvers.search import Search
from batchshop.variants.shop import TwistedShop

_MOST_MOMENTS = 24  # at which a schedule is cut


def probe(shop: TwistedShop, search: Search[Schedule]) -> None:
    """Shows the judge schedules that would beat the best one, by the variants' own methods."""
    relaxation = Relaxation(shop)
    checker = TwistedChecker(relaxation.problem.checker)
    for schedule in _candidates(relaxation, search.best):
        if shop.disagreement or not search.remaining:
            return
        if not any(checker.plain_violations(shop, schedule)):
            shop.judge.probe(schedule, below=search.value)


def _candidates(relaxation: Relaxation, best: Schedule | None) -> Iterator[Schedule]:
    problem, shop = relaxation.problem, relaxation.shop
    if best is None:
        if (plan := problem.first_plan(shop)) is None:
            return
        yield (best := relaxation.schedule(plan))
    elif not relaxation.twisted.waived:
        with suppress(InfeasiblePlan):
            yield relaxation.schedule(problem.timing.from_schedule(shop, best))
    tick = relaxation.twisted.ticks.grid.value(1)
    moments = sorted({row.start for row in best})
    for moment in moments[:: len(moments) // _MOST_MOMENTS + 1]:
        for shift in -tick, tick:
            for last in moment, moments[-1]:  # what starts then, and all from then on
                yield Schedule(
                    row._replace(start=row.start + shift, end=row.end + shift)
                    if moment <= row.start <= last
                    else row
                    for row in best
                )
