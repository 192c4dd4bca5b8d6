"""The rows that hold a shop's moments, for saving: its calendars, its profiles and its progress."""

import datetime
from collections.abc import Iterator, Sequence
from itertools import pairwise

from batchshop.files.shops.drafts import DEFAULT
from batchshop.files.tables.unit_conversion import FOREVER, NEVER
from batchshop.files.values.dates import DAY, exact_dates
from batchshop.files.xlsx_writer import Cell
from batchshop.instances.general import General
from batchshop.instances.general.parts import Placement
from batchshop.instances.general.values import Changes, Window

Record = dict[str, Cell]


def dated(cells: Sequence[Cell], instance: General, *, end_of_day: bool = False) -> Sequence[Cell]:
    """Turns times into dates, if those give every value back.

    Midnight is the end of the day before.
    """
    times = [cell for cell in cells if isinstance(cell, int | float)]
    if not instance.unit or not (
        moments := exact_dates(times, instance.clock_origin, instance.unit, 0)
    ):
        return cells
    dates = iter(
        (moment - DAY).date() if end_of_day and moment.time() == datetime.time() else moment
        for moment in moments
    )
    return [next(dates) if isinstance(cell, int | float) else cell for cell in cells]


def _hours(instance: General, key: str) -> Iterator[tuple[Record, Sequence[Window]]]:
    """Whose they are, and the windows of `open` or of `staffed`."""
    for stage in instance.stages:
        listed = () if isinstance(stage.machines, int) else stage.machines
        named = zip(listed, stage.equipped(), strict=False)
        own = {each.id: getattr(m, key) for m, each in named if getattr(m, key) is not None}
        for name, windows in [(DEFAULT if own else None, getattr(stage, key)), *own.items()]:
            if windows is not None:
                yield {"stage": stage.id, "machine": name}, windows


def stop_records(instance: General) -> list[Record]:
    """Returns the rows of `closed`, which hold the opening hours."""
    records = [
        owner | {"from": start, "to": end}
        for owner, windows in _hours(instance, "open")
        for start, end in _gaps(windows)
    ]
    if any(record["from"] == record["to"] for record in records):  # dated, it would be a whole day
        return records
    return _with_dates(records, instance, "from", "to")


def staffed_records(instance: General) -> list[Record]:
    """Returns the rows of `staffed`."""
    records: list[Record] = []
    for owner, windows in _hours(instance, "staffed"):
        records += [owner | {"from": a, "to": FOREVER if b is None else b} for a, b in windows]
        records += [owner | {"from": NEVER}] * (not windows)
    return _with_dates(records, instance, "from", "to")


def resource_records(instance: General) -> list[Record]:
    """Returns the rows of `resources`."""
    return [
        {"resource": resource.id} | record
        for resource in instance.resources or ()
        for record in profile_records(resource.amount, "amount", instance)
    ]


def profile_records(profile: float | Changes | None, key: str, instance: General) -> list[Record]:
    """Returns a row for each change of a value, which stands under `key`."""
    if isinstance(profile, tuple):
        return _with_dates([{"since": t, key: value} for t, value in profile], instance, "since")
    return [] if profile is None else [{key: profile}]


def progress_records(instance: General) -> list[Record]:
    """Returns the rows of `progress`."""
    pending: list[Record] = [
        {"job": row.job, "step": row.step, "end": row.at, "status": row.status.replace("_", " ")}
        for row in instance.pending or ()
    ]
    rows = [*map(dict, instance.fixed or ()), *pending]
    return _with_dates(rows, instance, "start", "end")


def placed_records(rows: Sequence[Placement] | None, instance: General) -> list[Record]:
    """Returns a row for each step that has a place."""
    return _with_dates([dict(row) for row in rows or ()], instance, "start", "end")


def _with_dates(records: list[Record], instance: General, *keys: str) -> list[Record]:
    for key in keys:
        cells = [record.get(key) for record in records]
        shown = dated(cells, instance, end_of_day=key in ("to", "end"))
        for record, cell in zip(records, shown, strict=True):
            record[key] = cell
    return records


def _gaps(windows: Sequence[Window]) -> list[tuple[float, float | str]]:
    """A stop of length 0 keeps apart two windows that touch."""
    if not windows:
        return [(0, FOREVER)]
    gaps: list[tuple[float, float | str]] = [(0, windows[0][0])] * bool(windows[0][0])
    gaps += [(end or 0, start) for (_, end), (start, _) in pairwise(windows)]
    if (last := windows[-1][1]) is not None:
        gaps.append((last, FOREVER))
    return gaps or [(0, 0)]
