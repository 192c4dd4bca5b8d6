"""What a problem consists of. A part that a problem lacks, or mistypes, is a mypy error."""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Protocol, TypeVar, cast

from batchshop.instances.base import AnyShop, Instance
from batchshop.instances.errors import InputError, unknown
from batchshop.models.scope import Scope, sat_horizons
from batchshop.problems.methods import Algorithm, Method, ModelMethod, ShopT
from batchshop.schedules.checker.general import Floor
from batchshop.schedules.checker.rules import Violation
from batchshop.schedules.conflict import ConflictingRule
from batchshop.schedules.saved_plans import Legend
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.search import PlanT, Search

if TYPE_CHECKING:
    from batchshop.plots.chart import Chart
    from batchshop.problems.exact import Exact

_MOST_JOBS_FOR_CP_SAT = 10  # which it proves sooner than a kernel is compiled

InstanceT = TypeVar("InstanceT", bound=Instance)
_Instance = TypeVar("_Instance", bound=Instance, contravariant=True)
_Shop = TypeVar("_Shop", bound=AnyShop, contravariant=True)


class Checker(Protocol[_Instance]):
    """A problem's module in `schedules.checker`."""

    def violations(self, instance: _Instance, schedule: Schedule, /) -> Iterable[Violation]:
        """Yields each rule that the schedule breaks."""

    def objective(self, instance: _Instance, schedule: Schedule, /) -> float:
        """Returns a valid schedule's objective, in the user's unit."""


class Timing(Protocol[_Shop, PlanT]):
    """A problem's module in `schedules.timing`."""

    def objective(self, shop: _Shop, plan: PlanT, /) -> float:
        """Returns the plan's objective in ticks. Raises `InfeasiblePlan` if it breaks a rule."""

    def to_schedule(self, shop: _Shop, plan: PlanT, /) -> Schedule:
        """Returns the plan's schedule, with everything as early as the plan allows."""

    def from_schedule(self, shop: _Shop, schedule: Schedule, /) -> PlanT:
        """Returns a plan that is no worse than the valid schedule given."""


class Problem(Protocol[InstanceT, ShopT, PlanT]):
    """The parts of one problem, from its instances to its methods. Some have a default."""

    name: str
    objective: str  # in words, for the list of methods
    instance_type: type[InstanceT]
    checker: Checker[InstanceT]
    timing: Timing[ShopT, PlanT]
    methods: Sequence[Method[ShopT, PlanT]]
    first: Algorithm[ShopT, PlanT]  # its quickest heuristic, which grows as n log n
    strongest: str  # the exact method that `auto` runs when it may not use a warm start
    least: float = 0.0  # no objective is below it

    def shop(self, instance: InstanceT, /) -> ShopT:
        """Returns the instance as arrays, in ticks."""

    def generate(self, rng: random.Random, /) -> InstanceT:
        """Draws a random instance. Keyword-only arguments are the generator's parameters."""

    def tiny(self, rng: random.Random, jobs: int, longest: int, /) -> InstanceT:
        """Draws a random instance for an audit, with whole and positive times."""

    def lower_bounds(self, shop: ShopT, /) -> dict[str, float]:
        """Returns the analytic bounds by name, in ticks."""

    def chart(self, instance: InstanceT, schedule: Schedule, /) -> "Chart":
        """Returns what the Gantt chart of a schedule shows."""

    def from_order(self, shop: ShopT, order: list[int], /) -> PlanT:
        """Returns the plan that takes the instance's rows in that order."""

    def from_batches(self, shop: ShopT, batches: list[list[int]], /) -> PlanT:
        """Returns the plan that starts those batches of rows in that order."""

    def by_insertion(self, shop: ShopT, order: list[int]) -> PlanT:
        """Returns the plan in which each row fills the gaps and runs that earlier ones leave."""
        raise InputError(f"fill_gaps: is for a general shop, and this one is {self.name}")

    def plans_near(self, shop: ShopT, schedule: Schedule) -> Iterator[PlanT]:
        """Yields plans like a schedule that the checker accepts. Any of them may break a rule."""
        yield self.timing.from_schedule(shop, schedule)

    def legend(self, instance: InstanceT, /) -> Legend | None:
        """Returns the names and the clock that a saved plan carries, if the problem has any."""
        return None

    def clock(self, instance: InstanceT) -> dict[str, str]:
        """Returns the `origin` and the `unit` of the times, as far as the instance has them."""
        return {}

    def floor(self, instance: InstanceT, schedule: Schedule) -> Floor | None:
        """Returns the schedule as each machine's runs, if the problem reports on those."""
        return None

    def verdict(self, instance: InstanceT, schedule: Schedule) -> Violation | float:
        """Returns the first rule that the schedule breaks, or else its objective."""
        broken = next(iter(self.checker.violations(instance, schedule)), None)
        return broken or self.checker.objective(instance, schedule)

    def objective_name(self, instance: InstanceT) -> str:
        """Returns the instance's objective in words."""
        return self.objective

    def minimises_makespan(self, instance: InstanceT) -> bool:
        """Returns whether the objective is the makespan alone."""
        return self.objective_name(instance) == "makespan"

    def first_plan(self, shop: ShopT) -> PlanT | None:
        """Returns the quickest heuristic's plan, if it finds one."""
        search: Search[PlanT] = Search(partial(self.timing.objective, shop))
        self.first.run(shop, search)
        return search.best

    def open_auto(self, shop: ShopT, search: Search[PlanT]) -> None:
        """Offers the plans that `auto` begins with."""
        self.first.run(shop, search)

    def horizon(self, shop: ShopT, plan: PlanT | None) -> float:
        """Returns a time, in ticks, by which some optimal schedule has ended.

        Twice any schedule's length covers both stages' work, one after the other. A problem with
        other stages, or whose first heuristic can fail, gives a horizon of its own.
        """
        plan = self.first_plan(shop) if plan is None else plan
        if plan is None:
            raise RuntimeError(f"{self.name} has no plan to take a horizon from")
        return 2 * shop.grid.tick(self.timing.to_schedule(shop, plan).makespan)

    def open_scope(self, shop: ShopT, plan: PlanT | None, kind: str = "milp") -> Scope:
        """Returns the scope of a model of that kind that may be added to."""
        scope = Scope(False, max(self.horizon(shop, plan), 1.0))
        return scope if kind == "milp" else Scope(False, scope.horizon * sat_horizons(shop, scope))

    def reduced_scope(self, shop: ShopT, plan: PlanT | None, lower: float = 0.0) -> Scope:
        """Returns the scope that keeps an optimum, and the plan if there is one."""
        if plan is None:
            return Scope(True, max(self.horizon(shop, None), 1.0), lower, math.inf)
        upper = self.timing.objective(shop, plan)
        by_upper = self.minimises_makespan(cast(InstanceT, shop.instance))
        horizon = upper if by_upper else self.horizon(shop, plan)
        return Scope(True, max(horizon, 1.0), lower, upper)

    def solve_model(
        self,
        exact: "Exact[InstanceT, ShopT, PlanT]",
        search: Search[PlanT],
        known: PlanT | None,
        own_proof: bool,
    ) -> None:
        """Solves a reduced model from the best plan. Failing that, a `known` one limits it."""
        plan, lower = search.best, 0.0 if own_proof else search.bound
        scope = self.reduced_scope(exact.shop, known if plan is None else plan, lower)
        exact.solve(search, scope, plan, own_proof=own_proof)

    def stand_in(self, shop: ShopT) -> Callable[[Search[PlanT]], None] | None:
        """Returns work that needs no kernel, for `auto` to do while a first run compiles its own.

        Without any, the run waits for the compiler. By default, CP-SAT takes a tiny shop.
        """
        from batchshop.problems.lanes import run_cp_sat

        if shop.instance.job_count > _MOST_JOBS_FOR_CP_SAT:
            return None
        return partial(run_cp_sat, self, shop)

    def time_to_check(self, shop: ShopT) -> float:
        """Returns the seconds that a search is to leave for checking a very large schedule."""
        return 0.0

    def further_goals(self, instance: InstanceT) -> dict[str, InstanceT]:
        """Returns, for each goal that breaks ties, the instance with that goal as its objective."""
        return {}

    def time_for_ties(self, shop: ShopT, seconds: float, by_default: bool) -> float:
        """Returns how many of those seconds a search is to leave for `break_ties`."""
        return 0.0

    def break_ties(self, shop: ShopT, search: Search[PlanT], by_default: bool) -> None:
        """Prefers a plan that is as good, by the instance's further goals or `by_default` ones."""
        return

    def review(self, shop: ShopT, search: Search[PlanT]) -> None:
        """Takes a last look at what a solve has found, before that becomes its result."""
        return

    def doubt(self, shop: ShopT) -> str:
        """Returns a reason to claim no proof about the shop, or an empty text."""
        return ""

    def twist_values(
        self, shop: ShopT, schedule: Schedule
    ) -> tuple[float | None, Mapping[str, object]]:
        """Returns the variants' cost and their variables' values, for a valid schedule."""
        return None, {}

    def plainly_impossible(self, shop: ShopT) -> bool:
        """Returns whether a quick count shows that there is no schedule."""
        return False

    def conflicts(
        self, shop: ShopT, search: Search[PlanT], proven: bool
    ) -> Iterator[tuple[ConflictingRule, ...]]:
        """Yields ever smaller reasons why there is no schedule, while the search has time.

        Unless that is `proven` of the unchanged problem, there may be none.
        """
        return iter(())

    def method(self, name: str) -> Method[ShopT, PlanT]:
        """Returns the method of that name, or raises an `InputError` that lists them."""
        for method in self.methods:
            if method.name == name:
                return method
        raise unknown(f"{self.name} method", name, (method.name for method in self.methods))

    def model(self, name: str) -> ModelMethod[ShopT, PlanT]:
        """Returns the method of that name, which must be a formulation."""
        method = self.method(name)
        if not isinstance(method, ModelMethod):
            models = ", ".join(each.name for each in self.methods if each.is_model)
            raise InputError(f"method: {name} has no model. Choose from: {models}.")
        return method

    def warm_start(self, name: str) -> Algorithm[ShopT, PlanT]:
        """Returns the method of that name, which must be a heuristic."""
        method = self.method(name)
        if method.kind != "heuristic":
            raise InputError(f"warm_start: {name} is not a heuristic")
        return method


AnyProblem = Problem[Instance, AnyShop, object]
"""A problem as the pipeline sees it: it only hands back the shops and plans that it was given."""

AnyMethod = Method[AnyShop, object]
