"""What is wrong with a general shop on its face, or past the limits."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from batchshop.instances.errors import Fault, Location, unknown
from batchshop.instances.fields import MOST_MACHINES
from batchshop.instances.general import values
from batchshop.instances.general.parts import Equipped, Job, Stage, Step
from batchshop.instances.general.values import fits

_MOST_NAMES_LISTED = 20


def faults(stages: Sequence[Stage], jobs: Sequence[Job]) -> Iterator[Fault]:
    if too_large := list(_past_limits(stages, jobs)):
        yield from too_large
        return
    machines = {stage.id: _Machines((m.id, m) for m in stage.equipped()) for stage in stages}
    yield from repeated_ids("stages", [stage.id for stage in stages])
    for index, stage in enumerate(stages):
        yield from _within(("stages", index), _stage_faults(stage))
    ids = {job.id for job in jobs if job.count == 1}
    lots = {stage.id for stage in stages if stage.kind == "lot"}
    for index, job in enumerate(jobs):
        yield from _within(("jobs", index), _job_faults(job, machines, lots, ids))
    yield from _too_many_families(stages, jobs)


def _within(place: Location, found: Iterable[Fault]) -> Iterator[Fault]:
    return (Fault((*place, *location), cause) for location, cause in found)


def _past_limits(stages: Sequence[Stage], jobs: Sequence[Job]) -> Iterator[Fault]:
    if not 1 <= len(stages) <= values.MOST_STAGES:
        cause = f"should have 1 to {values.MOST_STAGES} entries, not {len(stages):,}"
        yield Fault(("stages",), cause)
        return
    counts = [stage.machine_count for stage in stages]
    if sum(counts) > MOST_MACHINES:
        yield Fault(("stages",), f"have {sum(counts):,} machines; the limit is {MOST_MACHINES:,}")
        return
    steps = sum(job.count * len(job.steps) for job in jobs)
    machines = [machine for stage in stages for machine in stage.equipped()]
    windows = sum(len(each.open or ()) + len(each.staffed or ()) for each in machines)
    for key, count, noun, limit in (
        ("jobs", steps, "steps, counting each piece's", values.MOST_STEPS),
        ("jobs", steps * max(counts), "steps times machines of a stage", values.MOST_CHOICES),
        ("stages", windows, "open and staffed windows", values.MOST_WINDOWS),
    ):
        if count > limit:
            yield Fault((key,), f"have {count:,} {noun}; the limit is {limit:,}")
            return


def _too_many_families(stages: Sequence[Stage], jobs: Sequence[Job]) -> Iterator[Fault]:
    named: dict[str, set[str | None]] = defaultdict(set)
    for job in jobs:
        for step in job.steps:
            named[step.stage].add(step.family or job.family)
    for index, stage in enumerate(stages):
        setups = (setup for key in values.SETUP_KEYS for setup in stage.setups(key))
        tables = [setup for setup in setups if isinstance(setup, Mapping)]
        listed = {name for table in tables for row in (table, *table.values()) for name in row}
        matter = stage.kind == "oven" or stage.has_setups
        met = named[stage.id] if matter and not stage.mix_families else set()
        if (count := len((met | listed) - {values.ANY_FAMILY})) > values.MOST_FAMILIES:
            limit = f"the limit with ovens or setups is {values.MOST_FAMILIES:,}"
            yield Fault(("stages", index), f"has {count:,} families; {limit}")


def repeated_ids(key: str, ids: Sequence[str]) -> Iterator[Fault]:
    seen: Counter[str] = Counter()
    for index, name in enumerate(ids):
        seen[name] += 1
        if seen[name] > 1:
            yield Fault((key, index, "id"), f"the id {name!r} is repeated")


def _stage_faults(stage: Stage) -> Iterator[Fault]:
    machines = stage.equipped()
    if not machines:
        yield Fault(("machines",), "should list a machine")
    yield from repeated_ids("machines", [machine.id for machine in machines])
    if isinstance(stage.machines, int):
        yield from _load_faults(stage, machines[0])
    else:
        for index, machine in enumerate(machines):
            yield from _within(("machines", index), _load_faults(stage, machine))


def _load_faults(stage: Stage, machine: Equipped) -> Iterator[Fault]:
    if stage.kind != "oven":
        if given := [key for key in ("capacity", "min_load", "limits") if getattr(machine, key)]:
            cause = f"only an oven has one, and the kind of this stage is {stage.kind!r}"
            yield Fault((given[0],), cause)
    elif machine.capacity is None:
        yield Fault(("capacity",), "is missing, and an oven needs one")
    elif machine.min_load > machine.capacity:
        cause = f"{machine.min_load:.15g} is above the capacity {machine.capacity:.15g}"
        yield Fault(("min_load",), cause)


class _Machines(dict[str, Equipped]):
    """A stage's machines by name."""

    @cached_property
    def largest(self) -> list[str]:
        """A step that may take any machine fits one if it fits this one."""
        return sorted(self, key=lambda name: self[name].capacity or math.inf)[-1:]


def _job_faults(
    job: Job, machines: Mapping[str, _Machines], lots: set[str], single_ids: set[str]
) -> Iterator[Fault]:
    if not job.steps:
        yield Fault(("steps",), "should list a step")
    elif job.count > 1 and (taken := single_ids.intersection(job.piece_ids)):
        yield Fault(("id",), f"its piece {min(taken)!r} has the id of another job")
    for index, step in enumerate(job.steps):
        for earlier in (
            sorted(step.within.keys() - map(str, range(index + 1))) if step.within else ()
        ):
            choices = "0 for the release" + f", or an earlier step up to {index}" * (index > 0)
            yield Fault(("steps", index, "within"), f"should name {choices}, not {earlier!r}")
        if step.stage not in machines:
            yield Fault(("steps", index, "stage"), unknown_name("stage", step.stage, machines))
        elif found := list(_step_faults(step, machines[step.stage], step.stage in lots)):
            yield from _within(("steps", index), found)
        else:
            yield from _fit_faults(job, index, machines[step.stage])


def _step_faults(step: Step, machines: Mapping[str, Equipped], is_lot: bool) -> Iterator[Fault]:
    if step.lot_time and not is_lot:
        yield Fault(("lot_time",), f"only a step at a lot stage has one, and {step.stage} is none")
    if not step.lot_time:
        times = step.time.items() if isinstance(step.time, Mapping) else [(None, step.time)]
        for name in (name for name, time in times if not time):
            yield Fault(("time", name) if name else ("time",), "should be greater than 0, not 0")
    timed = step.time if isinstance(step.time, Mapping) else ()
    for key, names in (("time", timed), ("machines", step.machines or ())):
        for name in names:
            if name not in machines:
                yield Fault((key,), unknown_name(f"{step.stage} machine", name, machines))
    if step.max_wait is not None and step.min_wait > step.max_wait:
        yield Fault(("min_wait",), f"{step.min_wait:.15g} is above max_wait {step.max_wait:.15g}")


def _fit_faults(job: Job, index: int, machines: _Machines) -> Iterator[Fault]:
    """Some machine must be allowed, quick enough and large enough."""
    step = job.steps[index]
    anywhere = machines if job.measures else machines.largest
    names = anywhere if step.named_machines is None else step.named_machines
    times = {name: time for name in names if (time := step.time_on(name)) is not None}
    if not times:
        if machines:
            key = "time" if step.machines is None else "machines"
            yield Fault(("steps", index, key), "leaves no machine that may take this step")
        return
    quick = [name for name, time in times.items() if fits(time, step.max_time or time)]
    if not quick:
        cause = f"{step.max_time:.15g} is below the time {min(times.values()):.15g}"
        yield Fault(("steps", index, "max_time"), cause)
    elif not fits(job.size, room := max(machines[n].capacity or job.size for n in quick)):
        ovens = f"oven that step {index + 1} may use at {step.stage}"
        yield Fault(("size",), f"{job.size:.15g} fits no {ovens}: the largest holds {room:.15g}")
    elif job.measures:
        roomy = [machines[n] for n in quick if fits(job.size, machines[n].capacity or job.size)]
        if not any(within_limits(job, machine) for machine in roomy):
            limits = ", ".join(
                f"{name} {most:.15g}" for name, most in (roomy[0].limits or {}).items()
            )
            ovens = f"each oven that step {index + 1} may use at {step.stage}"
            yield Fault(
                ("measures",), f"are over the limits of {ovens}: {roomy[0].id} has {limits}"
            )


def within_limits(job: Job, machine: Equipped) -> bool:
    """Whether one piece keeps every limit of an oven but its capacity."""
    own = job.measures or {}
    return all(fits(own.get(name, 0.0), most) for name, most in (machine.limits or {}).items())


def unknown_name(kind: str, name: str, known: Collection[str]) -> str:
    message = str(unknown(kind, name, known))
    return message if len(known) <= _MOST_NAMES_LISTED else message.partition(" Choose from")[0]
