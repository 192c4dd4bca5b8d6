"""Making, checking and valuing schedules from outside."""

from collections.abc import Iterable, Mapping
from typing import Any

from batchshop.instances.base import BaseShop, Instance
from batchshop.instances.errors import InputError, first_lines
from batchshop.pipeline.ledger import Ledger
from batchshop.pipeline.problems import problem_of
from batchshop.pipeline.result import Result
from batchshop.schedules.checker.rules import Violation
from batchshop.schedules.schedule import Operation, Schedule
from batchshop.schedules.timing import InfeasiblePlan

Rows = Iterable[Mapping[str, Any] | Operation]


def check(instance: Instance, schedule: Rows) -> list[Violation]:
    """Every rule that the schedule breaks. An empty list means that it is valid."""
    checker = problem_of(instance).part("schedules.checker")
    return list(checker.violations(instance, _as_schedule(schedule)))


def evaluate(instance: Instance, schedule: Rows) -> Result:
    """The objective of a valid schedule, as it stands, and its gap to the analytic bounds."""
    ledger = Ledger(instance)
    ledger.prove_analytic_bounds()
    ledger.search.offer(valid_schedule(instance, schedule, "the schedule"))
    return ledger.result("given")


def lower_bounds(instance: Instance) -> dict[str, float]:
    """Each analytic lower bound, by name."""
    ledger = Ledger(instance)
    ledger.prove_analytic_bounds()
    return ledger.bounds


def schedule_from_order(instance: Instance, order: Iterable[Any]) -> Schedule:
    """The schedule that takes jobs, or lots, in that order. Each is given as itself or by id."""
    problem = problem_of(instance)
    shop = problem.shop(instance)
    (numbers,) = _numbered(shop, [order])
    return _timed(shop, problem.part("heuristics", "decoding").from_order(shop, numbers))


def schedule_from_batches(instance: Instance, batches: Iterable[Iterable[Any]]) -> Schedule:
    """The schedule that starts those batches in that order, with everything as early as can be."""
    problem = problem_of(instance)
    shop, decoding = problem.shop(instance), problem.part("heuristics", "decoding")
    if not hasattr(decoding, "from_batches"):
        raise InputError(f"the batches of {problem.name} are its lots: use schedule_from_order")
    return _timed(shop, decoding.from_batches(shop, _numbered(shop, batches)))


def valid_schedule(instance: Instance, rows: Rows, noun: str) -> Schedule:
    schedule = _as_schedule(rows)
    if violations := check(instance, schedule):
        raise InputError(f"{noun} is not valid:\n{first_lines([str(v) for v in violations])}")
    return schedule


def _as_schedule(rows: Any) -> Schedule:
    if isinstance(rows, Result):
        rows = rows.schedule
    if hasattr(rows, "iloc"):  # a pandas DataFrame, where an empty cell is NaN
        rows = rows.astype(object).where(rows.notna(), None).to_dict("records")
    return Schedule.from_rows(rows)


def _numbered(shop: BaseShop[Any], groups: Iterable[Iterable[Any]]) -> list[list[int]]:
    numbered: list[list[int]] = []
    left = dict(shop.index)
    for group in groups:
        if isinstance(group, str) or not isinstance(group, Iterable):
            raise InputError(f"expected a list of jobs or ids, not {group!r}")
        numbered.append([])
        for name in (str(getattr(row, "id", row)) for row in group):
            if name not in left:
                cause = "is listed twice" if name in shop.index else "is no id of this instance"
                raise InputError(f"{name!r} {cause}")
            numbered[-1].append(left.pop(name))
    if left:
        raise InputError(f"{len(left)} are not listed, the first being {next(iter(left))!r}")
    return [group for group in numbered if group]


def _timed(shop: BaseShop[Any], plan: Any) -> Schedule:
    timing = problem_of(shop.instance).part("schedules.timing")
    try:
        timing.objective(shop, plan)
    except InfeasiblePlan as error:
        raise InputError(str(error)) from None
    return timing.to_schedule(shop, plan)
