"""Seeking the schedule that eases the limits of the fewest jobs, and those by the least.

It starts from any plan of the shop without such limits. The search for a first plan then gets as
near to them as it can, and CP-SAT minimises the two figures in turn.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from batchshop.heuristics.annealing import stream_of
from batchshop.heuristics.general import dispatch
from batchshop.heuristics.general.lns.feasibility import WORK_A_STEP, FeasibilityWalk
from batchshop.heuristics.general.timetable.snapshots import Snapshot
from batchshop.instances.general import Shop
from batchshop.models.general import cp_sat as model_of
from batchshop.models.general.sat_easing import add_soft_limits
from batchshop.models.scope import Scope
from batchshop.problems.general.sizes import TINY
from batchshop.proofs.general.infeasibility.subinstances import limits_of, with_only
from batchshop.schedules.checker.general import Floor
from batchshop.schedules.easing import EASED_RULES, burden, passed_limits
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.schedules.timing.general import Plan, from_schedule, lay_out, timeline
from batchshop.solvers.backends import cp_sat
from batchshop.solvers.backends.protocol import Request, Value
from batchshop.solvers.search import Search
from batchshop.warmstart.general import cp_sat as start_of

_WALKING_SHARE = 0.5  # of the time
_STEPS_A_TASK = 3
_MOST_NONZEROS = 300_000
_EFFORT = 10.0  # for each figure, in CP-SAT's deterministic seconds


class Easing:
    """A shop, and the same without the limits that may be eased. Plans are of the latter."""

    def __init__(self, shop: Shop) -> None:
        lifted = with_only(shop, (each for each in limits_of(shop) if each.rule not in EASED_RULES))
        # A price on moves keeps a plan's own starts, which the earliest ones would not replace.
        self._lifted = replace(lifted, price=shop.price._replace(moved=shop.price.moved or 1.0))
        self._shop = shop

    def schedule(self, plan: Plan) -> Schedule:
        """Returns a plan's schedule, or raises `InfeasiblePlan` if it breaks any other rule."""
        _, *times, _ = timeline(self._lifted, plan)
        return lay_out(self._shop, plan, *(self._shop.grid.values(t.astype(float)) for t in times))

    def value(self, plan: Plan) -> float:
        """Returns how many jobs are eased, plus a fraction that grows with the amounts."""
        jobs, amount = burden(passed_limits(Floor(self._shop.instance, self.schedule(plan))))
        return jobs + amount / (amount + self._shop.grid.value(self._shop.horizon))

    def run(self, search: Search[Plan]) -> None:
        """Offers plans to a search that values them by `value`."""
        dispatch.run(self._lifted, search)
        if self._shop.task_count > TINY:
            self._walk(search.view("local-search", seconds=_WALKING_SHARE * search.remaining))
        if not search.stopped:
            self._minimise(search.view("cp-sat"))

    def _walk(self, search: Search[Plan]) -> None:
        for plan in islice(self._near_misses(search), _STEPS_A_TASK * self._shop.task_count):
            if plan is not None:
                with suppress(InfeasiblePlan):  # it breaks a pin, which cannot be eased
                    search.offer(plan)

    def _near_misses(self, search: Search[Plan]) -> Iterator[Plan | None]:
        """Yields after each step of the walk: its plan, if that breaks as few rules as any yet."""
        draft = min(dispatch.drafts(self._shop), key=dispatch.faults)
        walk = FeasibilityWalk(self._shop, search, draft)
        totals, stream, least = walk.table.totals[0], stream_of(search, 0), self._shop.task_count
        while not search.stopped:
            is_near = not (totals.unplaced or totals.short_ticks) and totals.broken <= least
            least = totals.broken if is_near else least
            yield Snapshot.of(walk.table).plan() if is_near else None
            walk.step(stream, walk.hot, WORK_A_STEP)

    def _minimise(self, search: Search[Plan]) -> None:
        lifted = self._lifted
        done = timeline(lifted, search.plan).done.max() if search.best else 0
        scope = Scope(reduced=False, horizon=max(lifted.horizon, int(done)))
        if model_of.nonzeros(lifted, scope) > _MOST_NONZEROS:
            return
        model = model_of.shop_rules(lifted, scope, lp=False)
        jobs, amount = add_soft_limits(model, self._shop)

        def offer(value: Value) -> None:
            search.offer(from_schedule(lifted, model_of.read(lifted, model, value)))

        for figure, share in (jobs, 0.6), (amount, 1.0):
            model.minimize(figure)
            start = [*start_of(lifted, model, search.plan)] if search.best else None
            request = Request(offer, lambda _: None, lambda: False, start=start, effort=_EFFORT)
            cp_sat.solve(model, search.view("cp-sat", seconds=share * search.remaining), request)
            if search.best is None or search.stopped:
                return
            model.add(jobs <= int(search.value))
