"""The picture of a ladder: each method's reach on each shop."""

import re
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document
from batchshop.plots.axes import axes_or_new, line_style, literal
from batchshop.plots.chart import INK, NEUTRAL
from batchshop.plots.fonts import families_for
from batchshop.plots.reach import Reaches, Rung

_WIDTH, _MARGINS, _BAR, _GAP = 9.0, 1.1, 0.125, 0.12  # in inches; the gap is between two shops
_ROOM_FOR_LABELS = 1.06  # times the longest bar that there can be
_SYMBOLS = {
    r"\bsum +": "Σ ",
    r"->": "→",
    r"\b([A-Z])max\b": r"$\1_{\\max}$",
    r"\b([A-Za-z])_([a-z]+)\b": r"$\1_{\2}$",
}


def figure_size(runs: Sequence[Document]) -> tuple[float, float]:
    """Returns the inches in which every bar has room for its label."""
    reaches = Reaches(runs)
    return _WIDTH, _MARGINS + len(reaches.notations) * (_GAP + _BAR * len(reaches.methods))


def plot_reach(runs: Sequence[Document], ax: Axes | None = None) -> Axes:
    """Draws a bar for each shop and method, as long as its reach."""
    runs = [run for run in runs if "rung" in run]
    if not runs:
        raise InputError("--plot reach: none of the runs is on a ladder")
    reaches, ax = Reaches(runs), axes_or_new(ax, figure_size(runs))
    shops, methods = reaches.notations, reaches.methods
    thickness = _BAR / (_GAP + _BAR * len(methods))
    keys = []
    for number, method in enumerate(methods):
        own, colour = [reaches.of(method, shop) for shop in shops], line_style(number)["color"]
        offset = (number - (len(methods) - 1) / 2) * thickness
        places = [row + offset for row in range(len(shops))]
        bars = ax.barh(places, [each.passed or 0 for each in own], 0.9 * thickness, color=colour)
        labels = ax.bar_label(bars, [str(each) for each in own], padding=3, fontsize=8)
        for label, reach in zip(labels, own, strict=True):
            label.set_color(INK if reach.passed else colour)  # without a bar, it shows whose it is
        keys.append(
            Patch(color=colour, label=f"{literal(method)}: {reaches.geometric_mean(method)}")
        )

    fonts = families_for([*shops.values(), *methods])
    ax.set_yticks(range(len(shops)), map(_typeset, shops.values()), fontfamily=fonts)
    sizes = sorted({size for run in runs for size in Rung.of(run).sizes})
    ax.set(xticks=sizes, xlim=(0, _ROOM_FOR_LABELS * sizes[-1]), ylim=(len(shops) - 0.5, -0.5))
    ax.set(xlabel=f"jobs up to which most instances are proven{_within(runs)}", axisbelow=True)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="x", color=NEUTRAL)
    ax.legend(
        handles=keys,
        title="geometric mean",
        alignment="left",
        ncols=min(len(methods), 3),
        frameon=False,
        prop={"family": fonts},
        loc="lower left",
        bbox_to_anchor=(0, 1),
        borderaxespad=0,
    )
    return ax


def _typeset(notation: str) -> str:
    """Returns three-field notation with its sums, arrows and subscripts as they are printed."""
    text = literal(notation)
    for pattern, symbol in _SYMBOLS.items():
        text = re.sub(pattern, symbol, text)
    return text


def _within(runs: Sequence[Document]) -> str:
    """Returns the time limit in words, if all the runs had the same."""
    limit, *others = {run.get("limits", {}).get("time_limit") for run in runs}
    return "" if others or limit is None else f" in {limit:g} s"
