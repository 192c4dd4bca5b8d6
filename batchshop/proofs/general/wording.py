"""The rules of a conflict in a planner's words, each with what to relax."""

from batchshop.bounds.general import spans
from batchshop.instances.general import General, Shop
from batchshop.instances.general.parts import Equipped, Job
from batchshop.proofs.general.lifting import Limit, with_only
from batchshop.schedules.conflict import ConflictingRule
from batchshop.schedules.outcome import machine_name

_MOST_WINDOWS_LISTED = 3


def in_words(shop: Shop, limits: list[Limit]) -> tuple[ConflictingRule, ...]:
    instance, earliest = shop.instance, spans(with_only(shop, limits)).done
    machines = [
        (stage, number, machine_name(each, machine.id), machine)
        for stage, each in enumerate(instance.stages, 1)
        for number, machine in enumerate(each.equipped(), 1)
    ]

    def worded(limit: Limit) -> ConflictingRule:
        rule, owner, step = limit
        if not limit.of_job:
            stage, number, name, machine = machines[owner]
            message = _open(instance, name, machine) if rule == "open" else _load(name, machine)
            return ConflictingRule(rule, message, stage=stage, machine=number)
        job = instance.jobs[owner]
        if rule == "max_wait":
            return ConflictingRule(rule, _wait(instance, job, step), job=job.id, step=step + 1)
        message = _deadline(instance, job, shop.grid.value(earliest[owner]))
        return ConflictingRule(rule, message, job=job.id)

    return tuple(map(worded, limits))


def _deadline(instance: General, job: Job, earliest: float) -> str:
    deadline = job.deadline or 0.0
    sooner = f", but cannot be before {instance.when(earliest)}" * (earliest > deadline)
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


def _load(name: str, machine: Equipped) -> str:
    return f"{name} runs only with a load of {machine.min_load:.12g} or more. Lower its min_load."


def _open(instance: General, name: str, machine: Equipped) -> str:
    when, windows = instance.when, machine.open or ()
    if not windows:
        return f"{name} is never open. Give it an open window."
    listed = [
        f"from {when(a)} " + ("on" if b is None else f"to {when(b)}")
        for a, b in windows[:_MOST_WINDOWS_LISTED]
    ]
    if len(windows) > _MOST_WINDOWS_LISTED:
        last = windows[-1][1]
        end = "" if last is None else f", up to {when(last)}"
        listed[-1] = f"in {len(windows) - _MOST_WINDOWS_LISTED + 1:,} more windows{end}"
    hours = " and ".join(filter(None, [", ".join(listed[:-1]), listed[-1]]))
    return f"{name} is open only {hours}. Keep it open for longer."
