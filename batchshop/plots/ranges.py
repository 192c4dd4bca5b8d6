"""Several shops side by side: the range in which each one's best possible objective lies."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from batchshop.plots.axes import axes_or_new, literal
from batchshop.plots.chart import COLOURS, INK, RULE
from batchshop.plots.fonts import families_for

_BAR = 0.28  # of a row's height
_ROOM = 0.14  # of the values' span, for a label beside them


class Range(NamedTuple):
    name: str
    lower_bound: float
    objective: float | None
    remark: str


def figure_size(count: int) -> tuple[float, float]:
    return 9, 1.4 + 0.65 * count


def draw_ranges(ranges: Sequence[Range], measure: str, ax: Axes | None = None) -> Axes:
    """Draws a bar from each bound to its objective. Without a bound, it comes from the edge."""
    ax = axes_or_new(ax, figure_size(len(ranges)))
    left, right = _limits(ranges)
    for row, (_, bound, objective, remark) in enumerate(ranges):
        if objective is not None:
            bound = max(bound, left)
            ax.barh(row, objective - bound, _BAR, bound, color=COLOURS[0], zorder=2)
            ax.plot(objective, row, "o", color=INK, zorder=3, clip_on=False)
            at = objective, row
            ax.annotate(f"{objective:,.7g}", at, (8, 0), textcoords="offset points", va="center")
        height = row if objective is None else row + 1.15 * _BAR
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        place = ax.get_yaxis_transform()
        ax.text(0.01, height, remark, transform=place, va="center", size="small", bbox=backing)
    if (first := ranges[0].objective) is not None:
        ax.axvline(first, color=RULE, linestyle="--", zorder=1)
    names = [each.name for each in ranges]
    ax.set_yticks(range(len(names)), map(literal, names), fontfamily=families_for(names))
    ax.set_ylim(len(ranges) - 0.4, -0.5)
    ax.set_xlim(left, right)
    ax.set_xlabel(f"{measure} (less is better)")
    keys = [
        Line2D([], [], marker="o", color=INK, linestyle="", label="the best plan found"),
        Patch(color=COLOURS[0], label="where a better plan could still lie"),
    ]
    ax.legend(handles=keys, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
    return ax


def _limits(ranges: Sequence[Range]) -> tuple[float, float]:
    """Returns the ends of the axis, which begins at 0 unless a value or a bound is below that."""
    objectives = [each.objective for each in ranges if each.objective is not None]
    bounds = [each.lower_bound for each in ranges if each.objective is not None]
    shown = [0.0, *objectives, *filter(math.isfinite, bounds)]
    room = _ROOM * (max(shown) - min(shown)) or 1.0
    return min(shown) - room if min(bounds, default=0) < 0 else 0.0, max(shown) + room
