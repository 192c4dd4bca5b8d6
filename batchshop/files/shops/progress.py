"""Work that has begun: the sheets `progress` and `previous`."""

from collections.abc import Iterator, Sequence

from batchshop.files.notes import notice
from batchshop.files.shops.drafts import Draft
from batchshop.files.shops.jobs import JobDraft
from batchshop.files.shops.name_matching import NameIndex
from batchshop.files.shops.reports import PLANNED_TIMES, SETBACKS, Line, Status, status_of
from batchshop.files.tables.row_parsing import Faults, Row
from batchshop.files.values.labels import normalized
from batchshop.instances.general import General
from batchshop.instances.general.parts import Equipped, Job, Stage
from batchshop.schedules.saved_plans import job_of_piece, jobs_known_to
from batchshop.schedules.schedule import Schedule

_OF_A_STEP = "step", "stage", "machine"


def implied_now(rows: Sequence[Row]) -> float | None:
    """What has an end has happened. If all of it began before time 0, that is still the present."""
    begun = (row for row in rows if status_of(row.text.get("status")) not in PLANNED_TIMES)
    ended = [row.number for row in begun if {"start", "end"} <= row.number.keys()]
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

    def lines(self, rows: Sequence[Row]) -> Iterator[Line]:
        faults = self._faults
        for row in rows:
            if not faults.parsed(row, "job", str):
                continue
            if not (name := self._names.in_cell(row, "job", faults)):
                continue
            (job, pieces), status = self._pieces[name], status_of(row.text.get("status"), row)
            is_about_all = status in SETBACKS and row.text.keys().isdisjoint(_OF_A_STEP)
            if not (step := _step_meant(job, status) if is_about_all else self._step(row, job)):
                continue
            start, end, quantity = map(row.number.get, ("start", "end", "quantity"))
            stage = self._stages[job.steps[step - 1].stage]
            if status in SETBACKS:
                yield Line(job, pieces, step, None, start, end, status, quantity, row)
            elif start is None:
                faults.add(row, "start", "is empty, but needs a value")
            elif machine := self._machine(row, stage):
                yield Line(job, pieces, step, machine, start, end, status, quantity, row)

    def _step(self, row: Row, job: Job) -> int | None:
        """The one step of its route that fits all that the row says."""
        route = dict(enumerate((step.stage for step in job.steps), 1))
        fitting, field = list(route), "step" if "step" in row.table.columns else "stage"
        if text := row.text.get("step"):
            named = self._drafts[job.id].step_names()
            fitting = [k for k in route if normalized(text) in map(normalized, named[k - 1])]
        former = [normalized(step.former_stage) for step in self._drafts[job.id].steps]
        if (text := normalized(row.text.get("stage", ""))) and text in former:
            fitting = [k for k in fitting if former[k - 1] == text]
        elif "stage" in row.text:
            if (stage := self._stage_names.in_cell(row, "stage", self._faults)) is None:
                return None
            fitting = [k for k in fitting if route[k] == stage]
        if machine := row.text.get("machine"):
            fitting = [k for k in fitting if self._machine_names[route[k]].find(machine)] or fitting
        if len(fitting) == 1:
            return fitting[0]
        steps = ", ".join(
            f"{own[0]} ({route[k]})" for k, own in enumerate(self._drafts[job.id].step_names(), 1)
        )
        cause = "several steps, so name one in a column 'step'" if fitting else "no step"
        self._faults.add(row, field, f"fits {cause}. Those of {job.id} are: {steps}.")
        return None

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


def _step_meant(job: Job, status: Status | None) -> int:
    return len(job.steps) if status == "not_finished" else 1


def of_present_jobs(rows: Sequence[Row], shop: General, plan: Schedule | None) -> list[Row]:
    """Returns the rows but for those of jobs that only the old plan still knows."""
    former = jobs_known_to(plan) if plan is not None and rows else set()
    former -= {job_of_piece(job.id) for job in shop.jobs}
    gone = [row for row in rows if job_of_piece(row.text.get("job", "")) in former]
    if left_out := set(gone):
        others = f", and so are {len(gone) - 1} more" * (len(gone) > 1)
        notice(f"{gone[0].place('job')}: is no longer among the jobs, so it is left out{others}")
    return [row for row in rows if row not in left_out]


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
