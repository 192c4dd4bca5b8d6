"""Which of a source's sheets is which."""

from pathlib import Path

from batchshop.files.notes import listed, notice
from batchshop.files.shops.calendars import with_days_joined
from batchshop.files.shops.request import Request
from batchshop.files.tables.books import TEXT_ENDINGS, Book, sheet_names
from batchshop.files.tables.columns import JOBS, SHEETS, Kind
from batchshop.files.tables.headers import IGNORED, Match, Vocabulary, is_slip
from batchshop.files.tables.table import Table
from batchshop.files.values.labels import key, label
from batchshop.instances.errors import InputError, unknown

_FIELDS_NAMED = 5
_ROLES = {key(word): role for role, own in SHEETS.items() for word in (role, *own.names.split(","))}


def tables_of(book: Book, request: Request) -> dict[str, Table]:
    """The tables that have rows, by role. A table by itself is `jobs`, whatever its rows are."""
    chosen = None if request.sheet is None else book.named(request.sheet)
    roles = (
        {} if len(book.sheets) == 1 or _role(chosen or "jobs") != "jobs" else _roles(book, chosen)
    )
    ignored = {heading: IGNORED for field, heading in request.columns if key(field) == IGNORED}
    tables, used = {}, set()
    for role, name in roles.items():
        if role != "jobs":
            given = request.headings(()) if role == "steps" and _only_columns(request) else ignored
            vocabulary = Vocabulary(SHEETS[role].columns, (), given)
            table = Table(book.sheets[name](vocabulary), vocabulary)
            if table.sheet.score or role == "settings":
                used.add(name)
                if table.lines or (role == "settings" and table.sheet.header.cells):
                    tables[role] = with_days_joined(table) if role == "closed" else table
    stages = _stage_names(tables.get("machines"), request)
    vocabulary = Vocabulary(JOBS, stages, request.headings(stages))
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
        tables["jobs"] = Table(book.sheets[name](tables.pop("steps").vocabulary), vocabulary)
    _note_sheets(book, used, vocabulary, chosen=request.sheet is not None)
    _require_named_columns(tables, request)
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


def _only_columns(request: Request) -> bool:
    words = Vocabulary(JOBS)
    return all(key(name) == IGNORED or words.heading(name).field for name, _ in request.columns)


def _roles(book: Book, chosen: str | None) -> dict[str, str]:
    """Of several sheets for one role, that of its own name has it."""
    claims: dict[str, list[str]] = {}
    for name in book.sheets:
        if (role := _ROLES.get(key(name))) and not (role == "jobs" and name in book.hidden):
            claims.setdefault(role, []).append(name)
        elif name != chosen:
            _refuse_slip(name, book)
    roles = {}
    for role, names in claims.items():
        names = [name for name in names if key(name) == role] or names
        if len(names) > 1 and role != "jobs":
            raise InputError(f"{book.source}: the sheets {listed(names)} could each be {role}")
        if len(names) == 1:
            roles[role] = names[0]
    return roles


def _refuse_slip(name: str, book: Book) -> None:
    for role in SHEETS.keys() - {"jobs", *map(key, book.sheets)}:
        if is_slip(key(name), role):
            raise InputError(
                f"{book.source}: the sheet {name!r} looks like {role!r}. Rename it to that, or to "
                "something else if it is to be ignored."
            )


def _stage_names(machines: Table | None, request: Request) -> list[str]:
    """Those that may head a column. A listed stage takes no job's column, such as Release."""
    if machines is None:
        return [flag.name for flag in request.stages]
    words, names = Vocabulary(JOBS), []
    for name in dict.fromkeys(map(label, machines.filled("stage") or machines.filled("machine"))):
        field, match = (heading := words.heading(name)).field, heading.match
        taken = field in words.columns and match <= Match.PLAIN and field != "time"
        if not taken or (words.kind(field) is Kind.DURATION and match is Match.PLAIN):
            names.append(name)
    return names[::-1]  # so that the first spelling of a name wins


def _note_sheets(book: Book, used: set[str], vocabulary: Vocabulary, *, chosen: bool) -> None:
    others = [name for name in book.sheets if name not in used]
    others = [name for name in others if not chosen or _role(name) != "jobs"]
    if filled := [name for name in others if book.sheets[name](vocabulary).header.cells]:
        notice(f"{book.source}: ignored the sheet{'s' * (len(filled) > 1)} {listed(filled)}")
    for name in filled:
        if (role := _role(name)) != "jobs":
            fields = ", ".join(column.field for column in SHEETS[role].columns[:_FIELDS_NAMED])
            notice(f"{book.source}: to be read, {name!r} needs a header such as: {fields}")
    for name in sorted(used.intersection(book.hidden)):
        notice(f"{book.source}: read the hidden sheet {name!r}")


def _require_named_columns(tables: dict[str, Table], request: Request) -> None:
    headings = [heading for table in tables.values() for heading in table.headings if heading.text]
    for _, text in request.columns:
        if not any(
            key(text) in (key(h.text), key(h.name)) for h in headings if h.match is Match.GIVEN
        ):
            known = dict.fromkeys(heading.text for heading in headings)
            raise InputError(f"--column: {unknown('column', text, known)}")
