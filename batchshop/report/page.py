"""A result as one web page that needs no network and no script."""

from collections.abc import Iterable, Iterator
from html import escape
from typing import Any

from matplotlib.ticker import MaxNLocator

from batchshop.pipeline.findings import relative_gap
from batchshop.pipeline.result import Result
from batchshop.pipeline.summary import batch_table, chart_of, facts, title
from batchshop.pipeline.tables import Table, figure, percent, printable
from batchshop.plots.chart import INK, Chart, Style, is_dark
from batchshop.schedules.schedule import Operation

_WIDTH, _MARGIN, _LANE, _AXIS = 1100, 130, 56, 30  # in pixels
_FONT = 11
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; max-width: 1100px; margin: 2em auto;
  padding: 0 1em; overflow-wrap: anywhere }
table { border-collapse: collapse } td, th { padding: .2em 1.5em .2em 0; text-align: left }
thead { border-bottom: 1px solid #888 } tbody tr + tr { border-top: 1px solid #eee }
.chart { width: 100%; font-size: 11px } .chart text { pointer-events: none }
.chart rect:hover { stroke: #000; stroke-width: 2 }
.keys span { margin-right: 1.5em; display: inline-block }
"""
_HATCH = (
    '<defs><pattern id="added" width="5" height="5" patternUnits="userSpaceOnUse" '
    'patternTransform="rotate(45)"><path d="M0 0V5" stroke="#0009"/></pattern></defs>'
)


def page(result: Result) -> str:
    heading = _text(title(result))
    summary = [(name, value) for name, value in facts(result) if name != "bounds"]
    bounds = [
        (name, figure(bound), percent(relative_gap(result.objective, bound)))
        for name, bound in [*result.bounds.items(), ("best of any source", result.lower_bound)]
    ]
    body = [f"<h1>{heading}</h1>", _table(Table((), summary))]
    if result.schedule is not None:
        chart = chart_of(result)
        body += ["<h2>Chart</h2>", *_svg(chart), _keys(chart)]
    body += ["<h2>Lower bounds</h2>", _table(Table(("bound", "value", "gap"), bounds))]
    if result.schedule is not None:
        rows = [[_cell(value) for value in operation] for operation in result.schedule]
        body += ["<h2>Schedule</h2>", _table(batch_table(result.schedule))]
        body += ["<h2>Every operation</h2>", _table(Table(Operation._fields, rows))]
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<link rel="icon" href="data:,"><title>{heading}</title><style>{_STYLE}</style>'
    )
    return "\n".join(['<!doctype html><html lang="en">', head, *body, "</html>\n"])


def _text(text: str) -> str:
    return escape(printable(text))


def _cell(value: Any) -> str:
    return figure(value) if isinstance(value, float) else "" if value is None else str(value)


def _table(table: Table) -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    head = f"<thead>{row(table.header, 'th')}</thead>" if table.header else ""
    return f"<table>{head}<tbody>{''.join(row(each, 'td') for each in table.rows)}</tbody></table>"


def _paint(colour: str, style: Style, edged: bool = True) -> str:
    if style == "solid":
        return f'fill="{colour}"' + ' stroke="#fff" stroke-width=".7"' * edged
    return 'fill="url(#added)"' if style == "added" else 'fill="#fff" stroke="#555"'


def _svg(chart: Chart) -> Iterator[str]:
    extents, scale = chart.extents(), (_WIDTH - _MARGIN - 20) / chart.end
    depth = _LANE * (extents[chart.lanes[-1]][0] + 0.1)
    box = f"0 0 {_WIDTH} {depth + _AXIS:.0f}"
    yield f'<svg class="chart" viewBox="{box}" role="img" aria-label="Gantt chart">{_HATCH}'
    for lane, (bottom, height) in extents.items():
        yield _label(_MARGIN - 8, _LANE * (bottom - height / 2), lane, anchor="end")
    for tick in MaxNLocator(10).tick_values(0, chart.end):
        if 0 <= tick <= chart.end:
            yield f'<path d="M{_MARGIN + tick * scale:.1f} 0v{depth + 4:.0f}" stroke="#ddd"/>'
            yield _label(_MARGIN + tick * scale, depth + 14, f"{tick:g}")
    labels = []
    for bar in sorted(chart.bars, key=lambda bar: bar.style != "room"):
        bottom, lane_height = (_LANE * value for value in extents[bar.lane])
        x, width = _MARGIN + bar.start * scale, (bar.end - bar.start) * scale
        y, height = bottom - bar.high * lane_height, (bar.high - bar.low) * lane_height
        yield (
            f'<rect x="{x:.2f}" y="{y:.2f}" width="{width:.2f}" height="{height:.2f}" '
            f"{_paint(bar.colour, bar.style, min(width, height) > 3)}>"
            f"<title>{escape(bar.details)}</title></rect>"
        )
        if bar.label and 0.6 * _FONT * len(bar.label) <= width and height >= 0.8 * _FONT:
            ink = "#fff" if is_dark(bar.colour) else INK
            labels.append(_label(x + width / 2, y + height / 2, bar.label, ink=ink))
    yield from labels
    if chart.bound is not None:
        line = f"M{_MARGIN + chart.bound * scale:.1f} 0v{depth:.0f}"
        yield f'<path d="{line}" stroke="{INK}" stroke-width="1.5" stroke-dasharray="6 4"/>'
    yield "</svg>"


def _label(x: float, y: float, text: str, anchor: str = "middle", ink: str = INK) -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" dominant-baseline="central"'
    return f'<text {place} fill="{ink}">{_text(text)}</text>'


def _keys(chart: Chart) -> str:
    size = 'width="22" height="12"'
    keys = [
        f"<svg {size}><rect {size} {_paint(key.colour, key.style)}/></svg> {_text(key.label)}"
        for key in chart.keys
    ]
    keys += ["&#9478; lower bound"] * (chart.bound is not None)
    keys.append("Point at a bar for its details.")
    return '<p class="keys">' + "".join(f"<span>{key}</span>" for key in keys) + "</p>"
