"""Drawing a chart with matplotlib."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from batchshop.plots.axes import axes_or_new, literal
from batchshop.plots.chart import INK, LATE, Bar, Chart, Style, is_dark

_FONT_POINTS = 8
_LETTER_POINTS = 0.62 * _FONT_POINTS
_THINNEST_EDGED_POINTS = 2.5
_MOST_LANE_NAMES = 40
_LOOKS: dict[Style, dict[str, Any]] = {
    "solid": {"edgecolor": "white", "zorder": 2},
    "added": {"edgecolor": "#00000066", "facecolor": "none", "hatch": "////", "zorder": 3},
    "room": {"edgecolor": "#555555", "facecolor": "none", "zorder": 4},
    "setup": {"edgecolor": "none", "zorder": 2},
    "closed": {"edgecolor": "none", "zorder": 0.4},
    "late": {"edgecolor": LATE.colour, "facecolor": "none", "zorder": 4.5},
}

Box = tuple[float, float, float, float]  # left, right, bottom and top


def figure_size(chart: Chart) -> tuple[float, float]:
    depth, _ = chart.extents()[chart.lanes[-1]]
    return 10 if len(chart.bars) < 400 else 16, min(1.9 + 0.5 * depth, 13)


def draw(chart: Chart, ax: Axes | None = None) -> Axes:
    ax, extents = axes_or_new(ax, figure_size(chart)), chart.extents()
    depth = extents[chart.lanes[-1]][0] + 0.1
    ax.set(xlim=(0, chart.end * 1.01), ylim=(depth, 0))
    named = chart.lanes[:: 1 + len(chart.lanes) // _MOST_LANE_NAMES]
    ax.set_yticks([extents[lane][0] - extents[lane][1] / 2 for lane in named], named)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.set_xlabel("time", loc="right")
    ax.set_title(f"{literal(chart.title)}\n{chart.subtitle}", loc="left", fontsize=11)

    area = ax.get_window_extent()
    points = 72 / ax.figure.dpi * area.width / chart.end, 72 / ax.figure.dpi * area.height / depth
    boxes = []
    for bar in chart.bars:
        bottom, height = extents[bar.lane]
        boxes.append((bar.start, bar.end, bottom - bar.low * height, bottom - bar.high * height))
    for style in _LOOKS:
        own = [pair for pair in zip(chart.bars, boxes, strict=True) if pair[0].style == style]
        _draw_bars(ax, own, style, points)
    for bar, box in zip(chart.bars, boxes, strict=True):
        _draw_label(ax, bar, box, points)
    _draw_legend(ax, chart)
    return ax


def _draw_bars(
    ax: Axes, bars: Sequence[tuple[Bar, Box]], style: Style, points: tuple[float, float]
) -> None:
    corners, edges = [], []
    for _, (left, right, bottom, top) in bars:
        corners.append([(left, bottom), (right, bottom), (right, top), (left, top)])
        # An edge would hide a thin bar.
        thickness = min((right - left) * points[0], (bottom - top) * points[1])
        edges.append(0.6 if thickness > _THINNEST_EDGED_POINTS else 0.2 * (style == "room"))
    looks = {"facecolor": [bar.colour for bar, _ in bars], **_LOOKS[style]}
    widths = 0 if style == "added" else edges
    if bars:
        ax.add_collection(PolyCollection(corners, linewidths=widths, **looks), autolim=False)


def _draw_label(ax: Axes, bar: Bar, box: Box, points: tuple[float, float]) -> None:
    """Only where it fits, along the bar or else across it."""
    left, right, bottom, top = box
    width, height = (right - left) * points[0], (bottom - top) * points[1]
    length = _LETTER_POINTS * len(bar.label)
    along = length <= width and height >= 0.8 * _FONT_POINTS
    if bar.label and (along or (length <= height and width >= _FONT_POINTS)):
        ax.text(
            (left + right) / 2,
            (bottom + top) / 2,
            literal(bar.label),
            color="white" if is_dark(bar.colour) else INK,
            fontsize=_FONT_POINTS,
            rotation=0 if along else 90,
            ha="center",
            va="center_baseline" if along else "center",
            zorder=5,
            in_layout=False,
        )


def _draw_legend(ax: Axes, chart: Chart) -> None:
    handles: list[Any] = [
        Patch(**{"facecolor": key.colour, **_LOOKS[key.style]}, label=literal(key.label))
        for key in chart.keys
    ]
    if chart.bound is not None:
        ax.axvline(chart.bound, color=INK, linestyle="--", linewidth=1.2, zorder=6)
        handles.append(Line2D([], [], color=INK, linestyle="--", label="lower bound"))
    below = 26 / (72 / ax.figure.dpi * ax.get_window_extent().height)
    ax.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(0, -below),
        ncols=min(len(handles), 7),
        frameon=False,
        fontsize=9,
        borderaxespad=0,
    )
