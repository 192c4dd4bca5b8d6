"""The sheet that hangs at each machine: what to load and when, in large type."""

from collections import Counter
from collections.abc import Iterator, Sequence

from batchshop.files.xlsx_writer import OutputSheet
from batchshop.instances.general.values import SECONDS_IN
from batchshop.instances.wording import tidy
from batchshop.presentation.listings import Cell, Listing, Moment, with_unit
from batchshop.schedules.checker.general import Floor, Run
from batchshop.schedules.checker.rules import differ
from batchshop.schedules.outcome import Share, machine_name, shares

_TYPE_SIZE = 14
_WIDEST = 26  # so that a long name is wrapped, and the page not shrunk
_ROWS_A_PAGE = 25
_MOST_ROWS = 10_000  # a sheet takes 1,023 page breaks
_MOST_DAYS = 6  # a longer run could end on the weekday on which it starts
_DATE, _WEEKDAY = "ddd d mmm hh:mm", "ddd hh:mm"


def work_lists(floor: Floor, moment: Moment) -> OutputSheet | None:
    """Returns a row for each job of each run that is not over; None for none, or too many."""
    records, pages, runs = list[dict[str, Cell]](), [], []
    ids = Counter(machine.id for stage in floor.machines for machine in stage)
    for sequence in floor.sequences:
        stage, own = sequence[0].stage, sequence[0].machine.id
        name = own if stage.machine_count > 1 and ids[own] == 1 else machine_name(stage, own)
        coming = [run for run in sequence if run.end > floor.now]
        if coming:
            pages.append(len(records))
        for streak in _streaks(coming):
            runs.append(len(records))
            records += ({"machine": name} | row for row in _records(floor, streak, moment))
            if len(records) - pages[-1] > _ROWS_A_PAGE and runs[-1] > pages[-1]:
                pages.append(runs[-1])  # or half of a load could be overlooked
        if len(records) > _MOST_ROWS:
            return None
    if not records:
        return None
    header, rows = Listing.of(records)
    dated = not isinstance(records[0]["start"], int | float)
    return OutputSheet(
        [header, *rows],
        formats={"share": "0%"} | (_time_formats(floor) if dated else {}),
        sections=pages[1:],
        groups=runs,
        widest=_WIDEST,
        type_size=_TYPE_SIZE,
        may_abridge=True,
    )


def _time_formats(floor: Floor) -> dict[str, str]:
    """Returns the columns' formats. The weekday alone tells an end, unless a run takes days."""
    longest = max(run.end - run.start for runs in floor.sequences for run in runs)
    days = longest * SECONDS_IN[floor.instance.unit or "min"] / SECONDS_IN["d"]
    return {"start": _DATE, "end": _WEEKDAY if days < _MOST_DAYS else _DATE}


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


def _records(floor: Floor, streak: Sequence[Run], moment: Moment) -> Iterator[dict[str, Cell]]:
    run = streak[0]
    families = {stay.job.id: stay.family for stay in run.stays}
    own = shares(run) if len(streak) == 1 else [Share(run.stays[0].job, len(streak))]
    total = run.load if run.stage.kind == "oven" else None
    for number, share in enumerate(own):
        load = share.pieces * share.job.size
        once: dict[str, Cell] = {
            with_unit("setup", floor.instance): run.setup_time or None,
            "start": moment(run.start),
            "end": moment(streak[-1].end),
        }
        yield {
            **(dict.fromkeys(once) if number else once),
            "job": share.as_booked(floor.instance),
            "family": families[share.job.id],
            "load": tidy(load) if total else None,
            "share": round(load / total, 4) if total else None,
        }
