"""Any problem whose instance has variants. Its plans are whole schedules."""

import math
import random
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, cast

from batchshop.instances.base import AnyShop, Instance
from batchshop.instances.errors import InputError
from batchshop.instances.general import General
from batchshop.models.scope import Scope
from batchshop.problems.base import AnyProblem, Problem
from batchshop.problems.exact import Exact
from batchshop.problems.methods import Method, ModelMethod, ModelParts, auto
from batchshop.problems.variants.checker import TwistedChecker, WholeSchedules
from batchshop.problems.variants.heuristics import Retimed
from batchshop.problems.variants.relaxation import Relaxation
from batchshop.schedules.checker.general import Floor
from batchshop.schedules.conflict import ConflictingRule
from batchshop.schedules.saved_plans import Legend
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.solvers.backends.quiet_scipy import import_scipy_alone
from batchshop.solvers.search import Search
from batchshop.variants.aim import COST, Aim
from batchshop.variants.host import with_room
from batchshop.variants.shop import TwistedShop

if TYPE_CHECKING:
    from batchshop.plots.chart import Chart

_TIES_SHARE = 0.2
_REVIEW_SHARE, _MOST_REVIEW_SECONDS = 0.03, 2.0


def _milp() -> ModelParts[TwistedShop, Schedule]:
    from batchshop.models.variants import milp

    return milp, _no_start


def _cp_sat() -> ModelParts[TwistedShop, Schedule]:
    from batchshop.models.variants import cp_sat

    return cp_sat, _no_start


def _no_start(shop: TwistedShop, model: Any, plan: Schedule) -> Iterator[Any]:
    """Yields no values: only a solver can find those of a variant's variables, from the `pins`."""
    return iter(())


class TwistedProblem(Problem[Instance, TwistedShop, Schedule]):
    """A plain problem with variants. What only draws or names a schedule is left to that one."""

    least = -math.inf
    strongest = "cp-sat"
    timing = WholeSchedules()
    shop = staticmethod(TwistedShop.of)

    def __init__(self, plain: AnyProblem) -> None:
        import_scipy_alone()
        self._plain, self.name, self.objective = plain, plain.name, plain.objective
        self.instance_type, self.checker = plain.instance_type, TwistedChecker(plain.checker)
        heuristics = {m.name: Retimed.of(m) for m in plain.methods if m.kind == "heuristic"}
        self.first = heuristics.get(plain.first.name) or Retimed.of(plain.first)
        self.methods = (
            auto(self._auto),
            ModelMethod("milp", "milp", "the general MILP, and big-M for disjunctions", _milp),
            ModelMethod("cp-sat", "cp-sat", "the general interval model, and literals", _cp_sat),
            *heuristics.values(),
        )

    def method(self, name: str) -> Method[TwistedShop, Schedule]:
        names = [each.name for each in self.methods]
        if name not in names and any(each.name == name for each in self._plain.methods):
            raise InputError(f"{name} takes no variant. Choose from: {', '.join(names)}.")
        return super().method(name)

    def generate(self, rng: random.Random, /) -> Instance:
        return self._plain.generate(rng)

    def tiny(self, rng: random.Random, jobs: int, longest: int, /) -> Instance:
        return self._plain.tiny(rng, jobs, longest)

    def chart(self, instance: Instance, schedule: Schedule, /) -> "Chart":
        return self._plain.chart(instance, schedule)

    def legend(self, instance: Instance, /) -> Legend | None:
        return self._plain.legend(instance)

    def clock(self, instance: Instance) -> dict[str, str]:
        return self._plain.clock(instance)

    def floor(self, instance: Instance, schedule: Schedule) -> Floor | None:
        return self._plain.floor(instance, schedule)

    def objective_name(self, instance: Instance) -> str:
        plain = self._plain.objective_name(instance)
        if not all(twist.is_loaded for twist in instance.variants or ()):
            return f"{plain}, with its variants"
        shop = self.shop(instance)
        weights = shop.weights if shop.has_cost else shop.term_weights
        names = (
            name if factor == 1 else f"{factor:g} x {name}" for name, factor in weights.items()
        )
        return " + ".join(names) or COST

    def minimises_makespan(self, instance: Instance) -> bool:
        return False

    def lower_bounds(self, shop: TwistedShop, /) -> dict[str, float]:
        relaxation = Relaxation(shop)
        bounds = {"least-cost": relaxation.trivial_bound}
        if relaxation.has_its_bounds:
            bounds = {name: relaxation.bound(b) for name, b in relaxation.analytic_bounds.items()}
        return {name: bound for name, bound in bounds.items() if bound > -math.inf}

    def plainly_impossible(self, shop: TwistedShop) -> bool:
        return not shop.waived and self._plain.plainly_impossible(Relaxation(shop).shop)

    def conflicts(
        self, shop: TwistedShop, search: Search[Schedule], proven: bool
    ) -> Iterator[tuple[ConflictingRule, ...]]:
        if shop.waived or not search.remaining:
            return iter(())
        relaxation = Relaxation(shop)
        plans = search.child(partial(self._plain.timing.objective, relaxation.shop))
        return self._plain.conflicts(relaxation.shop, plans, False)

    def from_order(self, shop: TwistedShop, order: list[int], /) -> Schedule:
        return self._timed(shop, shop.plain, lambda own: self._plain.from_order(own, order))

    def by_insertion(self, shop: TwistedShop, order: list[int]) -> Schedule:
        return self._timed(shop, shop.plain, lambda own: self._plain.by_insertion(own, order))

    def from_batches(self, shop: TwistedShop, batches: list[list[int]], /) -> Schedule:
        plain = with_room(shop.plain) if "capacity" in shop.waived else shop.plain
        return self._timed(shop, plain, lambda own: self._plain.from_batches(own, batches))

    def first_plan(self, shop: TwistedShop) -> None:
        return None  # no scope needs one

    def horizon(self, shop: TwistedShop, plan: Schedule | None) -> float:
        return shop.horizon

    def open_scope(self, shop: TwistedShop, plan: Schedule | None, kind: str = "milp") -> Scope:
        if kind == "milp":
            return Scope(False, shop.horizon)
        from batchshop.problems.variants.restriction import sat_scope

        return sat_scope(shop)

    def reduced_scope(self, shop: TwistedShop, plan: Schedule | None, lower: float = 0.0) -> Scope:
        return self.open_scope(shop, plan)  # no reduction is known to hold under a twist

    def solve_model(
        self,
        exact: Exact[Instance, TwistedShop, Schedule],
        search: Search[Schedule],
        known: Schedule | None,
        own_proof: bool,
    ) -> None:
        from batchshop.problems.variants.proving import explore

        search.record.warnings += explore(cast(Any, exact), search, own_proof)

    def stand_in(self, shop: TwistedShop) -> Callable[[Search[Schedule]], None] | None:
        return partial(self._run_cp_sat, shop)

    def further_goals(self, instance: Instance) -> dict[str, Instance]:
        terms = instance.then or () if isinstance(instance, General) else ()
        return {term: Aim({term: 1.0}).of(instance) for term in terms}

    def time_for_ties(self, shop: TwistedShop, seconds: float, by_default: bool) -> float:
        review = min(seconds * _REVIEW_SHARE, _MOST_REVIEW_SECONDS)
        has_goals = self.further_goals(shop.instance) and seconds < math.inf
        return seconds * _TIES_SHARE if has_goals else review

    def break_ties(self, shop: TwistedShop, search: Search[Schedule], by_default: bool) -> None:
        from batchshop.problems.variants import retiming
        from batchshop.problems.variants.proving import MOST_PROVABLE, exploration

        is_ours = search.record.found[-1].source != "start"
        if self.further_goals(shop.instance):
            exploration(self._sat(shop), search).break_ties(cast(Search[object], search))
        elif is_ours and shop.ticks.task_count <= MOST_PROVABLE:
            # A solver may leave runs later than anything asks of them.
            timed = retiming.with_runs_kept(shop, search.plan, search)
            if timed is not None:
                search.prefer(retiming.improved(shop, timed, search).schedule)

    def review(self, shop: TwistedShop, search: Search[Schedule]) -> None:
        from batchshop.problems.variants.probing import probe

        if search.record.found and not shop.judge.verdict(search.plan).is_least:
            shop.judge.verdict(search.plan, least=True)
            search.offer(search.plan)
        if search.closed and shop.judge.methods.exist:
            probe(shop, search)

    def doubt(self, shop: TwistedShop) -> str:
        return shop.disagreement

    def twist_values(
        self, shop: TwistedShop, schedule: Schedule
    ) -> tuple[float | None, Mapping[str, object]]:
        verdict = shop.judge.verdict(schedule)
        return verdict.cost, verdict.values

    def _auto(self, shop: TwistedShop, search: Search[Schedule]) -> None:
        from batchshop.problems.variants.portfolio import Portfolio

        Portfolio(cast(AnyProblem, self), shop, search).run()

    def _run_cp_sat(self, shop: TwistedShop, search: Search[Schedule]) -> None:
        from batchshop.problems.variants.proving import explore

        explore(self._sat(shop), search.view("cp-sat"))

    def _sat(self, shop: TwistedShop) -> Any:
        return Exact(self, shop, self.model("cp-sat"))

    def _timed(
        self, shop: TwistedShop, plain: Instance, decode: Callable[[AnyShop], object]
    ) -> Schedule:
        """Returns the runs of a plain plan, timed under the twist."""
        from batchshop.problems.variants.retiming import retimed

        own, timing = self._plain.shop(plain), self._plain.timing
        timing.objective(own, plan := decode(own))
        schedule = timing.to_schedule(own, plan)
        if (timed := retimed(shop.instance, schedule)) is None:
            why = next(iter(self.checker.violations(shop.instance, schedule)), None)
            detail = f". With the plain shop's times: {why}" if why else ""
            raise InfeasiblePlan(f"no times let these runs in this order keep the variant{detail}")
        return timed
