"""A result as the sheets of a workbook. That of a general shop is for the shop floor."""

from collections.abc import Sequence
from datetime import timedelta
from functools import cache
from itertools import accumulate

from batchshop.files.plan_marks import AS_PLANNED, WORK_LISTS, as_planned_sheet
from batchshop.files.schedules import SUMMARY_SHEET, VARIANT_COST, schedule_sheets
from batchshop.files.tables.raw_sheets import MOST_ROWS
from batchshop.files.variant_sheets import variant_sheets
from batchshop.files.xlsx_writer import OutputSheet
from batchshop.instances.general import General
from batchshop.instances.wording import figure, tidy
from batchshop.pipeline.provenance import digest_of, versions
from batchshop.pipeline.result import Result
from batchshop.presentation.changes import change_facts
from batchshop.presentation.highlights import highlights
from batchshop.presentation.listings import (
    DATED_YEARS,
    SHARE_COLUMNS,
    Cell,
    Moment,
    declined_listing,
    job_listing,
    largest_causes,
    latest_first,
    machine_listing,
    run_listing,
    value_listing,
    with_booked_columns,
)
from batchshop.presentation.summary import facts, shop_facts, title
from batchshop.report.changes import change_sheets
from batchshop.report.work_lists import work_lists
from batchshop.results.findings import floor_of
from batchshop.schedules.checker.general import Floor
from batchshop.schedules.outcome import deliveries
from batchshop.schedules.saved_plans import Legend

_HEADER = ("result", "value")
_FOR_THE_ANALYST = ("bounds", "analytic gap", "warm start")
_MOST_JOBS_A_CELL = 500  # a cell holds 32,767 characters
_WIDEST_ON_RUNS = 40  # so that the sheet prints large enough to read at the machine
_HOW_TO_MOVE = (
    "Edit the machine, start and end of its rows on the sheet 'schedule', and save. "
    "A piece that joins another run takes that run's batch; one that runs alone needs none. "
    "'batchshop check' reads that sheet alone, and says what the change breaks or costs. "
    "'batchshop replan' pins what you have moved, and lets the rest follow."
)
_HOW_TO_REPORT = (
    "On the sheet 'work lists', fill in the real start, end or status of whatever went otherwise, "
    "and save. 'batchshop replan' takes those as facts. A status may be done, running, not started "
    "or scrapped, and may begin with a number of pieces."
)


def sheets(result: Result) -> dict[str, OutputSheet]:
    """Returns the sheets of a result's workbook, by name."""
    return _plan_sheets(result) | _value_sheets(result) | variant_sheets(result.instance.variants)


def _value_sheets(result: Result) -> dict[str, OutputSheet]:
    header, rows = value_listing(result.values)
    if len(rows) >= MOST_ROWS:  # the plan is not to be lost for them
        rows = [*rows[: MOST_ROWS - 2], ["and more, which a .json has", None, None]]
    return {"values": OutputSheet([header, *rows], filtered=True, may_abridge=True)} if rows else {}


def _plan_sheets(result: Result) -> dict[str, OutputSheet]:
    schedule, floor = result.schedule, floor_of(result)
    if schedule is None:
        return {SUMMARY_SHEET: _summary(result)}
    if floor is None:
        return {**schedule_sheets(schedule), SUMMARY_SHEET: _summary(result)}
    instance, moment = floor.instance, _moment(floor.instance)
    jobs = latest_first(deliveries(floor))
    job_rows = job_listing(instance, jobs, moment, largest_causes(floor, jobs))
    job_rows = with_booked_columns(job_rows, instance)
    machine_rows = machine_listing(instance, result.machines)
    lists, lines = work_lists(floor, moment)
    every_run = (run for runs in floor.sequences for run in runs)
    run_rows = run_listing(instance, every_run, moment, _MOST_JOBS_A_CELL)
    read_back = schedule_sheets(schedule, instance)
    return {
        SUMMARY_SHEET: _plan_summary(result, highlights(result, jobs)),
        **change_sheets(result, moment),
        "jobs": OutputSheet(
            [job_rows.header, *job_rows.rows],
            marked=[number for number, job in enumerate(jobs) if job.late_by],
            filtered=True,
            may_abridge=True,
        ),
        **_declined_sheets(floor, moment),
        "runs": OutputSheet(
            [run_rows.header, *run_rows.rows],
            formats={"fill": "0%"},
            filtered=True,
            sections=list(accumulate(map(len, floor.sequences[:-1]))),
            widest=_WIDEST_ON_RUNS,
            may_abridge=True,
        ),
        **read_back,
        "schedule": read_back["schedule"]._replace(filtered=True),
        "machines": OutputSheet(
            [machine_rows.header, *machine_rows.rows],
            formats=dict.fromkeys(SHARE_COLUMNS, "0%"),
            filtered=True,
            may_abridge=True,
        ),
        **({WORK_LISTS: lists} if lists else {}),
        AS_PLANNED: as_planned_sheet(schedule, Legend.of(instance), lines),
    }


def _declined_sheets(floor: Floor, moment: Moment) -> dict[str, OutputSheet]:
    header, rows = with_booked_columns(declined_listing(floor, moment), floor.instance)
    return (
        {"declined": OutputSheet([header, *rows], filtered=True, may_abridge=True)} if rows else {}
    )


def _summary(result: Result) -> OutputSheet:
    return OutputSheet(
        [_HEADER, *facts(result), *shop_facts(result.instance), *_provenance(result)],
        may_abridge=True,
    )


def _plan_summary(result: Result, leading: Sequence[tuple[str, str]]) -> OutputSheet:
    changes = change_facts(result.changes)
    cost = [] if result.cost is None else [(VARIANT_COST, result.cost)]
    parts: list[Sequence[Sequence[Cell]]] = [
        [("plan", title(result.instance)), *leading, *changes],
        [fact for fact in facts(result) if fact[0] not in _FOR_THE_ANALYST and fact not in changes],
        [*(result.terms or {}).items(), *cost],
        shop_facts(result.instance),
        [("to move a run", _HOW_TO_MOVE), ("to report progress", _HOW_TO_REPORT)],
        _provenance(result),
    ]
    rows = [row for part in parts for row in (*part, ())]
    return OutputSheet([_HEADER, *rows[:-1]], may_abridge=True)


def _provenance(result: Result) -> list[tuple[str, str]]:
    """Returns the rows with which the solve can be repeated."""
    settings = result.settings._asdict() if result.settings else {}
    rows = {
        "settings": ", ".join(
            f"{key} {figure(own) if isinstance(own, float) else own}"
            for key, own in settings.items()
            if own is not None
        ),
        "versions": ", ".join(f"{name} {version}" for name, version in versions().items()),
        "digest": f"{digest_of(result.instance.to_dict())}, of the instance",
    }
    return [row for row in rows.items() if row[1]]


def _moment(instance: General) -> Moment:
    """Returns the function that shows a time in a cell: as a date to the second, if it has one."""

    @cache
    def moment(time: float) -> Cell:
        date = instance.date_of(time)
        if date is None or date.year not in DATED_YEARS:
            return tidy(time)
        return (date + timedelta(milliseconds=500)).replace(microsecond=0)

    return moment
