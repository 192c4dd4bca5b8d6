"""Format detection: opens a path or a DataFrame as a workbook or as a JSON document."""

import os
from collections.abc import Mapping
from pathlib import Path

from batchshop.files import benchmark_formats
from batchshop.files.benchmark_formats.recognition import format_of
from batchshop.files.decoding import decode, parse_json, read_bytes
from batchshop.files.tables import workbooks
from batchshop.instances.errors import InputError

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def load(
    source: object, encoding: str | None, input_format: str | None = None, which: str | None = None
) -> object:
    """Returns a `Workbook` or a JSON document. The content decides, since endings are often wrong.

    `which` chooses among the instances in a benchmark's file.
    """
    if input_format and isinstance(source, str | os.PathLike):
        text = decode(read_bytes(Path(source)), str(source), encoding)
        return benchmark_formats.document(input_format, Path(source), text, which)
    if input_format:
        raise InputError(f"input_format: is for a file, not for a {type(source).__name__}")
    if _is_frame(source):
        return workbooks.from_frame(source)
    if isinstance(source, Mapping) and source and all(map(_is_frame, source.values())):
        return workbooks.from_frames(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a path or a DataFrame, not {type(source).__name__}")
    path = Path(source)
    if os.path.isdir(path):
        return workbooks.from_folder(path, encoding)
    data = read_bytes(path)
    if data.startswith(_ZIP):
        return workbooks.from_xlsx(str(path), data)
    if data.startswith(_OLD_OFFICE):
        raise InputError(f"{path}: is an xls or a locked workbook. Save it as plain xlsx or CSV.")
    return _in_text(path, decode(data, str(path), encoding), which)


def _is_frame(source: object) -> bool:
    return hasattr(source, "iloc") and hasattr(source, "columns")


def _in_text(path: Path, text: str, which: str | None) -> object:
    ending, opening = path.suffix.lower(), text.lstrip()[:1]
    if not opening:
        raise InputError(f"{path}: is empty")
    if ending == ".json" or opening == "{" or (opening == "[" and ending not in (".csv", ".tsv")):
        return parse_json(text, str(path))
    if input_format := format_of(path, text):
        return benchmark_formats.document(input_format, path, text, which)
    return workbooks.from_text(str(path), text)
