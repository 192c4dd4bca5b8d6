"""An experiment's tables and pictures, as text or as a file."""

from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from batchshop.experiments import significance
from batchshop.experiments.distance import distances, findings
from batchshop.experiments.named_bounds import Published, gaps_to
from batchshop.experiments.paper_table import Layout, PaperTable
from batchshop.experiments.significance import EVERY_PAIR, Hypotheses
from batchshop.experiments.summary import by_instance, reach_by_shop, summary
from batchshop.files.experiments import BenchRun
from batchshop.files.values.labels import escaped
from batchshop.files.writing import write_text
from batchshop.instances.errors import InputError, unknown
from batchshop.presentation.tables import Table
from batchshop.report.saving import PICTURE_ENDINGS, save_picture

_STYLES = {".txt": "text", ".csv": "csv", ".md": "markdown", ".tex": "latex"}
ENDINGS = (*_STYLES, *PICTURE_ENDINGS)

_TABLES: dict[str, Callable[[Sequence[BenchRun], Hypotheses], Sequence[Table]]] = {
    "summary": lambda runs, _: [summary(runs)],
    "instances": lambda runs, _: [by_instance(runs)],
    "reach": lambda runs, _: [reach_by_shop(runs)],
    "t-tests": lambda runs, hypotheses: [significance.t_tests(runs, hypotheses)],
    "wilcoxon": lambda runs, hypotheses: [significance.wilcoxon_tests(runs, hypotheses)],
    "friedman": significance.friedman_tests,
    "seed-tests": lambda runs, hypotheses: [significance.seed_tests(runs, hypotheses)],
    "known": lambda runs, _: [distances(runs), findings(runs)],
}
PAPER = "paper"
_USUAL_TABLES = ("summary", "t-tests", "known")
_LADDER_TABLES = ("reach", "known")  # its methods run different instances, so means would mislead
_PROFILE_SIZE = (9, 4.5)


class Contents(NamedTuple):
    """What to show of an experiment. With no table and no bound named, it is the usual tables."""

    tables: Sequence[str] = ()
    bounds: Sequence[str] = ()
    published: Published | None = None
    hypotheses: Hypotheses = EVERY_PAIR
    picture: str | None = None  # by default the one that suits the runs
    layout: Layout = Layout()  # of the paper's table

    def require_valid(self, methods: Collection[str]) -> None:
        """Refuses a bad choice of tables now, so that a typo does not show only after hours."""
        for name in self.tables:
            if name not in (*_TABLES, PAPER):
                raise unknown("table", name, (*_TABLES, PAPER))
        self.layout.require_valid()
        control, one_sided = self.hypotheses
        if control is not None and control not in methods:
            raise InputError(f"--control: {unknown('method', control, methods)}")
        if one_sided and control is None:
            raise InputError("--one-sided: needs --control, the method that is to be the better")
        if self.published is not None and not self.bounds:
            raise InputError("--published: needs --bound, the bound that those gaps are to")

    def of(self, runs: Sequence[BenchRun]) -> Iterator[Table | PaperTable]:
        """Yields the tables of those runs."""
        usual = _LADDER_TABLES if _are_on_a_ladder(runs) else _USUAL_TABLES
        for name in self.tables or (() if self.bounds else usual):
            if name == PAPER:
                yield self.layout.table(runs)
                continue
            tables = [table for table in _TABLES[name](runs, self.hypotheses) if table.rows]
            # One that was asked for shows its header, even with nothing to say.
            yield from tables or (_TABLES[name]([], self.hypotheses)[:1] if self.tables else ())
        for pattern in self.bounds:
            yield gaps_to(pattern, runs, self.published)


def _are_on_a_ladder(runs: Sequence[BenchRun]) -> bool:
    return any("rung" in run for run in runs)


def rendered(tables: Sequence[Table | PaperTable], style: str) -> str:
    if style == "csv":  # the user's files name classes and instances
        tables = [Table(own.header, [(escaped(r[0]), *r[1:]) for r in own.rows]) for own in tables]
    return "\n\n".join(getattr(table, style)() for table in tables)


def save(
    runs: Sequence[BenchRun], tables: Sequence[Table | PaperTable], picture: str | None, path: Path
) -> None:
    """Saves the tables or a picture of the runs, as the path's ending says."""
    if style := _STYLES.get(path.suffix.lower()):
        write_text(path, rendered(tables, style) + "\n")
        return
    from batchshop.plots import ladder
    from batchshop.plots.gaps import figure_size, plot_gaps
    from batchshop.plots.profiles import plot_profile

    picture = picture or ("reach" if _are_on_a_ladder(runs) else "gaps")
    if picture == "reach":
        save_picture(path, lambda ax: ladder.plot_reach(runs, ax), ladder.figure_size(runs))
    elif picture == "gaps":
        save_picture(path, lambda ax: plot_gaps(runs, ax), figure_size(runs))
    elif picture == "profile":
        save_picture(path, lambda ax: plot_profile(runs, ax), _PROFILE_SIZE)
    else:
        save_picture(path, lambda ax: plot_profile(runs, ax, measure="seconds"), _PROFILE_SIZE)
