"""A given schedule as a solution of a model with additions."""

from contextlib import suppress
from typing import NamedTuple

from batchshop.models.pins import Pins
from batchshop.problems.added.origin import AnyExact
from batchshop.problems.added.protocol import Attempt
from batchshop.schedules.checker.rules import TOLERANCE
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Assignment, Model, Rejected, Request, Value
from batchshop.solvers.search import OPTIMALITY_GAP, PlanT, Search

_SHARE = 0.5  # of the time that is left; with so much fixed, a solver needs far less


class Solution(NamedTuple):
    """A schedule that keeps the whole model, and a value for each variable that shows it."""

    schedule: Schedule
    assignment: Assignment


def as_solution(
    exact: AnyExact, built: Model, attempt: Attempt, schedule: Schedule, search: Search[PlanT]
) -> Solution | None:
    """Returns a solution with the schedule's own machines, batches and times, if there is one.

    Failing that, its times may move by as much as the checker overlooks.
    """
    if (pins := exact.method.module.pins(exact.shop, built, schedule)) is None:
        return None
    slack = min(TOLERANCE, OPTIMALITY_GAP * schedule.makespan)
    return completed(attempt, pins, search) or completed(attempt, pins, search, slack)


def completed(
    attempt: Attempt, pins: Pins, search: Search[PlanT], slack: float = 0.0
) -> Solution | None:
    """Has the solver find values for the variables that are not pinned, the user's among them."""
    pinned, found = attempt.pinned(pins, slack), list[Solution]()

    def keep(value: Value) -> None:
        with suppress(Rejected):
            found.append(Solution(pinned.schedule(value), pinned.assignment(value)))

    side: Search[object] = search.child(lambda _: 0.0, seconds=search.remaining * _SHARE)
    pinned.submit(side, Request(keep, on_bound=lambda _: None, enough=lambda: bool(found)))
    return found[-1] if found else None
