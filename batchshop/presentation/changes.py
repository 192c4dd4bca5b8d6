"""What replanning has changed, as text."""

from collections.abc import Iterator

from batchshop.instances.general import General
from batchshop.instances.wording import counted, some
from batchshop.presentation.tables import Table
from batchshop.results.changes import Change, Changes

_MOST_JOBS_NAMED = 10
_MOST_ROWS = 25


def labelled(changes: Changes) -> Iterator[tuple[str, Change]]:
    """Yields each change with its kind in words, and what matters most first."""
    yield from (("now late", each) for each in changes.late)
    yield from (("now declined", each) for each in changes.declined)
    yield from (("now on time", each) for each in changes.on_time)
    for kind in ("new", "moved", "gone"):
        yield from ((kind, each) for each in getattr(changes, kind))


def change_facts(changes: Changes | None) -> list[tuple[str, str]]:
    """Returns the summary's lines on the changes: their counts, and the orders concerned."""
    if changes is None:
        return []
    if not changes:
        return [("changes", "none")]
    steps = counted(len(changes.moved), "step")
    lines = [("changes", f"{steps} moved, {len(changes.new):,} new, {len(changes.gone):,} gone")]
    for kind in "late", "declined", "on_time":
        if orders := getattr(changes, kind):
            lines.append(
                (
                    f"now {kind.replace('_', ' ')}",
                    some([each.job for each in orders], _MOST_JOBS_NAMED),
                )
            )
    return lines


def change_table(shop: General, changes: Changes, most: int) -> Table:
    """Returns a table of the first changes, up to the `most` given."""

    def place(change: Change, machine: str | None, time: float | None) -> str:
        if time is None:
            return ""
        return f"{machine}, {shop.when(time)}" if change.step else f"done {shop.when(time)}"

    rows = [
        (
            kind,
            each.job,
            f"{each.step} {each.stage}" if each.step else "",
            place(each, each.was_machine, each.was_time),
            place(each, each.machine, each.time),
        )
        for kind, each in list(labelled(changes))[:most]
    ]
    return Table(("change", "job", "step", "was", "is"), rows)


def change_text(shop: General, changes: Changes) -> str:
    """Returns the first changes as a table for the terminal."""
    hidden = len(changes) - _MOST_ROWS
    text = change_table(shop, changes, _MOST_ROWS).text()
    if hidden > 0:
        text += f"\nand {hidden:,} more changes; a saved workbook has them all"
    return text
