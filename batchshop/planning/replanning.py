"""`replan`: a plan for today's shop that keeps what has happened, and moves little else."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypedDict, Unpack

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import NonNegative
from batchshop.instances.general import General
from batchshop.instances.general.parts import Placement
from batchshop.instances.wording import counted, figure
from batchshop.pipeline import easing
from batchshop.pipeline.given import Rows, as_schedule
from batchshop.pipeline.ledger import Until, no_plan_after
from batchshop.pipeline.options import checked
from batchshop.pipeline.result import Progress, Result
from batchshop.pipeline.solve import checked_limits, eased_if_need_be, solve_within
from batchshop.planning import pins as pinning
from batchshop.planning import times
from batchshop.planning.adopting import adopting
from batchshop.planning.carrying import Carried, Placed
from batchshop.planning.differences import changes_from
from batchshop.planning.history import steps_in_words
from batchshop.planning.move_cost import default_move_cost
from batchshop.planning.present import present_of
from batchshop.planning.repair import repaired
from batchshop.planning.reports import with_reports
from batchshop.problems import problem_of
from batchshop.results.situations import changed, is_past, priced, with_situation
from batchshop.results.twists import keeps_objective
from batchshop.results.variant_plans import require_variants_of
from batchshop.schedules.checker.rules import Violation
from batchshop.schedules.saved_plans import (
    Legend,
    Situation,
    legend_of,
    marks_of,
    numbered,
    situation_of,
)
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.search import Limits

_PATIENCE = 1 / 3  # of the time that is left, for a first plan that keeps the pins
_REPAIR_SHARE = 0.25  # of the time limit
_LONGEST_REPAIR = 20.0  # seconds
_KEPT_BACK = 1 / 3  # of the time limit, for a search without any pin
_FLOAT_NOISE = 1e-12
_ONLY_THE_COST = "a variant's cost alone is minimised"


class _MethodOptions(TypedDict, total=False):
    method: str
    warm_start: bool | str
    start: Rows | None
    solver: str
    params: Mapping[str, object] | None
    progress: Callable[[Progress], None] | None


class SolveOptions(_MethodOptions, total=False):
    """The arguments of `solve` that `replan` passes on."""

    time_limit: float | None
    gap: float
    workers: int | None
    seed: int


def replan(
    instance: Instance,
    schedule: Rows,
    now: times.Moment | None = None,
    freeze: times.Duration = 0,
    move_cost: float | None = None,
    **options: Unpack[SolveOptions],
) -> Result:
    """Returns a new plan from `now` on, with its `changes`.

    The old schedule's runs that start before `now` are history, unless the shop or the plan's work
    lists say otherwise. Those whose setup has begun, that start within `freeze` or that were moved
    by hand are pinned where the rules allow it. Moving any other step costs `move_cost`, by default
    a small price. If no plan keeps every limit, the result has the `nearest` one.

    The `options` are those of `solve`: `method`, `time_limit`, `gap`, `workers`, `seed`,
    `warm_start`, `start`, `solver`, `params` and `progress`.
    """
    problem_of(instance)  # refuses what is no instance
    today, plan = General.of(instance), as_schedule(schedule)
    require_variants_of(plan, today)
    move_cost = checked("move_cost", NonNegative | None, move_cost)
    now, since = _now_and_since(today, plan, now)
    reported, notes = with_reports(today, plan, now)
    old, shop, about, more = present_of(reported, plan, now, since)
    notes += more
    if not legend_of(plan).machines:
        notes.append("the old plan names no machines, so its numbers are taken as today's shop's")
    if not keeps_objective(today):
        if move_cost:
            raise InputError(f"move_cost: cannot count, as {_ONLY_THE_COST}")
        move_cost = 0.0
        notes.append(f"moving is free, as {_ONLY_THE_COST}")
    if move_cost is None and (move_cost := today.multipliers.get("moved")) is None:
        move_cost = default_move_cost(today)
        notes.append(
            f"the move cost is {figure(move_cost)}: each step that moves adds that to the "
            "objective. --move-cost sets another price, and 0 makes moving free."
        )
    begun = {(row.job, row.step) for row in shop.history}
    previous = tuple(
        Placement(job=piece, step=step, machine=row.machine, start=row.start)
        for (piece, step), row in old.rows.items()
        if (piece, step) not in begun
    )
    shop = changed(shop, previous=previous, objective=priced(shop, move_cost))
    about = about._replace(previous=previous, move_cost=move_cost)

    wanted = pinning.imminent(shop, old.rows, times.duration(today, "freeze", freeze))
    wanted |= pinning.moved_by_hand(shop, old.rows, marks_of(plan).moved)
    possible, limits = pinning.plainly_possible(shop, wanted), _limits(options)
    result, kept, doubted = _solve_with_pins(shop, old.rows, possible, limits, options)
    if by_hand := [key for key in kept if key in marks_of(plan).moved]:
        notes.append(f"these were moved by hand, and are pinned: {steps_in_words(by_hand)}")
    if impossible := pinning.without(wanted, [*kept, *doubted]):
        notes.append(f"the rules do not allow all pins, so {_released(impossible)}")
    if doubted:
        notes.append(f"no plan with all pins was found in time, so {_released(doubted)}")
    if easing.may_be_eased(shop):
        result = eased_if_need_be(result, General.of(result.instance), limits)

    notes = [*today.notes, *notes]
    try:
        return _with_changes(result, old, about, notes)
    except KeyboardInterrupt:  # the search is over, and its plan is not to be lost
        return _with_changes(replace(result, interrupted=True), old, about, notes)


def _limits(options: SolveOptions) -> Limits:
    """Takes the limits out of the options, and returns them checked."""
    return checked_limits(
        options.pop("time_limit", 60),
        options.pop("gap", 0.0),
        options.pop("workers", None),
        options.pop("seed", 0),
    )


def _with_changes(result: Result, old: Carried, about: Situation, notes: list[str]) -> Result:
    """Returns the result with its changes, and with a plan that knows what it was made from."""
    result = replace(result, instance=result.instance.with_notes(notes))
    if result.schedule is None:
        return replace(
            result, nearest=result.nearest and _with_changes(result.nearest, old, about, notes)
        )
    shop = General.of(result.instance)
    new = with_situation(shop, result.schedule, about)
    return replace(result, schedule=new, changes=changes_from(old, shop, new))


def _now_and_since(
    shop: General, plan: Schedule, given: times.Moment | None
) -> tuple[float, float]:
    """Returns the present, and when the old plan was made."""
    if (now := shop.now if given is None else times.moment(shop, "now", given)) is None:
        raise InputError('now: is missing. Give it, as in --now "2026-03-03 10:00" or --now 480')
    situation = situation_of(plan)
    since = legend_of(plan).time_in(Legend.of(shop), situation.now) if situation else 0.0
    if now < since:
        raise InputError(f"now: {shop.when(now)} is before the old plan's now, {shop.when(since)}")
    if is_past(now, shop):
        own = shop.when(shop.now or 0.0)
        raise InputError(f"now: {shop.when(now)} is before the shop's own now, {own}")
    return now, max(since, 0.0)


def _released(pins: Placed) -> str:
    return f"{counted(len(pins), 'is', 'are')} released: {steps_in_words(pins)}"


def _solve_with_pins(
    shop: General, old: Placed, pins: Placed, limits: Limits, options: _MethodOptions
) -> tuple[Result, Placed, Placed]:
    """Returns the result, the pins that it keeps, and those that were released without a proof."""
    limit = limits["time_limit"]
    spent, doubted = 0.0, Placed()
    while True:
        left = max(limit - spent, 0.0)
        patience = _PATIENCE if pins else easing.PATIENCE if easing.may_be_eased(shop) else None
        until = no_plan_after(left * patience) if patience else None
        held = pinning.pinned(shop, pins)
        result = _solve_from(old, held, limits | {"time_limit": left}, until, options)
        spent += result.seconds
        result = replace(result, seconds=spent)
        if result.schedule is not None or result.interrupted:
            return result, pins, doubted
        if not (blamed := pinning.blamed(result, shop, pins)):
            return result, pins, doubted
        if result.status != "infeasible":
            doubted |= {key: row for key, row in pins.items() if key in blamed}
        pins = pinning.without(pins, blamed)
        if limit - spent < limit * _KEPT_BACK:
            pins, doubted = {}, doubted | pins


def _solve_from(
    old: Placed, shop: General, limits: Limits, until: Until | None, options: _MethodOptions
) -> Result:
    """Solves from the old plan. If that is still valid, only a better one replaces it."""
    unchanged = numbered(old.values(), shop)
    takes_start = _takes_start(shop, options)
    if isinstance(value := problem_of(shop).verdict(shop, unchanged), Violation):
        if takes_start and "moved" in shop.multipliers:
            return _solve_from_repair(old, shop, limits, until, options)
        return solve_within(shop, limits, until=until, **options)
    if takes_start:
        options = options | {"start": unchanged}
    result = solve_within(shop, limits, until=until, **options)
    if (
        result.objective is None
        or shop.then
        or result.objective < value - abs(value) * _FLOAT_NOISE
    ):
        return result
    return adopting(result, unchanged, min(value, result.objective))


def _takes_start(shop: General, options: _MethodOptions) -> bool:
    """Whether the method can start from a plan, and the caller has not said how it is to start."""
    method = problem_of(shop).method(options.get("method", "auto"))
    if method.kind == "heuristic" and method.name != "local-search":
        return False
    return options.get("start") is None and options.get("warm_start", True) is True


def _solve_from_repair(
    old: Placed, shop: General, limits: Limits, until: Until | None, options: _MethodOptions
) -> Result:
    """Solves from the old plan with the orders that no longer fit put into its gaps."""
    limit = limits["time_limit"]
    repair = repaired(shop, old, min(limit * _REPAIR_SHARE, _LONGEST_REPAIR))
    left = 0.0 if repair.interrupted else max(limit - repair.seconds, 0.0)
    # What was held in place may have begun its setup before now, which only a real pin allows.
    verdict = problem_of(shop).verdict
    if repair.schedule is not None and not isinstance(verdict(shop, repair.schedule), Violation):
        options = options | {"start": repair.schedule}
    result = solve_within(shop, limits | {"time_limit": left}, until=until, **options)
    interrupted = result.interrupted or repair.interrupted
    return replace(result, seconds=result.seconds + repair.seconds, interrupted=interrupted)
