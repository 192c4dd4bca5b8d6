"""Drafts of jobs and steps, and applying a job's waits and eligible machines to its steps."""

import csv
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from batchshop.files.notes import notice
from batchshop.files.shops.drafts import Document, Draft, ShopDraft, StageDraft
from batchshop.files.shops.measures import take_measures
from batchshop.files.tables.row_parsing import Faults, Row
from batchshop.files.tables.table import Table
from batchshop.files.tables.unit_conversion import UnitConverter
from batchshop.instances.general.parts import Job
from batchshop.instances.wording import some

JOB_VALUES = ("id", "family", "size", "count", "weight", "release", "due", "deadline", "penalty")
JOB_EXTRAS = ("loads", "after")  # which are worked into its other values
STEP_RULES = ("min_wait", "max_wait", "max_time")


@dataclass(eq=False)
class StepDraft(Draft):
    stage: StageDraft = field(kw_only=True)
    rows: list[Row] = field(default_factory=list)  # those that give its times
    former_stage: str = ""  # the table's name for its stage, if that was joined to others

    def copy(self) -> "StepDraft":
        return replace(self, values=dict(self.values), sources=dict(self.sources))

    def tighten(self, key: str, value: float, source: Row | str) -> None:
        """Keeps the stricter of the present limit and this one."""
        own = self.values.get(key)
        if not isinstance(own, int | float) or (value > own if key == "min_wait" else value < own):
            self.set(key, value, source)


@dataclass(eq=False)
class JobDraft(Draft):
    steps: list[StepDraft] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    may_be_cut: bool = False  # whether more loads would make its pieces smaller

    @property
    def total_size(self) -> float:
        factors = (self.values.get(key, 1) for key in ("size", "count"))
        return math.prod(each for each in factors if isinstance(each, int | float))

    def step_names(self) -> list[list[str]]:
        """Returns what each of its steps may be called.

        That is its name in the sheet `steps`, its stage, and its place if no step is so named.
        """
        origins = (step.origin for step in self.steps)
        given = [row.text.get("step") if isinstance(row, Row) else None for row in origins]
        places = [str(number) for number in range(1, len(given) + 1)]
        by_place = set(given).isdisjoint(places)
        stages = ((step.stage.id, step.former_stage) for step in self.steps)
        return [
            [own or place, *[place] * by_place, *(s for s in its if s and not s.isdecimal())]
            for own, place, its in zip(given, places, stages, strict=True)
        ]

    def document(self) -> Document:
        return self.values | {"steps": [{"stage": s.stage.id} | s.values for s in self.steps]}


def take_open_counts(table: Table) -> None:
    """Lets a column of the pieces that are still to be made stand for the count."""
    if "open_count" in table.columns:
        text = table.heading("open_count").text
        table.leave_out("count", f"only what {text!r} has is still to be made")
        table.rename("open_count", "count")


def counts_open_pieces(table: Table) -> bool:
    return "count" in table.columns and table.heading("count").field == "open_count"


def unfinished(jobs: Iterable[Job], table: Table, fixed: Iterable[Draft]) -> list[Draft]:
    """Returns as pending each piece's last step, if the table counts only open pieces."""
    if not counts_open_pieces(table):
        return []
    last = {piece: len(job.steps) for job in jobs for piece in job.piece_ids}
    ended = (row.values for row in fixed if row.values.get("end") is not None)
    if done := [str(row["job"]) for row in ended if row["step"] == last[str(row["job"])]]:
        notice(
            f"{table.source}: progress finishes these of the open pieces: {some(done, 8)}. If "
            f"{table.heading('count').text!r} has already taken them off, delete their rows there."
        )
    steps = ({"job": piece, "step": step, "status": "not_finished"} for piece, step in last.items())
    return [Draft(table.source, step) for step in steps]


def job_of(row: Row, steps: list[StepDraft], faults: Faults) -> JobDraft:
    job = JobDraft(row, steps=steps, rows=[row])
    job.take(row, *JOB_VALUES, *JOB_EXTRAS, "holds", "within")
    job.take_data([row])
    take_measures(job, row, "measures", faults)
    return job


def adjust_to_origin(jobs: list[JobDraft], converter: UnitConverter, faults: Faults) -> None:
    """A date of release before the origin is time 0, unless a wait counts from it.

    A deadline before the origin cannot be kept.
    """
    early = []
    for job in jobs:
        for key in ("due", "deadline"):
            if job.values.get(key) == math.inf:
                del job.values[key]
    for job in jobs if converter.origin else ():
        release, deadline = job.values.get("release"), job.values.get("deadline")
        if isinstance(release, float) and release < 0 and not _keeps_release(job, converter):
            job.values["release"] = 0
            early.append(job.sources["release"][0])
        if isinstance(deadline, float) and deadline < 0:
            job.report_fault("deadline", "is before the origin, when the plan begins", faults)
    if early and isinstance(row := early[0], Row):
        others = f", as do {len(early) - 1} more" * (len(early) > 1)
        notice(f"{row.place('release')}: is before the origin, and counts as time 0{others}")


def _keeps_release(job: JobDraft, converter: UnitConverter) -> bool:
    row = job.sources["release"][0]
    waits = any(key in step.values for step in job.steps[:1] for key in ("min_wait", "max_wait"))
    waits = waits or any("0" in step.amounts("within") for step in job.steps)
    return waits or not (isinstance(row, Row) and converter.is_date(row.cell("release")))


def machine_list(text: str, stages: Iterable[StageDraft] = ()) -> list[str]:
    """Names with commas or semicolons between them. A name that holds one stands in quotes."""
    if ("," not in text and ";" not in text) or any(s.machine_names().find(text) for s in stages):
        return [text]
    try:
        line = text if '"' in text else " ".join(text.replace(";", ",").split())
        names = next(csv.reader([line], skipinitialspace=True))
    except csv.Error:
        return [text]
    return [name if '"' in text else name.strip() for name in names if name.strip()] or [text]


def apply_rules(job: JobDraft, row: Row | None, shop: ShopDraft, max_wait: float | None) -> None:
    """A job's wait is between its steps. In a shop of one stage, it counts from the release."""
    waiting = job.steps[1:] or (job.steps if len(shop) == 1 else [])
    for key in STEP_RULES if row else ():
        if row and key in row.number:
            ovens = [step for step in job.steps if step.stage.is_oven]
            for step in ovens if key == "max_time" else waiting:
                step.tighten(key, row.number[key], row)
    for step in waiting if max_wait is not None else ():
        step.set("max_wait", max_wait, "--max-wait")
    for step in job.steps:
        rules = step.stage.for_steps
        if rules.values and (step is not job.steps[0] or step.stage is next(iter(shop))):
            for key in ("min_wait", "max_wait"):
                if isinstance(value := rules.values.get(key), int | float):
                    step.tighten(key, value, rules.sources[key][0])
        elif not rules.values.keys().isdisjoint(STEP_RULES):
            notice(f"the waits of --stage {step.stage.id} do not hold for a job that begins there")


def restrict_machines(
    jobs: Iterable[tuple[JobDraft, Row]], shop: ShopDraft, faults: Faults
) -> None:
    """A job's machines narrow its choice at each stage that has one of them."""
    lists = [
        (job, row, machine_list(row.text["machines"], shop))
        for job, row in jobs
        if "machines" in row.text
    ]
    choosing = [stage for stage in shop if stage.count > 1 or len(shop) == 1]
    only = choosing[0] if len(choosing) == 1 else None
    used = {name: row for _, row, names in lists for name in names}
    unknown = [name for name in used if not any(s.machine_names().find(name) for s in shop)]
    # Numbers name the machines only where a job has a choice, and nothing else counts them.
    counted = only is None or only.listed or "machines" in only.values
    numbers_name = not counted and any(len(names) > 1 for _, _, names in lists)
    if only and len(unknown) == len(used) and (numbers_name or not any(map(str.isdecimal, used))):
        only.name_machines(dict(sorted(used.items())))
    for job, row, names in lists:
        allowed: dict[StageDraft, list[str]] = {}
        for stage, machine in _found(names, row, shop, only, faults):
            allowed.setdefault(stage, []).append(machine)
        for step in job.steps:
            if own := allowed.get(step.stage):
                before = step.values.get("machines")
                both = [name for name in own if not isinstance(before, list) or name in before]
                step.set("machines", both, row)


def _found(
    names: list[str], row: Row, shop: ShopDraft, only: StageDraft | None, faults: Faults
) -> Iterator[tuple[StageDraft, str]]:
    """A number is a machine of the only stage at which there is a choice."""
    for name in names:
        having = [(s, own) for s in shop if (own := s.machine_names().find(name))]
        if not having and only and (own := only.find_machine(name)):
            having = [(only, own)]
        if not having:
            way = " --machines gives their number, and a sheet named machines their names."
            faults.add(row, "machines", shop.unknown_machine(name, faults) + way)
        yield from having
