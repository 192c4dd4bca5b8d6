"""A table for a paper: a row for each class, the methods side by side, and the best in bold."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

from batchshop.experiments.summary import by, grouped, is_proof
from batchshop.files.experiments import BenchRun
from batchshop.instances.errors import InputError, unknown
from batchshop.plots.standings import Standings
from batchshop.presentation.tables import Table, latex_text

USUAL_COLUMNS = "gap", "proven", "seconds"
ROWS = "class", "instance"
_APART = r"@{\qquad}"  # between two methods

_Figure = Callable[[BenchRun, Standings], float | None]


class _Column(NamedTuple):
    label: str
    of_run: _Figure
    over_runs: Callable[[list[float]], float] = fmean
    decimals: int = 2
    best: Callable[[list[float]], float] = min


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


_COLUMNS = {
    "value": _Column("value", lambda run, _: run["objective"]),
    "best": _Column("best", lambda run, _: run["objective"], min),
    "bound": _Column("bound", lambda run, _: run.get("lower_bound"), best=max),
    "gap": _Column("gap %", lambda run, every: _percent(every.of(run).gap(run))),
    "own-gap": _Column("own gap %", lambda run, _: _percent(run.get("gap"))),
    "rpd": _Column("RPD", lambda run, every: _percent(every.of(run).rpd(run))),
    "hits": _Column("hits", lambda run, every: every.of(run).is_hit_by(run), sum, 0, max),
    "proven": _Column("proven", lambda run, _: is_proof(run), sum, 0, max),
    "seconds": _Column("s", lambda run, _: None if run["status"] == "error" else run["seconds"]),
}


class PaperTable(NamedTuple):
    """Rows that begin with a name and a count, and then have the same columns for each method."""

    corner: str
    methods: Sequence[str]
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    best: Collection[tuple[int, int]]  # by row and place in it

    def __str__(self) -> str:
        return self.text()

    def _repr_markdown_(self) -> str:
        return self.markdown()

    @property
    def header(self) -> list[str]:
        """One heading for each column, with its method."""
        own = (f"{method} {column}" for method in self.methods for column in self.columns)
        return [self.corner, "runs", *own]

    def text(self) -> str:
        """Returns the table in aligned columns."""
        return Table(self.header, self.rows).text()

    def csv(self) -> str:
        """Returns the table as CSV."""
        return Table(self.header, self.rows).csv()

    def markdown(self) -> str:
        """Returns the table as Markdown, with the best in bold."""
        return Table(self.header, self.rows).markdown(bold=self.best)

    def latex(self) -> str:
        """Returns the table as a LaTeX tabular that needs no package, with the best in bold."""
        width = len(self.columns)
        forms = [*[f"c{_APART}"] * (len(self.methods) - 1), "c"]
        groups = (
            rf"\multicolumn{{{width}}}{{{form}}}{{{latex_text(name)}}}"
            for name, form in zip(self.methods, forms, strict=False)
        )
        headings = [self.corner, "runs", *list(self.columns) * len(self.methods)]
        body = [
            [
                rf"\textbf{{{cell}}}" if (number, at) in self.best else latex_text(cell)
                for at, cell in enumerate(row)
            ]
            for number, row in enumerate(self.rows)
        ]
        lines = [
            " & ".join(row) + r" \\"
            for row in (["", "", *groups], map(latex_text, headings), *body)
        ]
        columns = "lr" + (_APART + "r" * width) * len(self.methods)
        top = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", *lines[:2], r"\hline"]
        return "\n".join([*top, *lines[2:], r"\hline", r"\end{tabular}"])


class Layout(NamedTuple):
    """What a paper's table shows. `labels` rename methods, columns and rows."""

    columns: Sequence[str] = USUAL_COLUMNS
    labels: Mapping[str, str] = {}
    rows: str = "class"

    def require_valid(self) -> None:
        """Raises an `InputError` for an unknown column or kind of row."""
        if not self.columns:
            raise InputError(f"columns: should name some of {', '.join(_COLUMNS)}")
        for name in self.columns:
            if name not in _COLUMNS:
                raise unknown("column", name, _COLUMNS)
        if self.rows not in ROWS:
            raise unknown("kind of row", self.rows, ROWS)

    def table(self, runs: Sequence[BenchRun]) -> PaperTable:
        """Returns the table of those runs."""
        self.require_valid()
        methods, standings = list(by("method", runs)), Standings(runs)
        groups = list(grouped([run | {"class": run[self.rows]} for run in runs]))
        known = [*methods, *_COLUMNS, *(name for name, _ in groups), self.rows]
        for name in self.labels if runs else ():
            if name not in known:
                raise InputError(f"labels: {unknown('name', name, known)}")
        rows, best = [], set[tuple[int, int]]()
        for number, (name, by_method) in enumerate(groups):
            counts = {len(own) for own in by_method.values()}
            row = [
                self.labels.get(name, name),
                str(max(counts)),
                *[""] * (len(methods) * len(self.columns)),
            ]
            for place, column in enumerate(map(_COLUMNS.__getitem__, self.columns)):
                figures = [
                    _figure(column, by_method.get(own, []), standings, max(counts))
                    for own in methods
                ]
                shown = [each for each in figures if each is not None]
                for at, figure in enumerate(figures):
                    cell = 2 + at * len(self.columns) + place
                    row[cell] = "-" if figure is None else f"{figure:.{column.decimals}f}"
                    if len(set(figures)) > 1 and figure == column.best(shown):
                        best.add((number, cell))
            rows.append(row)
        headings = [self.labels.get(name, _COLUMNS[name].label) for name in self.columns]
        names = [self.labels.get(name, name) for name in methods]
        return PaperTable(self.labels.get(self.rows, self.rows), names, headings, rows, best)


def _figure(
    column: _Column, runs: list[BenchRun], standings: Standings, count: int
) -> float | None:
    """Returns a cell's figure as it is printed, or None unless each of `count` runs has one.

    A mean over only the runs that went well would not compare with the others'.
    """
    values = [value for run in runs if (value := column.of_run(run, standings)) is not None]
    if len(values) < count or not all(map(math.isfinite, values)):
        return None
    return round(column.over_runs(values), column.decimals) + 0.0
