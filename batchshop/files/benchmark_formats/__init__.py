"""Readers for the file formats of published benchmark sets. Each gives a general shop."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

from batchshop.files.benchmark_formats import daste_hfs, oven_scheduling
from batchshop.files.benchmark_formats.line_numbers import ParseError, validated
from batchshop.files.notes import AmbiguousInput
from batchshop.instances.errors import InputError, unknown

READERS: Mapping[str, Callable[[str], dict[str, object]]] = {
    "dzn": oven_scheduling.read,
    "daste": daste_hfs.read_daste,
    "hfs": daste_hfs.read_hfs,
}

_OVENS = re.compile(r"\A\s*[lamns] *= *\d+ *;|\b(setup_costs|m_a_[se]|eligible_machine) *= *\[")
_PATTERNS = {
    "daste": re.compile(r"(#.*\n)+\d+\s*\n(#.*\n)+\d+\s*\n#"),
    "hfs": re.compile(r"(\d+[ \t\r]*\n){2}\d+[ \t]+\d[\d\s]*\Z"),
}


def format_of(path: Path, text: str) -> str | None:
    """Detects dzn. The others are bare numbers, so a file that looks like one only gets a hint."""
    if path.suffix.lower() == ".dzn" or _OVENS.search(text):
        return "dzn"
    for name, pattern in _PATTERNS.items():
        if pattern.match(text):
            advice = f"If it is in the {name} format, give --input-format {name}."
            raise AmbiguousInput(f"{path}: is no table with a header. {advice}", ["input_format"])
    return None


def document(input_format: str, path: Path, text: str) -> dict[str, object]:
    """The file as a general shop's JSON document, which takes the file's name."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        return validated({"name": path.stem, **READERS[input_format](text)})
    except ParseError as error:
        raise InputError(f"{path}, line {error.line}: {error}") from None


def checked_format(input_format: object) -> str | None:
    if input_format is None or (isinstance(input_format, str) and input_format in READERS):
        return input_format
    raise unknown("input format", input_format, READERS)
