"""The rules that hold in every problem."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass

from batchshop.instances.fields import Document
from batchshop.schedules.schedule import Operation, Schedule

TOLERANCE = 1e-6
FLOAT_NOISE = 1e-12  # matters only where times are so large that a float cannot hold 1e-6


@dataclass(frozen=True)
class Violation:
    """A broken rule, with the job, machine and time at which it is broken."""

    rule: str
    message: str
    job: str
    stage: int
    machine: int | None = None
    time: float | None = None

    def __str__(self) -> str:
        place = f"job {self.job}, stage {self.stage}"
        if self.machine is not None:
            place += f", machine {self.machine}, time {self.time:.12g}"
        return f"{place}: {self.message}"

    def to_dict(self) -> Document:
        """Returns the violation's fields by name, for JSON."""
        return asdict(self)


def broken(rule: str, operation: Operation, message: str) -> Violation:
    """Returns the violation of a rule by an operation."""
    place = operation.job, operation.stage, operation.machine, operation.start
    return Violation(rule, message, *place)


def exceeds(value: float, limit: float) -> bool:
    """Whether a value is over a limit by more than the tolerance."""
    return value - limit > TOLERANCE + FLOAT_NOISE * min(abs(value), abs(limit))


def differ(first: float, second: float) -> bool:
    """Whether two values are further apart than the tolerance."""
    return exceeds(first, second) or exceeds(second, first)


def by_job(schedule: Schedule, stage: int, jobs: Iterable[str]) -> dict[str, Operation]:
    """Returns the known jobs' operations at a stage. `layout` reports the others."""
    found = {operation.job: operation for operation in schedule if operation.stage == stage}
    return {job: found[job] for job in jobs if job in found}


def layout(schedule: Schedule, jobs: Sequence[str], machines: Sequence[int]) -> Iterator[Violation]:
    """Checks that each job passes each stage once, in order, on a real machine, from time 0 on."""
    known = set(jobs)
    seen: Counter[tuple[str, int]] = Counter()
    for operation in schedule:
        job, stage, machine = operation.job, operation.stage, operation.machine
        seen[job, stage] += 1
        if job not in known:
            yield broken("unknown-job", operation, "is not a job of this instance")
        elif seen[job, stage] > 1:
            yield broken("repeated", operation, "is scheduled more than once at this stage")
        if stage not in (1, 2):
            yield broken("unknown-stage", operation, "the stages are 1 and 2")
        elif not 1 <= machine <= machines[stage - 1]:
            message = f"no such machine: this stage has {machines[stage - 1]}, counted from 1"
            yield broken("unknown-machine", operation, message)
        if exceeds(0, operation.start):
            yield broken("negative-start", operation, "starts before time 0")
    for job in jobs:
        for stage in (1, 2):
            if (job, stage) not in seen:
                yield Violation("missing", "is missing from the schedule", job, stage)
    first = by_job(schedule, 1, jobs)
    for job, operation in by_job(schedule, 2, first).items():
        if exceeds(first[job].end, operation.start):
            message = f"starts before its stage 1 ends at {first[job].end:.12g}"
            yield broken("precedence", operation, message)


def duration(operation: Operation, expected: float) -> Iterator[Violation]:
    """Checks that an operation lasts as long as expected."""
    if differ(operation.end, operation.start + expected):
        message = f"lasts {operation.end - operation.start:.12g}, but should last {expected:.12g}"
        yield broken("duration", operation, message)


def in_turn(operations: Iterable[Operation]) -> list[list[Operation]]:
    """Returns operations of one stage as a list for each machine, in the order of running."""
    by_machine = defaultdict(list)
    for operation in sorted(operations, key=lambda operation: operation.start + operation.end):
        by_machine[operation.machine].append(operation)
    return list(by_machine.values())


def one_at_a_time(operations: Iterable[Operation]) -> Iterator[Violation]:
    """Checks that no two overlap on a machine, and that none of length 0 sits inside another."""
    for sequence in in_turn(operations):
        latest = sequence[0]
        for operation in sequence[1:]:
            if exceeds(latest.end, operation.start):
                message = f"overlaps job {latest.job} ({latest.start:.12g} to {latest.end:.12g})"
                yield broken("overlap", operation, message)
            if operation.end > latest.end:
                latest = operation


def batches(operations: Iterable[Operation]) -> list[list[Operation]]:
    """Groups operations of one stage by batch label. One without a label stands alone."""
    by_label: dict[object, list[Operation]] = defaultdict(list)
    for operation in operations:
        by_label[operation if operation.batch is None else operation.batch].append(operation)
    return list(by_label.values())


def ovens(stage_batches: Sequence[Sequence[Operation]]) -> Iterator[Violation]:
    """Checks that a batch has a label, and that its jobs have one oven together and alone."""
    for first, *others in stage_batches:
        if first.batch is None:
            yield broken("no-batch", first, "is in an oven, so it needs a batch label")
        for other in others:
            apart = differ(other.start, first.start) or differ(other.end, first.end)
            if apart or other.machine != first.machine:
                message = f"is in batch {first.batch}, but does not run with its job {first.job}"
                yield broken("split-batch", other, message)
    yield from one_at_a_time(batch[0] for batch in stage_batches)


def capacity(batch: Sequence[Operation], load: float, limit: float) -> Iterator[Violation]:
    """Checks that a batch's load is within the limit."""
    if exceeds(load, limit):
        message = f"batch {batch[0].batch} holds {load:.12g}, over the capacity of {limit:.12g}"
        yield broken("capacity", batch[0], message)
