"""What replanning has changed, as a sheet and as a part of the page."""

from collections.abc import Iterator

from batchshop.files.xlsx_writer import OutputSheet
from batchshop.instances.general import General
from batchshop.instances.wording import counted
from batchshop.pipeline.result import Result
from batchshop.presentation.changes import change_facts, change_table, labelled
from batchshop.presentation.listings import Moment
from batchshop.presentation.tables import Table
from batchshop.report.markup import table

_HEADER = ("change", "job", "step", "stage", "was on", "was at", "is on", "is at")
_HELP = "A step's time is its start. That of an order is when it is done."
_MOST_ROWS, _MOST_OPEN_ROWS = 3000, 40


def change_sheets(result: Result, moment: Moment) -> dict[str, OutputSheet]:
    """Returns the sheet of changes by its name, or nothing if the result is no replanning."""
    if result.changes is None:
        return {}
    rows = [
        (
            *(kind, each.job, each.step, each.stage),
            *(each.was_machine, None if each.was_time is None else moment(each.was_time)),
            *(each.machine, None if each.time is None else moment(each.time)),
        )
        for kind, each in labelled(result.changes)
    ]
    late = range(len(result.changes.late))
    return {"changes": OutputSheet([_HEADER, *rows], help=_HELP, marked=late, filtered=True)}


def change_section(result: Result) -> Iterator[str]:
    """Yields the page's HTML on the changes, if the result has any to tell of."""
    changes, shop = result.changes, result.instance
    if changes is None or not isinstance(shop, General):
        return
    yield from ("<h2>Changes</h2>", table(Table((), change_facts(changes))))
    if count := len(changes):
        yield "<details open>" if count <= _MOST_OPEN_ROWS else "<details>"
        yield f"<summary>{counted(count, 'change')} to the old plan</summary>"
        yield table(change_table(shop, changes, _MOST_ROWS))
        if count > _MOST_ROWS:
            yield f"<p>and {count - _MOST_ROWS:,} more; a saved workbook has them all</p>"
        yield "</details>"
