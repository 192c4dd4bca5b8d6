"""Joining each job to its route: rows of the sheet `steps`, or the times in its own row."""

from collections.abc import Mapping

from batchshop.files.notes import listed, notice
from batchshop.files.shops.drafts import ShopDraft
from batchshop.files.shops.jobs import JobDraft, StepDraft, job_of
from batchshop.files.shops.long_format import StepGroups, route_of
from batchshop.files.shops.name_matching import NameIndex
from batchshop.files.shops.wide_format import TimeColumns, steps_in
from batchshop.files.tables.row_parsing import Faults, Row

_MOST_NAMED = 5


def in_use(steps: list[Row], jobs: list[Row], faults: Faults) -> list[Row]:
    """Leaves out the routes that no job takes, which may name machines that are long gone."""
    shared = [row for row in steps if "route" in row.text and "id" not in row.text]
    routes = NameIndex("route", (row.text["route"] for row in shared))
    taken = set()
    for row in jobs:
        if "route" in row.text and (name := routes.in_cell(row, "route", faults)):
            row.text["route"] = name
            taken.add(name)
    idle = {row: None for row in shared if row.text["route"] not in taken}
    if names := list(dict.fromkeys(row.text["route"] for row in idle)):
        shown = listed(names[:_MOST_NAMED]) + " and more" * (len(names) > _MOST_NAMED)
        notice(f"{steps[0].table.source}: no job takes the route {shown}")
    return [row for row in steps if row not in idle]


def jobs_of(
    rows: list[Row],
    groups: StepGroups,
    layout: TimeColumns,
    shop: ShopDraft,
    faults: Faults,
    *,
    exact: bool,
) -> list[JobDraft]:
    ids = NameIndex("job", (row.text["id"] for row in rows if "id" in row.text), exact=exact)
    written: dict[tuple[str, str | None], list[StepDraft]] = {}
    by_job = {name: own for name, own in layout.fields.items() if own in rows[0].table.columns}
    for (field, name), own in groups.items():
        found = ids.in_cell(own[0][0], field, faults) if field == "id" else name
        written[field, found] = route_of(own, shop, faults, by_job if field == "route" else ())
    jobs, steps_are_sound = [], not faults
    for row in rows:
        route = written.get(("route", row.text.get("route")), [])
        ways = [written.get(("id", row.text.get("id", "")), []), _timed(route, row, by_job, faults)]
        asked = {by_job[step.stage.id] for step in route if "time" not in step.values}
        if not any(ways) or any(map(row.number.get, set(layout.fields.values()) - asked)):
            ways.append(steps_in(row, layout, shop))
        if len(taken := [way for way in ways if way]) > 1:
            cause = "has more than one of: steps of its own, a route, and times in this row"
            faults.add(row, "route", f"the job {cause}. Keep one.")
        elif not taken and steps_are_sound:
            cause = "it has no route, and no time above 0 under the name of a stage"
            faults.add(row, "", f"the job has no step: {cause}")
        jobs.append(job_of(row, taken[0] if taken else [], faults))
    return jobs


def _timed(
    route: list[StepDraft], row: Row, by_job: Mapping[str, str], faults: Faults
) -> list[StepDraft]:
    """Returns a job's copy of a route. A step without a time takes the job's, under its stage."""
    steps = [step.copy() for step in route]
    for step in (step for step in steps if "time" not in step.values):
        field = by_job[step.stage.id]
        if field not in row.number:
            faults.add(row, field, "is empty, but the job's route takes its time from here")
        step.set("time", row.number.get(field, 0.0), row, field)
    return [step for step in steps if step.values["time"] or step.values.get("lot_time")]
