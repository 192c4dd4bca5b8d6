"""The rules of a conflict in a planner's words, each with what to relax."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import islice, pairwise

import numpy as np

from batchshop.bounds.general.heads_and_tails import heads_and_tails, longest_windows
from batchshop.instances.general import General, Shop
from batchshop.instances.general.parts import Equipped, Job, Resource
from batchshop.instances.general.values import Window, changes_of
from batchshop.proofs.general.infeasibility.detection import overdrawn
from batchshop.proofs.general.infeasibility.subinstances import Limit, with_only
from batchshop.schedules.conflict import ConflictingRule
from batchshop.schedules.outcome import machine_name

_MOST_LISTED = 3


def in_words(shop: Shop, limits: list[Limit]) -> tuple[ConflictingRule, ...]:
    """Returns each rule of a conflict with a message that says what to relax."""
    instance, easier = shop.instance, with_only(shop, limits)
    earliest, too_long = heads_and_tails(easier).done, _too_long(easier)
    tied = {} if too_long else _tied(shop, [limit.owner for limit in limits if limit.of_job])
    pressed = [instance.jobs[limit.owner] for limit in limits if limit.rule == "deadline"]
    since = min((job.release for job in pressed), default=0.0)
    until = max((job.deadline or 0.0 for job in pressed), default=0.0)
    machines = [
        (stage, number, machine_name(each, machine.id), machine)
        for stage, each in enumerate(instance.stages, 1)
        for number, machine in enumerate(each.equipped(), 1)
    ]

    def worded(limit: Limit) -> ConflictingRule:
        rule, owner, step, piece = limit
        if rule == "resource":
            resource = (instance.resources or ())[owner]
            return ConflictingRule(
                rule, _resource(instance, resource, overdrawn(shop)[owner]), resource=resource.id
            )
        if not limit.of_job:
            stage, number, name, machine = machines[owner]
            if rule == "min_load":
                fact = f"runs only with a load of {machine.min_load:.12g} or more"
                way = "Lower its min_load."
            elif rule == "staffed":
                fact, way = _staffed(instance, machine), "Staff it for longer."
            elif not machine.open:
                fact, way = "is never open", "Give it an open window."
            else:
                hours = _closed(instance, machine, since, until)
                hours = hours or f"is open only {_hours(instance, machine.open)}"
                fact, way = too_long.get(owner, hours), "Keep it open for longer."
            message = f"{name} {fact}{tied.get(owner, '')}. {way}"
            return ConflictingRule(rule, message, stage=stage, machine=number)
        job = instance.jobs[owner]
        if rule == "fixed":
            return _pinned(instance, job, step, piece)
        if rule == "max_wait":
            return ConflictingRule(rule, _wait(instance, job, step), job=job.id, step=step + 1)
        if rule == "within":
            return ConflictingRule(rule, _within(instance, job, step), job=job.id, step=step + 1)
        message = _deadline(instance, job, shop.grid.value(earliest[owner]))
        return ConflictingRule(rule, message, job=job.id)

    return tuple(map(worded, limits))


def _deadline(instance: General, job: Job, earliest: float) -> str:
    deadline = job.deadline or 0.0
    sooner = f", but cannot be before {instance.when(earliest)}" if earliest > deadline else ""
    return f"Job {job.id} must be done by {instance.when(deadline)}{sooner}. Move its deadline."


def _wait(instance: General, job: Job, index: int) -> str:
    step = job.steps[index]
    since = job.steps[index - 1].stage if index else f"its release at {instance.when(job.release)}"
    length = (
        f"may wait at most {instance.how_long(step.max_wait)}" if step.max_wait else "may not wait"
    )
    return (
        f"Job {job.id} {length} between {since} and {step.stage} (step {index + 1}). "
        "Raise its max_wait."
    )


def _within(instance: General, job: Job, index: int) -> str:
    def event(earlier: int) -> str:
        if earlier:
            return f"the end of {job.steps[earlier - 1].stage} (step {earlier})"
        return f"its release at {instance.when(job.release)}"

    step = job.steps[index]
    limits = " and ".join(
        f"within {instance.how_long(most)} of {event(k)}" for k, most in step.lags
    )
    return f"Job {job.id} must start {step.stage} (step {index + 1}) {limits}. Raise its within."


def _too_long(shop: Shop) -> dict[int, str]:
    """Returns words, by machine, for a job that could use it but fits no window of any machine."""
    tasks, (machine, time), longest = shop.tasks, shop.options, longest_windows(shop)
    fits = (time > 0) & (time <= longest[machine])
    words: dict[int, str] = {}
    for task, column in np.argwhere((time > 0) & ~fits.any(axis=1, keepdims=True)):
        if (own := int(machine[task, column])) not in words:
            lengths = longest[own], time[task, column]
            most, needed = (shop.instance.how_long(shop.grid.value(each)) for each in lengths)
            words[own] = (
                f"is open for at most {most} at a stretch, but job {shop.ids[tasks.job[task]]} "
                f"needs {needed}, and a run cannot pause"
            )
    return {m: words[twin] for m, twin in enumerate(shop.machines.twin.tolist()) if twin in words}


def _tied(shop: Shop, named: list[int]) -> dict[int, str]:
    """Returns words, by machine, for the jobs that can use none of the others at its stage."""
    tasks, jobs = shop.tasks, dict[int, dict[str, None]]()
    several = np.diff(shop.stages.first_machine)[tasks.stage] > 1
    usable = shop.options.time > 0
    alone = several & ((shop.copies[shop.options.machine] * usable).sum(axis=1) == 1)
    if named:  # the conflict is about those jobs
        alone &= np.isin(tasks.job, named)
    only = (shop.options.machine * usable)[alone].max(axis=1, initial=0)
    for machine, job in zip(only, tasks.job[alone], strict=True):
        jobs.setdefault(int(machine), {})[shop.ids[job]] = None
    return {
        machine: f"; job{'s' if len(own) > 1 else ''} {_listed(own, len(own), '{} more')} "
        "can go nowhere else"
        for machine, own in jobs.items()
    }


def _closed(instance: General, machine: Equipped, since: float, until: float) -> str:
    """Returns words for a long calendar's stops between these two moments; else none."""
    windows = machine.open or ()
    if len(windows) <= _MOST_LISTED:
        return ""
    stops = [
        (closes, opens)
        for (_, closes), (opens, _) in pairwise([(0, 0), *windows])
        if closes is not None and max(closes, since) < min(opens, until)
    ]
    words = (f"from {instance.when(closes)} to {instance.when(opens)}" for closes, opens in stops)
    return f"is closed {_listed(words, len(stops), '{} more times')}" if stops else ""


def _staffed(instance: General, machine: Equipped) -> str:
    if not machine.staffed:
        return "is never staffed"
    what = "works" if machine.pauses else "is set up and started"
    return f"{what} only while it is staffed, {_hours(instance, machine.staffed)}"


def _resource(instance: General, resource: Resource, by_history: bool) -> str:
    changes = changes_of(resource.amount)
    past = max(bisect_right(changes, (instance.now or 0.0, math.inf)) - 1, 0)
    words = [f"{amount:.12g} from {instance.when(since)}" for since, amount in changes[past:]]
    amounts = (
        _listed(words, len(words), "{} more changes") if words[1:] else f"{changes[-1][1]:.12g}"
    )
    begun = ", and the work that has begun already takes more" if by_history else ""
    return f"The amount of {resource.id} is only {amounts}{begun}. Raise it."


def _pinned(instance: General, job: Job, index: int, piece: int) -> ConflictingRule:
    """Words a pinned step. Any piece of a lot may be the one that pins it."""
    names = job.piece_ids
    rows = (row for row in instance.pinned if row.step == index + 1 and row.job in names)
    row = min(rows, key=lambda row: row.job != names[piece])
    place = f"{row.machine} at {instance.when(row.start)}"
    message = f"Job {row.job} is pinned to {place} (step {row.step}). Move or release it."
    return ConflictingRule("fixed", message, job=row.job, step=row.step)


def _hours(instance: General, windows: Sequence[Window]) -> str:
    when = instance.when
    hours = (f"from {when(a)} " + ("on" if b is None else f"to {when(b)}") for a, b in windows)
    end = "" if (last := windows[-1][1]) is None else f", up to {when(last)}"
    return _listed(hours, len(windows), "in {} more windows" + end)


def _listed(parts: Iterable[str], count: int, rest: str) -> str:
    """Joins the first few parts. `rest` has a place for the number of those that are left out."""
    shown = list(islice(parts, _MOST_LISTED))
    if count > _MOST_LISTED:
        shown[-1] = rest.format(f"{count - _MOST_LISTED + 1:,}")
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
