"""The solves of one front, which share its time limit."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from operator import attrgetter

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.pipeline.result import Progress, Result
from batchshop.pipeline.solve import solve_within
from batchshop.problems import problem_of
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.search import Limits
from batchshop.solvers.search.clock import now

_MOST_PROVABLE_ROWS = 60  # of a schedule; beyond them, CP-SAT seldom finishes
_MISSES_ALLOWED = 2  # before CP-SAT has settled anything


class Solves:
    """Solves one shop after another, by the user's method, until the front's time is up.

    Under a variant, `auto` searches for schedules before it proves. A probe mostly starts from a
    good one, so CP-SAT goes first for as long as it settles more probes than it misses.
    """

    def __init__(
        self, instance: Instance, method: str, limits: Limits, progress: Callable[[Progress], None]
    ) -> None:
        self._started = now()
        self._method, self._limits, self._progress = method, limits, progress
        self._takes_a_start = problem_of(instance).method(method).kind != "heuristic"
        self._credit = _MISSES_ALLOWED if method == "auto" else 0
        self._count = 0

    @property
    def time_limit(self) -> float:
        """The seconds for all solves together."""
        return self._limits["time_limit"]

    @property
    def seconds(self) -> float:
        """The time since the front was begun."""
        return now() - self._started

    @property
    def remaining(self) -> float:
        """The seconds that are left."""
        return max(self.time_limit - self.seconds, 0.0)

    def solve(self, shop: Instance, start: Schedule | None, seconds: float) -> Result:
        """Returns what so many seconds find and prove, or fewer if no more are left."""
        start, first = start if self._takes_a_start else None, None
        if self._credit and shop.variants and start and len(start) <= _MOST_PROVABLE_ROWS:
            with suppress(InputError):  # auto may do without this model
                first = self._once(shop, "cp-sat", start, seconds / 2)
            self._credit += 1 if first and is_settled(first) else -1
        if first is None:
            return self._once(shop, self._method, start, seconds)
        if is_settled(first) or first.interrupted or not self.remaining:
            return replace(first, method=self._method)
        second = self._once(shop, self._method, first.schedule, max(seconds - first.seconds, 0.0))
        bound = max(first.lower_bound, second.lower_bound)
        return replace(second, lower_bound=bound, seconds=first.seconds + second.seconds)

    def _once(self, shop: Instance, method: str, start: Schedule | None, seconds: float) -> Result:
        limits = self._limits.copy()
        limits["time_limit"] = min(seconds, self.remaining)
        limits["seed"] ^= self._count  # so that a second try is no repetition
        self._count += 1
        return solve_within(
            shop,
            limits,
            method,
            until=attrgetter("closed"),  # without breaking ties, or explaining a conflict
            start=start,
            progress=self._progress,
        )


def is_settled(result: Result) -> bool:
    """Returns whether a solve has proven its optimum, or that there is no schedule."""
    return result.status in ("optimal", "infeasible")


def bound_of(result: Result) -> float:
    """Returns a solve's lower bound, which is its objective where that is proven optimal."""
    if result.status == "infeasible":
        return math.inf
    if result.status == "optimal" and result.objective is not None:
        return result.objective
    return result.lower_bound
