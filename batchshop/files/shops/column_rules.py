"""What the user says about columns, with --column or in the sheet `columns`.

A rule gives a heading its meaning, or keeps only some of the rows by what stands under it.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from batchshop.files.notes import listed, notice
from batchshop.files.sources import load
from batchshop.files.tables.columns import Column, Kind
from batchshop.files.tables.header_matching import IGNORED, Heading, MatchQuality, Vocabulary
from batchshop.files.tables.raw_sheets import RawRow, RawSheet, cell_at
from batchshop.files.tables.sheet_schemas import SHEETS
from batchshop.files.tables.table import Table
from batchshop.files.tables.workbooks import Workbook
from batchshop.files.values.amounts import names_in
from batchshop.files.values.labels import key, label, normalized
from batchshop.files.values.numbers import NumberParser
from batchshop.instances.errors import InputError, unknown
from batchshop.instances.wording import counted

SHEET = "columns"
HEADER = ("sheet", "column", "read as", "keep", "skip")
RANK = "rank"  # a priority in which 1 comes first
CHOICE = "choice"  # a machine's times, where a step takes just one of the machines
_FLAG = "--column"
_MOST_NAMED = 5
_OF_JOBS = ("jobs", "steps")
_WORDS = Vocabulary(Column(name, Kind.LABEL, "") for name in HEADER)


class ColumnRule(NamedTuple):
    """What is said about one heading. Without a `sheet`, it holds wherever it fits."""

    heading: str
    meaning: str = ""
    sheet: str = ""
    keep: Sequence[str] = ()  # the only values whose rows count
    skip: Sequence[str] = ()
    place: str = _FLAG

    def is_about(self, heading: Heading) -> bool:
        """Whether it names that column, with or without its unit."""
        names = {key(text) or text for text in (heading.text, heading.name)} - {""}
        return (key(self.heading) or self.heading) in names

    def drops(self, cell: object) -> bool:
        """Whether a row that has this cell is left out."""
        text = normalized(label(cell))
        is_kept = not self.keep or text in map(normalized, self.keep)
        return not is_kept or text in map(normalized, self.skip)


def column_rules(given: object, encoding: str | None) -> list[ColumnRule]:
    """Returns the rules of the argument `columns`: headings by meaning, or a file of rules."""
    if isinstance(given, str | os.PathLike) and os.path.isfile(given):
        book = load(given, encoding)
        found = (
            (_rules_in(own(_WORDS)) for own in book.sheets.values())
            if isinstance(book, Workbook)
            else ()
        )
        if (rules := next((own for own in found if own is not None), None)) is None:
            raise InputError(f"{given}: needs the header {', '.join(HEADER)}")
        return rules
    if not isinstance(given, Mapping | None):
        example = '{"due": "Ship by"}, or name a file that is there'
        raise InputError(f"columns: should map fields to headings, such as {example}")
    rules = []
    for name, own in (given or {}).items():
        sheet, _, field = str(name).partition(".")
        sheet, field = (
            (sheet.lower(), field) if sheet.lower() in SHEETS and field else ("", str(name))
        )
        texts = own if isinstance(own, list | tuple) else [own]
        rules += [ColumnRule(label(text), field or repr(field), sheet) for text in texts]
    return rules


def split_off_rules(
    book: Workbook, given: Sequence[ColumnRule]
) -> tuple[Workbook, list[ColumnRule]]:
    """Returns the workbook without its sheet of rules, and all rules. The `given` meanings win."""
    for name in (name for name in book.sheets if key(name).endswith(SHEET)):
        if (own := _rules_in(book.sheets[name](_WORDS))) is not None:
            said = {key(rule.heading) for rule in given if rule.meaning}
            own = [rule._replace(meaning="") if key(rule.heading) in said else rule for rule in own]
            others = {other: load for other, load in book.sheets.items() if other != name}
            return book._replace(sheets=others), [*given, *own]
    return book, list(given)


def _rules_in(sheet: RawSheet) -> list[ColumnRule] | None:
    """Returns a sheet's rules, or None if its header shows that it is about something else."""
    table = Table(sheet, _WORDS)
    if "column" not in table.columns or table.columns.keys().isdisjoint(HEADER[2:]):
        return None
    rules = []
    for line in table.lines:
        cells = (label(table.cell(line, name)) if name in table.columns else "" for name in HEADER)
        role, heading, meaning, keep, skip = cells
        if role and role.lower() not in SHEETS:
            raise InputError(f"{table.place(line, 'sheet')}: {unknown('sheet', role, SHEETS)}")
        if meaning or keep or skip:
            values = names_in(keep), names_in(skip)
            rules.append(ColumnRule(heading, meaning, role.lower(), *values, table.place(line)))
    return rules


def vocabulary_of(
    role: str, rules: Iterable[ColumnRule], stages: Sequence[str] = (), known: Iterable[str] = ()
) -> Vocabulary:
    """Returns a sheet's words, with the meanings that the rules give.

    A rule about jobs passes by any other sheet that has that field already, as one of the `known`.
    """
    columns, known = SHEETS[role].columns, set(known)
    words, given = Vocabulary(columns, stages), dict[str, list[str]]()
    for rule in rules:
        fits = rule.sheet in ("", role) or (rule.sheet, role) == ("steps", "jobs")
        if not (rule.meaning and fits and (field := _field(rule, role, words))):
            continue
        may_be_of_jobs = not rule.sheet and _field(rule, "jobs", Vocabulary(SHEETS["jobs"].columns))
        if field not in known or not may_be_of_jobs:
            given.setdefault(rule.heading, []).append(field)
            if IGNORED in (own := given[rule.heading]) and len(set(own)) > 1:
                raise InputError(
                    f"{rule.place}: {rule.heading!r} is both ignored and given a meaning"
                )
    return Vocabulary(columns, stages, given)


def _field(rule: ColumnRule, role: str, words: Vocabulary) -> str:
    """Returns the field of a sheet that a rule means, or "" if it has none."""
    if (name := key(rule.meaning)) == IGNORED:
        return IGNORED
    if role in _OF_JOBS:
        return words.heading(rule.meaning).field or {RANK: "weight", CHOICE: CHOICE}.get(name, "")
    own = {key(field): field for field in words.columns}
    return own.get("job" if name == "id" else name, "")


def require_known_meanings(rules: Iterable[ColumnRule], stages: Sequence[str]) -> None:
    """Raises an `InputError` for a rule whose meaning is no field of its sheet, or of any."""
    for rule in (rule for rule in rules if rule.meaning):
        sheets = {
            role: Vocabulary(SHEETS[role].columns, stages)
            for role in ([rule.sheet] if rule.sheet else SHEETS)
        }
        if not any(_field(rule, role, words) for role, words in sheets.items()):
            role = rule.sheet or "jobs"
            more = ["time1", *stages, RANK, CHOICE] * (role in _OF_JOBS)
            known = [IGNORED, *sheets[role].columns, *more]
            raise InputError(f"{rule.place}: {unknown('field', rule.meaning, known)}")


def apply_to_rows(tables: Mapping[str, Table], rules: Sequence[ColumnRule]) -> None:
    """Drops the rows that the rules leave out, and turns ranks into weights.

    A job that is left out takes its rows in the other sheets with it.
    """
    jobs = tables["jobs"]
    before = set(map(label, jobs.filled("id")))
    for rule in sorted(rules, key=lambda rule: key(rule.meaning) == RANK):
        for table, at in _columns_of(rule, tables):
            if rule.keep or rule.skip:
                _filter(table, at, rule)
            if key(rule.meaning) == RANK and table.headings[at].field == "weight":
                _weigh_ranks(table, at)
    gone = before - set(map(label, jobs.filled("id")))
    for role, field in (("steps", "id"), ("progress", "job")) if gone else ():
        if (own := tables.get(role)) and field in own.columns:
            own.set_lines([line for line in own.lines if label(own.cell(line, field)) not in gone])


def _columns_of(rule: ColumnRule, tables: Mapping[str, Table]) -> list[tuple[Table, int]]:
    """Returns the columns that a rule is about. Only one that ignores may find none."""
    role = "jobs" if rule.sheet == "steps" and "steps" not in tables else rule.sheet
    chooses_rows = bool(rule.keep or rule.skip)
    own = {
        name: t
        for name, t in tables.items()
        if name == (role or ("jobs" if chooses_rows else name))
    }
    found = [
        (table, at)
        for table in own.values()
        for at, heading in enumerate(table.headings)
        if rule.is_about(heading)
    ]
    is_obeyed = (table.headings[at].match is MatchQuality.EXPLICIT for table, at in found)
    if rule.meaning and found and not any(is_obeyed):
        sheet = next(name for name, table in own.items() if table is found[0][0])
        cause = (
            f"{rule.heading!r} is a column of {sheet}, and is not taken for {rule.meaning} there"
        )
        raise InputError(f"{rule.place}: {cause}. Name the sheet too, as in {sheet}.FIELD=HEADER.")
    is_harmless = rule.place != _FLAG and not chooses_rows and key(rule.meaning) in (IGNORED, "")
    if not found and not is_harmless:
        known = {
            each.text: None for t in (own or tables).values() for each in t.headings if each.text
        }
        raise InputError(f"{rule.place}: {unknown('column', rule.heading, known)}")
    return found


def _filter(table: Table, at: int, rule: ColumnRule) -> None:
    heading, lines = table.headings[at], table.lines
    table.set_lines([line for line in lines if not rule.drops(cell_at(line.cells, at))])
    table.headings[at] = heading._replace(field=heading.field or IGNORED)
    if dropped := [line for line in lines if rule.drops(cell_at(line.cells, at))]:
        values = list(dict.fromkeys(label(cell_at(line.cells, at)) for line in dropped))
        shown = listed(values[:_MOST_NAMED]) + " and more" * (len(values) > _MOST_NAMED)
        rows = counted(len(dropped), "row")
        notice(f"{table.source}: left out {rows} with {shown} under {heading.text!r}")


def _weigh_ranks(table: Table, at: int) -> None:
    """Lets the last rank count 1, and each one before it 1 more. A is the rank 1."""
    ranks: dict[str, float] = {}
    for text in {label(cell_at(line.cells, at)) for line in table.lines}:
        with suppress(ValueError):  # any other text is named when the rows are read
            is_letter = len(text) == 1 and "A" <= text.upper() <= "Z"
            ranks[text] = ord(text.upper()[0]) - 64 if is_letter else NumberParser().read(text)
    if not ranks:
        return
    first, last = (choose(ranks, key=ranks.__getitem__) for choose in (min, max))
    weights = {text: ranks[last] + 1 - rank for text, rank in ranks.items()}

    def weighed(line: RawRow) -> RawRow:
        cells = [weights.get(label(c), c) if k == at else c for k, c in enumerate(line.cells)]
        return line._replace(cells=cells)

    table.set_lines(list(map(weighed, table.lines)))
    notice(
        f"{table.source}: under {table.headings[at].text!r}, {first} has the weight "
        f"{weights[first]:g} and {last} has 1"
    )
