"""The rules of a general shop."""

from collections.abc import Iterator

from batchshop.instances.general import General
from batchshop.schedules.checker.general import (
    costs,
    machine_rules,
    piece_rules,
    resource_rules,
    run_rules,
)
from batchshop.schedules.checker.general.costs import tardiness
from batchshop.schedules.checker.general.floor import Floor
from batchshop.schedules.checker.general.runs import Run, Stay
from batchshop.schedules.checker.general.usage import Level, Use
from batchshop.schedules.checker.rules import Violation
from batchshop.schedules.schedule import Schedule

__all__ = [
    "Floor",
    "Level",
    "Run",
    "Stay",
    "Use",
    "objective",
    "tardiness",
    "terms",
    "verdict",
    "violations",
]


def violations(instance: General, schedule: Schedule) -> Iterator[Violation]:
    """Yields each rule that the schedule breaks."""
    return _violations(Floor(instance, schedule))


def verdict(instance: General, schedule: Schedule) -> Violation | float:
    """Returns the first rule that the schedule breaks, or else its objective."""
    floor = Floor(instance, schedule)
    return next(_violations(floor), None) or costs.objective(floor)


def terms(instance: General, schedule: Schedule) -> dict[str, float]:
    """Returns the terms' values for a valid schedule, whatever the objective is.

    A shop that uses only the basic rules and the eight regular terms gets only those eight.
    """
    return costs.terms(Floor(instance, schedule))


def objective(instance: General, schedule: Schedule) -> float:
    """Returns the objective of a valid schedule."""
    return costs.objective(Floor(instance, schedule))


def _violations(floor: Floor) -> Iterator[Violation]:
    yield from floor.strays
    yield from piece_rules.violations(floor)
    for runs in floor.sequences:
        yield from run_rules.violations(floor, runs)
        yield from machine_rules.violations(floor, runs)
    yield from resource_rules.violations(floor)
