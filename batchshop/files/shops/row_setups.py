"""A column of setup times beside the jobs or steps.

At a stage with families, it is the time to change to the row's family. Without families there is no
change to count, so every order has a setup of its own, as in an ERP system's routing.
"""

from collections.abc import Mapping
from typing import NamedTuple

from batchshop.files.notes import notice
from batchshop.files.shops.drafts import StageDraft
from batchshop.files.shops.jobs import JobDraft, StepDraft
from batchshop.files.tables.row_parsing import Faults, Row, one_value
from batchshop.instances.general.values import ANY_FAMILY

SETUP = "setup_time"


class _Visit(NamedTuple):
    job: JobDraft
    step: StepDraft

    @property
    def family(self) -> str:
        return str(self.step.values.get("family") or self.job.values.get("family") or "")

    @property
    def rows(self) -> list[Row]:
        return [row for row in self.step.rows if SETUP in row.number]


def take_row_setups(jobs: list[JobDraft], faults: Faults) -> None:
    by_stage: dict[StageDraft, list[_Visit]] = {}
    for job in jobs:
        for step in job.steps:
            by_stage.setdefault(step.stage, []).append(_Visit(job, step))
    for stage, visits in by_stage.items():
        rows = [row for visit in visits for row in visit.rows]
        for row in rows:
            if row.number[SETUP] < 0:
                faults.add(row, SETUP, "should be 0 or more")
        if not any(row.number[SETUP] for row in rows):
            continue
        column = f"{rows[0].table.source}: {rows[0].table.heading(SETUP).text!r}"
        if any(SETUP in part.values for part in (stage, *stage.listed)):
            notice(f"{column} is not used at {stage.id}, which has a setup time of its own")
        elif rows[0].table.is_saved_shop:  # where it is the stage's, with or without families
            stage.take(one_value(rows, SETUP, f"the stage {stage.id!r}", faults) or rows[0], SETUP)
        elif any(visit.family for visit in visits):
            _charge_changes(stage, visits, rows, faults)
            notice(f"{column} is charged when a machine changes to that family from another")
        else:
            _charge_each_order(stage, visits, faults)
            notice(f"{column} is added once to its step's time, since no family says what changes")


def _charge_changes(
    stage: StageDraft, visits: list[_Visit], rows: list[Row], faults: Faults
) -> None:
    if len({row.number[SETUP] for row in rows}) == 1:
        stage.take(rows[0], SETUP)
        return
    by_family: dict[str, list[Row]] = {}
    for visit in visits:
        by_family.setdefault(visit.family, []).extend(visit.rows)
    for row in by_family.pop("", []):
        faults.add(row, SETUP, f"needs a family, since other jobs at {stage.id} have one")
    times = {
        family: first.number[SETUP]
        for family, own in by_family.items()
        if (first := one_value(own, SETUP, f"the family {family!r} at {stage.id}", faults))
    }
    stage.set(SETUP, {ANY_FAMILY: times} | {family: {family: 0} for family in times}, rows[0])


def _charge_each_order(stage: StageDraft, visits: list[_Visit], faults: Faults) -> None:
    """An order of several pieces is set up once, so they must run as a lot."""
    several = [v for v in visits if v.rows and v.job.values.get("count", 1) != 1]
    if several and not stage.is_oven and stage.values.get("kind") != "lot":
        row = several[0].rows[0]
        if "kind" in stage.values:
            faults.add(row, SETUP, f"is for all the job's pieces, so {stage.id} should be a lot")
        stage.set("kind", "lot", row)
        notice(f"{row.table.source}: at {stage.id}, a job's pieces run as a lot after one setup")
    for visit in visits:
        step = visit.step
        if not visit.rows:
            continue
        if stage.is_oven or visit.job.values.get("count", 1) == 1:
            _lengthen(step, visit.rows)
        elif first := one_value(visit.rows, SETUP, "a lot's step", faults):
            step.set("lot_time", _sum(step.values.get("lot_time", 0), first), first, SETUP)


def _lengthen(step: StepDraft, rows: list[Row]) -> None:
    """A row that names a machine has that machine's setup. One value alone holds for them all."""
    time, longest = step.values["time"], max(rows, key=lambda row: row.number[SETUP])
    if isinstance(time, Mapping):
        own = {step.stage.find_machine(row.text.get("machine", "")): row for row in rows}
        step.values["time"] = {name: _sum(t, own.get(name, longest)) for name, t in time.items()}
    else:
        step.values["time"] = _sum(time, longest)
    if "max_time" in step.values:
        step.values["max_time"] = _sum(step.values["max_time"], longest)


def _sum(time: object, row: Row) -> object:
    """Rounded, so that 0.1 and 0.2 make 0.3. What is no time is left for the validation to name."""
    if isinstance(time, int | float) and time >= 0:
        return round(time + row.number[SETUP], 12)
    return time
