"""One of the shops that `what_if` compares: its result so far, and the time that it has left."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from batchshop.instances.base import Instance
from batchshop.instances.general import General
from batchshop.pipeline.result import Progress, Result
from batchshop.pipeline.solve import solve_within
from batchshop.planning.adopting import adopting
from batchshop.planning.carrying import carried, with_own_ends
from batchshop.problems import problem_of
from batchshop.schedules.checker.rules import Violation
from batchshop.schedules.saved_plans import Legend, SavedPlan, numbered
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.search import Limits
from batchshop.solvers.search.clock import now

_LEAST_TRIAL_SECONDS = 0.25  # even with no time left, which on small shops is enough for all plans
_FLOAT_NOISE = 1e-9


class Scenario:
    """A shop whose time goes to searches, and to trying the plans of other shops.

    Its `result` is valid at every moment, so that Ctrl-C loses nothing.
    """

    def __init__(
        self, shop: Instance, limits: Limits, progress: Callable[[Progress], None] | None
    ) -> None:
        self.result = Result(
            instance=shop,
            method="auto",
            status="unknown",
            objective=None,
            lower_bound=-math.inf if shop.variants else 0.0,
            bounds={},
            seconds=0.0,
            schedule=None,
        )
        self.found: Schedule | None = None  # the best plan that its own searches came to
        self.searches, self.seconds_spent = 0, 0.0
        self._shop, self._limits, self._progress = shop, limits, progress
        self._tried: list[Schedule] = []
        self._trial_seconds = 0.0  # that trying the last plan took
        self._overrun = 0.0  # seconds by which the last search outlasted its limit

    @property
    def objective(self) -> float:
        """The objective of the best plan so far, which is infinite while there is none."""
        return math.inf if self.result.objective is None else self.result.objective

    @property
    def seconds_left(self) -> float:
        """The part of the time limit that has not been spent."""
        return self._limits["time_limit"] - self.seconds_spent

    @property
    def is_settled(self) -> bool:
        """Whether another search is needless."""
        gap = self.result.gap
        return self._is_proven or (gap is not None and gap <= self._limits["gap"])

    @property
    def _is_proven(self) -> bool:
        return self.result.status in ("optimal", "infeasible")

    def seconds_for_search(self, plans_to_come: int) -> float:
        """Returns the limit for a search that leaves time to try so many plans afterwards."""
        return self.seconds_left - self._overrun - plans_to_come * self._trial_seconds

    def untried(self, plans: Iterable[Schedule]) -> list[Schedule]:
        """Returns those of the plans that could still improve the result."""
        if self._is_proven:
            return []
        return [plan for plan in plans if not any(plan is each for each in self._tried)]

    def try_plans(self, plans: Iterable[Schedule], seconds: float) -> None:
        """Takes on each plan that is valid here and better, as far as those seconds reach."""
        deadline = now() + max(seconds, _LEAST_TRIAL_SECONDS)
        for plan in self.untried(plans):
            started = now()
            if started + self._trial_seconds > deadline:
                return
            self._try(plan)
            self._trial_seconds = now() - started
            self.seconds_spent += self._trial_seconds

    def search(self, seconds: float) -> None:
        """Searches for so long from the best plan so far, with another seed than the last time."""
        started, before, seconds = now(), self.result, max(seconds, 0.0)
        limits = self._limits | {
            "time_limit": seconds,
            "seed": self._limits["seed"] ^ self.searches,
        }
        result = solve_within(self._shop, limits, start=before.schedule, progress=self._progress)
        self.result = _joined(before, result) if self.searches else result
        self.searches += 1
        if before.schedule is not None and before.objective is not None:
            self._take_if_better(before.schedule, before.objective)
        if result.schedule is not None and result.schedule != self.found:
            self._tried.append(result.schedule)
            self.found = result.schedule
        took = now() - started
        self.seconds_spent += took
        self._overrun = max(took - seconds, 0.0)

    def _try(self, plan: Schedule) -> None:
        for version in _versions(self._shop, plan):
            value = problem_of(self._shop).verdict(self._shop, version)
            if not isinstance(value, Violation):
                self._take_if_better(version, value)
        self._tried.append(plan)

    def _take_if_better(self, schedule: Schedule, objective: float) -> None:
        if not self._is_proven and objective + abs(objective) * _FLOAT_NOISE < self.objective:
            self.result = _judged(adopting(self.result, schedule, objective))


def _versions(shop: Instance, plan: Schedule) -> Iterator[Schedule]:
    """Yields the plan by its names, with the ends that this shop would give it, and by number."""
    if not isinstance(shop, General):
        yield Schedule(plan)
        return
    by_names = numbered(carried(plan, shop).rows.values(), shop)
    seen = set()
    for version in (by_names, with_own_ends(shop, by_names), plan):
        if (rows := frozenset(version)) not in seen:
            seen.add(rows)
            yield SavedPlan.of(version, Legend.of(shop))


def _joined(first: Result, second: Result) -> Result:
    """Returns two searches of one shop as one. The second began with the first's plan."""
    later_history = tuple(
        each._replace(
            seconds=first.seconds + each.seconds,
            lower_bound=max(each.lower_bound, first.lower_bound),
        )
        for each in second.history
    )
    joined = replace(
        second,
        lower_bound=max(first.lower_bound, second.lower_bound),
        proved_by=max(second, first, key=_strength_of_proof).proved_by,
        seconds=first.seconds + second.seconds,
        warnings=tuple(dict.fromkeys(first.warnings + second.warnings)),
        history=first.history + later_history,
    )
    return _judged(joined)


def _strength_of_proof(result: Result) -> tuple[bool, float]:
    return result.status == "infeasible", result.lower_bound


def _judged(result: Result) -> Result:
    """Returns the result with the status that its objective and its bound now earn.

    Under a variant only a search gives a proof, as it alone knows whether there is a doubt.
    """
    if result.objective is None or result.status == "optimal":
        return result
    is_closed = result.objective <= result.lower_bound * (1 + _FLOAT_NOISE)
    if is_closed and not result.instance.variants:
        return replace(result, status="optimal", lower_bound=result.objective)
    return replace(result, status="feasible")
