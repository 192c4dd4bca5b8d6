"""The sheet that hangs at each machine: what to load and when, in large type."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from batchshop.files.plan_marks import LINE, TO_FILL_IN, Key
from batchshop.files.values.numbers import is_number
from batchshop.files.xlsx_writer import OutputSheet
from batchshop.instances.general.values import SECONDS_IN
from batchshop.instances.wording import tidy
from batchshop.presentation.listings import Cell, Listing, Moment, due_days, with_unit
from batchshop.schedules.checker.general import Floor, Run, Stay
from batchshop.schedules.checker.rules import differ
from batchshop.schedules.outcome import Share, machine_name

_TYPE_SIZE = 14
_WIDEST = 26  # so that a long name is wrapped, and the page not shrunk
_ROWS_A_PAGE, _ABOUT_A_ROW = 25, 32  # so many characters there make a line one row higher
_MOST_ROWS = 10_000  # a sheet takes 1,023 page breaks
_MOST_DAYS = 6  # a longer run could end on the weekday on which it starts
_DATE, _WEEKDAY = "ddd d mmm hh:mm", "ddd hh:mm"
_MOST_TOLD = 5  # moulds, and columns that came along


def work_lists(floor: Floor, moment: Moment) -> tuple[OutputSheet | None, dict[Key, int]]:
    """Returns a line for each job of each run that is not over, and the line of each step.

    There is no sheet for no lines, or for too many.
    """
    records, pages, runs, lines = list[dict[str, Cell]](), [], [], dict[Key, int]()
    ids = Counter(machine.id for stage in floor.machines for machine in stage)
    days = due_days(floor.instance)
    for sequence in floor.sequences:
        stage, own = sequence[0].stage, sequence[0].machine.id
        name = own if stage.machine_count > 1 and ids[own] == 1 else machine_name(stage, own)
        coming = [run for run in sequence if run.end > floor.now]
        if coming:
            pages.append(len(records))
        for streak in _streaks(coming):
            runs.append(len(records))
            for stays, row in _records(floor, streak, moment, days):
                records.append({LINE.field: len(records) + 1, "machine": name, **row})
                lines |= {stay.key: len(records) for stay in stays}
            height = sum(1 + len(str(row["about"])) // _ABOUT_A_ROW for row in records[pages[-1] :])
            if height > _ROWS_A_PAGE and runs[-1] > pages[-1]:
                pages.append(runs[-1])  # or half of a load could be overlooked
        if len(records) > _MOST_ROWS:
            return None, {}
    if not records:
        return None, {}
    header, rows = Listing.of(records)
    to_fill_in = [column.field for column in TO_FILL_IN]
    dated = not isinstance(records[0]["start"], int | float)
    sheet = OutputSheet(
        [[*header, *to_fill_in], *([*row, *[None] * len(to_fill_in)] for row in rows)],
        formats={"share": "0%"} | (_time_formats(floor) if dated else {}),
        sections=pages[1:],
        groups=runs,
        widest=_WIDEST,
        type_size=_TYPE_SIZE,
        may_abridge=True,
    )
    return sheet, lines


def _time_formats(floor: Floor) -> dict[str, str]:
    """Returns the columns' formats. The weekday alone tells an end, unless a run takes days."""
    longest = max(run.end - run.start for runs in floor.sequences for run in runs)
    days = longest * SECONDS_IN[floor.instance.unit or "min"] / SECONDS_IN["d"]
    formats = {"start": _DATE, "end": _WEEKDAY if days < _MOST_DAYS else _DATE}
    return formats | dict.fromkeys(("real start", "real end"), _WEEKDAY)


def _streaks(runs: Sequence[Run]) -> Iterator[list[Run]]:
    """Yields each run alone, but together the pieces of one job that follow without a break."""
    streak: list[Run] = []
    for run in runs:
        if streak and not _goes_on(streak[-1], run):
            yield streak
            streak = []
        streak.append(run)
    if streak:
        yield streak


def _goes_on(before: Run, run: Run) -> bool:
    same_step = (
        before.stays[0].step is run.stays[0].step and before.stays[0].job is run.stays[0].job
    )
    return run.stage.kind == "single" and same_step and not differ(before.end, run.start)


def _records(
    floor: Floor, streak: Sequence[Run], moment: Moment, days: Mapping[float, date]
) -> Iterator[tuple[list[Stay], dict[str, Cell]]]:
    """Yields the stays of each job and step, with their line."""
    run, lines = streak[0], defaultdict[tuple[str, int], list[Stay]](list)
    for stay in (stay for each in streak for stay in each.stays):
        lines[stay.job.id, stay.row.step].append(stay)
    total = run.load if run.stage.kind == "oven" else None
    once: dict[str, Cell] = {
        with_unit("setup", floor.instance): run.setup_time or None,
        "start": moment(run.start),
        "end": moment(streak[-1].end),
    }
    for number, stays in enumerate(lines.values()):
        job, load = stays[0].job, len(stays) * stays[0].job.size
        record: dict[str, Cell] = {
            **(dict.fromkeys(once) if number else once),
            "job": Share(job, len(stays)).as_booked(floor.instance),
            "family": stays[0].family,
            "load": tidy(load) if total else None,
            "share": round(load / total, 4) if total else None,
            "about": _about(floor, stays[0], days),
        }
        yield stays, record


def _about(floor: Floor, stay: Stay, days: Mapping[float, date]) -> str:
    """Returns a job's due date, what it holds and what came along with it.

    They share one cell that wraps, since a column for each would shrink the printed page.
    """
    (_, job, step), instance = stay, floor.instance
    held = (name if n == 1 else f"{n:g} x {name}" for name, n in (step.holds or {}).items())
    booked = instance.booking(job.id).columns
    texts = [f"{name} {text}" if is_number(text) else text for name, text in booked]
    parts = [*dict.fromkeys([*held, *texts])][:_MOST_TOLD]
    if job.due is not None:
        day = days.get(job.due)
        parts.insert(0, f"due {day:%a %d %b}" if day else f"due {instance.when(job.due)}")
    return "; ".join(parts)
