"""From steps that are known to have begun, or are pinned, to a shop's rows of `fixed`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from batchshop.files.notes import notice
from batchshop.files.shops.drafts import Draft
from batchshop.files.shops.weekly_hours import Span
from batchshop.files.tables.row_parsing import Row
from batchshop.instances.general import General
from batchshop.instances.general.parts import Equipped, FixedStep, Job, Stage
from batchshop.instances.wording import tidy
from batchshop.schedules.checker.rules import exceeds
from batchshop.schedules.saved_plans import legend_of, named
from batchshop.schedules.schedule import Schedule


class Entry(NamedTuple):
    """One step of some of a job's pieces, as a row gives it."""

    job: Job
    pieces: list[str]
    step: int
    stage: Stage
    machine: Equipped
    start: float
    end: float | None
    source: Row | str
    is_running: bool = False  # so that it ends no sooner than now

    @property
    def time(self) -> float:
        """How long one run works. History may be on a machine that the step has no time for."""
        step = self.job.steps[self.step - 1]
        times = dict.fromkeys([""], step.time) if isinstance(step.time, float) else step.time
        each = times.get(self.machine.id, max(times.values()))
        return each * self.job.count + (step.lot_time or 0) if self.stage.kind == "lot" else each

    @property
    def run(self) -> tuple[str, str, float]:
        return self.stage.id, self.machine.id, self.start

    @property
    def place(self) -> str:
        return self.source if isinstance(self.source, str) else self.source.place()


def entries_of(shop: General, source: str) -> Iterator[Entry]:
    """The steps that a shop has fixed."""
    jobs = {piece: job for job in shop.jobs for piece in job.piece_ids}
    stages = {stage.id: (stage, {m.id: m for m in stage.equipped()}) for stage in shop.stages}
    for row in shop.fixed or ():
        stage, machines = stages[(job := jobs[row.job]).steps[row.step - 1].stage]
        yield Entry(
            job, [row.job], row.step, stage, machines[row.machine], row.start, row.end, source
        )


def fixed_steps(entries: Sequence[Entry], shop: General, now: float) -> list[Draft]:
    """A row for each piece. One that began before `now` gets an end, and any other loses it."""
    runs: dict[tuple[str, str, float], list[Entry]] = {}
    for entry in entries:
        runs.setdefault(entry.run, []).append(entry)
    notes: dict[str, list[str]] = {}
    drafts = []
    for entry in entries:
        begun = entry.start < now
        spans = list(_spans(entry, runs[entry.run] if entry.stage.kind != "single" else []))
        if begun and entry.end is None:
            ends = f"has no end, and gets the one that its time implies, {shop.when(spans[-1][1])}"
            if entry.is_running and spans[-1][1] < now:
                shared = entry.stage.kind != "single"
                spans = [
                    (start, now if shared or (start, end) == spans[-1] else end)
                    for start, end in spans
                ]
                ends = "has no end, so it is still running, and is taken to end now"
            notes.setdefault(ends.rpartition(",")[0], []).append(f"{entry.place}: {ends}")
        elif not begun and entry.end is not None:
            pinned = "does not start before now, so it is pinned and its end is not used"
            notes.setdefault("pinned", []).append(f"{entry.place}: {pinned}")
        for piece, (start, end) in zip(entry.pieces, spans, strict=True):
            if begun and start >= now:
                free = (
                    "its pieces go one after another, and those not begun by now are planned anew"
                )
                notes.setdefault("free", []).append(f"{entry.place}: {free}")
                break
            values = {"job": piece, "step": entry.step, "machine": entry.machine.id, "start": start}
            drafts.append(Draft(entry.source, values | {"end": end if begun else None}))
    for first, *others in notes.values():
        notice(first + f". So it is with {len(others)} more." * bool(others))
    return drafts


def steps_left_out(
    fixed: Sequence[Draft], shop: General, now: float, plan: Schedule
) -> Iterator[Draft]:
    """Yields the earlier steps of each piece that has begun a later one, as the plan has them.

    They have happened, whatever the plan says. One that does not fit the facts there is taken to
    have run in its machine's last gap before the next step.
    """
    rows = {(row.job, row.step): row for row in named(plan, legend_of(plan), shop)}
    stages = {piece: [s.stage for s in job.steps] for job in shop.jobs for piece in job.piece_ids}
    begun = {(fact.job, fact.step): (fact, draft) for fact, draft in _history(fixed, now)}
    taken = defaultdict[tuple[str, str], list[Span]](list)
    for fact, _ in begun.values():
        taken[stages[fact.job][fact.step - 1], fact.machine].append((fact.start, fact.end or 0.0))
    placed: dict[tuple[str, str, float], Span] = {}  # by the plan's run
    for (piece, step), (fact, draft) in sorted(begun.items(), key=lambda each: each[1][0].start):
        by = fact.start
        for earlier in range(step - 1, 0, -1):
            row = rows.get((piece, earlier))
            if (piece, earlier) in begun or not row or row.stage != stages[piece][earlier - 1]:
                break
            busy, run = taken[row.stage, row.machine], (row.stage, row.machine, row.start)
            shares = [span for span in busy if span[0] == row.start and row.batch is not None]
            span = placed.get(run) or next(iter(shares), None)
            if span is None or exceeds(span[1], by):
                span = placed[run] = _last_gap(busy, min(row.end, by), row.end - row.start)
                busy.append(span)
            by, values = span[0], {"job": piece, "step": earlier, "machine": row.machine}
            yield Draft(draft.origin, values | {"start": span[0], "end": span[1]})


def _history(fixed: Sequence[Draft], now: float) -> Iterator[tuple[FixedStep, Draft]]:
    facts = ((FixedStep.model_construct(None, **draft.values), draft) for draft in fixed)
    return (each for each in facts if each[0].start < now)


def _last_gap(busy: Sequence[Span], by: float, length: float) -> Span:
    """Returns the last span of that length which ends by then, and meets none of the busy ones."""
    for start, end in sorted(busy, reverse=True):
        if exceeds(by, start) and exceeds(end, by - length):
            by = start
    return tidy(by - length), by


def _spans(entry: Entry, run: Sequence[Entry]) -> Iterator[tuple[float, float]]:
    """Each piece's start and end. They share a run, or else follow each other."""
    start, count = entry.start, len(entry.pieces)
    if run:
        end = next((own.end for own in (entry, *run) if own.end is not None), None)
        if end is None:
            end = _end(entry.machine, start, max(own.time for own in run))
        yield from [(start, end)] * count
        return
    for left in reversed(range(count)):
        if entry.end is None:
            start = start if left == count - 1 else _next_staffed(entry.machine, start)
            end = _end(entry.machine, start, entry.time)
        else:
            end = entry.end - (entry.end - entry.start) * left / count
        yield start, end
        start = end


def _next_staffed(machine: Equipped, time: float) -> float:
    windows = machine.staffed or () if time >= 0 else ()
    return next((max(time, opens) for opens, to in windows if to is None or time < to), time)


def _end(machine: Equipped, start: float, time: float) -> float:
    """Returns when a run ends, pauses included. Before time 0 no hours are known, so none pause."""
    windows = [(min(start, 0.0), 0.0), *(machine.staffed or ())] if machine.pauses else []
    for opens, closes in windows:
        start = max(start, opens)
        if closes is None or start + time <= closes:
            break
        time -= max(closes - start, 0.0)
        start = max(start, closes)
    return start + time
