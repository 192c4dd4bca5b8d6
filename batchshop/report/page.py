"""A result as one web page that needs no network and no script."""

from collections.abc import Iterator

from batchshop.instances.wording import counted, figure
from batchshop.pipeline.result import Result
from batchshop.presentation.highlights import bound_text, highlights
from batchshop.presentation.listings import (
    batch_table,
    declined_listing,
    in_figures,
    job_listing,
    largest_causes,
    latest_first,
    machine_listing,
    run_listing,
    value_listing,
)
from batchshop.presentation.summary import chart_of, facts, shop_facts, short_gap, title
from batchshop.presentation.tables import Table
from batchshop.report.changes import change_section
from batchshop.report.markup import table, text
from batchshop.report.svg import figures
from batchshop.results.findings import floor_of
from batchshop.schedules.checker.general import Floor
from batchshop.schedules.outcome import Delivery, deliveries, machine_name
from batchshop.schedules.schedule import Operation, Schedule

_MOST_ROWS = 3000
_MOST_OPEN_ROWS = 150  # more are folded away, which also spares the browser laying them out
_MOST_LEADING_ROWS = 10  # above the chart
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; max-width: 1100px; margin: 2em auto;
  padding: 0 1em; overflow-wrap: break-word }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
td, th { padding: .2em 1.2em .2em .3em; text-align: left; vertical-align: top }
td:not(:last-child), th { white-space: nowrap }
thead { border-bottom: 1px solid #888 } thead + tbody tr + tr { border-top: 1px solid #eee }
.facts td:first-child { color: #666; min-width: 6em } .facts td { overflow-wrap: anywhere }
.lead { font-size: 17px; margin-bottom: 1em } .lead td:first-child { font-weight: 600 }
.marked { background: #fde3e0; color: #9c0006 } .scrolls { overflow-x: auto }
summary { cursor: pointer; padding: .3em 0; font-weight: 600 } details[open] { margin-bottom: 1em }
.chart { width: 100%; font-size: 11px }
.chart text { pointer-events: none; dominant-baseline: central }
.chart rect:hover { stroke: #000; stroke-width: 2 }
.close { display: flex } .close > svg { flex: none }
.keys span { margin-right: 1.5em; display: inline-block }
"""


def page(result: Result) -> str:
    """Returns the HTML of a result's page."""
    heading = text(title(result.instance))
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<link rel="icon" href="data:,"><title>{heading}</title><style>{_STYLE}</style>'
    )
    body = [f"<h1>{heading}</h1>", *_sections(result)]
    return "\n".join(['<!doctype html><html lang="en">', head, *body, "</html>\n"])


def _sections(result: Result) -> Iterator[str]:
    schedule, floor = result.schedule, floor_of(result)
    jobs = latest_first(deliveries(floor)) if floor else []
    late = [each for each in jobs if each.late_by]
    if schedule is not None:
        yield f'<div class="lead">{table(Table((), highlights(result, jobs)))}</div>'
        if floor:
            yield from (*_late_jobs(floor, late), *_declined_jobs(floor))
        yield from change_section(result)
        yield from ("<h2>Chart</h2>", *figures(chart_of(result)))
        if floor:
            yield from _machines(floor, result)
        yield "<h2>The search and the shop</h2>"
    summary = [(name, value) for name, value in facts(result) if name != "bounds"]
    yield table(Table((), summary + shop_facts(result.instance)))
    if floor:
        yield from (*_other_jobs(floor, jobs[len(late) :]), *_runs(floor))
    elif schedule is not None:
        yield from _batches(schedule)
    if result.terms:
        terms = [(name, figure(value)) for name, value in result.terms.items()]
        yield from ("<h2>Terms</h2>", table(Table(("term", "value"), terms)))
    yield from _values(result)
    if result.status != "infeasible":
        bounds = [*result.bounds.items(), ("best of any source", result.lower_bound)]
        rows = [(name, bound_text(b), short_gap(result.objective, b)) for name, b in bounds]
        yield from ("<h2>Lower bounds</h2>", table(Table(("bound", "value", "gap"), rows)))


def _values(result: Result) -> Iterator[str]:
    listing = value_listing(result.values)
    if count := len(listing.rows):
        content = table(listing._replace(rows=listing.rows[:_MOST_ROWS]).table())
        yield "<h2>The variant's variables</h2>"
        yield _folded(
            counted(count, "value"),
            content + _left_out(count, _MOST_ROWS),
            count <= _MOST_OPEN_ROWS,
        )


def _late_jobs(floor: Floor, late: list[Delivery]) -> Iterator[str]:
    if late:
        instance, shown = floor.instance, late[:_MOST_ROWS]
        listing = job_listing(instance, shown, instance.when, largest_causes(floor, shown))
        header, rows = listing.table(without=["family", "pieces", "start", *in_figures(instance)])
        yield table(Table(header, rows[:_MOST_LEADING_ROWS]), marked=True)
        if rest := rows[_MOST_LEADING_ROWS:]:
            content = table(Table(header, rest), marked=True) + _left_out(len(late), _MOST_ROWS)
            yield _folded(counted(len(late) - _MOST_LEADING_ROWS, "more late job"), content, False)


def _declined_jobs(floor: Floor) -> Iterator[str]:
    if count := len(floor.declined):
        listing = declined_listing(floor, floor.instance.when)
        content = table(listing._replace(rows=listing.rows[:_MOST_ROWS]).table())
        name = f"declined: {counted(count, 'job')}"
        yield _folded(name, content + _left_out(count, _MOST_ROWS), count <= _MOST_LEADING_ROWS)


def _machines(floor: Floor, result: Result) -> Iterator[str]:
    yield "<h2>Machines, the busiest stage first</h2>"
    yield table(machine_listing(floor.instance, result.machines[:_MOST_ROWS]).table())
    yield _left_out(len(result.machines), _MOST_ROWS)


def _other_jobs(floor: Floor, jobs: list[Delivery]) -> Iterator[str]:
    if jobs:
        instance = floor.instance
        name = "on time" if any(job.due is not None for job in instance.jobs) else "all"
        listing = job_listing(instance, jobs[:_MOST_ROWS], instance.when).table()
        content = table(listing) + _left_out(len(jobs), _MOST_ROWS)
        yield "<h2>Jobs</h2>"
        yield _folded(f"{name}: {counted(len(jobs), 'job')}", content, len(jobs) <= _MOST_OPEN_ROWS)


def _runs(floor: Floor) -> Iterator[str]:
    yield "<h2>Runs on each machine</h2>"
    instance, total = floor.instance, sum(map(len, floor.sequences))
    most = total if total <= _MOST_ROWS else _MOST_ROWS // len(floor.sequences) + 1
    for runs in floor.sequences:
        name = machine_name(runs[0].stage, runs[0].machine.id)
        listing = run_listing(instance, runs[:most], instance.when).table(without=["machine"])
        content = table(listing) + _left_out(len(runs), most)
        yield _folded(f"{name}: {counted(len(runs), 'run')}", content, total <= _MOST_OPEN_ROWS)


def _left_out(count: int, most: int) -> str:
    return (
        f"<p>and {count - most:,} more; a saved workbook has them all</p>" if count > most else ""
    )


def _folded(name: str, content: str, shown: bool) -> str:
    opening = "<details open>" if shown else "<details>"
    return f"{opening}<summary>{text(name)}</summary>{content}</details>"


def _batches(schedule: Schedule) -> Iterator[str]:
    rows = [
        (job, str(stage), str(machine), batch or "", figure(start), figure(end))
        for job, stage, machine, batch, start, end in schedule
    ]
    yield from ("<h2>Schedule</h2>", table(batch_table(schedule)))
    yield from ("<h2>Every operation</h2>", table(Table(Operation._fields, rows)))
