"""How a search went: its best schedule and bound over time, and heuristics' convergence."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from batchshop.instances.errors import InputError
from batchshop.plots.axes import axes_or_new, line_style, literal
from batchshop.plots.fonts import families_for


class Converging(Protocol):
    """A `Result`, which this folder comes before."""

    @property
    def method(self) -> str: ...

    @property
    def objective(self) -> float | None: ...

    @property
    def convergence(self) -> Sequence[tuple[int, float]]: ...


def draw_progress(
    history: Sequence[tuple[float, float | None, float]], seconds: float, ax: Axes | None = None
) -> Axes:
    """Draws the best objective and the best bound over time, each from when there is one."""
    ax = axes_or_new(ax)
    is_signed = any(bound < 0 for *_, bound in history)  # if not, a bound of 0 says nothing
    unknown = (None, -math.inf) if is_signed else (None, 0)
    for number, name in enumerate(("best schedule", "lower bound")):
        steps = [(moment, own[number]) for moment, *own in history if own[number] not in unknown]
        if steps:
            steps.append((max(seconds, steps[-1][0]), steps[-1][1]))
            style = line_style(number)
            ax.step(*zip(*steps, strict=True), where="post", label=name, linewidth=2, **style)
    ax.set(xlabel="seconds", ylabel="objective", xlim=(0, None))
    ax.ticklabel_format(axis="y", useOffset=False)
    if ax.lines:
        ax.legend(frameon=False)
    return ax


def plot_convergence(
    results: Iterable[Converging] | Mapping[str, Converging], ax: Axes | None = None
) -> Axes:
    """Each heuristic's best objective by iteration. Results may come with names, in a dict.

    A result with no iterations, such as an evaluated schedule, is a level line.
    """
    pairs: Iterable[tuple[str, Converging]]
    if isinstance(results, Mapping):
        pairs = results.items()
    else:
        pairs = ((result.method, result) for result in results)
    named = list(pairs)
    if not any(result.convergence for _, result in named):
        raise InputError("none of the results has a convergence: only iterative heuristics do")
    ax = axes_or_new(ax)
    for number, (name, result) in enumerate(named):
        style, label = line_style(number), literal(name)
        if result.convergence:
            (line,) = ax.step(*zip(*result.convergence, strict=True), where="post", **style)
            line.set(label=label, marker="o", markevery=[-1])
        elif result.objective is not None:
            ax.axhline(result.objective, label=f"{label} (no iterations)", **style)
        else:
            ax.plot([], [], " ", label=f"{label} (no schedule)")
    ax.autoscale()
    ax.set(xlabel="iteration", ylabel="best objective")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.legend(frameon=False, prop={"family": families_for(name for name, _ in named)})
    return ax
