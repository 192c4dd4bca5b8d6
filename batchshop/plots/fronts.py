"""A front of two objectives, with the regions that its bounds leave open."""

import math
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from batchshop.plots.axes import axes_or_new, line_style, literal
from batchshop.plots.fonts import families_for

_Two = tuple[float, float]

SIZE = 7.2, 4.6
_MARKERS = "x+1234"
_MARGIN = 0.08  # of an axis's range
_REACH = 3  # times the points' range: a weaker bound runs off the picture


def draw_front(
    names: tuple[str, str],
    title: str,
    pairs: Sequence[_Two],
    proven: Sequence[bool],
    regions: Sequence[tuple[_Two, _Two]],
    others: Mapping[str, Sequence[_Two]],
    ax: Axes | None = None,
) -> Axes:
    """Draws the points and what they dominate, the open regions, and other sets of points."""
    ax, colour = axes_or_new(ax, SIZE), line_style(0)["color"]
    shown = [*pairs, *(pair for own in others.values() for pair in own)]
    view = [
        _span([pair[axis] for pair in shown], [region[axis][0] for region in regions])
        for axis in range(2)
    ]
    if regions:
        ax.add_patch(_shading(regions, view, colour))
    if pairs:
        stairs = [(pairs[0][0], view[1][1]), *pairs, (view[0][1], pairs[-1][1])]
        ax.step(*zip(*stairs, strict=True), where="post", color=colour, linewidth=1)
    unproven = [not each for each in proven]
    for label, chosen, fill in ("proven", proven, colour), ("not proven", unproven, "white"):
        if own := list(compress(pairs, chosen)):
            ax.plot(*zip(*own, strict=True), "o", color=colour, markerfacecolor=fill, label=label)
    for number, (name, points) in enumerate(others.items()):
        marker, own_colour = _MARKERS[number % len(_MARKERS)], line_style(number + 1)["color"]
        first, second = np.reshape(points, (-1, 2)).T
        ax.plot(first, second, marker, color=own_colour, ms=8, mew=1.6, label=literal(name))
    ax.set(xlim=view[0], ylim=view[1], xlabel=names[0], ylabel=names[1])
    ax.set_title(title, loc="left", fontsize="medium")
    ax.ticklabel_format(useOffset=False)
    for number, axis in enumerate((ax.xaxis, ax.yaxis)):
        if all(float(pair[number]).is_integer() for pair in shown):
            axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if regions or others:
        font = {"family": families_for(others)}
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, prop=font)
    return ax


def _span(values: Sequence[float], bounds: Sequence[float]) -> _Two:
    """Returns an axis's limits, which hold the values, and the bounds as far as those are near."""
    finite = [bound for bound in bounds if math.isfinite(bound)]
    values = values or finite or [0.0]
    low, high = min(values), max(values)
    width = high - low or max(abs(high), 1.0)
    low = max(min([low, *finite]), low - _REACH * width)
    margin = _MARGIN * max(high - low, width)
    return low - margin, high + margin


def _shading(regions: Sequence[tuple[_Two, _Two]], view: Sequence[_Two], colour: str) -> PathPatch:
    """Returns the regions as one patch, so that no seams show between them."""
    rectangles = []
    for first, second in regions:
        (left, right), (low, high) = np.clip(first, *view[0]), np.clip(second, *view[1])
        rectangles.append([(left, low), (right, low), (right, high), (left, high)])
    outline = Path.make_compound_path_from_polys(np.array(rectangles))
    return PathPatch(outline, facecolor=colour, alpha=0.2, linewidth=0, label="left open")
