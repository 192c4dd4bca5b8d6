"""Instances and schedules from files and DataFrames."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from batchshop.files import sheets
from batchshop.files.headers import INSTANCE, SCHEDULE, Vocabulary
from batchshop.files.instance_tables import flag, from_table, with_given
from batchshop.files.records import Records
from batchshop.files.text import decode, parse_json, read_bytes
from batchshop.instances.base import FORMAT, Instance
from batchshop.instances.errors import InputError
from batchshop.pipeline.instances import example, from_dict
from batchshop.pipeline.options import checked
from batchshop.problems import problem_named
from batchshop.schedules.schedule import Schedule

_EXAMPLE = "example:"
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SCHEDULE_COLUMNS = ("job", "stage", "machine", "start", "end")


def read(
    source: Any,
    problem: str | None = None,
    *,
    capacity: float | None = None,
    batch_time: float | str | Mapping[str, float] | None = None,
    max_wait: float | str | None = None,
    machines: Sequence[int] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Instance:
    """An instance from a JSON, CSV, TSV or xlsx file, a DataFrame, or "example:PROBLEM".

    The shop's values given here override the file's. `sheet`, `encoding` and `decimal` settle what
    a table leaves open. Whatever is unusual in how it was read comes as an `InputNotice` warning.
    """
    shop = {"capacity": capacity, "batch_time": batch_time}
    given = {
        key: value
        for key, value in {**shop, "max_wait": max_wait, "machines": machines}.items()
        if value is not None
    }
    decimal = checked("decimal", Literal[".", ","] | None, decimal)
    if isinstance(source, str) and source.startswith(_EXAMPLE):
        content: Any = example(source.removeprefix(_EXAMPLE)).to_dict()
    else:
        content = _load(source, INSTANCE, sheet, encoding)
    if isinstance(content, sheets.Sheet):
        return from_table(content, problem, given, decimal)
    with _naming(source):
        if isinstance(content, dict) and (problem or "problem" in content):
            content["problem"] = problem or content["problem"]
            content |= with_given(problem_named(content["problem"]).instance_type, content, given)
        return from_dict(content)


def read_schedule(
    source: Any,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Schedule:
    """A schedule from a table, a JSON list of rows, or a saved result."""
    decimal = checked("decimal", Literal[".", ","] | None, decimal)
    content = _load(source, SCHEDULE, sheet, encoding)
    if not isinstance(content, sheets.Sheet):
        with _naming(source):
            return Schedule.from_rows(_rows_in(content) if isinstance(content, dict) else content)
    records = Records(content, SCHEDULE, _SCHEDULE_COLUMNS, ("batch",), decimal)
    try:
        schedule = Schedule.from_rows(records.rows)
    except InputError as error:
        for (_, index, field), cause in error.faults:
            records.add_fault(int(index), str(field), cause)
    records.raise_faults()
    return schedule


def _rows_in(document: dict[str, Any]) -> Any:
    if document.get("format", FORMAT) != FORMAT:
        raise InputError(f"format: should be {FORMAT}, not {document['format']!r}")
    if document.get("schedule") is None:
        raise InputError("holds no schedule: expected a list of rows, or a result that has one")
    return document["schedule"]


def _load(source: Any, vocabulary: Vocabulary, sheet: str | None, encoding: str | None) -> Any:
    """A `Sheet`, or a JSON document. The content decides which, since endings are often wrong."""
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return sheets.from_frame(source, vocabulary)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a path or a DataFrame, not {type(source).__name__}")
    path = Path(source)
    data = read_bytes(path)
    if data.startswith(_ZIP):
        from batchshop.files.workbooks import from_workbook

        return from_workbook(str(path), data, vocabulary, sheet)
    if data.startswith(_OLD_OFFICE):
        raise InputError(f"{path}: is an xls or a locked workbook. Save it as plain xlsx or CSV.")
    text = decode(data, str(path), encoding)
    ending, opening = path.suffix.lower(), text.lstrip()[:1]
    if not opening:
        raise InputError(f"{path}: is empty")
    if ending == ".json" or opening == "{" or (opening == "[" and ending not in (".csv", ".tsv")):
        return parse_json(text, str(path))
    return sheets.from_text(str(path), text, vocabulary)


@contextmanager
def _naming(source: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        lines = [f"{source}: {line}" for line in str(error).splitlines()]
        for key in ("capacity", "batch_time", "machines"):
            missing = f"{source}: {key}: is missing"
            lines = [
                f"{line}. Add it, or give {flag(key)}." if line == missing else line
                for line in lines
            ]
        raise InputError("\n".join(lines), error.faults) from None
