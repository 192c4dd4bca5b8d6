"""The command columns."""

from typing import Annotated

import batchshop as bs
from batchshop.cli import options, say
from batchshop.cli.options import text


@options.reads_instances
def columns(
    source: options.Source,
    *,
    reading: options.Reading,
    outputs: Annotated[
        list[str] | None,
        text("FILE", "Save the sheet columns, as .csv, .tsv or .xlsx.", "-o", "--output"),
    ] = None,
) -> None:
    """Show how each column of a table is read, and save a sheet that changes it."""
    from batchshop.files.shops.column_report import watching_columns
    from batchshop.files.shops.column_rules import SHEET
    from batchshop.files.writing import TABLE_ENDINGS, write_table
    from batchshop.presentation.tables import Table

    paths, fault = options.destinations(outputs, TABLE_ENDINGS, source), None
    with watching_columns() as report:
        try:
            bs.read(source, **reading)
        except bs.InputError as error:
            fault = error  # which is when the report is needed most
    if readings := list(report.readings()):
        print(Table(("sheet", "column", "read as"), readings).text())
        for path in paths:
            write_table(path, {SHEET: report.sheet()})
            say(f"wrote {path}. Add it to the shop as its sheet {SHEET}, or give --column {path}")
    if fault:
        raise fault
    if not readings:
        options.refuse(f"{source}: is no table, so it has no columns")
