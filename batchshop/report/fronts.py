"""Saving a front, in the format that the file's ending names."""

from collections.abc import Sequence
from functools import partial

from batchshop.files.schedules import schedule_sheets
from batchshop.files.writing import Destination, json_text, writable, write_table, write_text
from batchshop.files.xlsx_writer import Cell, OutputSheet
from batchshop.fronts.front import Front
from batchshop.fronts.quality import Comparison
from batchshop.instances.fields import Document, plain
from batchshop.report.saving import DATA_ENDINGS, PICTURE_ENDINGS, save_picture

FRONT_ENDINGS = (*DATA_ENDINGS, *PICTURE_ENDINGS)


def write_front(front: Front, path: Destination, beside: Sequence[Comparison] = ()) -> None:
    """Saves a front. JSON and pictures also take the heuristics that were compared with it."""
    target = writable(path, FRONT_ENDINGS)
    ending = target.suffix.lower()
    if ending == ".json":
        write_text(target, json_text(front_document(front, beside)))
    elif ending in PICTURE_ENDINGS:
        from batchshop.plots.fronts import SIZE

        save_picture(target, partial(front.plot, beside=beside), SIZE)
    else:
        write_table(target, _sheets(front))


def front_document(front: Front, beside: Sequence[Comparison]) -> Document:
    """Returns a front as a document, with the heuristics' figures if there are any."""
    heuristics = {"heuristics": [each.to_dict() for each in beside]} if beside else {}
    return front.to_dict() | heuristics


def _sheets(front: Front) -> dict[str, OutputSheet]:
    """Returns the table of points, and then each point's schedule."""
    rows: list[Sequence[Cell]] = [front.table().header]
    schedules = {}
    for number, (point, proven) in enumerate(zip(front.points, front.proven, strict=True), 1):
        rows.append([number, *map(plain, point.objectives.values()), "yes" if proven else "no"])
        if point.schedule is not None:
            schedules[f"point {number}"] = schedule_sheets(point.schedule)["schedule"]
    return {"front": OutputSheet(rows), **schedules}
