"""A chart as part of a web page. One too crowded to read comes twice: whole, and then close up."""

import math
from collections import defaultdict
from collections.abc import Iterator
from html import escape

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
from batchshop.plots.labels import ems, fit
from batchshop.plots.ticks import ticks
from batchshop.report.markup import text

# In pixels.
_WIDTH, _WIDEST, _PADDING = 1100, 30_000, 36
_LANE, _SMALL_LANE, _AXIS, _TICK = 56, 26, 36, 90
_FONT, _BAR = 11, 14
_EDGES: dict[Style, tuple[str, float]] = {
    "solid": ("#fff", 0.7),
    "room": ("#555", 1),
    "late": (LATE.colour, 2),
    "pinned": (PINNED.colour, 3),
}

_SLIGHTLY_WIDER = 1.25  # than the legible width, labels have their full size
_MOST_CLOSE_BARS = 8000  # more would make a browser slow
_LAYERS: tuple[Style, ...] = (
    *("unstaffed", "closed", "room", "setup", "solid", "level", "line"),
    *("added", "history", "pinned", "late"),
)
_HATCH = (
    '<svg width="0" height="0" style="position:absolute"><defs><pattern id="added" width="5" '
    'height="5" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">'
    '<path d="M0 0V5" stroke="#0009"/></pattern></defs></svg>'
)

Box = tuple[float, float, float, float]  # x, y, width and height


def figures(chart: Chart) -> Iterator[str]:
    """Yields the HTML of a chart and its key, and of a close-up if the chart is crowded."""
    margin = _FONT * max(ems(shortened(lane)) for lane in chart.lanes) + 16
    fitted, across = _WIDTH - margin - _PADDING, chart.bars_across()
    yield _HATCH
    roomy = across * _BAR <= fitted
    whole = _View(chart, fitted, _LANE if roomy else _SMALL_LANE)
    yield whole.fitted(margin, whole.bars() if roomy else whole.outlines())
    legible = chart.legible_width(_LANE, _FONT)
    if roomy and legible <= _SLIGHTLY_WIDER * fitted:
        yield _keys(chart)
        return
    yield _keys(chart, "Scroll the close-up sideways, and point at a bar for its details.")
    width = max(across * _BAR, _SLIGHTLY_WIDER * legible)
    share = min(_WIDEST / (across * _BAR), _MOST_CLOSE_BARS / len(chart.bars), 1.0)
    yield "<h3>Close-up</h3>" if share == 1 else "<h3>Close-up of the beginning</h3>"
    yield _View(chart.part(0, share), min(max(width * share, fitted), _WIDEST), _LANE).scrolling(
        margin
    )


class _View:
    """A chart at one width and one height of a lane, in pixels."""

    def __init__(self, chart: Chart, width: float, lane: float) -> None:
        self._chart, self._width, self._lane = chart, width, lane
        self._extents, self._depth = chart.extents(), chart.depth * lane
        self._scale = width / (chart.end - chart.start)
        self._bars = sorted(chart.bars, key=lambda bar: _LAYERS.index(bar.style))

    def fitted(self, margin: float, bars: Iterator[str]) -> str:
        """Returns the view as a picture that scales to the page's width."""
        box = f"{-margin:.0f} 0 {_WIDTH} {self._depth + _AXIS:.0f}"
        parts = "\n".join([*self._names(), *self._around(bars)])
        return (
            f'<svg class="chart" viewBox="{box}" role="img" aria-label="Gantt chart">{parts}</svg>'
        )

    def scrolling(self, margin: float) -> str:
        """Returns the view as a picture that scrolls sideways, past its lanes' names."""

        def part(left: float, width: float, shapes: Iterator[str]) -> str:
            height = f"{self._depth + _AXIS:.0f}"
            size = (
                f'width="{width:.0f}" height="{height}" viewBox="{left:.0f} 0 {width:.0f} {height}"'
            )
            return f"<svg {size}>" + "\n".join(shapes) + "</svg>"

        names = part(-margin, margin, self._names())
        bars = part(-_PADDING, self._width + 2 * _PADDING, self._around(self.bars()))
        return (
            f'<div class="chart close">{names}<div class="scrolls" tabindex="0">{bars}</div></div>'
        )

    def bars(self) -> Iterator[str]:
        """Yields a shape with its details for each bar, and then the labels."""
        labels = []
        for bar in self._bars:
            x, y, width, height = box = self._box(bar)
            yield (
                f'<rect x="{x:.2f}" y="{y:.2f}" width="{width:.2f}" height="{height:.2f}" '
                f"{_paint(bar.colour, bar.style, min(width, height))}>"
                f"<title>{escape(bar.details)}</title></rect>"
            )
            labels.append(_bar_label(bar, box))
        yield from filter(None, labels)

    def outlines(self) -> Iterator[str]:
        """Yields all bars of one look as one shape, which a browser draws far sooner."""
        shapes = defaultdict(list)
        for bar in self._bars:
            x, y, width, height = self._box(bar)
            paint = _paint(bar.colour, bar.style, min(width, height))
            shapes[_LAYERS.index(bar.style), paint].append(
                f"M{x:.2f} {y:.1f}h{width:.2f}v{height:.1f}h{-width:.2f}z"
            )
        for (_, paint), own in sorted(shapes.items()):
            yield f'<path {paint} d="{"".join(own)}"/>'

    def _x(self, time: float) -> float:
        return (time - self._chart.start) * self._scale

    def _box(self, bar: Bar) -> Box:
        bottom, lane = (self._lane * value for value in self._extents[bar.lane])
        width, height = (bar.end - bar.start) * self._scale, (bar.high - bar.low) * lane
        return self._x(bar.start), bottom - bar.high * lane, width, height

    def _names(self) -> Iterator[str]:
        for lane, (bottom, height) in self._extents.items():
            yield _label(-8, self._lane * (bottom - height / 2), shortened(lane), anchor="end")

    def _around(self, bars: Iterator[str]) -> Iterator[str]:
        chart, depth = self._chart, self._depth
        for time, label in ticks(chart, int(self._width / _TICK)):
            yield f'<path d="M{self._x(time):.1f} 0v{depth + 4:.0f}" stroke="#ddd"/>'
            for number, line in enumerate(label.split("\n")):
                yield _label(self._x(time), depth + 13 * (number + 1), line)
        if chart.unit and not chart.calendar:
            yield _label(self._width, depth + 28, chart.time_label, anchor="end")
        for rule in chart.rules():
            yield f'<path d="M0 {rule * self._lane:.1f}h{self._width:.0f}" stroke="{RULE}"/>'
        yield from bars
        if chart.bound is not None:
            line = f"M{self._x(chart.bound):.1f} 0v{depth:.0f}"
            yield f'<path d="{line}" stroke="{INK}" stroke-width="1.5" stroke-dasharray="6 4"/>'
        if chart.now is not None and chart.shows_now:
            line = f"M{self._x(chart.now):.1f} 0v{depth:.0f}"
            yield f'<path d="{line}" stroke="{NOW.colour}" stroke-width="2"/>'


def _paint(colour: str, style: Style, thickness: float = math.inf) -> str:
    if style == "added":
        return 'fill="url(#added)"'
    if style == "history":  # the run beneath it has the details
        return 'fill="url(#added)" pointer-events="none"'
    fill = f'fill="{"none" if style in ("late", "pinned") else colour}"'
    edge, widest = _EDGES.get(style, ("", 0))
    width = round(min(widest, WIDEST_EDGE * thickness), 1)
    return f'{fill} stroke="{edge}" stroke-width="{width}"' if width else fill


def _bar_label(bar: Bar, box: Box) -> str:
    x, y, width, height = box
    if not (fitted := fit(bar.label, width, height, _FONT)):
        return ""
    x, y = x + width / 2, y + height / 2
    look = f' font-size="{fitted.size:.1f}"' if fitted.size < _FONT else ""
    if not fitted.along:
        look += f' transform="rotate(-90 {x:.1f} {y:.1f})"'
    look += f' fill="{"#fff" if is_dark(bar.colour) else INK}"'
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="middle"{look}>{text(bar.label)}</text>'


def _label(x: float, y: float, words: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="{INK}">{text(words)}</text>'


def _key(key: Key) -> str:
    size = 'width="22" height="12"'
    shape = 'y="5" width="22" height="2"' if key.style == "line" else size
    return f"<svg {size}><rect {shape} {_paint(key.colour, key.style)}/></svg> {text(key.label)}"


def _keys(chart: Chart, hint: str = "Point at a bar for its details.") -> str:
    keys = [_key(key) for key in chart.keys]
    if chart.bound is not None:
        keys.append("&#9478; lower bound")
    return '<p class="keys">' + "".join(f"<span>{key}</span>" for key in [*keys, hint]) + "</p>"
