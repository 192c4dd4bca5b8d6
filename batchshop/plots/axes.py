"""What all matplotlib pictures share."""

import re
from typing import TypedDict

from matplotlib.axes import Axes

from batchshop.plots.chart import COLOURS

_LINES = [colour for colour in COLOURS if colour != "#F0E442"]  # yellow is lost on white
_DASHES = ("-", "--", "-.", ":")


class LineStyle(TypedDict):
    color: str
    linestyle: str


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (8, 4)) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(text: str) -> str:
    """Users' text, kept from being read as mathematics or as a hidden legend entry."""
    text = "".join(sign if sign.isprintable() else " " for sign in text).replace("$", r"\$")
    return re.sub(r"^_", " _", text)


def line_style(number: int) -> LineStyle:
    return {"color": _LINES[number % len(_LINES)], "linestyle": _DASHES[number % len(_DASHES)]}
