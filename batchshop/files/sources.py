"""What a path or a DataFrame holds: tables, or a document."""

import os
from collections.abc import Mapping
from pathlib import Path

from batchshop.files import published
from batchshop.files.tables import books
from batchshop.files.text import decode, parse_json, read_bytes
from batchshop.instances.errors import InputError

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def load(source: object, encoding: str | None, input_format: str | None = None) -> object:
    """A `Book`, or a JSON document. The content decides which, since endings are often wrong."""
    if input_format and isinstance(source, str | os.PathLike):
        text = decode(read_bytes(Path(source)), str(source), encoding)
        return published.document(input_format, Path(source), text)
    if input_format:
        raise InputError(f"input_format: is for a file, not for a {type(source).__name__}")
    if _is_frame(source):
        return books.from_frame(source)
    if isinstance(source, Mapping) and source and all(map(_is_frame, source.values())):
        return books.from_frames(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a path or a DataFrame, not {type(source).__name__}")
    path = Path(source)
    if os.path.isdir(path):
        return books.from_folder(path, encoding)
    data = read_bytes(path)
    if data.startswith(_ZIP):
        return books.from_workbook(str(path), data)
    if data.startswith(_OLD_OFFICE):
        raise InputError(f"{path}: is an xls or a locked workbook. Save it as plain xlsx or CSV.")
    return _in_text(path, decode(data, str(path), encoding))


def _is_frame(source: object) -> bool:
    return hasattr(source, "iloc") and hasattr(source, "columns")


def _in_text(path: Path, text: str) -> object:
    ending, opening = path.suffix.lower(), text.lstrip()[:1]
    if not opening:
        raise InputError(f"{path}: is empty")
    if ending == ".json" or opening == "{" or (opening == "[" and ending not in (".csv", ".tsv")):
        return parse_json(text, str(path))
    if input_format := published.format_of(path, text):
        return published.document(input_format, path, text)
    return books.from_text(str(path), text)
