"""What the floor has written on a plan's work lists, as facts of today's shop."""

from collections.abc import Iterator

from batchshop.files.notes import collected_notes, notice
from batchshop.files.shops.reports import SETBACKS, Line, status_of, work_begun
from batchshop.files.tables.row_parsing import Faults
from batchshop.instances.errors import InputError
from batchshop.instances.general import General
from batchshop.planning.carrying import carried, jobs_by_piece, machines_by_name
from batchshop.results.situations import changed
from batchshop.schedules.saved_plans import Legend, NamedRow, Report, legend_of, marks_of
from batchshop.schedules.schedule import Schedule


def with_reports(shop: General, plan: Schedule, now: float) -> tuple[General, list[str]]:
    """Returns the shop with the reports as fixed and pending steps, and notes on them."""
    if not marks_of(plan).reports:
        return shop, []
    with collected_notes() as notes:
        fixed, pending = work_begun(_lines(shop, plan, now), shop, now, plan, Faults())
    own = {(row.job, row.step) for row in shop.fixed or ()}  # these hold
    rows = [row.values for row in fixed if (row.values["job"], row.values["step"]) not in own]
    waiting = [*(shop.pending or ()), *(row.values for row in pending)]
    try:
        return changed(shop, now=now, fixed=[*(shop.fixed or ()), *rows], pending=waiting), notes
    except InputError as error:
        raise InputError(f"what the work lists report cannot all be true.\n{error}") from None


def _lines(shop: General, plan: Schedule, now: float) -> Iterator[Line]:
    """Yields the reports by today's clock. What a line leaves empty went as planned."""
    rows, jobs = carried(plan, shop).rows, jobs_by_piece(shop)
    machines, old, today = machines_by_name(shop), legend_of(plan), Legend.of(shop)
    for report in marks_of(plan).reports:
        planned = [rows[key] for piece in report.pieces if (key := (piece, report.step)) in rows]
        if not planned or (machine := machines.get((planned[0].stage, planned[0].machine))) is None:
            notice(f"{report.place}: is left out, as the shop no longer has its job or its machine")
            continue
        status, pieces = status_of(report.status, report.place), [row.job for row in planned]
        start, end = _times(report, old, today)
        if status not in SETBACKS:
            start, end = _as_planned(planned, start, end, status == "done", now)
        on = None if status in SETBACKS else machine
        about = status, report.quantity, report.place
        yield Line(jobs[pieces[0]], pieces, report.step, on, start, end, *about)


def _times(report: Report, old: Legend, today: Legend) -> list[float | None]:
    return [
        None if time is None else old.time_in(today, time) for time in (report.start, report.end)
    ]


def _as_planned(
    planned: list[NamedRow], start: float | None, end: float | None, is_done: bool, now: float
) -> tuple[float, float | None]:
    """Returns a run's times. It began as planned, unless it must have begun sooner."""
    first, last = min(row.start for row in planned), max(row.end for row in planned)
    if start is None:
        by = now if end is None else end
        start = first if first < by else by - (last - first)
    if end is None and is_done:
        end = min(start + last - first, now) if start < now else None
    return start, end
