"""The formats of other people's benchmarks, as documents of general shops."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

from batchshop.files.notes import Unsettled
from batchshop.files.published import ovens, rows
from batchshop.files.published.lines import Damaged, validated
from batchshop.instances.errors import InputError, unknown

READERS: Mapping[str, Callable[[str], dict[str, object]]] = {
    "dzn": ovens.read,
    "daste": rows.read_daste,
    "hfs": rows.read_hfs,
}

_OVENS = re.compile(r"\A\s*[lamns] *= *\d+ *;|\b(setup_costs|m_a_[se]|eligible_machine) *= *\[")
_LOOKS = {
    "daste": re.compile(r"(#.*\n)+\d+\s*\n(#.*\n)+\d+\s*\n#"),
    "hfs": re.compile(r"(\d+[ \t\r]*\n){2}\d+[ \t]+\d[\d\s]*\Z"),
}


def format_of(path: Path, text: str) -> str | None:
    """Only the oven set's files say what they are. Bare numbers could mean something else."""
    if path.suffix.lower() == ".dzn" or _OVENS.search(text):
        return "dzn"
    for name, looks in _LOOKS.items():
        if looks.match(text):
            advice = f"If it is in the {name} format, give --input-format {name}."
            raise Unsettled(f"{path}: is no table with a header. {advice}", ["input_format"])
    return None


def document(input_format: str, path: Path, text: str) -> dict[str, object]:
    """The shop is named for its file."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        return validated({"name": path.stem, **READERS[input_format](text)})
    except Damaged as damage:
        raise InputError(f"{path}, line {damage.line}: {damage}") from None


def checked_format(input_format: object) -> str | None:
    if input_format is None or (isinstance(input_format, str) and input_format in READERS):
        return input_format
    raise unknown("input format", input_format, READERS)
