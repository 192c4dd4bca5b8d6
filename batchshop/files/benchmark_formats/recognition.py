"""Recognising a benchmark's format by a file's content."""

import re
from collections.abc import Callable
from pathlib import Path

from batchshop.files.benchmark_formats import job_shops
from batchshop.files.benchmark_formats.line_numbers import ParseError
from batchshop.files.benchmark_formats.number_lines import NumberLines, is_figure
from batchshop.files.notes import AmbiguousInput, collected_notes

_OVENS = re.compile(r"\A\s*[lamns] *= *\d+ *;|\b(setup_costs|m_a_[se]|eligible_machine) *= *\[")
_TAILLARD = re.compile(r"(number|nb) of jobs, (number|nb) of machines")
_HINTED = {
    "daste": re.compile(r"(#.*\n)+\d+\s*\n(#.*\n)+\d+\s*\n#"),
    "hfs": re.compile(r"(\d+[ \t\r]*\n){2}\d+[ \t]+\d[\d\s]*\Z"),
}
_ALIKE = {"jsp": job_shops.read_jsp, "fjs": job_shops.read_fjs, "taillard": job_shops.read_taillard}
_TOP = 50_000  # characters, within which a file shows its format


def format_of(path: Path, text: str) -> str | None:
    """Returns the benchmark format of the text, or None for a table.

    Daste's and hybrid flow shops are too plain to tell, and get a hint.
    """
    if path.suffix.lower() == ".dzn" or _OVENS.search(text):
        return "dzn"
    for name, pattern in _HINTED.items():
        if pattern.match(text):
            advice = f"If it is in the {name} format, give --input-format {name}."
            raise AmbiguousInput(f"{path}: is no table with a header. {advice}", ["input_format"])
    return "fjs" if path.suffix.lower() == ".fjs" else _job_shop_format(path, text)


def with_plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _job_shop_format(path: Path, text: str) -> str | None:
    top = with_plain_line_ends(text[:_TOP])
    lines = NumberLines(top)
    caption = lines.caption()
    if not lines.ahead:
        return None
    line, sizes = lines.words("its sizes")
    if _TAILLARD.search(caption) and len(sizes) > 1:
        return "taillard"
    if len(sizes) == 3 and " ".join(lines.ahead).upper() in job_shops.CJS_OBJECTIVES:
        return "cjs"
    if len(sizes) not in (2, 3) or not lines.ahead or not all(map(is_figure, lines.ahead)):
        return None
    paired = len(sizes) == 2 and len(lines.ahead) == 2 * float(sizes[1])
    if caption:  # which may be the header of a table with tabs
        tabbed = any("\t" in above.strip() for above in top.split("\n")[: line - 1])
        return "jsp" if paired and len(lines.ahead) > 2 and not tabbed else None
    doubts = {
        name: own for name, read in _ALIKE.items() if (own := _doubts(read, text)) is not None
    }
    fitting = [name for name, own in doubts.items() if own == min(doubts.values())]
    if len(fitting) > 1:
        cause = f"fits the formats {' and '.join(fitting)}. Choose with --input-format."
        raise AmbiguousInput(f"{path}: {cause}", ["input_format"])
    if fitting or len(lines.ahead) <= len(sizes):
        return next(iter(fitting), None)
    return "jsp" if paired else "fjs"  # a damaged file, whose reader will name the line


def _doubts(read: Callable[[str], object], text: str) -> int | None:
    """Returns how many notes a format's reader gives on the text, or None if it fails."""
    try:
        with collected_notes() as notes:
            read(with_plain_line_ends(text))
    except ParseError:
        return None
    return len(notes)
