"""The answer to a solve."""

import math
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from batchshop.instances.base import FORMAT
from batchshop.instances.fields import Document, plain
from batchshop.pipeline.provenance import Settings, digest_of, versions
from batchshop.presentation.descriptions import shop_lines
from batchshop.problems import problem_of
from batchshop.results.findings import Findings
from batchshop.results.values import values_document
from batchshop.schedules.saved_plans import situation_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Progress(NamedTuple):
    """Where a running solve stands. `compiling` is true while a first run compiles its kernels."""

    seconds: float
    phase: str
    objective: float | None
    lower_bound: float
    compiling: bool


@dataclass(frozen=True, kw_only=True)
class Result(Findings):
    """A checked schedule, a valid lower bound and the gap between them."""

    nearest: "Result | None" = field(default=None, repr=False)  # of a shop with limits eased
    settings: Settings | None = field(default=None, repr=False)  # None for a given schedule

    @property
    def notes(self) -> tuple[str, ...]:
        """The shop as it was understood, and then every note from its reading."""
        return (*shop_lines(self.instance), *self.instance.notes)

    def __str__(self) -> str:
        from batchshop.presentation.summary import body, heading

        return f"{heading(self.instance)}\n{body(self, self.nearest)}"

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the schedule as a Gantt chart."""
        from batchshop.plots.gantt import draw
        from batchshop.presentation.summary import chart_of

        return draw(chart_of(self), ax)

    def plot_progress(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the best objective and the best bound over time."""
        from batchshop.plots.curves import draw_progress

        return draw_progress(self.history, self.seconds, ax)

    def to_dict(self) -> Document:
        """Returns the result as a document of format 1."""
        warm_start = self.warm_start
        return {
            "format": FORMAT,
            "problem": self.problem,
            "method": self.method,
            "status": self.status,
            "objective": None if self.objective is None else plain(self.objective),
            "lower_bound": plain(self.lower_bound) if math.isfinite(self.lower_bound) else None,
            "proved_by": self.proved_by,
            "gap": self.gap,
            "bounds": {name: plain(b) for name, b in self.bounds.items() if math.isfinite(b)},
            "analytic_gap": self.analytic_gap,
            "warm_start": warm_start
            and asdict(warm_start) | {"objective": plain(warm_start.objective)},
            "seconds": round(self.seconds, 3),
            "nodes": self.nodes,
            "assumptions": list(self.assumptions),
            "warnings": list(self.warnings),
            "interrupted": self.interrupted,
            "notes": list(self.notes),
            **self._provenance_keys(),
            **self._variant_keys(),
            **self._plan_keys(),
            "schedule": None if self.schedule is None else self.schedule.to_rows(),
        }

    def _provenance_keys(self) -> dict[str, object]:
        """Returns the keys with which the solve can be repeated."""
        limits = self.settings._asdict() if self.settings else {}
        return {
            "seed": limits.pop("seed", None),
            "limits": limits or None,
            "versions": dict(versions()),
            "digest": digest_of(self.instance.to_dict()),
        }

    def _variant_keys(self) -> dict[str, object]:
        """Returns the further keys of a shop with variants, or of a model with additions."""
        if not (self.instance.variants or self.values):
            return {}
        return {
            "variants": [each.model_dump(mode="json") for each in self.instance.variants or ()],
            "cost": None if self.cost is None else plain(self.cost),
            "values": values_document(self.values),
        }

    def _plan_keys(self) -> dict[str, object]:
        """Returns the further keys of a problem whose plans have names and a clock."""
        problem = problem_of(self.instance)
        if (legend := problem.legend(self.instance)) is None:
            return {}
        situation = None if self.schedule is None else situation_of(self.schedule)
        return {
            **problem.clock(self.instance),
            "terms": self.terms and {name: plain(value) for name, value in self.terms.items()},
            "declined": list(self.declined),
            "machines": [machine.to_dict() for machine in self.machines],
            "conflict": [rule.to_dict() for rule in self.conflict],
            **({"nearest": self.nearest.to_dict()} if self.nearest else {}),
            **({"eased": [limit.to_dict() for limit in self.eased]} if self.eased else {}),
            **({"cores": [core.to_dict() for core in self.cores]} if self.cores else {}),
            **({} if self.changes is None else {"changes": self.changes.to_dict()}),
            "names": legend.machines,
            **({"replan": situation.to_dict()} if situation else {}),
        }
