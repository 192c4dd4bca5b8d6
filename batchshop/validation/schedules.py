"""Making, checking and valuing schedules from outside."""

from collections.abc import Callable, Iterable

from batchshop.instances.base import AnyShop, Instance
from batchshop.instances.errors import InputError
from batchshop.pipeline.given import Rows, as_schedule, valid_schedule
from batchshop.pipeline.ledger import Ledger
from batchshop.pipeline.result import Result
from batchshop.problems import problem_of
from batchshop.results.situations import situated
from batchshop.schedules.checker.rules import Violation
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing import InfeasiblePlan


def check(instance: Instance, schedule: Rows) -> list[Violation]:
    """Returns every rule that the schedule breaks. An empty list means that it is valid."""
    problem_of(instance)  # refuses what is no instance
    instance, plan = situated(instance, as_schedule(schedule))
    return list(problem_of(instance).checker.violations(instance, plan))


def evaluate(instance: Instance, schedule: Rows) -> Result:
    """Returns a valid schedule's objective as it stands, and its gap to the analytic bounds."""
    problem_of(instance)  # refuses what is no instance
    instance, plan = situated(instance, as_schedule(schedule))
    valid, ledger = valid_schedule(instance, plan, "the schedule"), Ledger(instance)
    ledger.prove_analytic_bounds()
    ledger.offer_checked(ledger.search, valid)
    return ledger.result("given")


def lower_bounds(instance: Instance) -> dict[str, float]:
    """Returns each analytic lower bound, by name."""
    ledger = Ledger(instance)
    ledger.prove_analytic_bounds()
    return ledger.bounds


def schedule_from_order(
    instance: Instance, order: Iterable[object], *, fill_gaps: bool = False
) -> Schedule:
    """Returns the schedule that takes jobs, or lots, in that order: as themselves or by id.

    In a general shop, even the best order can be far from optimal. With `fill_gaps`, a job may use
    an earlier gap or run, and a run may wait for it. That comes closer, and takes every rule.
    """
    problem = problem_of(instance)
    shop = problem.shop(instance)
    (numbers,) = _numbered(shop, [order])
    decode = problem.by_insertion if fill_gaps else problem.from_order
    return _timed(shop, lambda: decode(shop, numbers))


def schedule_from_batches(instance: Instance, batches: Iterable[Iterable[object]]) -> Schedule:
    """Returns the schedule that starts those batches in that order, all as early as can be."""
    problem = problem_of(instance)
    shop = problem.shop(instance)
    return _timed(shop, lambda: problem.from_batches(shop, _numbered(shop, batches)))


def _numbered(shop: AnyShop, groups: Iterable[Iterable[object]]) -> list[list[int]]:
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


def _timed(shop: AnyShop, decode: Callable[[], object]) -> Schedule:
    timing = problem_of(shop.instance).timing
    try:
        timing.objective(shop, plan := decode())
    except InfeasiblePlan as error:
        raise InputError(str(error)) from None
    return timing.to_schedule(shop, plan)
