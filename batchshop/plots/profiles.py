"""Performance profiles, after Dolan and Moré."""

import math
from collections.abc import Callable, Sequence
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter, StrMethodFormatter

from batchshop.instances.errors import unknown
from batchshop.instances.fields import Document
from batchshop.plots.axes import axes_or_new, line_style, literal
from batchshop.plots.fonts import families_for
from batchshop.plots.gaps import distinct, seconds_of
from batchshop.plots.standings import PROVEN, Standings

_WIDEST_LINEAR = 4
_LABELS = {
    "objective": "objective, as a multiple of the best of any run",
    "seconds": "time to a proof, as a multiple of the shortest of any run",
}


def plot_profile(
    runs: Sequence[Document],
    ax: Axes | None = None,
    *,
    measure: Literal["objective", "seconds"] = "objective",
) -> Axes:
    """The share of each method's runs that are within a factor of the best on their instance.

    The measure is the objective, or the seconds to a proof. A run with no schedule, or no proof,
    is within no factor, and neither is one above a best value of 0.
    """
    if measure not in _LABELS:
        raise unknown("measure", measure, _LABELS)
    ratio = _value_ratio(runs) if measure == "objective" else _time_ratio(runs)
    methods, ax = distinct(runs, "method"), axes_or_new(ax)
    widest = max(filter(math.isfinite, map(ratio, runs)), default=1.0)
    end = max(widest**1.08, 1.01)
    for number, method in enumerate(methods):
        ratios = sorted(ratio(run) for run in runs if str(run["method"]) == method)
        reached = {1.0: 0} | {r: count for count, r in enumerate(ratios, 1) if math.isfinite(r)}
        reached[end] = max(reached.values())
        never = len(ratios) - reached[end]
        ax.step(
            list(reached),
            [count / len(ratios) for count in reached.values()],
            where="post",
            linewidth=2,
            label=literal(method) + f" ({never} of {len(ratios)} within no factor)" * bool(never),
            **line_style(number),
        )
    if widest > _WIDEST_LINEAR:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if widest < 1000 else (1,)))
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set(xlabel=_LABELS[measure], ylabel="runs within that factor")
    ax.set(xlim=(end**-0.01, end), ylim=(-0.02, 1.02))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    fonts = {"family": families_for(methods)}
    ax.legend(frameon=False, prop=fonts, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _value_ratio(runs: Sequence[Document]) -> Callable[[Document], float]:
    standings = Standings(runs)

    def ratio(run: Document) -> float:
        standing = standings.of(run)
        return 1.0 if standing.is_hit_by(run) else 1 + (standing.rpd(run) or math.inf)

    return ratio


def _time_ratio(runs: Sequence[Document]) -> Callable[[Document], float]:
    shortest: dict[str, float] = {}
    for run in runs:
        if run["status"] in PROVEN:
            key = run["fingerprint"]
            shortest[key] = min(shortest.get(key, math.inf), seconds_of(run))
    return lambda run: (
        seconds_of(run) / shortest[run["fingerprint"]] if run["status"] in PROVEN else math.inf
    )
