"""Looking for a schedule on which a variant's rows and its `violations` or `cost` disagree.

Such a schedule is mostly near the edge of what one of the two allows. So the rows' own optima under
random objectives are tried, and plans that ignore the twist, and small shifts of both.
"""

import random
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.variants import Variant, overrides
from batchshop.pipeline.instances import with_variants
from batchshop.pipeline.solve import solve
from batchshop.problems import problem_of
from batchshop.problems.variants.checker import TwistedChecker
from batchshop.schedules.schedule import Operation, Schedule
from batchshop.validation.audit.judging import with_error
from batchshop.validation.audit.report import Audit
from batchshop.validation.schedules import schedule_from_order
from batchshop.variants.shop import TwistedShop

_SHIFTS = 12  # tried around each schedule
_SECONDS = 0.5  # for each random objective, whose optimum need not be found
_WEIGHTS = (0, 1, 10, 100)  # so that some outweigh the variants' own costs


def has_second_opinion(instance: Instance) -> bool:
    """Returns whether any of the shop's variants has `violations` or `cost` beside its rows."""
    variants = (twist.variant for twist in instance.variants or ())
    return any(overrides(each, "violations") or overrides(each, "cost") for each in variants)


def cross_examined(instance: Instance, rounds: int, seed: int, lead: Schedule | None) -> Audit:
    """Returns the first disagreement in so many rounds. A `lead` is a schedule to start from.

    An audit that passes has one of the schedules that were tried, and a valid one if any was.
    """
    if not has_second_opinion(instance):
        return Audit("passed", instance=instance)
    rng, shop = random.Random(seed), TwistedShop.of(instance)
    checker = TwistedChecker(problem_of(shop.plain).checker)
    is_valid: dict[Schedule, bool] = {}
    try:
        judge = shop.judge
        for base in _schedules(instance, rounds, rng, lead):
            for schedule in (base, *(_shifted(base, rng) for _ in range(_SHIFTS))):
                if schedule in is_valid or any(checker.plain_violations(shop, schedule)):
                    continue
                verdict = judge.verdict(schedule, least=True)
                if said := verdict.disagreement:
                    return Audit("disagreement", instance=instance, schedule=schedule, error=said)
                is_valid[schedule] = not verdict.violations
    except InputError as error:
        return with_error(Audit("error", instance=instance), error)
    example = max(is_valid, key=is_valid.__getitem__, default=None)
    return Audit("passed", instance=instance, schedule=example, schedules=len(is_valid))


def _schedules(
    instance: Instance, rounds: int, rng: random.Random, lead: Schedule | None
) -> Iterator[Schedule]:
    plain, span = instance.without_variants(), 0.0
    rows_alone = with_variants(plain, (_Rows(twist.variant) for twist in instance.variants or ()))
    if lead:
        jobs = {row.id for row in plain.rows}
        yield Schedule(row for row in lead if {row.job, row.job.rpartition("#")[0]} & jobs)
    for _ in range(rounds):
        with suppress(InputError):  # not every order keeps a shop's deadlines
            ordered = schedule_from_order(plain, rng.sample(plain.rows, len(plain.rows)))
            span = max(span, ordered.makespan)
            yield ordered
        steered = _Steering(rng.getrandbits(32), span).of(rows_alone)
        result = solve(steered, "cp-sat", time_limit=_SECONDS, workers=1)
        if result.interrupted:  # by the user, whose Ctrl-C the solve has caught
            raise KeyboardInterrupt
        if result.schedule is not None:
            span = span or result.schedule.makespan
            yield Schedule(result.schedule)


def _shifted(schedule: Schedule, rng: random.Random) -> Schedule:
    """Returns the schedule with one run moved or stretched, or with all from it on moved."""
    if not schedule:
        return schedule
    chosen, other = rng.choice(schedule), rng.choice(schedule)
    lasts = other.end - other.start
    by = rng.choice((-1, 1, 1)) * rng.choice((0.5, 1, 1, 2, 3, lasts, schedule.makespan))
    run = {row for row in schedule if row == chosen or _share_a_run(row, chosen)}
    later = {row for row in schedule if row.start >= min(each.start for each in run)}
    starts, ends = rng.choice([(run, run), (later, later), (later, later), (later - run, later)])
    return Schedule(
        row._replace(
            start=row.start + by if row in starts else row.start,
            end=row.end + by if row in ends else row.end,
        )
        for row in schedule
    )


def _share_a_run(a: Operation, b: Operation) -> bool:
    return a.batch is not None and (a.stage, a.machine, a.batch) == (b.stage, b.machine, b.batch)


class _Rows(Variant):
    """A variant without its `violations` and `cost`."""

    def __init__(self, variant: Variant) -> None:
        self.variant, self.waives = variant, variant.waives

    def constrain(self, model: Any, instance: Instance) -> Any:
        return self.variant.constrain(model, instance)


class _Steering(Variant):
    """Draws each task towards a random time up to `span`, and to or from its first machine."""

    def __init__(self, seed: int, span: float) -> None:
        self.seed, self.span = seed, span

    def constrain(self, model: Any, instance: Instance) -> Any:
        import pyomo.environ as pyo

        rng, cost = random.Random(self.seed), 0
        model.reached, model.steered = pyo.Var(model.tasks), pyo.ConstraintList()
        for task in model.tasks:
            time, reached = rng.choice((model.start, model.end))[task], model.reached[task]
            reached.setub(rng.choice((0, round(rng.uniform(0, self.span)))))
            model.steered.add(reached <= time)
            cost += rng.choice(_WEIGHTS) * (time - 2 * reached)  # the distance, but for a constant
            cost += rng.choice((-1, 1)) * rng.choice(_WEIGHTS) * model.on[*task, 1]
        return cost
