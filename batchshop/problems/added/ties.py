"""Breaking ties under a user's additions: among the best solutions, the best by further goals.

For each goal in turn, the shop's model is built with that goal as its objective, and joined to the
user's. The objective and the earlier goals become constraints.
"""

import math
from contextlib import suppress
from dataclasses import replace

from batchshop.instances.errors import InputError
from batchshop.models.scope import Scope
from batchshop.problems.added.origin import AnyExact, Origin
from batchshop.problems.added.protocol import Added, Attempt
from batchshop.problems.added.starts import as_solution
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Rejected, Request, Value
from batchshop.solvers.search import Search

_NOISE = 1e-12


class Ties:
    """The search for a schedule that is as good as the best one, and better by the goals."""

    def __init__(self, added: Added, origin: Origin, search: Search[object], best: Schedule):
        self._added, self._origin, self._search, self._best = added, origin, search, best
        self._settled = [(origin.exact, added.built)]  # the objective, and each goal so far

    def pursue(self, horizon: float) -> None:
        """Gives each goal its share of the time, and warns of the first that cannot be stated."""
        exact, search = self._origin.exact, self._search
        instances = exact.problem.further_goals(exact.shop.instance)
        shops = {name: exact.problem.shop(instance) for name, instance in instances.items()}
        per_tick = exact.shop.grid.value(1) * self._added.per_unit
        scope = replace(self._origin.scope, lower=0.0, upper=math.inf)
        if self._added.limited and not scope.reduced:  # a goal may gain from a delay
            later = (exact.problem.horizon(shop, None) * per_tick for shop in shops.values())
            horizon = max([horizon, *later])
            scope = replace(scope, horizon=horizon / per_tick)
        attempt = self._own = self._added.attempt(horizon)
        for done, (name, shop) in enumerate(shops.items()):
            try:
                attempt = self._joined(attempt, replace(exact, shop=shop), scope)
            except InputError as cause:
                search.record.warnings.append(f"ties are not broken by {name}: {cause}")
                return
            self._improve(attempt, search.remaining / (len(shops) - done))

    def _joined(self, attempt: Attempt, goal: AnyExact, scope: Scope) -> Attempt:
        """Returns the attempt with the goal as its objective, and the last one held where it is."""
        goal.require_fit(scope)
        model, (last, last_model) = goal.build(scope), self._settled[-1]
        most = _ticks(last, self._best) / last.to_ticks(last_model)(1.0)
        if (joined := attempt.joined(goal, model, most)) is None:
            raise InputError("the solver's numbers cannot hold it beside the objective")
        self._settled.append((goal, model))
        return joined

    def _improve(self, attempt: Attempt, seconds: float) -> None:
        goal, model = self._settled[-1]
        side: Search[Schedule] = self._search.child(
            lambda schedule: _ticks(goal, schedule),
            seconds=seconds,
            workers=self._search.workers,
            least=self._search.least,
        )
        side.record.log = self._search.record.log
        side.offer(self._best)
        side.prove(max(goal.problem.lower_bounds(goal.shop).values(), default=side.least))
        if side.stopped:
            return
        start = as_solution(goal, self._added.built, attempt, self._best, side)

        def offer(value: Value) -> None:
            with suppress(Rejected):
                schedule = attempt.schedule(value)
                if self._is_ahead(schedule):
                    self._best = schedule
                    side.offer(schedule)
                    self._search.prefer(schedule)

        request = Request(
            on_solution=offer,
            on_bound=lambda bound: side.prove(goal.to_ticks(model)(bound)),
            enough=lambda: side.closed,
            start=start.assignment if start else None,
        )
        attempt.submit(side, request)

    def _is_ahead(self, schedule: Schedule) -> bool:
        """Returns whether a schedule is valid, and better in the first goal in which it differs."""
        exact = self._origin.exact
        if any(exact.problem.checker.violations(exact.shop.instance, schedule)):
            return False
        for goal, _ in self._settled:
            new, old = _ticks(goal, schedule), _ticks(goal, self._best)
            if not math.isclose(new, old, rel_tol=_NOISE):
                return new < old and (goal is not exact or self._keeps_additions(schedule))
        return False

    def _keeps_additions(self, schedule: Schedule) -> bool:
        """Checks a schedule whose objective has fallen against the user's own model.

        In a joined one, a variable of that objective may lie above its true value to keep a row.
        """
        exact, built = self._settled[0]
        return as_solution(exact, built, self._own, schedule, self._search) is not None


def _ticks(goal: AnyExact, schedule: Schedule) -> float:
    value = goal.problem.checker.objective(goal.shop.instance, schedule)
    return value / goal.shop.objective_grid.value(1)
