"""Atomic writing of text, JSON and tables: a file is replaced only by a complete one."""

import csv
import datetime
import io
import json
import os
import secrets
import shutil
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from batchshop.files.values.dates import shown
from batchshop.files.values.labels import escaped
from batchshop.files.xlsx_writer import Cell, OutputSheet, Rows, to_workbook
from batchshop.instances.errors import InputError

Destination = str | os.PathLike[str]
TABLE_ENDINGS = (".csv", ".tsv", ".xlsx")


def writable(destination: Destination, endings: Collection[str]) -> Path:
    """Fails now if writing would fail later, so that no long solve is lost to a typo."""
    path = Path(destination)
    if path.suffix.lower() not in endings:
        raise InputError(f"{path}: the name should end with one of {', '.join(endings)}")
    with _draft(path) as draft:
        if path.is_dir() or (path.exists() and not os.access(path, os.W_OK)):
            cause = "it is a folder" if path.is_dir() else "it is read-only"
            raise InputError(f"{path}: cannot be written: {cause}")
        draft.touch()
    return path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A new file to fill, which takes the path's place if nothing goes wrong."""
    with _draft(path) as draft:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path.resolve())


@contextmanager
def _draft(path: Path) -> Iterator[Path]:
    try:
        draft = path.resolve().with_name(f".batchshop-{secrets.token_hex(6)}{path.suffix.lower()}")
        try:
            yield draft
        finally:
            if draft.exists():
                draft.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_bytes(text.encode("utf-8"))


def json_text(document: Mapping[str, object] | Sequence[object]) -> str:
    """JSON with one line for each value and for each row of a table."""

    def dumped(value: object, indent: str = "") -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            rows = ",\n".join(f"{indent}  {dumped(row)}" for row in value)
            return f"[\n{rows}\n{indent}]"
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    if not isinstance(document, Mapping):
        return dumped(document) + "\n"
    lines = (f"  {dumped(key)}: {dumped(value, '  ')}" for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def write_table(path: Path, sheets: Mapping[str, Rows | OutputSheet]) -> None:
    """A workbook holds all the sheets, and a text file the first."""
    if path.suffix.lower() == ".xlsx":
        try:
            data = to_workbook(sheets)
        except InputError as error:
            raise InputError(f"{path}: cannot be written: {error}. Save it as .json.") from None
        with replacing(path) as draft:
            draft.write_bytes(data)
        return
    text = to_text(next(iter(sheets.values())), "\t" if path.suffix.lower() == ".tsv" else ",")
    # Without the mark, Excel takes UTF-8 for a code page.
    write_text(path, text if text.isascii() else "\ufeff" + text)


def to_text(sheet: Rows | OutputSheet, delimiter: str = ",") -> str:
    stream = io.StringIO()
    rows = sheet.rows if isinstance(sheet, OutputSheet) else sheet
    csv.writer(stream, delimiter=delimiter).writerows(map(_as_text, row) for row in rows)
    return stream.getvalue()


def _as_text(cell: Cell) -> Cell:
    if isinstance(cell, datetime.datetime):
        return shown(cell)
    return escaped(cell) if isinstance(cell, str) else cell
