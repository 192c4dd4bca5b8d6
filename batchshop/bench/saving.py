"""An experiment's summary as text or as a file."""

from collections.abc import Sequence
from pathlib import Path

from batchshop.bench.distance import distances, findings
from batchshop.bench.summary import summary, t_tests
from batchshop.files.experiments import Run
from batchshop.files.values.labels import escaped
from batchshop.files.writing import write_text
from batchshop.pipeline.tables import Table
from batchshop.report.saving import PICTURE_ENDINGS, save_picture

_STYLES = {".txt": "text", ".csv": "csv", ".md": "markdown", ".tex": "latex"}
ENDINGS = (*_STYLES, *PICTURE_ENDINGS)


def rendered(runs: Sequence[Run], style: str) -> str:
    """The summary, and each further table that has a row, with empty lines between them."""
    every = summary(runs), t_tests(runs), distances(runs), findings(runs)
    tables = [table for table in every if table.rows]
    if style == "csv":  # the user's files name classes and instances
        tables = [Table(header, [(escaped(r[0]), *r[1:]) for r in rows]) for header, rows in tables]
    return "\n\n".join(getattr(table, style)() for table in tables)


def save(runs: Sequence[Run], path: Path) -> None:
    if style := _STYLES.get(path.suffix.lower()):
        write_text(path, rendered(runs, style) + "\n")
    else:
        from batchshop.plots.gaps import figure_size, plot_gaps

        save_picture(path, lambda ax: plot_gaps(runs, ax), figure_size(runs))
