"""Tables that are laid out otherwise: a column for each job, or one for each choice of machine."""

import re
from itertools import count, zip_longest

from batchshop.files.notes import listed, notice
from batchshop.files.shops.column_rules import CHOICE
from batchshop.files.tables.header_matching import MatchQuality, name_and_unit, stage_number
from batchshop.files.tables.header_rows import DASHES
from batchshop.files.tables.raw_sheets import RawRow, RawSheet, cell_at
from batchshop.files.tables.table import Table
from batchshop.files.values.labels import key, label
from batchshop.files.values.numbers import is_number
from batchshop.instances.errors import InputError

_CANNOT = (*DASHES, "x", "n/a", "inf", "\u221e")
_MOST_FIELDS = 200  # a longer table has no heading in each row
_A_JOB = re.compile(r"(?:j|job)?[ _-]?\d+|[a-z]", re.IGNORECASE)
_A_MACHINE = re.compile(r"(?:machine|mc|m)\d+")


def with_jobs_in_rows(table: Table) -> Table:
    """Returns the table transposed, if its headings plainly stand in its first column."""
    sheet = table.sheet
    by_rows = [at for at in table.columns.values() if table.headings[at].match < MatchQuality.LOOSE]
    is_data = len(sheet.header.cells) > 1 and all(map(is_number, sheet.header.cells[1:]))
    if any(by_rows) or (table.has_times and not (is_data and sheet.title)):
        return table
    lines = [*sheet.title, sheet.header, *sheet.rows]
    if len(lines) > _MOST_FIELDS:
        return table
    columns = zip_longest(*(line.cells for line in lines), fillvalue="")
    rows = [RawRow(n, list(cells)) for n, cells in zip(count(1), columns) if any(map(label, cells))]
    score = table.vocabulary.score(rows[0].cells) if len(rows) > 1 else 0
    if score <= sheet.score:
        return table
    source = f"{sheet.source} (transposed)"
    turned = Table(
        RawSheet(source, score, [], rows[0], rows[1:], sheet.delimiter), table.vocabulary
    )
    # Jobs may well be called P1 and P2, or M1 and M2, under headings that are not known.
    is_plain = "time" in turned.settled_fields or all(
        _A_JOB.fullmatch(label(row.cells[0])) for row in rows[1:]
    )
    if not (turned.has_times and is_plain):
        return table
    notice(f"{table.source}: has its headings in the first column, so each other column is a job")
    return turned


def with_choices_in_rows(table: Table) -> Table:
    """Returns a row for each machine that can do a step, if the machines have a column each.

    That is so if the user says it, or if the rows are numbered steps of their jobs.
    """
    places = [at for at, heading in enumerate(table.headings) if heading.field == CHOICE]
    if not places and "step" in table.columns and _has_repeated_jobs(table):
        places = _machine_columns(table)
    if not places:
        _note_choices(table)
        return table
    named = [name_and_unit(table.headings[at].text) for at in places]
    if len(units := {unit for _, unit in named} - {""}) > 1:
        texts = listed(table.headings[at].text for at in places)
        raise InputError(f"{table.top}: the times in {texts} should be in one unit")
    kept = [at for at in range(len(table.headings)) if at not in places]
    added = [field for field in ("step", "id") if field not in table.columns]
    added = [field for field in added if field != "id" or "route" not in table.columns]
    header: list[object] = ["machine", f"time ({units.pop()})" if units else "time", *added]
    header += [table.headings[at].text for at in kept]
    rows = []
    for number, line in enumerate(table.lines, 1):
        times = {table.headings[at].name: cell_at(line.cells, at) for at in places}
        able = [[name, time] for name, time in times.items() if label(time).lower() not in _CANNOT]
        if not able:
            raise InputError(f"{table.place(line)}: no machine has a time")
        rest = [1 if field == "step" else number for field in added]
        rest_of_row = [
            *(cell_at(line.cells, at) for at in kept),
            *line.cells[len(table.headings) :],
        ]
        rows += [line._replace(cells=[*own, *rest, *rest_of_row]) for own in able]
    notice(f"{table.source}: a row is done on one of the machines that have a time in it")
    top = table.sheet.header._replace(cells=header)
    return Table(
        table.sheet._replace(score=1, header=top, rows=rows, lettered=False), table.vocabulary
    )


def _has_repeated_jobs(table: Table) -> bool:
    names = [label(cell) for field in ("id", "route") for cell in table.filled(field)]
    return len(set(names)) < len(names)


def _machine_columns(table: Table) -> list[int]:
    """Returns the columns of times, if they are all headed as machines."""
    places = [at for at, each in enumerate(table.headings) if stage_number(each.field) is not None]
    are_machines = all(_A_MACHINE.fullmatch(key(table.headings[at].name)) for at in places)
    return places if are_machines and "time" not in table.columns else []


def _note_choices(table: Table) -> None:
    """Machines that some jobs skip may well be choices, and not a flow shop."""
    places = _machine_columns(table)
    cells = (label(cell_at(line.cells, at)).lower() for line in table.lines for at in places)
    if len(places) > 1 and any(cell in _CANNOT for cell in cells):
        flags = " ".join(f'--column "{CHOICE}={table.headings[at].text}"' for at in places[:3])
        notice(
            f"{table.source}: a job visits each machine at which it has a time. If it takes only "
            f"one of them, say {flags}{' and so on' * (len(places) > 3)}."
        )
