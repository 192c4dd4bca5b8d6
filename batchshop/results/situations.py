"""The shop that a plan was made for: the user's, with the history that the plan carries."""

from collections.abc import Iterable, Iterator

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.general import General
from batchshop.instances.general.parts import FixedStep, Machine, Stage
from batchshop.instances.general.values import Term
from batchshop.results.variant_plans import require_variants_of
from batchshop.schedules.checker.general import Floor
from batchshop.schedules.saved_plans import (
    Legend,
    NamedRow,
    SavedPlan,
    Situation,
    legend_of,
    named,
    numbered,
    situation_of,
)
from batchshop.schedules.schedule import Schedule


def situated(instance: Instance, plan: Schedule) -> tuple[Instance, Schedule]:
    """Returns the shop with the history of a plan from replanning, and the plan in its numbers.

    Any other plan leaves both as they are. A shop whose own `now` is later has moved on, and its
    own history alone counts. A plan that was saved under variants is refused without them.
    """
    require_variants_of(plan, instance)
    if (situation := situation_of(plan)) is None:
        return instance, plan
    shop, legend = without_jobs(General.of(instance), situation.over), legend_of(plan)
    today = Legend.of(shop)
    rows, now = list(named(plan, legend, shop)), legend.time_in(today, situation.now)
    if is_past(now, shop):
        return shop, numbered(rows, shop)
    fixed = list(named(situation.fixed, legend, shop))
    previous = tuple(
        row.model_copy(update={"start": legend.time_in(today, row.start)})
        for row in situation.previous
    )
    shop = with_history(shop, now, fixed)
    if situation.move_cost is not None:
        shop = changed(shop, previous=previous, objective=priced(shop, situation.move_cost))
    situation = situation._replace(now=now, fixed=numbered(fixed, shop), previous=previous)
    return shop, SavedPlan.of(numbered(rows, shop), Legend.of(shop), situation)


def without_jobs(shop: General, names: Iterable[str]) -> General:
    """Returns the shop without those jobs, which no other then waits for."""
    gone = {job.id for job in shop.jobs}.intersection(names)
    if not gone:
        return shop
    jobs = [
        job.model_copy(update={"after": tuple(n for n in job.after or () if n not in gone) or None})
        for job in shop.jobs
        if job.id not in gone
    ]
    if not jobs:
        raise InputError(f"all of this shop's jobs were done before its time 0, {shop.when(0)}")
    pieces = {piece for job in jobs for piece in job.piece_ids}
    fixed, pending = (
        [r for r in rows or () if r.job in pieces] for rows in (shop.fixed, shop.pending)
    )
    return changed(shop, jobs=jobs, fixed=fixed, pending=pending)


def is_past(now: float, shop: General) -> bool:
    """Whether `now` is before the shop's own.

    A shop's `now` that is the last end of its history may have been inferred from that. Then any
    moment after the history's last start will do.
    """
    history = shop.history
    if history and shop.now == max(row.end or 0.0 for row in history):
        return now <= max(row.start for row in history)
    return now < (shop.now or 0.0)


def with_history(shop: General, now: float, rows: Iterable[NamedRow]) -> General:
    """Returns the shop at `now`, with those rows fixed wherever its own do not say otherwise."""
    stage_of = {
        (piece, number): step.stage
        for job in shop.jobs
        for piece in job.piece_ids
        for number, step in enumerate(job.steps, 1)
    }
    known = [row for row in rows if stage_of.get((row.job, row.step or 0)) == row.stage]
    fixed = {(row.job, row.step): _fixed_step(row, now) for row in known}
    for own in shop.fixed or ():
        if own.end is not None or own.start >= now:
            fixed[own.job, own.step] = own
    stages = tuple(_with_former_machines(shop, known))
    try:
        return changed(shop, stages=stages, now=now, fixed=tuple(fixed.values()))
    except InputError as error:
        raise InputError(
            "the plan's history does not fit this shop. Say what happened in its sheet progress, "
            f"or in fixed.\n{error}"
        ) from None


def with_situation(shop: General, schedule: Schedule, about: Situation | None = None) -> SavedPlan:
    """Returns the schedule as a plan that knows the shop's `now`, history and pins.

    The rest of its situation is as in `about`.
    """
    stays = Floor(shop, schedule).stays
    fixed = Schedule(stays[row.job, row.step].row for row in shop.fixed or ())
    now = shop.now or 0.0
    situation = about._replace(now=now, fixed=fixed) if about else Situation(now, fixed)
    return SavedPlan.of(schedule, Legend.of(shop), situation)


def priced(shop: General, move_cost: float) -> dict[Term, float]:
    """Returns the multipliers of the shop's objective, with that price for a move."""
    factors = shop.multipliers
    factors["moved"] = move_cost
    return {term: factor for term, factor in factors.items() if factor} or shop.multipliers


def changed(shop: General, **values: object) -> General:
    """Returns the shop with those values, validated anew, and with all that came from its file."""
    valid = General(**dict(shop) | values)
    return shop.model_copy(update={key: getattr(valid, key) for key in values})


def _fixed_step(row: NamedRow, now: float) -> FixedStep:
    end = row.end if row.start < now else None
    return FixedStep(job=row.job, step=row.step or 0, machine=row.machine, start=row.start, end=end)


def _with_former_machines(shop: General, rows: list[NamedRow]) -> Iterator[Stage]:
    """Yields each stage, with a machine that is never open for each one that only the rows have."""
    for stage in shop.stages:
        own = stage.equipped()
        used = {row.machine for row in rows if row.stage == stage.id}
        if not (former := sorted(used - {each.id for each in own})):
            yield stage
            continue
        largest = max(each.capacity or 0.0 for each in own) or None
        closed = [Machine(id=name, capacity=largest, open=()) for name in former]
        listed = [Machine()] * stage.machines if isinstance(stage.machines, int) else stage.machines
        yield stage.model_copy(update={"machines": (*listed, *closed)})
