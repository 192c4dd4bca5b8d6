"""The rules for a piece: its route and waits, its deadline, `after`, and its fixed steps."""

from collections.abc import Iterator

from batchshop.instances.general.parts import Job
from batchshop.schedules.checker.general.floor import Floor, StepViolation
from batchshop.schedules.checker.general.runs import Stay
from batchshop.schedules.checker.rules import Violation, differ, exceeds


def violations(floor: Floor) -> Iterator[Violation]:
    """Yields the rules that the pieces break."""
    yield from _fixed_steps(floor)
    for job in floor.made:
        for piece in job.piece_ids:
            yield from _route(floor, job, piece)
        yield from _lots(floor, job)
    yield from _order_of_jobs(floor)


def _fixed_steps(floor: Floor) -> Iterator[Violation]:
    when = floor.instance.when
    for given in floor.instance.fixed or ():
        if (stay := floor.stays.get((given.job, given.step))) is None:
            continue
        row = stay.row
        elsewhere = floor.machine_id(row) != given.machine or differ(row.start, given.start)
        if given.end is None:
            if elsewhere:
                message = f"is pinned to {given.machine} at {when(given.start)}"
                yield floor.broken("pinned", row, message)
        elif elsewhere or differ(row.end, given.end):
            fact = f"on {given.machine} from {when(given.start)} to {when(given.end)}"
            yield floor.broken("history", row, f"has already begun, and stays {fact}")


def _route(floor: Floor, job: Job, piece: str) -> Iterator[Violation]:
    when, how_long = floor.instance.when, floor.instance.how_long
    ready: float | None = job.release
    for number, step in enumerate(job.steps, 1):
        if (piece, number) not in floor.stays:
            stage = 1 + [each.id for each in floor.instance.stages].index(step.stage)
            place = f"job {piece}, step {number}, {step.stage}"
            message = "is missing from the schedule"
            yield StepViolation("missing", message, piece, stage, step=number, place=place)
            ready = None
            continue
        row = floor.stays[piece, number].row
        if floor.history and (piece, number) in floor.history:
            ready = row.end
            continue
        if ready is not None:
            if exceeds(ready, row.start):
                event = "its release" if number == 1 else f"its step {number - 1} ends"
                rule = "release" if number == 1 else "precedence"
                yield floor.broken(rule, row, f"starts before {event} at {when(ready)}")
            elif exceeds(ready + step.min_wait, row.start):
                waits = f"waits {how_long(row.start - ready)}"
                message = f"{waits}, under the min_wait of {how_long(step.min_wait)}"
                yield floor.broken("min-wait", row, message)
            elif step.max_wait is not None and exceeds(row.start, ready + step.max_wait):
                waits = f"waits {how_long(row.start - ready)}"
                message = f"{waits}, over the max_wait of {how_long(step.max_wait)}"
                yield floor.broken("wait", row, message)
        if step.within:
            yield from _lags(floor, floor.stays[piece, number])
        ready = row.end
        if number == len(job.steps) and job.deadline is not None and exceeds(ready, job.deadline):
            message = f"ends at {when(ready)}, after its deadline of {when(job.deadline)}"
            yield floor.broken("deadline", row, message)


def _lags(floor: Floor, stay: Stay) -> Iterator[Violation]:
    (row, job, step), how_long = stay, floor.instance.how_long
    for earlier, most in step.lags:
        since = floor.ready_since(row.job, job, earlier)
        if since is not None and exceeds(row.start, since + most):
            event = f"its step {earlier} ends" if earlier else "its release"
            message = f"starts {how_long(row.start - since)} after {event}"
            yield floor.broken("within", row, f"{message}, but must within {how_long(most)}")


def _lots(floor: Floor, job: Job) -> Iterator[Violation]:
    """Checks that a lot's pieces share a machine. To share its times is a rule of every run."""
    pieces = job.piece_ids
    for number in range(1, len(job.steps) + 1) if job.count > 1 else ():
        if (pieces[0], number) in floor.history:
            continue
        rows = [floor.stays[p, number].row for p in pieces if (p, number) in floor.stays]
        for row in rows:
            if (
                floor.instance.stages[row.stage - 1].kind == "lot"
                and row.machine != rows[0].machine
            ):
                yield floor.broken("split-lot", row, f"is not on the machine of {rows[0].job}")


def _order_of_jobs(floor: Floor) -> Iterator[Violation]:
    """Checks `after` at each piece's first step. If that is history, nothing is left to hold."""
    waiting = [job for job in floor.instance.jobs if job.after]
    done = floor.completions() if waiting else {}
    for job in waiting:
        first = floor.stays.get((job.piece_ids[0], 1))
        for name in sorted(floor.declined.keys() & (job.after or ())):
            if first:
                yield floor.broken("after", first.row, f"comes after job {name}, which is declined")
        last = max(done.keys() & (job.after or ()), key=lambda n: (done[n], n), default=None)
        if last is None:
            continue
        for piece in job.piece_ids:
            stay = floor.stays.get((piece, 1))
            if stay and stay.key not in floor.history and exceeds(done[last], stay.row.start):
                message = f"comes after job {last}, which is not done until"
                yield floor.broken(
                    "after", stay.row, f"{message} {floor.instance.when(done[last])}"
                )
