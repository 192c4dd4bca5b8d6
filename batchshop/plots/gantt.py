"""Drawing a chart with matplotlib."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from batchshop.plots.axes import axes_or_new, literal
from batchshop.plots.chart import (
    INK,
    LATE,
    NOW,
    PINNED,
    RULE,
    WIDEST_EDGE,
    Bar,
    Chart,
    Key,
    Style,
    is_dark,
    shortened,
)
from batchshop.plots.fonts import families_for
from batchshop.plots.labels import ems, fit
from batchshop.plots.ticks import ticks

_FONT_POINTS = 8
_TICK_POINTS = 66  # from one to the next, at least
_KEY_POINTS, _KEY_FONT_POINTS = 42, 9
_MOST_LANE_NAMES = 60
_BAR_INCHES, _MARGIN_INCHES = 0.15, 2  # a bar has room for a label across it
_LANE_INCHES = 0.5
_MOST_STRIPS, _TALLEST_STRIPS_INCHES = 5, 36
_NARROWEST_INCHES, _WIDEST_INCHES, _TALLEST_INCHES = 10, 20, 16


class _Look(NamedTuple):
    layer: float
    edge: str = "none"
    width: float = 0.0
    filled: bool = True
    hatch: str | None = None


_LOOKS: dict[Style, _Look] = {
    "unstaffed": _Look(0.3),
    "closed": _Look(0.4),
    "level": _Look(2),
    "line": _Look(2.5),
    "setup": _Look(2),
    "solid": _Look(2, "white", 0.6),
    "added": _Look(3, "#00000066", filled=False, hatch="////"),
    "room": _Look(4, "#555555", 0.6, filled=False),
    "history": _Look(3, "#00000055", filled=False, hatch="////"),
    "pinned": _Look(4.4, PINNED.colour, 2.2, filled=False),
    "late": _Look(4.5, LATE.colour, 1.6, filled=False),
}

Box = tuple[float, float, float, float]  # left, right, bottom and top
Scale = tuple[float, float]  # points in a unit of time, and in a lane of height 1


def figure_size(chart: Chart) -> tuple[float, float]:
    width = min(
        max(_MARGIN_INCHES + _BAR_INCHES * chart.bars_across(), _NARROWEST_INCHES), _WIDEST_INCHES
    )
    height = 1.9 + _LANE_INCHES * chart.depth + 0.2 * bool(chart.calendar)
    return width, min(height, _TALLEST_INCHES)


def picture(chart: Chart) -> Figure:
    """A chart too crowded for its labels is broken into strips, like lines of text.

    It is drawn without pyplot, which is global and may look for a screen.
    """
    width, height = figure_size(chart)
    legible = _MARGIN_INCHES + chart.legible_width(_LANE_INCHES, _FONT_POINTS / 72)
    width = min(max(width, legible), _WIDEST_INCHES)
    count = math.ceil(_BAR_INCHES * chart.bars_across() / (_WIDEST_INCHES - _MARGIN_INCHES))
    if count > 2 * _MOST_STRIPS:  # no label would fit even then
        count = 1
    count = min(count, _MOST_STRIPS, int(_TALLEST_STRIPS_INCHES / height))
    figure = Figure(figsize=(width, height + (count - 1) * (height - 1.2)), layout="constrained")
    for number, strip in enumerate(chart.strips(count), 1):
        draw(strip, figure.add_subplot(count, 1, number))
    return figure


def stacked(charts: Sequence[Chart], new_figure: Callable[..., Figure] = Figure) -> Figure:
    """Draws small charts one above the other."""
    widths, heights = zip(*map(figure_size, charts), strict=True)
    figure = new_figure(figsize=(max(widths), sum(heights)), layout="constrained")
    rows = figure.add_gridspec(len(charts), height_ratios=heights)
    for number, chart in enumerate(charts):
        draw(chart, figure.add_subplot(rows[number]))
    return figure


def draw(chart: Chart, ax: Axes | None = None) -> Axes:
    ax, extents = axes_or_new(ax, figure_size(chart)), chart.extents()
    labels = {bar.label for bar in chart.bars} | {key.label for key in chart.keys}
    fonts = families_for([chart.title, *chart.lanes, *labels])
    span = chart.end - chart.start
    ax.set(xlim=(chart.start, chart.start + span * 1.01), ylim=(chart.depth, 0))
    title = f"{literal(chart.title)}\n{chart.subtitle}".strip()
    ax.set_title(title, loc="left", fontsize=11, fontfamily=fonts)
    _draw_lanes(ax, chart, fonts)

    width, height = (pixels * 72 / ax.figure.dpi for pixels in ax.get_window_extent().size)
    scale = width / span, height / chart.depth
    boxes = []
    for bar in chart.bars:
        bottom, lane = extents[bar.lane]
        boxes.append((bar.start, bar.end, bottom - bar.low * lane, bottom - bar.high * lane))
    for style, look in _LOOKS.items():
        own = [pair for pair in zip(chart.bars, boxes, strict=True) if pair[0].style == style]
        _draw_bars(ax, own, look, scale)
    for bar, box in zip(chart.bars, boxes, strict=True):
        _draw_label(ax, bar, box, scale, fonts)
    _draw_times(ax, chart, width)
    if chart.bound is not None:
        ax.axvline(chart.bound, color=INK, linestyle="--", linewidth=1.2, zorder=6)
    if chart.now is not None and chart.shows_now:
        ax.axvline(chart.now, color=NOW.colour, linewidth=1.6, zorder=6)
    if chart.keys:
        _draw_legend(ax, chart, (width, height), fonts)
    return ax


def _draw_lanes(ax: Axes, chart: Chart, fonts: list[str]) -> None:
    extents, named = chart.extents(), chart.lanes[:: 1 + len(chart.lanes) // _MOST_LANE_NAMES]
    middles = [extents[lane][0] - extents[lane][1] / 2 for lane in named]
    ax.set_yticks(middles, [literal(shortened(lane)) for lane in named], fontfamily=fonts)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    for depth in chart.rules():
        ax.axhline(depth, color=RULE, linewidth=0.6)


def _draw_times(ax: Axes, chart: Chart, width: float) -> None:
    if chart.calendar:
        marks = ticks(chart, max(int(width / _TICK_POINTS), 3))
        ax.set_xticks([time for time, _ in marks], [label for _, label in marks], fontsize=9)
        ax.grid(axis="x", color=RULE, linewidth=0.4)
        ax.set_axisbelow(True)
    else:
        ax.set_xlabel(chart.time_label, loc="right")


def _draw_bars(ax: Axes, bars: Sequence[tuple[Bar, Box]], look: _Look, scale: Scale) -> None:
    corners, widths = [], []
    for _, (left, right, bottom, top) in bars:
        corners.append([(left, bottom), (right, bottom), (right, top), (left, top)])
        thickness = min((right - left) * scale[0], (bottom - top) * scale[1])
        widths.append(min(look.width, WIDEST_EDGE * thickness))
    if bars:
        shapes = PolyCollection(
            corners,
            facecolor=[bar.colour for bar, _ in bars] if look.filled else "none",
            edgecolor=look.edge,
            linewidths=widths,
            hatch=look.hatch,
            zorder=look.layer,
            snap=False,  # snapping to pixels would drop a thin bar
        )
        ax.add_collection(shapes, autolim=False)


def _draw_label(ax: Axes, bar: Bar, box: Box, scale: Scale, fonts: list[str]) -> None:
    """Only where it fits, along the bar or else across it."""
    left, right, bottom, top = box
    width, height = (right - left) * scale[0], (bottom - top) * scale[1]
    if fitted := fit(bar.label, width, height, _FONT_POINTS):
        ax.text(
            (left + right) / 2,
            (bottom + top) / 2,
            literal(bar.label),
            color="white" if is_dark(bar.colour) else INK,
            fontsize=fitted.size,
            fontfamily=fonts,
            rotation=0 if fitted.along else 90,
            ha="center",
            va="center_baseline" if fitted.along else "center",
            zorder=5,
            in_layout=False,
        )


def _draw_legend(ax: Axes, chart: Chart, size: tuple[float, float], fonts: list[str]) -> None:
    handles = [_handle(key) for key in chart.keys]
    if chart.bound is not None:
        handles.append(Line2D([], [], color=INK, linestyle="--", label="lower bound"))
    widths = (_KEY_POINTS + _KEY_FONT_POINTS * ems(str(h.get_label())) for h in handles)
    widest = sorted(widths, reverse=True)
    fitting = (count for count in range(len(handles), 1, -1) if sum(widest[:count]) <= size[0])
    ax.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(0, -(32 if chart.calendar else 26) / size[1]),
        ncols=next(fitting, 1),
        frameon=False,
        prop={"family": fonts, "size": _KEY_FONT_POINTS},
        borderaxespad=0,
    )


def _handle(key: Key) -> Artist:
    if key.style == "line":
        return Line2D([], [], color=key.colour, linewidth=1.6, label=literal(key.label))
    look = _LOOKS[key.style]
    return Patch(
        facecolor=key.colour if look.filled else "none",
        edgecolor=look.edge,
        linewidth=max(look.width, 0.6),
        hatch=look.hatch,
        label=literal(key.label),
    )
