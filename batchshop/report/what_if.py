"""Saving several shops' results: whole as JSON, or as their table or their picture."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from batchshop.files.writing import TABLE_ENDINGS, json_text, write_table, write_text
from batchshop.files.xlsx_writer import Cell
from batchshop.instances.errors import InputError
from batchshop.pipeline.result import Result
from batchshop.planning.side_by_side import WhatIf, table_of
from batchshop.report.saving import save_picture, write

_FIGURES = ("objective", "lower bound", "late jobs", "declined")
_LONGEST_NAME = 60


def write_what_if(results: WhatIf, path: Path) -> None:
    """Saves the results in the format that the file's ending names."""
    if (ending := path.suffix.lower()) == ".json":
        write_text(path, json_text(results.to_dict()))
    elif ending in TABLE_ENDINGS:
        header, rows = table_of(results)
        cells = [[_cell(*pair) for pair in zip(header, row, strict=True)] for row in rows]
        write_table(path, {"what if": [header, *cells]})
    else:
        from batchshop.plots.ranges import figure_size

        save_picture(path, results.plot, figure_size(len(results)))


def write_plans(results: Mapping[str, Result], folder: Path) -> Iterator[Path]:
    """Saves each plan as a workbook that is named for its shop, and yields the files."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}") from None
    for number, (name, result) in enumerate(results.items(), 1):
        if result.schedule is not None:
            stem = re.sub(r"[^\w-]+", "-", name)[:_LONGEST_NAME].strip("-")
            write(result, path := folder / f"plan-{number}-{stem}.xlsx")
            yield path


def _cell(column: str, text: str) -> Cell:
    if column not in _FIGURES:
        return text
    return None if text in ("", "-") else float(text)
