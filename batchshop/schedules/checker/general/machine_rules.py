"""The rules for a machine: one run at a time, from `now` on, in its open and staffed hours."""

from collections.abc import Iterator, Sequence

from batchshop.instances.general.values import Window
from batchshop.schedules.checker.general.floor import Floor
from batchshop.schedules.checker.general.profiles import begun_by
from batchshop.schedules.checker.general.runs import Run
from batchshop.schedules.checker.rules import Violation, exceeds


def violations(floor: Floor, runs: Sequence[Run]) -> Iterator[Violation]:
    """Yields the rules that one machine's runs break. History only keeps the machine busy."""
    yield from _turns(floor, runs)
    machine, planned = runs[0].machine, [run for run in runs if not run.is_history]
    if machine.open is not None:
        yield from _opening_hours(floor, planned, machine.open)
    if machine.staffed is not None:
        yield from _staffed_hours(floor, planned, machine.staffed)


def _turns(floor: Floor, runs: Sequence[Run]) -> Iterator[Violation]:
    latest = None
    for run in runs:
        if not run.is_history and (clash := _too_early(floor, run, latest)):
            yield floor.broken(clash[0], run.stays[0].row, clash[1])
        if latest is None or run.end > latest.end:
            latest = run


def _too_early(floor: Floor, run: Run, before: Run | None) -> tuple[str, str] | None:
    when, now, start = floor.instance.when, floor.now, run.start
    if before and exceeds(before.end, start):
        span = f"{when(before.start)} to {when(before.end)}"
        return "overlap", f"overlaps job {before.stays[0].row.job} ({span})"
    if start < now and exceeds(now, start):
        return "now", f"starts in the past: the plan begins at {when(now)}"
    if run.setup_time:
        free = max(before.end, 0.0) if before else 0.0
        # The setup of a pinned run may be under way.
        from_now = now > free and not run.is_pinned
        if exceeds((now if from_now else free) + run.setup_time, start):
            message = f"leaves no room for its setup of {floor.instance.how_long(run.setup_time)}"
            if from_now:
                return "now", f"{message}: the plan begins at {when(now)}"
            return "setup", f"{message}: the machine is free at {when(free)}"
    return None


def _opening_hours(
    floor: Floor, runs: Sequence[Run], windows: Sequence[Window]
) -> Iterator[Violation]:
    for run in runs:
        if not _in_one(windows, run.setup_start, run.end):
            what = "its run and its setup do" if run.setup_time else "its run does"
            hours = _edges(floor, windows, run.setup_start, "closes", "opens") or "is never open"
            message = f"{what} not lie inside one open window: the machine {hours}"
            yield floor.broken("closed", run.stays[0].row, message)


def _staffed_hours(
    floor: Floor, runs: Sequence[Run], windows: Sequence[Window]
) -> Iterator[Violation]:
    def broken(run: Run, fault: str, moment: float) -> Violation:
        hours = _edges(floor, windows, moment, "a shift ends", "a shift begins")
        message = f"{fault}: {hours or 'the machine is never staffed'}"
        return floor.broken("unstaffed", run.stays[0].row, message)

    for run in runs:
        if not _in_one(windows, run.start, run.start):
            yield broken(run, "starts when nobody is there", run.start)
        elif not _in_one(windows, run.setup_start, run.start):
            yield broken(run, "its setup and its start do not lie in one shift", run.setup_start)
        if run.may_pause and not _in_one(windows, run.end, run.end):
            yield broken(
                run, f"ends at {floor.instance.when(run.end)}, when nobody is there", run.end
            )


def _in_one(windows: Sequence[Window], start: float, end: float) -> bool:
    """Whether a span lies in one window: of those begun by its start, the last lasts longest."""
    if not (begun := begun_by(windows, start)):
        return False
    closes = windows[begun - 1][1]
    return closes is None or not exceeds(end, closes)


def _edges(floor: Floor, windows: Sequence[Window], moment: float, ends: str, begins: str) -> str:
    """Returns in words when the last window begun by then ends, and when the next begins."""
    when, begun = floor.instance.when, begun_by(windows, moment)
    closes = windows[begun - 1][1] if begun else None
    edges = [] if closes is None else [f"{ends} at {when(closes)}"]
    edges += [f"{begins} at {when(opens)}" for opens, _ in windows[begun : begun + 1]]
    return " and ".join(edges)
