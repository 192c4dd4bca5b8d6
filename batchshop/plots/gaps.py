"""Pictures of an experiment, from the runs that `read_runs` gives."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from batchshop.instances.errors import InputError
from batchshop.plots.axes import axes_or_new, line_style, literal
from batchshop.plots.chart import INK, colour

Runs = Sequence[Mapping[str, Any]]

_SHORTEST_SECONDS = 1e-3


def figure_size(runs: Runs) -> tuple[float, float]:
    boxes = len(_distinct(runs, "class")) * len(_distinct(runs, "method"))
    return min(max(0.3 * boxes, 8), 20), 4.5


def plot_gaps(runs: Runs, ax: Axes | None = None) -> Axes:
    """A box of certified gaps for each class and method."""
    classes, methods = _distinct(runs, "class"), _distinct(runs, "method")
    gaps = defaultdict(list)
    for run in runs:
        if run.get("gap") is not None:
            gaps[run["class"], run["method"]].append(run["gap"])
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
    slant: dict[str, Any] = {"rotation": 45, "ha": "right"} if len(classes) > 5 else {}
    ax.set_xticks(range(len(classes)), map(literal, classes), **slant)
    ax.set(xlabel="class", ylabel="gap to the lower bound", xlim=(-0.5, len(classes) - 0.5))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    keys = [Patch(color=colour(number), label=literal(name)) for number, name in enumerate(methods)]
    ax.legend(handles=keys, frameon=False)
    return ax


def plot_proven(runs: Runs, ax: Axes | None = None) -> Axes:
    """How many runs of each method were proven optimal within a given time."""
    methods, ax = _distinct(runs, "method"), axes_or_new(ax)
    end = 1.2 * max(*(run["seconds"] for run in runs), 10 * _SHORTEST_SECONDS)
    for number, method in enumerate(methods):
        own = [run for run in runs if run["method"] == method]
        times = sorted(
            max(r["seconds"], _SHORTEST_SECONDS) for r in own if r["status"] == "optimal"
        )
        counts = [*range(len(times) + 1), len(times)]
        style = {"label": f"{literal(method)}: {len(times)} of {len(own)}", **line_style(number)}
        ax.step([_SHORTEST_SECONDS, *times, end], counts, where="post", linewidth=2, **style)
    ax.set(xscale="log", xlabel="seconds", ylabel="proven optimal")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(frameon=False)
    return ax


def _distinct(runs: Runs, key: str) -> list[str]:
    if not runs:
        raise InputError("there are no runs to draw")
    return list(dict.fromkeys(run[key] for run in runs))
