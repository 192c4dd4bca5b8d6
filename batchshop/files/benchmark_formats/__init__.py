"""Readers for the file formats of published benchmark sets. Each gives a general shop."""

from collections.abc import Callable, Mapping
from pathlib import Path

from batchshop.files.benchmark_formats import daste_hfs, job_shops, oven_scheduling
from batchshop.files.benchmark_formats.line_numbers import ParseError, validated
from batchshop.files.benchmark_formats.recognition import with_plain_line_ends
from batchshop.instances.errors import InputError, unknown

READERS: Mapping[str, Callable[[str], dict[str, object]]] = {
    "dzn": oven_scheduling.read,
    "daste": daste_hfs.read_daste,
    "hfs": daste_hfs.read_hfs,
    "jsp": job_shops.read_jsp,
    "taillard": job_shops.read_taillard,
    "fjs": job_shops.read_fjs,
    "cjs": job_shops.read_cjs,
}
_OF_MANY = "jsp", "taillard"


def document(
    input_format: str, path: Path, text: str, which: str | None = None
) -> dict[str, object]:
    """The file as a general shop's JSON document, which takes the file's name."""
    name, text = path.stem.removesuffix(".cjs"), with_plain_line_ends(text)
    try:
        if input_format in _OF_MANY and which is not None:
            name, text = f"{name} {which}", job_shops.from_instance(text, str(which))
        return validated({"name": name, **READERS[input_format](text)})
    except ParseError as error:
        raise InputError(f"{path}, line {error.line}: {error}") from None


def checked_format(input_format: object) -> str | None:
    if input_format is None or (isinstance(input_format, str) and input_format in READERS):
        return input_format
    raise unknown("input format", input_format, READERS)
