"""Recognising each sheet's role, such as jobs, machines or shifts, by its name and header."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from pathlib import Path

from batchshop.files.notes import listed, notice
from batchshop.files.shops.calendars import with_days_joined
from batchshop.files.shops.column_report import tables_being_read
from batchshop.files.shops.column_rules import (
    ColumnRule,
    apply_to_rows,
    require_known_meanings,
    vocabulary_of,
)
from batchshop.files.shops.jobs import machine_list
from batchshop.files.shops.measures import claim_columns
from batchshop.files.shops.read_options import ReadOptions
from batchshop.files.shops.setups import as_changes
from batchshop.files.tables.columns import JOBS, Kind
from batchshop.files.tables.header_matching import MatchQuality, Vocabulary, is_typo
from batchshop.files.tables.raw_sheets import RawSheet
from batchshop.files.tables.sheet_schemas import SHEETS
from batchshop.files.tables.table import Table
from batchshop.files.tables.workbooks import TEXT_ENDINGS, Loader, Workbook, sheet_names
from batchshop.files.values.labels import key, label
from batchshop.files.values.numbers import is_number
from batchshop.instances.errors import InputError

_FIELDS_NAMED = 5
_OF_STEPS = "route (or job), stage and time"
_ROLES = {key(word): role for role, own in SHEETS.items() for word in (role, *own.names.split(","))}


def tables_of(book: Workbook, options: ReadOptions) -> dict[str, Table]:
    """The tables that have rows, by role. A table by itself is `jobs`, whatever its rows are."""
    chosen = None if options.sheet is None else book.named(options.sheet)
    roles = (
        {} if len(book.sheets) == 1 or _role(chosen or "jobs") != "jobs" else _roles(book, chosen)
    )
    tables, used = tables_being_read(options.columns), set[str]()
    for role, name in roles.items():
        if role != "jobs":
            table = _table(role, book.sheets[name], options.columns)
            if table.sheet.score or role == "settings":
                used.add(name)
                if table.lines or (role == "settings" and table.sheet.header.cells):
                    tables[role] = with_days_joined(table) if role == "closed" else table
    stages = _stage_names(tables.get("machines"), options)
    require_known_meanings(options.columns, stages)
    of_steps = "steps" in tables and len(book.sheets) > len(used)
    rules = [rule for rule in options.columns if not (of_steps and rule.sheet == "steps")]
    vocabulary = vocabulary_of("jobs", rules, stages)
    if chosen is None and tables and "jobs" in roles:
        chosen = roles["jobs"]
    rest = [name for name in book.sheets if name not in used] if chosen is None else [chosen]
    if rest or "steps" not in tables:
        name, sheet = book.best(vocabulary, rest)
        if sheet.score > 3 or "steps" not in tables or chosen:
            tables["jobs"] = Table(sheet, vocabulary)
            used.add(name)
    if "jobs" not in tables:
        name = roles["steps"]
        for other in rest:
            _refuse_unread_orders(book.sheets[other](vocabulary), tables["steps"])
        vocabulary = vocabulary_of("jobs", options.columns, stages)
        tables["jobs"] = Table(book.sheets[name](tables.pop("steps").vocabulary), vocabulary)
    if "steps" in roles and roles["steps"] not in used:
        _refuse_unread_steps(book.sheets[roles["steps"]](vocabulary), tables["jobs"])
    _note_sheets(book, used, vocabulary, chosen=options.sheet is not None)
    apply_to_rows(tables, options.columns)
    _choose_among_names(tables)
    claim_columns(tables)
    return tables


def is_sheet_of(folder: Path, path: Path) -> bool:
    """Whether a file is, or would be read as, part of the shop in a folder."""
    inside = path.resolve().parent == folder and path.suffix.lower() in TEXT_ENDINGS
    return inside and key(sheet_names(folder).get(path.resolve(), path.stem)) in _ROLES


def is_shop(folder: Path) -> bool:
    """Whether a folder's files are the sheets of one shop: its jobs or its steps, and more."""
    names = set(map(key, sheet_names(folder).values()))
    roles = {_ROLES[name] for name in names & _ROLES.keys()}
    return len(roles) > 1 and not roles.isdisjoint({"jobs", "steps"})


def _role(name: str) -> str:
    return _ROLES.get(key(name), "jobs")


def _table(role: str, load: Loader, rules: Sequence[ColumnRule]) -> Table:
    """Returns a sheet other than that of the jobs, with its columns matched."""

    def matched(vocabulary: Vocabulary) -> Table:
        sheet = load(vocabulary)
        return Table((role == "setups" and as_changes(sheet)) or sheet, vocabulary)

    has_own = matched(vocabulary_of(role, ())).settled_fields if rules and role != "steps" else ()
    return matched(vocabulary_of(role, rules, (), has_own))


def _choose_among_names(tables: Mapping[str, Table]) -> None:
    """Lets a sheet that has both the id and the name of a machine go by what the others use."""
    for field in ("machine", "stage"):
        for table in sorted(tables.values(), key=lambda table: table is not tables.get("machines")):
            others = (other for other in tables.values() if other is not table)
            cells = (
                cell
                for other in others
                for own in (field, "machines")
                for cell in other.filled(own)
            )
            table.choose_by_names(
                field, (name for cell in cells for name in machine_list(label(cell)))
            )


def _roles(book: Workbook, chosen: str | None) -> dict[str, str]:
    """The sheet for each role. A sheet with the role's own name wins over a synonym."""
    claims: dict[str, list[str]] = {}
    for name in book.sheets:
        if (role := _ROLES.get(key(name))) and not (role == "jobs" and name in book.hidden):
            claims.setdefault(role, []).append(name)
        elif name != chosen:
            _refuse_typo(name, book)
    roles = {}
    for role, names in claims.items():
        names = [name for name in names if key(name) == role] or names
        if len(names) > 1 and role != "jobs":
            raise InputError(f"{book.source}: the sheets {listed(names)} could each be {role}")
        if len(names) == 1:
            roles[role] = names[0]
    if "machines" not in roles and _lists_machines(book, roles.get("resources", "")):
        roles["machines"] = roles.pop("resources")
    return roles


def _lists_machines(book: Workbook, name: str) -> bool:
    """Some people call their machines resources. Such a sheet has no column `amount`."""
    if key(name) != "resources":
        return False
    header = book.sheets[name](Vocabulary(SHEETS["machines"].columns)).header
    return "amount" not in (key(label(cell)) for cell in header.cells)


def _refuse_typo(name: str, book: Workbook) -> None:
    for role in SHEETS.keys() - {"jobs", *map(key, book.sheets)}:
        if is_typo(key(name), role):
            raise InputError(
                f"{book.source}: the sheet {name!r} looks like {role!r}. Rename it to that, or to "
                "something else if it is to be ignored."
            )


def _refuse_unread_steps(steps: RawSheet, jobs: Table) -> None:
    """Refuses a sheet of steps whose headings are not understood, if the jobs depend on it.

    The fault is then with this sheet, and not with theirs.
    """
    if steps.header.cells and (jobs.has("route") or not jobs.has_times):
        found = listed(label(cell) for cell in steps.header.cells[:20])
        raise InputError(
            f"{steps.source}: needs the columns {_OF_STEPS}, but has {found}. Rename them, or say "
            "what they mean with --column FIELD=HEADER."
        )


def _refuse_unread_orders(sheet: RawSheet, steps: Table) -> None:
    """Refuses a sheet whose rows have names of their own, and each name a route of the steps.

    To ignore it would be to make each route once, and not what is ordered.
    """
    routes = {label(cell) for field in ("route", "id") for cell in steps.filled(field)}
    routes = routes or {label(row.cells[0]) for row in steps.lines if row.cells} - {""}
    columns = list(zip_longest(*(map(label, row.cells) for row in sheet.rows), fillvalue=""))
    if not columns or len(set(columns[0]) - routes) < len(sheet.rows):
        return
    for heading, cells in zip(map(label, sheet.header.cells[1:]), columns[1:], strict=False):
        # A plan has a column `job` too, and numbers agree by chance.
        may_refer = key(heading) != "job" and not all(map(is_number, cells))
        if may_refer and routes.issuperset(cells):
            raise InputError(
                f"{sheet.source}: looks like orders, as it names routes of the sheet of steps, "
                f"such as {cells[0]!r}. To solve them, name the sheet jobs, and head that column "
                "'route' in both sheets. Or else take the sheet out."
            )


def _stage_names(machines: Table | None, options: ReadOptions) -> list[str]:
    """The stages whose names may head a column of times.

    A stage from the sheet `machines` does not take over a job's own column, such as Release.
    """
    if machines is None:
        return [flag.name for flag in options.stages]
    words, names = Vocabulary(JOBS), []
    for name in dict.fromkeys(map(label, machines.filled("stage") or machines.filled("machine"))):
        field, match = (heading := words.heading(name)).field, heading.match
        taken = field in words.columns and match <= MatchQuality.SYNONYM and field != "time"
        if not taken or (words.kind(field) is Kind.DURATION and match is MatchQuality.SYNONYM):
            names.append(name)
    names += [flag.name for flag in options.stages if "stage" not in machines.columns]
    return names[::-1]  # so that the first spelling of a name wins


def _note_sheets(book: Workbook, used: set[str], vocabulary: Vocabulary, *, chosen: bool) -> None:
    others = [name for name in book.sheets if name not in used]
    others = [name for name in others if not chosen or _role(name) != "jobs"]
    if filled := [name for name in others if book.sheets[name](vocabulary).header.cells]:
        notice(f"{book.source}: ignored the sheet{'s' * (len(filled) > 1)} {listed(filled)}")
    for name in filled:
        if (role := _role(name)) != "jobs":
            fields = ", ".join(column.field for column in SHEETS[role].columns[:_FIELDS_NAMED])
            fields = _OF_STEPS if role == "steps" else fields
            notice(f"{book.source}: to be read, {name!r} needs a header such as: {fields}")
    for name in sorted(used.intersection(book.hidden)):
        notice(f"{book.source}: read the hidden sheet {name!r}")
