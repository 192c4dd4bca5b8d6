"""The sheet in which a workbook names its variants."""

import json
from collections.abc import Sequence

from batchshop.files.tables.header_matching import Vocabulary
from batchshop.files.tables.raw_sheets import cell_at
from batchshop.files.tables.workbooks import Workbook
from batchshop.files.values.labels import label
from batchshop.files.xlsx_writer import OutputSheet
from batchshop.instances.errors import InputError
from batchshop.instances.variants import Twist
from batchshop.pipeline.options import checked

VARIANTS = "variants"  # the key of a document, and the sheet of a workbook
_COLUMNS = ("variant", "parameters", "source digest")
_DIGEST_MARK = "sha256:"  # without it, a spreadsheet may take a digest for a number


def variant_sheets(twists: Sequence[Twist] | None) -> dict[str, OutputSheet]:
    """Returns the sheet of the variants by its name, or nothing if there are none."""
    rows = [
        (each.name, json.dumps(dict(each.parameters)), _DIGEST_MARK + each.digest)
        for each in twists or ()
    ]
    return {VARIANTS: OutputSheet([_COLUMNS, *rows])} if rows else {}


def split_off_variants(book: Workbook) -> tuple[Workbook, tuple[Twist, ...]]:
    """Returns the workbook without its sheet of variants, and those that the sheet names."""
    if VARIANTS not in book.sheets:
        return book, ()
    sheet = book.sheets[VARIANTS](Vocabulary(()))
    if tuple(sheet.header.cells[: len(_COLUMNS)]) != _COLUMNS:
        return book, ()  # a sheet of the user's own
    twists = []
    for line in sheet.rows:
        name, parameters, digest = (label(cell_at(line.cells, at)) for at in range(len(_COLUMNS)))
        place = f"{sheet.source}, row {line.number}"
        try:
            values = json.loads(parameters or "{}")
        except (ValueError, RecursionError):
            raise InputError(f'{place}: the parameters should be JSON, as {{"trip": 4}}') from None
        record = {"name": name, "parameters": values, "digest": digest.removeprefix(_DIGEST_MARK)}
        twists.append(checked(place, Twist, record))
    others = {name: load for name, load in book.sheets.items() if name != VARIANTS}
    return book._replace(sheets=others), tuple(twists)
