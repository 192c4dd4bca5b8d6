"""Jobs and their steps, and the rules that a job's row or a flag lays on those steps."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from batchshop.files.notes import notice
from batchshop.files.shops.plant import Document, Part, Plant, Stage
from batchshop.files.tables.records import Faults, Row

JOB_VALUES = ("id", "family", "size", "count", "weight", "release", "due", "deadline")
STEP_RULES = ("min_wait", "max_wait", "max_time")


@dataclass(eq=False)
class Step(Part):
    stage: Stage = field(kw_only=True)

    def copy(self) -> "Step":
        return Step(self.origin, dict(self.values), dict(self.sources), stage=self.stage)

    def tighten(self, key: str, value: float, source: Row | str) -> None:
        """Of two rules, both hold."""
        own = self.values.get(key)
        if not isinstance(own, int | float) or (value > own if key == "min_wait" else value < own):
            self.set(key, value, source)


@dataclass(eq=False)
class Job(Part):
    steps: list[Step] = field(default_factory=list)

    def document(self) -> Document:
        return self.values | {"steps": [{"stage": s.stage.id} | s.values for s in self.steps]}


def job_of(row: Row, steps: list[Step]) -> Job:
    job = Job(row, steps=steps)
    job.take(row, *JOB_VALUES)
    return job


def machine_list(text: str, stages: Iterable[Stage] = ()) -> list[str]:
    """Names with commas or semicolons between them. A name that holds one stands in quotes."""
    if ("," not in text and ";" not in text) or any(s.machine_names().find(text) for s in stages):
        return [text]
    try:
        line = text if '"' in text else " ".join(text.replace(";", ",").split())
        names = next(csv.reader([line], skipinitialspace=True))
    except csv.Error:
        return [text]
    return [name if '"' in text else name.strip() for name in names if name.strip()] or [text]


def apply_rules(job: Job, row: Row | None, plant: Plant, max_wait: float | None) -> None:
    """A job's wait is between its steps. In a shop of one stage, it counts from the release."""
    waiting = job.steps[1:] or (job.steps if len(plant) == 1 else [])
    for key in STEP_RULES if row else ():
        if row and key in row.number:
            ovens = [step for step in job.steps if step.stage.is_oven]
            for step in ovens if key == "max_time" else waiting:
                step.tighten(key, row.number[key], row)
    for step in waiting if max_wait is not None else ():
        step.set("max_wait", max_wait, "--max-wait")
    for step in job.steps:
        rules = step.stage.for_steps
        if rules.values and (step is not job.steps[0] or step.stage is next(iter(plant))):
            for key in ("min_wait", "max_wait"):
                if isinstance(value := rules.values.get(key), int | float):
                    step.tighten(key, value, rules.sources[key][0])
        elif not rules.values.keys().isdisjoint(STEP_RULES):
            notice(f"the waits of --stage {step.stage.id} do not hold for a job that begins there")


def restrict_machines(jobs: Iterable[tuple[Job, Row]], plant: Plant, faults: Faults) -> None:
    """A job's machines narrow its choice at each stage that has one of them."""
    lists = [
        (job, row, machine_list(row.text["machines"], plant))
        for job, row in jobs
        if "machines" in row.text
    ]
    choosing = [stage for stage in plant if stage.count > 1 or len(plant) == 1]
    only = choosing[0] if len(choosing) == 1 else None
    used = {name: row for _, row, names in lists for name in names}
    unknown = [name for name in used if not any(s.machine_names().find(name) for s in plant)]
    if only and len(unknown) == len(used) and not any(name.isdecimal() for name in used) and used:
        only.name_machines(dict(sorted(used.items())))
    for job, row, names in lists:
        allowed: dict[Stage, list[str]] = {}
        for stage, machine in _found(names, row, plant, only, faults):
            allowed.setdefault(stage, []).append(machine)
        for step in job.steps:
            if own := allowed.get(step.stage):
                before = step.values.get("machines")
                both = [name for name in own if not isinstance(before, list) or name in before]
                step.set("machines", both, row)


def _found(
    names: list[str], row: Row, plant: Plant, only: Stage | None, faults: Faults
) -> Iterator[tuple[Stage, str]]:
    """A number is a machine of the only stage at which there is a choice."""
    for name in names:
        having = [(s, own) for s in plant if (own := s.machine_names().find(name))]
        if not having and only and (own := only.find_machine(name)):
            having = [(only, own)]
        if not having:
            way = " --machines gives their number, and a sheet named machines their names."
            faults.add(row, "machines", plant.unknown_machine(name, faults) + way)
        yield from having
