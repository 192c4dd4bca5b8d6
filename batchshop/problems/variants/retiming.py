"""Timing a plain schedule's runs under a twist, and repairing one whose order cannot keep it."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from batchshop.instances.base import Instance
from batchshop.models.variants import cp_sat as twisted_model
from batchshop.problems import problem_of
from batchshop.problems.variants.restriction import Restriction, sat_scope
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Model
from batchshop.solvers.search import Search
from batchshop.variants.host import TaskKey
from batchshop.variants.shop import TwistedShop

_EFFORT = 0.1  # deterministic seconds
_LATER = 1000  # times the horizon, before a given order is refused


class Timed(NamedTuple):
    """A valid schedule, and the solution of the shop's CP-SAT model that it was read from."""

    schedule: Schedule
    solution: list[int]


def retimed(instance: Instance, schedule: Schedule) -> Schedule | None:
    """Returns a schedule's runs in their order with the best times under the twist, if any are.

    Of equally good times, it takes the earliest.
    """
    shop, search = TwistedShop.of(instance), Search[Schedule](lambda _: 0.0)
    scope = sat_scope(shop)
    for is_late in False, True:
        later = replace(scope, horizon=scope.horizon * _LATER)
        built: Model = (
            twisted_model.on_grid(shop, later, twisted_model.fit_of(shop)) if is_late else None
        )
        if timed := with_runs_kept(shop, schedule, search, math.inf, built):
            return improved(shop, timed, search, built).schedule
    return None


def adapted(shop: TwistedShop, plain: Schedule, search: Search[Schedule]) -> Timed | None:
    """Returns a plain schedule retimed, or else repaired."""
    return with_runs_kept(shop, plain, search) or repaired(shop, plain, search)


def with_runs_kept(
    shop: TwistedShop,
    schedule: Schedule,
    search: Search[Schedule],
    effort: float = _EFFORT,
    built: Model | None = None,
) -> Timed | None:
    """Returns a schedule's runs in their order, each as early as a greedy search starts it.

    Where that gets stuck, CP-SAT's own search gets the `effort`.
    """
    for is_greedy in True, False:
        restriction = Restriction(shop, schedule, built)
        _keep_runs(restriction)
        if is_greedy:
            restriction.search_in_time_order()
        solution = restriction.solve(search, _EFFORT if is_greedy else effort, first_only=True)
        if solution or restriction.is_exhausted:
            break
    return checked(shop, restriction, solution)


def repaired(shop: TwistedShop, schedule: Schedule, search: Search[Schedule]) -> Timed | None:
    """Returns a valid schedule that keeps as much of the given one as a greedy search can."""
    for restrict in _keep_first_steps, _keep_one_order, _keep_nothing:
        if search.stopped:
            break
        restriction = Restriction(shop, schedule)
        restrict(restriction)
        restriction.search_in_time_order()
        if timed := checked(shop, restriction, restriction.solve(search, _EFFORT, first_only=True)):
            return timed
    return None


def improved(
    shop: TwistedShop, timed: Timed, search: Search[Schedule], built: Model | None = None
) -> Timed:
    """Returns the same runs with the earliest of the best times that a short search finds."""
    for is_for_ties in False, True:
        restriction = Restriction(shop, timed.schedule, built)
        _keep_runs(restriction)
        restriction.start_from(timed.solution)
        if is_for_ties:
            restriction.prefer_early(0)
        timed = checked(shop, restriction, restriction.solve(search, _EFFORT)) or timed
    return timed


def checked(
    shop: TwistedShop, restriction: Restriction, solution: list[int] | None
) -> Timed | None:
    """Returns a solution with its schedule, if the checker accepts that."""
    if solution is None:
        return None
    schedule = restriction.schedule(solution)
    is_valid = not any(problem_of(shop.instance).checker.violations(shop.instance, schedule))
    return Timed(schedule, solution) if is_valid else None


def _keep_runs(restriction: Restriction) -> None:
    restriction.keep_runs(restriction.places)


def _keep_nothing(restriction: Restriction) -> None:
    pass


def _keep_first_steps(restriction: Restriction) -> None:
    """Keeps the runs of the first steps, and starts the later steps in the same order."""
    restriction.keep_runs(key for key in restriction.places if key[1] == 1)
    _keep_one_order(restriction)


def _keep_one_order(restriction: Restriction) -> None:
    """Starts the pieces at every stage and step in the order in which they enter the shop."""
    places, entries = restriction.places, dict[str, tuple[float, float]]()
    for (piece, _), place in sorted(places.items(), key=lambda item: item[1].start):
        entries[piece] = entries.get(piece, (place.start,))[0], place.start
    lines: dict[tuple[str, int], list[TaskKey]] = defaultdict(list)
    for key in sorted(places, key=lambda key: entries[key[0]]):
        lines[places[key].stage, key[1]].append(key)
    for line in lines.values():
        restriction.keep_order_of_starts(line)
