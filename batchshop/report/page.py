"""A result as one web page that needs no network and no script."""

from collections.abc import Iterator

from batchshop.instances.general import General
from batchshop.pipeline.listings import batch_table, job_listing, latest_first, run_listing
from batchshop.pipeline.result import Result
from batchshop.pipeline.summary import chart_of, delivery_facts, facts, gap_text, shop_facts, title
from batchshop.pipeline.tables import Table, counted, figure
from batchshop.report.markup import table, text
from batchshop.report.svg import figures
from batchshop.schedules.checker.general import Floor
from batchshop.schedules.outcome import Delivery, deliveries, machine_name
from batchshop.schedules.schedule import Operation, Schedule

_MOST_ROWS = 3000
_MOST_OPEN_ROWS = 150  # more are folded away, which also spares the browser laying them out
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; max-width: 1100px; margin: 2em auto;
  padding: 0 1em; overflow-wrap: break-word }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
td, th { padding: .2em 1.2em .2em .3em; text-align: left; vertical-align: top }
td:not(:last-child), th { white-space: nowrap }
thead { border-bottom: 1px solid #888 } thead + tbody tr + tr { border-top: 1px solid #eee }
.facts td:first-child { color: #666; min-width: 6em } .facts td { overflow-wrap: anywhere }
.marked { background: #fde3e0; color: #9c0006 } .scrolls { overflow-x: auto }
summary { cursor: pointer; padding: .3em 0; font-weight: 600 } details[open] { margin-bottom: 1em }
.chart { width: 100%; font-size: 11px }
.chart text { pointer-events: none; dominant-baseline: central }
.chart rect:hover { stroke: #000; stroke-width: 2 }
.close { display: flex } .close > svg { flex: none }
.keys span { margin-right: 1.5em; display: inline-block }
"""


def page(result: Result) -> str:
    heading = text(title(result.instance))
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<link rel="icon" href="data:,"><title>{heading}</title><style>{_STYLE}</style>'
    )
    body = [f"<h1>{heading}</h1>", *_sections(result)]
    return "\n".join(['<!doctype html><html lang="en">', head, *body, "</html>\n"])


def _sections(result: Result) -> Iterator[str]:
    instance, schedule = result.instance, result.schedule
    summary = [(name, value) for name, value in facts(result) if name != "bounds"]
    details: list[str] = []
    if schedule is not None and isinstance(instance, General):
        floor = Floor(instance, schedule)
        jobs = latest_first(deliveries(floor))
        summary[1:1] = delivery_facts(instance, jobs)
        details = [*_jobs(instance, jobs), *_runs(floor)]
    elif schedule is not None:
        details = list(_batches(schedule))
    yield table(Table((), summary + shop_facts(instance)))
    if schedule is not None:
        yield from ("<h2>Chart</h2>", *figures(chart_of(result)))
    if result.terms:
        terms = [(name, figure(value)) for name, value in result.terms.items()]
        details += ["<h2>Terms</h2>", table(Table(("term", "value"), terms))]
    yield from details
    if result.status != "infeasible":
        bounds = [*result.bounds.items(), ("best of any source", result.lower_bound)]
        rows = [(name, figure(bound), gap_text(result.objective, bound)) for name, bound in bounds]
        yield from ("<h2>Lower bounds</h2>", table(Table(("bound", "value", "gap"), rows)))


def _jobs(instance: General, jobs: list[Delivery]) -> Iterator[str]:
    yield "<h2>Jobs</h2>"
    late = [each for each in jobs if each.late_by]
    rest = "on time" if any(each.job.due is not None for each in jobs) else "all"
    for name, group in (("late", late), (rest, jobs[len(late) :])):
        if group:
            listing = job_listing(instance, group[:_MOST_ROWS], instance.when).table()
            content = table(listing, marked=group is late) + _left_out(len(group), _MOST_ROWS)
            shown = (len(late) if group is late else len(jobs)) <= _MOST_OPEN_ROWS
            yield _folded(f"{name}: {counted(len(group), 'job')}", content, shown)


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
    return f"<p>and {count - most:,} more; a saved workbook has them all</p>" * (count > most)


def _folded(name: str, content: str, shown: bool) -> str:
    return f"<details{' open' * shown}><summary>{text(name)}</summary>{content}</details>"


def _batches(schedule: Schedule) -> Iterator[str]:
    rows = [
        (job, str(stage), str(machine), batch or "", figure(start), figure(end))
        for job, stage, machine, batch, start, end in schedule
    ]
    yield from ("<h2>Schedule</h2>", table(batch_table(schedule)))
    yield from ("<h2>Every operation</h2>", table(Table(Operation._fields, rows)))
