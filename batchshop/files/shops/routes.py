"""Where a job in the sheet `jobs` has its steps: in the sheet `steps`, or in its own row."""

from batchshop.files.notes import listed, notice
from batchshop.files.shops.jobs import Job, Step, job_of
from batchshop.files.shops.names import Names
from batchshop.files.shops.plant import Plant
from batchshop.files.shops.steps import Groups, route_of
from batchshop.files.shops.wide import Layout, steps_in
from batchshop.files.tables.records import Faults, Row

_MOST_NAMED = 5


def in_use(steps: list[Row], jobs: list[Row], faults: Faults) -> list[Row]:
    """Leaves out the routes that no job takes, which may name machines that are long gone."""
    shared = [row for row in steps if "route" in row.text and "id" not in row.text]
    routes = Names("route", (row.text["route"] for row in shared))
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
    rows: list[Row], groups: Groups, layout: Layout, plant: Plant, faults: Faults, *, exact: bool
) -> list[Job]:
    ids = Names("job", (row.text["id"] for row in rows if "id" in row.text), exact=exact)
    written: dict[tuple[str, str | None], list[Step]] = {}
    for (field, name), own in groups.items():
        found = ids.in_cell(own[0][0], field, faults) if field == "id" else name
        written[field, found] = route_of(own, plant, faults)
    jobs, steps_are_sound = [], not faults
    for row in rows:
        route = written.get(("route", row.text.get("route")), [])
        ways = [written.get(("id", row.text.get("id", "")), []), [step.copy() for step in route]]
        if not any(ways) or any(map(row.number.get, layout.fields.values())):
            ways.append(steps_in(row, layout, plant))
        if len(taken := [way for way in ways if way]) > 1:
            cause = "has more than one of: steps of its own, a route, and times in this row"
            faults.add(row, "route", f"the job {cause}. Keep one.")
        elif not taken and steps_are_sound:
            cause = "it has no route, and no time above 0 under the name of a stage"
            faults.add(row, "", f"the job has no step: {cause}")
        jobs.append(job_of(row, taken[0] if taken else []))
    return jobs
