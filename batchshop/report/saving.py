"""Saving an instance, a schedule or a result, in the format that the file's ending names."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from batchshop.files.instance_tables import write_folder, write_instance
from batchshop.files.schedules import schedule_sheets
from batchshop.files.writing import (
    TABLE_ENDINGS,
    Destination,
    json_text,
    replacing,
    writable,
    write_table,
    write_text,
)
from batchshop.fronts.front import Front
from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.pipeline.result import Result
from batchshop.presentation.summary import chart_of
from batchshop.report.workbook import sheets
from batchshop.schedules.schedule import Schedule
from batchshop.validation.worst_case.report import WorstCase, charts_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DATA_ENDINGS = (".json", *TABLE_ENDINGS)
PICTURE_ENDINGS = (".png", ".svg", ".pdf")
RESULT_ENDINGS = (*DATA_ENDINGS, *PICTURE_ENDINGS, ".html")
WORST_CASE_ENDINGS = (".json", *PICTURE_ENDINGS)


def write(what: Instance | Schedule | Result | Front | WorstCase, path: Destination) -> None:
    """Saves as .json, .csv, .tsv or .xlsx; a result also as .png, .svg, .pdf or .html.

    A general shop may also be saved to a folder: one that exists, or a name that ends with a slash.
    A result without a schedule is saved as its `nearest` plan, if it has one; JSON holds both.
    A front may be saved as any of these but .html, and a worst case as .json or as a picture.
    """
    if isinstance(what, Front):
        from batchshop.report.fronts import write_front

        write_front(what, path)
        return
    if isinstance(what, WorstCase):
        _write_worst_case(what, writable(path, WORST_CASE_ENDINGS))
        return
    if not isinstance(what, Instance | Schedule | Result):
        raise InputError(f"expected an instance, a schedule or a result, not {type(what).__name__}")
    is_folder = str(path).endswith(("/", os.sep)) or (Path(path).is_dir() and not Path(path).suffix)
    if is_folder and isinstance(what, Instance):
        write_folder(what, Path(path))
        return
    target = writable(path, RESULT_ENDINGS if isinstance(what, Result) else DATA_ENDINGS)
    ending = target.suffix.lower()
    if isinstance(what, Result) and what.nearest and ending != ".json":
        what = what.nearest
    if ending == ".json":
        write_text(
            target, json_text(what.to_rows() if isinstance(what, Schedule) else what.to_dict())
        )
    elif isinstance(what, Instance):
        write_instance(what, target)
    elif isinstance(what, Schedule):
        write_table(target, schedule_sheets(what))
    elif ending == ".html":
        from batchshop.report.page import page

        write_text(target, page(what))
    elif ending == ".xlsx" and (what.schedule is not None or what.conflict):
        write_table(target, sheets(what))
    elif what.schedule is None:
        raise InputError(f"{target}: there is no schedule to save: the status is {what.status}")
    elif ending in TABLE_ENDINGS:
        write_table(target, schedule_sheets(what.schedule))  # in numbers, so that it stands alone
    else:
        from batchshop.plots.gantt import picture

        _save_figure(target, picture(chart_of(what)))


def _write_worst_case(worst: WorstCase, path: Path) -> None:
    if path.suffix.lower() == ".json":
        write_text(path, json_text(worst.to_dict()))
        return
    from batchshop.plots.gantt import stacked

    _save_figure(path, stacked(charts_of(worst)))


def save_picture(path: Path, draw: Callable[["Axes"], object], size: tuple[float, float]) -> None:
    """Saves what `draw` draws. It does without pyplot, which is global and may seek a screen."""
    from matplotlib.figure import Figure

    picture = Figure(figsize=size, layout="constrained")
    draw(picture.add_subplot())
    _save_figure(path, picture)


def _save_figure(path: Path, picture: "Figure") -> None:
    # The drawing has said once which signs no font has.
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(Glyph|Matplotlib currently does not support)")
        picture.savefig(draft, dpi=130)
