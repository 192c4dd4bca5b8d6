"""Routes in a job's own row: a machine and a time for each step, as in Machine 1, Time 1, ..."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from batchshop.files.notes import listed, notice
from batchshop.files.tables.header_matching import IGNORED, MatchQuality, stage_number
from batchshop.files.tables.raw_sheets import RawRow, cell_at, is_empty
from batchshop.files.tables.table import Table
from batchshop.files.values.labels import key, label
from batchshop.instances.errors import InputError

_STEP = "(?:op|operation|step|stage|process|task)"
_MACHINE = "(?:machine|mc|resource|station|workcent(?:er|re))(?:id|no|name)?"
_PLACES = (  # the likelier first
    re.compile(rf"{_STEP}(\d{{1,3}}){_MACHINE}|{_MACHINE}(?:for|of|at)?{_STEP}?(\d{{1,3}})"),
    re.compile(rf"{_STEP}(\d{{1,3}})(?:name)?"),
)


class _Pair(NamedTuple):
    """The columns of one step."""

    machine: int
    time: int


def as_table_of_steps(table: Table) -> Table:
    """Returns the table with a row for each filled pair of a machine and a time.

    A table without such pairs stays as it is.
    """
    if not (pairs := _pairs(table)):
        return table
    times = [table.headings[pair.time] for pair in pairs]
    if len({heading.unit for heading in times} - {""}) > 1:
        names = listed(heading.text for heading in times)
        raise InputError(f"{table.top}: the times in {names} should be in one unit")
    names = listed(table.headings[at].text for at in pairs[0])
    notice(f"{table.source}: read {names} as a step's machine and time, and so on for the others")
    paired = {at for pair in pairs for at in pair}
    kept = [at for at in range(len(table.headings)) if at not in paired]
    unit = max(heading.unit for heading in times)
    header: list[object] = ["step", "machine", f"time ({unit})" if unit else "time"]
    header += ["job"] * ("id" not in table.columns) + [table.headings[at].text for at in kept]
    sheet = table.sheet._replace(
        header=table.sheet.header._replace(cells=header),
        rows=list(_rows(table, pairs, kept)),
        lettered=False,
    )
    return Table(sheet, table.vocabulary)


def _pairs(table: Table) -> list[_Pair]:
    places: dict[int, int] = {}
    for pattern in _PLACES:
        for at, heading in enumerate(table.headings):
            explained = heading.match is MatchQuality.EXPLICIT or heading.field == IGNORED
            if not explained and (match := pattern.fullmatch(key(heading.text))):
                places.setdefault(int("".join(match.groups(""))), at)
    times = [
        (number, at)
        for at, heading in enumerate(table.headings)
        if (number := stage_number(heading.field)) is not None and at != places.get(number)
    ]
    times = [(n, at) for n, at in times if not _PLACES[1].fullmatch(key(table.headings[at].text))]
    numbers = [number for number, _ in times]
    if len(set(numbers)) < max(len(numbers), 2) or places.keys().isdisjoint(numbers):
        return []
    for number in sorted(places.keys() ^ numbers):
        text = table.headings[(places | dict(times))[number]].text
        raise InputError(
            f"{table.top}: other steps have a column for the machine and one for the time, but "
            f"step {number} has only {text!r}. Add the other, or leave columns out with "
            "--column ignore=HEADER."
        )
    return [_Pair(places[number], at) for number, at in sorted(times)]


def _rows(table: Table, pairs: list[_Pair], kept: list[int]) -> Iterator[RawRow]:
    waits = {table.columns.get(field) for field in ("min_wait", "max_wait")}
    seen = set()
    for number, line in enumerate(table.lines, 1):
        name = label(table.cell(line, "id")) if "id" in table.columns else str(number)
        steps = [[cell_at(line.cells, at) for at in pair] for pair in pairs]
        steps = [step for step in steps if not all(is_empty(c) or c == "-" for c in step)]
        if name in seen or not steps:
            cause = f"the job {name!r} has another row" if steps else "the job has no step"
            raise InputError(f"{table.place(line)}: {cause}")
        seen.add(name)
        for step, pair in enumerate(steps, 1):
            # A job's waits are those between its steps.
            own = ["" if step == 1 and at in waits else cell_at(line.cells, at) for at in kept]
            surplus = line.cells[len(table.headings) :]
            cells = [step, *pair, *[name] * ("id" not in table.columns), *own, *surplus]
            yield line._replace(cells=cells)
