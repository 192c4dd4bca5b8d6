"""An instance as a table with one row a job or lot, and back."""

import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any

from batchshop.files.cells import Numbers, label, seconds
from batchshop.files.headers import INSTANCE
from batchshop.files.records import Records
from batchshop.files.sheets import Sheet, too_many_rows
from batchshop.files.text import notice
from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError, unknown
from batchshop.instances.fields import MOST_JOBS
from batchshop.problems import PROBLEMS, problem_named
from batchshop.problems.base import AnyProblem

_COLUMNS = {"name": ("instance",), "machines": ("machines1", "machines2")}
_FLAG_EXAMPLES = {"machines": " 2,3"}


def to_table(instance: Instance) -> list[list[Any]]:
    """The shop's values are repeated on every row, so that the table needs no flags."""
    document = instance.to_dict()
    records = document[instance.rows_key]
    for key in sorted(_shop_keys(type(instance)), key=lambda key: key == "name"):
        if (value := document.get(key)) is None:
            continue
        for record in records:
            own = value[record["family"]] if isinstance(value, dict) else value
            values = own if isinstance(own, list) else [own]
            record.update(zip(_COLUMNS.get(key, (key,)), values, strict=True))
    return [list(records[0]), *(list(record.values()) for record in records)]


def from_table(
    sheet: Sheet, problem: str | None, given: Mapping[str, Any], decimal: str | None
) -> Instance:
    kind = (problem_named(problem) if problem else _problem_of(sheet)).instance_type
    if len(sheet.rows) > MOST_JOBS + 1:
        raise too_many_rows(sheet.source)
    fields, required = kind.row_type.model_fields, _required(kind)
    optional = [field for field in fields if field not in required]
    optional += [column for key in _shop_keys(kind) for column in _COLUMNS.get(key, (key,))]
    records = Records(sheet, INSTANCE, required, optional, decimal)
    records.drop_totals()
    _note_defaults(records, fields)

    rows = [{key: row[key] for key in fields if key in row} for row in records.rows]
    document: dict[str, Any] = {kind.rows_key: rows}
    for key in _shop_keys(kind):
        if key not in given and (value := _shop_value(records, key)) is not None:
            document[key] = value
    document |= with_given(kind, document, given, records)
    if "family" in fields:
        _require_distinct_families(records)
    try:
        instance = kind(**document)
    except InputError as error:
        records.raise_faults(list(_placed(error, records, kind.rows_key)))
        raise
    records.raise_faults()
    return instance


def with_given(
    kind: type[Instance],
    document: Mapping[str, Any],
    given: Mapping[str, Any],
    records: Records | None = None,
) -> dict[str, Any]:
    """Shop values from flags or arguments. One batch time serves every family."""
    values = {}
    for key, value in given.items():
        if key not in _shop_keys(kind):
            flags = [flag(own) for own in _shop_keys(kind) if own != "name"]
            raise unknown(f"{kind.problem} shop value", flag(key), flags)
        try:
            length = seconds(value, Numbers(())) if key in ("batch_time", "max_wait") else None
        except ValueError:
            length = None
        if length is not None:
            value = records.in_time_unit(length) if records else float(length / 60)
        values[key] = value
    rows, time = document.get(kind.rows_key), values.get("batch_time")
    if time is not None and "family" in kind.row_type.model_fields and isinstance(rows, list):
        if isinstance(time, Mapping):
            own = document.get("batch_time") or (records and _shop_value(records, "batch_time"))
            values["batch_time"] = {**(own if isinstance(own, dict) else {}), **time}
        else:
            named = (row.get("family") for row in rows if isinstance(row, dict))
            values["batch_time"] = {name: time for name in named if isinstance(name, str | int)}
    return values


def flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _shop_keys(kind: type[Instance]) -> list[str]:
    return [key for key in kind.model_fields if key != kind.rows_key]


def _required(kind: type[Instance]) -> list[str]:
    fields = kind.row_type.model_fields
    return [name for name, field in fields.items() if field.is_required() and name != "id"]


def _problem_of(sheet: Sheet) -> AnyProblem:
    """The problem whose columns are all there, and that explains the most of them."""
    headings = [INSTANCE.heading(label(cell)) for cell in sheet.header.cells]
    found = {heading.field for heading in headings}
    every = {name for p in PROBLEMS.values() for name in p.instance_type.row_type.model_fields}
    found |= {INSTANCE.near_miss(h.text, every - found) or "" for h in headings if not h.field}

    def fit(problem: AnyProblem) -> tuple[bool, int]:
        kind = problem.instance_type
        return set(_required(kind)) <= found, len(found & set(kind.row_type.model_fields) - {"id"})

    best, second, *_ = sorted(PROBLEMS.values(), key=fit, reverse=True)
    if not fit(best)[1]:
        needs = (f"{', '.join(_required(p.instance_type))} for {p.name}" for p in PROBLEMS.values())
        cause = "no header was found" if sheet.header.cells else "is empty"
        raise InputError(f"{sheet.source}: {cause}. A table needs the columns {'; '.join(needs)}.")
    if fit(best) == fit(second) and fit(best)[0]:
        raise InputError(
            f"{sheet.source}: its columns fit {best.name} and {second.name}. Choose with --problem."
        )
    return best


def _note_defaults(records: Records, fields: Mapping[str, Any]) -> None:
    for name, field in fields.items():
        if name in records.columns and (name == "id" or not field.is_required()):
            empty = [index for index, row in enumerate(records.rows) if name not in row]
            if empty and not records.faults:
                default = "its row's number" if name == "id" else f"{field.default:g}"
                others = f", as do {len(empty) - 1} more" * (len(empty) > 1)
                notice(f"{records.place(empty[0], name)}: is empty, and takes {default}{others}")


def _shop_value(records: Records, key: str) -> Any:
    """A column that holds the same wherever it is filled: throughout, or within a family."""
    by_family = key == "batch_time" and "family" in records.columns
    values = []
    for column in _COLUMNS.get(key, (key,)):
        first: dict[str, int] = {}
        for index, row in enumerate(records.rows):
            if column in row and (not by_family or "family" in row):
                at = first.setdefault(row["family"] if by_family else "", index)
                if row[column] != (other := records.rows[at][column]) and at != index:
                    owner = f"the family {row['family']!r}" if by_family else "the shop"
                    cause = f"{row[column]} differs from {other} in row {records.lines[at].number}"
                    records.add_fault(index, column, f"{cause}, but {owner} has one {column}")
        if not first:
            return None
        found = {group: records.rows[at][column] for group, at in first.items()}
        values.append(found if by_family else found[""])
    return values if len(values) > 1 else values[0]


def _require_distinct_families(records: Records) -> None:
    spelling: dict[str, str] = {}
    for index, row in enumerate(records.rows):
        name = row.get("family", "")
        looks = " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".,;").split())
        if (other := spelling.setdefault(looks, name)) != name:
            cause = f"{name!r} and {other!r} differ only in case, spaces or how they are typed"
            records.add_fault(index, "family", f"{cause}. Spell one family one way.")


def _placed(error: InputError, records: Records, rows_key: str) -> Iterator[str]:
    """Adds faults in rows to the records, and yields those of the shop."""
    for (key, *rest), cause in error.faults:
        if key == rows_key and len(rest) == 2:
            empty = "is empty, but needs a value"
            records.add_fault(int(rest[0]), str(rest[1]), cause.replace("is missing", empty))
        elif cause == "is missing":
            how = f"{flag(str(key))}{_FLAG_EXAMPLES.get(str(key), '')} (in Python, {key}=)"
            advice = f"Give it with {how}, or as a column."
            yield f"{records.source}: the shop's {key} is missing. {advice}"
        else:
            yield f"{records.source}: {' '.join(map(str, (key, *rest)))}: {cause}"
