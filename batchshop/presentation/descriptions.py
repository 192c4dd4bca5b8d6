"""A shop in a few lines, by which its user can tell that it was understood."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence

from batchshop.instances.base import Instance
from batchshop.instances.families import Families
from batchshop.instances.general import General
from batchshop.instances.general.instance import objective_terms
from batchshop.instances.general.parts import Equipped, Stage, Step
from batchshop.instances.general.values import (
    SECONDS_IN,
    SETUP_KEYS,
    Changes,
    Window,
    changes_of,
)
from batchshop.instances.limited_wait import LimitedWait
from batchshop.instances.parallel_batch import ParallelBatch
from batchshop.instances.serial_batch import SerialBatch
from batchshop.instances.variants import Twist, waived_by
from batchshop.instances.wording import counted, figure, some
from batchshop.presentation.notation import notation
from batchshop.results.twists import keeps_objective

_MOST_STAGES = 12
_MOST_NAMES = 5
_HOURS_A_WEEK = 168


def shop_lines(instance: Instance) -> list[str]:
    """Returns the lines that describe an instance, its variants and its notation."""
    twists = ("; ".join(_twist(each)) for each in instance.variants or ())
    return [*_plain_shop(instance), *twists, f"in three fields: {notation(instance)}"]


def _twist(twist: Twist) -> Iterator[str]:
    yield f"variant {twist}, source {twist.digest}" if twist.digest else f"variant {twist}"
    if not twist.is_loaded:
        yield "its code is not loaded"
        return
    if waived := sorted(waived_by(twist.variant)):
        yield f"waives {' and '.join(waived)}"
    if not twist.variant.keeps_objective:
        yield "minimise its cost, in place of the shop's objective"


def _plain_shop(instance: Instance) -> list[str]:
    match instance:
        case General():
            return _general(instance)
        case LimitedWait():
            return _limited_wait(instance)
        case Families():
            return _families(instance)
        case ParallelBatch():
            return _parallel_batch(instance)
        case SerialBatch():
            return _serial_batch(instance)
    raise TypeError(f"{instance.problem} has no description")


def _limited_wait(instance: LimitedWait) -> list[str]:
    wait = instance.max_wait
    limit = "any time" if wait is None else f"at most {figure(wait)}"
    return [
        f"{counted(instance.job_count, 'job')} through one oven, then one machine",
        f"the oven takes up to {counted(instance.capacity, 'job')} for "
        f"{figure(instance.batch_time)}; a job may then wait {limit}",
    ]


def _families(instance: Families) -> list[str]:
    used = dict.fromkeys(job.family for job in instance.jobs)
    times = [f"{family} {figure(instance.batch_time[family])}" for family in used]
    return [
        f"{counted(instance.job_count, 'job')} of {counted(len(used), 'family', 'families')} "
        "through one oven, then one machine",
        f"the oven takes up to {counted(instance.capacity, 'job')} of one family, for: "
        + some(times, _MOST_NAMES),
    ]


def _parallel_batch(instance: ParallelBatch) -> list[str]:
    first, second = (counted(count, "oven") for count in instance.machines)
    slows = any(job.deterioration for job in instance.jobs)
    return [
        f"{counted(instance.job_count, 'job')} of size "
        f"{_range([job.size for job in instance.jobs])} through {first}, then {second}",
        f"an oven holds {figure(instance.capacity)}; a batch stays together"
        + ("; an oven slows down with each batch" if slows else ""),
    ]


def _serial_batch(instance: SerialBatch) -> list[str]:
    first, second = (counted(count, "machine") for count in instance.machines)
    return [
        f"{counted(instance.job_count, 'job')} in {counted(len(instance.lots), 'lot')}",
        f"a lot runs whole on a stage of {first}; its jobs then go singly to a stage of {second}",
    ]


def _general(instance: General) -> list[str]:
    steps = defaultdict(list)
    for job in instance.jobs:
        for step in job.steps:
            steps[step.stage].append(step)
    stages = [
        f"{stage.id}: " + "; ".join(_stage(instance, stage, steps[stage.id]))
        for stage in instance.stages[:_MOST_STAGES]
    ]
    if more := len(instance.stages) - len(stages):
        stages.append(f"and {counted(more, 'more stage')}")
    zone = f" ({instance.time_zone})" if instance.time_zone else ""
    clock = [f"time 0 is {instance.when(0)}{zone}"] if instance.origin else []
    if instance.origin or instance.unit:
        clock.append(f"times are in {instance.unit or 'min'}")
    ties = [f"then {', '.join(instance.then)}"] if instance.then else []
    own_goal = [f"minimise {_goal(instance)}"] if keeps_objective(instance) else []
    goal = [*clock, *own_goal, *ties]
    lines = [_jobs(instance), *([stage] for stage in stages), _shared(instance), _begun(instance)]
    return list(filter(None, map("; ".join, [*lines, goal])))


def _shared(instance: General) -> Iterator[str]:
    if instance.resources:
        amounts = [f"{each.id} {_profile(each.amount)}" for each in instance.resources]
        yield f"resources: {some(amounts, _MOST_NAMES)}"
    if instance.tariff is not None:
        yield f"tariff {_profile(instance.tariff)}"


def _profile(profile: float | Changes) -> str:
    return _range([value for _, value in changes_of(profile)])


def _begun(instance: General) -> Iterator[str]:
    if instance.now:
        yield f"now is {instance.when(instance.now)}"
    if history := instance.history:
        yield f"{counted(len(history), 'step')} of history"
    if pinned := instance.pinned:
        yield counted(len(pinned), "pinned step")
    if instance.previous:
        yield f"a previous plan of {counted(len(instance.previous), 'step')}"


def _goal(instance: General) -> str:
    terms = objective_terms(instance)
    return " + ".join(
        term if factor == 1 else f"{figure(factor)} x {term}" for term, factor in terms
    )


def _jobs(instance: General) -> Iterator[str]:
    jobs, pieces = instance.jobs, instance.job_count
    yield counted(len(jobs), "job") + (f" of {pieces:,} pieces" if pieces > len(jobs) else "")
    if families := {step.family or job.family for job in jobs for step in job.steps} - {None}:
        yield counted(len(families), "family", "families")
    if (routes := len({tuple(step.stage for step in job.steps) for job in jobs})) > 1:
        yield f"{routes:,} routes"
    for name, values in (("size", {j.size for j in jobs}), ("weight", {j.weight for j in jobs})):
        if values != {1}:
            yield f"{name} {_range(values)}"
    having = {
        "release": sum(job.release != 0 for job in jobs),
        "due date": sum(job.due is not None for job in jobs),
        "deadline": sum(job.deadline is not None for job in jobs),
    }
    if dates := [counted(count, what) for what, count in having.items() if count]:
        yield ", ".join(dates)
    if waiting := sum(bool(job.after) for job in jobs):
        yield f"{counted(waiting, 'job')} after others"
    if penalties := [job.penalty for job in jobs if job.penalty is not None]:
        yield f"{counted(len(penalties), 'job')} may be declined for {_range(penalties)}"
    if measures := _amounts(job.measures for job in jobs):
        yield f"measures {measures}"


def _stage(instance: General, stage: Stage, steps: Sequence[Step]) -> Iterator[str]:
    machines, how_long = stage.equipped(), instance.how_long
    yield _machines(stage, machines)
    if stage.kind == "lot":
        yield "a job's pieces run as one lot"
    if stage.mix_families:
        yield "families mix"
    if any(least := [machine.min_load for machine in machines]):
        yield f"min_load {_range(least)}"
    for key, verb, shown in zip(SETUP_KEYS, ("take", "cost"), (how_long, figure), strict=True):
        if values := stage.setup_values(key):
            yield f"setups {verb} {_range(values, shown)}" + ", by machine" * (
                len(stage.setups(key)) > 1
            )
    if any(machine.open is not None for machine in machines):
        yield f"open {_hours(instance, [machine.open for machine in machines])}"
    yield from _staffing(instance, machines)
    amounts = {
        "limits": _amounts(machine.limits for machine in machines),
        "a run needs": _amounts(machine.needs for machine in machines),
        "a setup needs": _amounts(machine.setup_needs for machine in machines),
        "a piece holds": _amounts(step.holds for step in steps),
    }
    yield from (f"{words} {named}" for words, named in amounts.items() if named)
    if any(powers := [machine.power or 0.0 for machine in machines]):
        # By the hour, so that kilowatts come back as they were typed.
        hourly = SECONDS_IN["h"] / SECONDS_IN[instance.unit or "h"]
        per = " (energy per h)" * (hourly != 1)
        yield f"power {_range([power * hourly for power in powers])}{per}"
    limits = {
        "lot_time": [step.lot_time for step in steps if step.lot_time],
        "min_wait": [step.min_wait for step in steps if step.min_wait],
        "max_wait": [step.max_wait for step in steps if step.max_wait is not None],
        "within": [most for step in steps for _, most in step.lags],
        "max_time": [step.max_time for step in steps if step.max_time is not None],
    }
    yield from (f"{name} {_range(values, how_long)}" for name, values in limits.items() if values)
    if tied := sum(_choices(step, len(machines)) < len(machines) for step in steps):
        yield f"{counted(tied, 'step')} tied to certain machines"
    yield from _totals(instance, stage)


def _totals(instance: General, stage: Stage) -> Iterator[str]:
    """Yields all that comes to the stage, by which a time or size on the wrong basis stands out."""
    size = time = 0.0
    for job in instance.jobs:
        for step in (step for step in job.steps if step.stage == stage.id):
            each = min(step.time.values()) if isinstance(step.time, Mapping) else step.time
            size += job.count * job.size
            time += job.count * each + (step.lot_time or 0.0)
    if instance.unit or instance.origin:
        length = f"{round(time * SECONDS_IN[instance.unit or 'min'] / SECONDS_IN['h'], 2):,.10g} h"
    else:
        length = f"{time:,.10g}"
    if time and stage.kind == "oven":
        yield f"in all a load of {size:,.10g}, and {length} if no run is shared"
    elif time:
        yield f"in all {length} of work"


def _machines(stage: Stage, machines: Sequence[Equipped]) -> str:
    if stage.kind != "oven":
        return counted(len(machines), "machine")
    ovens = f"{counted(len(machines), 'oven')} of capacity"
    sizes = [machine.capacity or 0.0 for machine in machines]
    if len(set(sizes)) == 1 or len(machines) > _MOST_NAMES:
        return f"{ovens} {_range(sizes)}"
    named = (f"{figure(size)} ({each.id})" for size, each in zip(sizes, machines, strict=True))
    return f"{ovens} {', '.join(named)}"


def _staffing(instance: General, machines: Sequence[Equipped]) -> Iterator[str]:
    if staffed := [machine for machine in machines if machine.staffed is not None]:
        pausing = sum(machine.pauses for machine in staffed)
        mixed = f"pause on {counted(pausing, 'machine')} and go on elsewhere"
        runs = {0: "go on", len(staffed): "pause"}.get(pausing, mixed)
        hours = _hours(instance, [machine.staffed for machine in machines])
        yield f"staffed {hours}, and otherwise runs {runs}"


def _amounts(tables: Iterable[Mapping[str, float] | None]) -> str:
    values = defaultdict(list)
    for table in filter(None, tables):
        for name, amount in table.items():
            values[name].append(amount)
    return some([f"{name} {_range(own)}" for name, own in values.items()], _MOST_NAMES)


def _hours(instance: General, hours: Sequence[Sequence[Window] | None]) -> str:
    """Returns calendars in words: by the week where there is a clock, as people know shifts."""
    calendars = [((0, None),) if windows is None else windows for windows in hours]
    if not (instance.unit or instance.origin):
        counts = [len(windows) for windows in calendars]
        return f"in {_range(counts)} {'window' if set(counts) == {1} else 'windows'}"
    hour = SECONDS_IN["h"] / SECONDS_IN[instance.unit or "min"]
    week = _HOURS_A_WEEK * hour
    times = [
        sum(min(week if to is None else to, week) - min(since, week) for since, to in windows)
        for windows in calendars
    ]
    return f"{_range([round(time / hour, 2) for time in times])} h in the first week"


def _choices(step: Step, machines: int) -> int:
    """Returns how many of the stage's machines can take the step."""
    named: list[Iterable[str]] = [step.time] if isinstance(step.time, Mapping) else []
    named += [] if step.machines is None else [step.machines]
    return len(set.intersection(*map(set, named))) if named else machines


def _range(values: Collection[float], shown: Callable[[float], str] = figure) -> str:
    least, most = min(values), max(values)
    return shown(most) if least == most else f"{figure(least)} to {shown(most)}"
