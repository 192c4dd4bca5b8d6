"""The plain shop beside one with variants: its plans are a guide, and its bounds may hold."""

import math
from functools import cached_property, partial

from batchshop.instances.base import AnyShop, Instance
from batchshop.instances.general import General
from batchshop.problems import problem_of
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.search import Search
from batchshop.variants.shop import TwistedShop


class Guide:
    """A plain shop whose plans are worth retiming under a twist."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.problem = instance, problem_of(instance)

    @cached_property
    def shop(self) -> AnyShop:
        """The instance in ticks."""
        return self.problem.shop(self.instance)

    def search(self, whole: Search[Schedule], seconds: float, workers: int) -> Search[object]:
        """Returns a search of the plain shop, which also ends once the whole one is closed."""
        shop = self.shop
        search: Search[object] = Search(
            partial(self.problem.timing.objective, shop),
            shop.objective_grid.round_up,
            lambda: shop.resolution,
            time_limit=seconds,
            workers=workers,
            seed=whole.seed,
            until=lambda _: whole.closed,
        )
        search.end_with(whole)
        return search

    def schedule(self, plan: object) -> Schedule:
        """Returns a plain plan's schedule."""
        return self.problem.timing.to_schedule(self.shop, plan)

    def best_schedules(self, search: Search[object], count: int) -> list[Schedule]:
        """Returns the schedules of a search's last so many plans, the best first."""
        return [self.schedule(found.plan) for found in search.record.found[::-1][:count]]


class Relaxation(Guide):
    """Unless a rule is waived, each schedule with the twist is one of the plain shop's.

    Its objective is the plain one plus a cost, so a plain bound plus the least cost is a bound.
    A general shop gets the twisted one's terms as its objective.
    """

    def __init__(self, twisted: TwistedShop) -> None:
        self.twisted, plain, weights = twisted, twisted.plain, twisted.term_weights
        if isinstance(plain, General):
            objective = weights if weights and min(weights.values()) > 0 else plain.objective
            plain = plain.model_copy(update={"objective": objective, "then": None})
        super().__init__(plain)

    @property
    def has_its_objective(self) -> bool:
        """Whether the plain instance's objective is all of the twisted one's, but for the cost."""
        plain = self.instance if isinstance(self.instance, General) else self.twisted.host.general
        return plain.multipliers == self.twisted.term_weights

    @property
    def has_its_bounds(self) -> bool:
        """Whether the plain shop's bounds count towards the twisted one's."""
        return self.has_its_objective and not self.twisted.waived

    def bound(self, ticks: float) -> float:
        """Returns what a bound of the plain shop's proves of the twisted one."""
        if self.twisted.waived:
            return self.trivial_bound
        if ticks == math.inf:
            return ticks
        grid = self.shop.objective_grid
        return self.trivial_bound + (
            grid.value(grid.round_up(ticks)) if self.has_its_objective else 0
        )

    @property
    def trivial_bound(self) -> float:
        """The bound that holds because no term is below 0."""
        weights = self.twisted.term_weights.values()
        return self.twisted.least_cost if min(weights, default=0) >= 0 else -math.inf

    @cached_property
    def analytic_bounds(self) -> dict[str, float]:
        """The plain shop's analytic bounds, in its ticks."""
        return self.problem.lower_bounds(self.shop)
