"""The rules for one run: which pieces it may hold, and how long it lasts."""

import math
from collections.abc import Iterator, Sequence

from batchshop.schedules.checker.general.floor import Floor
from batchshop.schedules.checker.general.profiles import StepFunction
from batchshop.schedules.checker.general.runs import Run
from batchshop.schedules.checker.rules import Violation, differ, exceeds


def violations(floor: Floor, runs: Sequence[Run]) -> Iterator[Violation]:
    """Yields the rules that one machine's runs break. History is held to none of them."""
    machine = runs[0].machine
    staffed = StepFunction.inside(machine.staffed or ()) if machine.pauses else None
    for run in runs:
        if not run.is_history:
            yield from _contents(floor, run, staffed)
            if run.stage.kind == "oven":
                yield from _load(floor, run)


def _contents(floor: Floor, run: Run, staffed: StepFunction | None) -> Iterator[Violation]:
    first, how_long = run.stays[0], floor.instance.how_long
    start, end = run.start, run.end
    in_oven, longest = run.stage.kind == "oven", 0.0
    for stay in run.stays:
        row, time = stay.row, stay.step.time_on(run.machine.id)
        if differ(row.start, start) or differ(row.end, end):
            name = f"batch {row.batch}" if in_oven and row.batch else "one run"
            message = f"is in {name} with {first.row.job}, but does not start and end with it"
            yield floor.broken("split-batch" if in_oven else "split-lot", row, message)
        if time is None:
            yield floor.broken("eligibility", row, "may not use this machine")
        longest = max(longest, math.inf if time is None else time)
        if in_oven and not run.stage.mix_families and stay.family != first.family:
            message = f"is of family {stay.family}, but its run is of family {first.family}"
            yield floor.broken("family", row, message)
        if in_oven and (most := stay.step.max_time) and exceeds(row.end, row.start + most):
            message = (
                f"stays {how_long(row.end - row.start)}, over its max_time of {how_long(most)}"
            )
            yield floor.broken("max-time", row, message)
    length = longest
    if run.stage.kind == "lot":
        length = longest * first.job.count + (first.step.lot_time or 0.0)
    worked = staffed.integral(start, end) if staffed else end - start
    if math.isfinite(length) and differ(start + worked, start + length):
        if staffed:
            message = f"works {how_long(worked)} in staffed hours, but needs {how_long(length)}"
        else:
            message = f"lasts {how_long(worked)}, but should last {how_long(length)}"
        yield floor.broken("duration", first.row, message)


def _load(floor: Floor, run: Run) -> Iterator[Violation]:
    row, machine = run.stays[0].row, run.machine
    load, most, least = run.load, machine.capacity or 0.0, machine.min_load
    if exceeds(load, most):
        message = f"its run holds {load:.12g}, over the capacity of {most:.12g}"
        yield floor.broken("capacity", row, message)
    if exceeds(least, load):
        message = f"its run holds {load:.12g}, under the min_load of {least:.12g}"
        yield floor.broken("min-load", row, message)
    for name, limit in (machine.limits or {}).items():
        if exceeds(total := run.measure(name), limit):
            message = f"its run holds {total:.12g} of {name}, over the limit of {limit:.12g}"
            yield floor.broken("limit", row, message)
