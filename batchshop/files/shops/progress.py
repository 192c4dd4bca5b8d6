"""Work that has begun: the sheets `progress` and `previous`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from batchshop.files.notes import notice
from batchshop.files.shops.drafts import Draft
from batchshop.files.shops.jobs import JobDraft
from batchshop.files.shops.name_matching import NameIndex
from batchshop.files.tables.row_parsing import Faults, Row
from batchshop.files.values.labels import normalized
from batchshop.instances.general import General
from batchshop.instances.general.parts import Equipped, Job, Stage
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


def implied_now(rows: Sequence[Row]) -> float | None:
    """What has an end has happened. If all of it began before time 0, that is still the present."""
    ended = [row.number for row in rows if {"start", "end"} <= row.number.keys()]
    return max(own["end"] for own in ended) if any(own["start"] >= 0 for own in ended) else None


class ProgressReader:
    """Finds each row's pieces, step and machine in the shop that the other sheets gave."""

    def __init__(
        self, shop: General, drafts: Sequence[JobDraft], faults: Faults, *, exact: bool
    ) -> None:
        self._faults = faults
        self._drafts = {job.id: draft for job, draft in zip(shop.jobs, drafts, strict=True)}
        self._pieces = {job.id: (job, job.piece_ids) for job in shop.jobs}
        self._pieces |= {piece: (job, [piece]) for job in shop.jobs for piece in job.piece_ids}
        self._names = NameIndex("job", self._pieces, exact=exact)
        self._stages = {stage.id: stage for stage in shop.stages}
        self._stage_names = NameIndex("stage", self._stages, exact=exact)
        self._machines = {s.id: {each.id: each for each in s.equipped()} for s in shop.stages}
        self._machine_names = {
            stage: NameIndex(f"{stage} machine", own) for stage, own in self._machines.items()
        }

    def entries(self, rows: Sequence[Row]) -> Iterator[Entry]:
        faults = self._faults
        for row in rows:
            if "start" not in row.number:
                faults.add(row, "start", "is empty, but needs a value")
            elif faults.parsed(row, "job", str) and (
                name := self._names.in_cell(row, "job", faults)
            ):
                job, pieces = self._pieces[name]
                if step := self._step(row, job):
                    stage = self._stages[job.steps[step - 1].stage]
                    if machine := self._machine(row, stage):
                        times = row.number["start"], row.number.get("end")
                        yield Entry(job, pieces, step, stage, machine, *times, row)

    def _step(self, row: Row, job: Job) -> int | None:
        """The one step of its route that fits all that the row says."""
        route = dict(enumerate((step.stage for step in job.steps), 1))
        fitting, field = list(route), "step" if "step" in row.table.columns else "stage"
        if text := row.text.get("step"):
            named = self._step_names(job)
            fitting = [k for k in route if normalized(text) in map(normalized, named[k - 1])]
        if "stage" in row.text:
            if (stage := self._stage_names.in_cell(row, "stage", self._faults)) is None:
                return None
            fitting = [k for k in fitting if route[k] == stage]
        if machine := row.text.get("machine"):
            fitting = [k for k in fitting if self._machine_names[route[k]].find(machine)] or fitting
        if len(fitting) == 1:
            return fitting[0]
        steps = ", ".join(
            f"{own[0]} ({route[k]})" for k, own in enumerate(self._step_names(job), 1)
        )
        cause = "several steps, so name one in a column 'step'" if fitting else "no step"
        self._faults.add(row, field, f"fits {cause}. Those of {job.id} are: {steps}.")
        return None

    def _step_names(self, job: Job) -> list[list[str]]:
        """Returns what each of a job's steps may be called.

        That is its name in the sheet `steps`, its stage, and its place if no step is so named.
        """
        steps = self._drafts[job.id].steps
        given = [s.origin.text.get("step") if isinstance(s.origin, Row) else None for s in steps]
        places = [str(number) for number in range(1, len(steps) + 1)]
        by_place = set(given).isdisjoint(places)
        return [
            [own or place, *[place] * by_place, *[step.stage.id] * (not step.stage.id.isdecimal())]
            for own, place, step in zip(given, places, steps, strict=True)
        ]

    def _machine(self, row: Row, stage: Stage) -> Equipped | None:
        machines, names = self._machines[stage.id], self._machine_names[stage.id]
        text = row.text.get("machine")
        if len(machines) == 1 and text in (None, stage.id):
            return next(iter(machines.values()))
        if text is None:
            self._faults.add(row, "machine", f"needs a machine, since {stage.id} has several")
        elif (
            name := names.find(text)
            or names.find(f"{stage.id} {text}")
            or names.find(text.removeprefix(f"{stage.id}: "))
        ):
            return machines[name]
        else:
            self._faults.add(row, "machine", names.unknown(text))
        return None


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
            notes.setdefault("open", []).append(f"{entry.place}: {ends}")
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
    entries: Sequence[Entry], shop: General, now: float, plan: Schedule
) -> Iterator[Draft]:
    """A planner reports the step that went otherwise, and those before it went as planned."""
    given = {(piece, entry.step) for entry in entries for piece in entry.pieces}
    begun = sorted((entry for entry in entries if entry.start < now), key=lambda entry: entry.step)
    last_begun = {piece: entry for entry in begun for piece in entry.pieces}
    for row in named(plan, legend_of(plan), shop):
        later, step = last_begun.get(row.job), row.step
        if (
            later
            and step
            and step < later.step
            and row.start < now
            and (row.job, step) not in given
        ):
            values = {key: getattr(row, key) for key in ("job", "step", "machine", "start", "end")}
            yield Draft(later.source, values)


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


def previous_steps(rows: Sequence[Row], shop: General) -> list[Draft]:
    """Returns an earlier plan's rows as they stand: its jobs and machines may be gone."""
    pieces = {piece for job in shop.jobs for piece in job.piece_ids} if rows else set()
    drafts = [Draft(row) for row in rows]
    for draft, row in zip(drafts, rows, strict=True):
        draft.take(row, "job", "step", "machine", "start")
    if strangers := [row for row in rows if row.text.get("job") not in pieces]:
        others = f", nor do {len(strangers) - 1} more" * (len(strangers) > 1)
        notice(f"{strangers[0].place('job')}: names no piece of this shop{others}")
    return drafts
