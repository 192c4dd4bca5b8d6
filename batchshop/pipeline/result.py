"""The answer to a solve."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from batchshop.instances.base import FORMAT, Instance
from batchshop.instances.fields import plain
from batchshop.schedules.schedule import Schedule

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Status = Literal["optimal", "feasible", "unknown", "infeasible"]


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """(objective - bound) / bound, as in the papers."""
    if objective == 0:
        return 0.0
    if objective is None or not bound:
        return None
    return max(objective - bound, 0.0) / bound


@dataclass(frozen=True)
class WarmStart:
    """The schedule that an exact method started from. `accepted` is None if no solver ran."""

    method: str
    objective: float
    accepted: bool | None


class Milestone(NamedTuple):
    """The best objective and the best bound at a moment when one of them improved."""

    seconds: float
    objective: float | None
    lower_bound: float


class Progress(NamedTuple):
    """Where a running solve stands. `compiling` is true while a first run compiles its kernels."""

    seconds: float
    phase: str
    objective: float | None
    lower_bound: float
    compiling: bool


@dataclass(frozen=True, kw_only=True)
class Result:
    """A checked schedule, a valid lower bound and the gap between them."""

    instance: Instance = field(repr=False)
    method: str
    status: Status
    objective: float | None
    lower_bound: float
    bounds: Mapping[str, float]
    seconds: float
    schedule: Schedule | None = field(repr=False)
    warm_start: WarmStart | None = None
    model_bound: float | None = None  # what a MILP or CP-SAT model proved by itself
    assumptions: tuple[str, ...] = ()  # what a model passed to `solve` takes for granted
    warnings: tuple[str, ...] = ()
    interrupted: bool = False
    history: tuple[Milestone, ...] = field(default=(), repr=False)
    convergence: tuple[tuple[int, float], ...] = field(default=(), repr=False)

    @property
    def problem(self) -> str:
        return self.instance.problem

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.lower_bound)

    @property
    def analytic_gap(self) -> float | None:
        return relative_gap(self.objective, max(self.bounds.values(), default=None))

    def __str__(self) -> str:
        from batchshop.pipeline.summary import as_text

        return as_text(self)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the schedule as a Gantt chart."""
        from batchshop.pipeline.summary import chart_of
        from batchshop.plots.gantt import draw

        return draw(chart_of(self), ax)

    def plot_progress(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the best objective and the best bound over time."""
        from batchshop.plots.curves import draw_progress

        return draw_progress(self.history, self.seconds, ax)

    def to_dict(self) -> dict[str, Any]:
        """The result as a document of format 1."""
        warm_start = self.warm_start
        return {
            "format": FORMAT,
            "problem": self.problem,
            "method": self.method,
            "status": self.status,
            "objective": None if self.objective is None else plain(self.objective),
            "lower_bound": plain(self.lower_bound),
            "gap": self.gap,
            "bounds": {name: plain(bound) for name, bound in self.bounds.items()},
            "analytic_gap": self.analytic_gap,
            "warm_start": warm_start
            and asdict(warm_start) | {"objective": plain(warm_start.objective)},
            "seconds": round(self.seconds, 3),
            "assumptions": list(self.assumptions),
            "warnings": list(self.warnings),
            "interrupted": self.interrupted,
            "schedule": None if self.schedule is None else self.schedule.to_rows(),
        }
