"""Notes on a general shop that was read: defaults taken, and data that have no effect."""

from contextlib import suppress

from batchshop.files.notes import listed, notice
from batchshop.files.shops.problem_inference import WAYS_TO_USE, consequence
from batchshop.files.tables.header_matching import MatchQuality
from batchshop.files.tables.raw_sheets import cell_at, is_empty
from batchshop.files.tables.row_parsing import Row, note_empty
from batchshop.files.tables.table import Table
from batchshop.files.values.labels import label, normalized
from batchshop.files.values.numbers import NumberParser
from batchshop.instances.general import General
from batchshop.instances.general.values import SETUP_KEYS

_USING = {
    "due": {"weighted_tardiness", "tardy_jobs", "max_tardiness", "weighted_earliness"},
    "weight": {"weighted_completion", "weighted_tardiness", "tardy_jobs", "weighted_earliness"},
}


def note_defaults(rows: list[Row]) -> None:
    defaults = {"id": "its row's number", "size": "1", "count": "1", "weight": "1"}
    for field, default in (defaults | {"family": "the family of the jobs that have none"}).items():
        if any(row.get(field) is not None for row in rows):
            note_empty(rows, field, default)


def note_unused(instance: General, table: Table, candidate: str | None) -> None:
    """Notes the stages, columns and objective terms that cannot affect the schedule."""
    visited = {step.stage for job in instance.jobs for step in job.steps}
    if idle := [stage.id for stage in instance.stages if stage.id not in visited]:
        notice(f"{table.source}: no job visits the stage{'s' * (len(idle) > 1)} {listed(idle)}")
    ovens = any(stage.kind == "oven" for stage in instance.stages)
    setups = [stage.id for stage in instance.stages if stage.has_setups]
    reasons = {
        field: f"{consequence(field)}. {WAYS_TO_USE[field]}"
        for field, terms in _USING.items()
        if terms.isdisjoint(instance.multipliers)
    }
    if ovens and "size" not in table.columns:
        _note_possible_sizes(instance, table)
    if not ovens:
        reasons |= dict.fromkeys(("size", "max_time"), "no stage is an oven. A capacity makes one")
    if any(heading.basis and heading.basis.per == "mass" for heading in table.headings):
        reasons.pop("size", None)
    if not ovens and not setups:
        reasons["family"] = "there is no oven and no setup"
    if len(instance.stages) > 1 and all(len(job.steps) == 1 for job in instance.jobs):
        waits = (
            step.min_wait or step.max_wait is not None for j in instance.jobs for step in j.steps
        )
        reasons |= (
            {} if any(waits) else dict.fromkeys(("min_wait", "max_wait"), "no job has two steps")
        )
    for field, reason in reasons.items():
        table.leave_out(field, reason)
    _note_idle_terms(instance, table)
    may_be_load = ovens and table.has("weight") and "size" not in table.columns
    if may_be_load and (heading := table.heading("weight")).match is MatchQuality.OWN_NAME:
        notice(
            f"{table.source}: read {heading.text!r} as importance. If it is a load, "
            f'say so with --column "size={heading.text}".'
        )
    if (
        table.has("penalty")
        and (heading := table.heading("penalty")).match is MatchQuality.OWN_NAME
    ):
        notice(
            f"{table.source}: read {heading.text!r} as the price at which a job may be declined. "
            f'If it is the cost of being late, say so with --column "weight={heading.text}".'
        )
    if not any(j.family or s.family for j in instance.jobs for s in j.steps):
        _note_no_family(table, ovens=ovens, setups=bool(setups))
    _note_routes_that_share(instance, table)
    if candidate == "parallel-batch":
        notice(f"{table.source}: each oven forms runs of its own: a batch need not stay together")
    if candidate == "serial-batch" and instance.stages[0].kind == "single":
        notice(
            f"{table.source}: a job's pieces move on one by one. To run them as a lot, name the "
            'stages, as in --stage "time1:kind=lot" --stage time2.'
        )


def _note_possible_sizes(instance: General, table: Table) -> None:
    """An ignored column whose numbers would all fit into an oven may be the load."""
    most = max(each.capacity or 0 for stage in instance.stages for each in stage.equipped())
    for at in table.ignored:
        cells = (cell_at(line.cells, at) for line in table.lines)
        with suppress(ValueError):
            sizes = {NumberParser().read(cell) for cell in cells if not is_empty(cell)}
            if (text := table.headings[at].text) and min(sizes) > 0 and 1 != max(sizes) <= most:
                notice(
                    f"{table.source}: every piece takes one place in an oven. If {text!r} is its "
                    f'load, say so with --column "size={text}".'
                )
                return


def _note_idle_terms(instance: General, table: Table) -> None:
    """A term that is 0 whatever is planned would make any plan look optimal."""
    stages, lacking = instance.stages, dict[str, str]()
    if all(job.due is None for job in instance.jobs):
        way = ". If a column has them, name it with --column due=HEADER" * bool(table.ignored)
        lacking |= dict.fromkeys(_USING["due"], f"no job has a due date{way}")
    if all(stage.kind != "oven" for stage in stages):
        lacking["oven_time"] = "no stage is an oven"
    for key in SETUP_KEYS:
        if not any(any(stage.setups(key)) for stage in stages):
            lacking[key] = "no stage has one"
    if not any(machine.power for stage in stages for machine in stage.equipped()):
        lacking["energy_cost"] = "no machine has a power"
    if instance.tariff is not None and "energy_cost" not in (
        *instance.multipliers,
        *(instance.then or ()),
    ):
        notice(
            f"{table.source}: the tariff does not shape the plan until energy_cost is in the "
            "objective, or in the setting then"
        )
    for term in instance.multipliers:
        if term in lacking:
            notice(f"{table.source}: {term} is 0 in every plan, since {lacking[term]}")


def _note_no_family(table: Table, *, ovens: bool, setups: bool) -> None:
    if setups:
        notice(f"{table.source}: no job has a family, so no machine changes from one to another")
    elif ovens and table.ignored:  # one of them may be the alloy, or the temperature
        notice(
            f"{table.source}: no job has a family, so any jobs may share a run. If a column "
            "says which may, name it with --column family=HEADER."
        )


def _note_routes_that_share(instance: General, table: Table) -> None:
    """A route is often a recipe, but only a family keeps jobs apart."""
    if "route" not in table.columns or "time" in table.columns:
        return
    routes: dict[str, dict[str, None]] = {s.id: {} for s in instance.stages if s.kind == "oven"}
    for job, cell in zip(instance.jobs, table.cells("route"), strict=False):
        for step in job.steps:
            if step.stage in routes and not (job.family or step.family):
                routes[step.stage][label(cell)] = None
    for stage, own in routes.items():
        if len(shared := list({normalized(name): name for name in own if name}.values())) > 1:
            heading = table.heading("route").text
            notice(
                f"{table.source}: the routes {listed(shared[:2])} may share a run at {stage}, "
                "which then lasts the longer time. To part them, give their steps families, or "
                f'--column "route={heading}" --column "family={heading}".'
            )


def note_past_shifts(instance: General, table: Table, end: float) -> None:
    rows = (instance.now or 0.0, *(row.start for row in instance.pinned))
    if max(rows) >= end:
        notice(f"{table.source}: the plan reaches past {instance.when(end)}, when the shifts end")
    if any(job.release >= end for job in instance.jobs):
        notice(f"{table.source}: a job is released after {instance.when(end)}, when the shifts end")
