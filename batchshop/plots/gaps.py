"""Pictures of an experiment, from the runs that `read_runs` gives."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from batchshop.instances.errors import InputError
from batchshop.plots.axes import axes_or_new, line_style, literal
from batchshop.plots.chart import INK, colour
from batchshop.plots.fonts import families_for
from batchshop.plots.standings import PROVEN, Standings

Runs = Sequence[Mapping[str, object]]

_SHORTEST_SECONDS = 1e-3


def figure_size(runs: Runs) -> tuple[float, float]:
    boxes = len(distinct(runs, "class")) * len(distinct(runs, "method"))
    return min(max(0.3 * boxes, 8), 20), 4.5


def plot_gaps(runs: Runs, ax: Axes | None = None) -> Axes:
    """A box for each class and method, of the gaps to the best bound of any run."""
    classes, methods = distinct(runs, "class"), distinct(runs, "method")
    gaps, standings = defaultdict(list), Standings(map(dict, runs))
    for run in map(dict, runs):
        if (gap := standings.of(run).gap(run)) is not None:
            gaps[str(run["class"]), str(run["method"])].append(gap)
    ax = axes_or_new(ax, figure_size(runs))
    width = 0.8 / len(methods)
    for (name, method), values in gaps.items():
        number = methods.index(method)
        ax.boxplot(
            values,
            positions=[classes.index(name) - 0.4 + (number + 0.5) * width],
            widths=0.85 * width,
            patch_artist=True,
            boxprops={"facecolor": colour(number), "edgecolor": colour(number), "linewidth": 2},
            medianprops={"color": INK},
            flierprops={"markersize": 3},
        )
    fonts = families_for([*classes, *methods])
    slant, side = (45, "right") if len(classes) > 5 else (0, "center")
    names = map(literal, classes)
    ax.set_xticks(range(len(classes)), names, rotation=slant, ha=side, fontfamily=fonts)
    hidden = len(runs) - sum(map(len, gaps.values()))
    unusable = "no bound but 0" if any(run.get("variants") for run in runs) else "a bound of 0"
    note = f" (not shown: {hidden} of {len(runs)} runs, with no schedule or {unusable})"
    ax.set(
        xlabel="class" + note * bool(hidden),
        ylabel="gap to the best bound of any run",
        xlim=(-0.5, len(classes) - 0.5),
    )
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    keys = [Patch(color=colour(number), label=literal(name)) for number, name in enumerate(methods)]
    ax.legend(handles=keys, frameon=False, prop={"family": fonts})
    return ax


def plot_proven(runs: Runs, ax: Axes | None = None) -> Axes:
    """How many runs of each method were proven optimal, or infeasible, within a given time."""
    methods, ax = distinct(runs, "method"), axes_or_new(ax)
    end = 1.2 * max(*map(seconds_of, runs), 10 * _SHORTEST_SECONDS)
    for number, method in enumerate(methods):
        own = [run for run in runs if run["method"] == method]
        times = sorted(seconds_of(run) for run in own if run["status"] in PROVEN)
        counts = [*range(len(times) + 1), len(times)]
        label, style = f"{literal(method)}: {len(times)} of {len(own)}", line_style(number)
        ax.step(
            [_SHORTEST_SECONDS, *times, end],
            counts,
            where="post",
            linewidth=2,
            label=label,
            **style,
        )
    ax.set(xscale="log", xlabel="seconds", ylabel="proven")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(frameon=False, prop={"family": families_for(methods)})
    return ax


def seconds_of(run: Mapping[str, object]) -> float:
    seconds = run["seconds"]
    return max(seconds if isinstance(seconds, int | float) else 0.0, _SHORTEST_SECONDS)


def distinct(runs: Runs, key: str) -> list[str]:
    if not runs:
        raise InputError("there are no runs to draw")
    return list(dict.fromkeys(str(run[key]) for run in runs))
