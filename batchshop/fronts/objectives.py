"""Two objectives on one shop: their values, their grids, and the shop that a probe solves."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from batchshop.fronts.survey import Pair, Probe, Scale, Survey
from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError, unknown
from batchshop.instances.fields import Document, plain
from batchshop.instances.general import General, Shop
from batchshop.instances.general.parts import Job
from batchshop.instances.general.values import TERMS
from batchshop.instances.parallel_batch import ParallelBatch
from batchshop.instances.variants import waived_by
from batchshop.instances.wording import tidy
from batchshop.pipeline.given import Rows
from batchshop.pipeline.result import Result
from batchshop.problems import problem_of
from batchshop.schedules.schedule import Schedule
from batchshop.validation.schedules import evaluate
from batchshop.variants.aim import COST, Aim
from batchshop.variants.host import Host

_DEADLINES = "makespan", "max_tardiness"
"""A limit on one of these is a deadline for each job."""

_COUNTED = "tardy_jobs", "moved", "setup_cost", "setup_time", "oven_time"
"""Each is a sum of numbers in the data, whatever the schedule's times are."""

_REGULAR = *_DEADLINES, "weighted_tardiness", "weighted_completion"
"""They move with the times. In a plain shop, none rises if all times are rounded down to ticks."""


@dataclass(frozen=True, kw_only=True)
class Point(Result):
    """A point of a front. It is what `evaluate` gives, and its `terms` have both objectives."""

    objectives: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def terms(self) -> dict[str, float]:
        """The front's two objectives, and for a general shop every other term too."""
        return (super().terms or {}) | dict(self.objectives)

    def to_dict(self) -> Document:
        terms = {name: plain(value) for name, value in self.terms.items()}
        return super().to_dict() | {"terms": terms}


class Objectives:
    """The two objectives, of which probes limit one, `x`, and minimise the other, `y`.

    With `as_general`, probes solve a paper's plain shop as a general one, if that is the same shop.
    A general shop's own methods take any objective, and deadlines.
    """

    def __init__(self, instance: Instance, names: Iterable[str], as_general: bool = False) -> None:
        problem_of(instance)  # refuses what is no instance
        self.instance, self.names = instance, _checked(instance, names)
        self._host = Host(instance.without_variants(), frozenset())
        differs = (
            instance.variants or self._host.free_lengths or isinstance(instance, ParallelBatch)
        )
        self._solved = self._host.general if as_general and not differs else instance
        # A limit does best where it keeps the shop plain, or has few values to go through.
        deadlines = _DEADLINES if self.has_plain_sums else ()
        order = *deadlines, *_COUNTED, *_REGULAR, *TERMS, COST
        self.x, self.y = sorted(self.names, key=order.index)
        self._ticks = {name: self._tick(name) for name in self.names}

    @property
    def has_plain_sums(self) -> bool:
        """Whether a weighted sum of the two is the objective of a plain shop."""
        return isinstance(self._solved, General) and not self._solved.variants

    @property
    def has_plain_limits(self) -> bool:
        """Whether a limit on x leaves a plain shop."""
        return self.has_plain_sums and self.x in _DEADLINES

    @property
    def is_in_ticks(self) -> bool:
        """Whether every point of the front, among all real-valued schedules, has a whole x."""
        twists = self.instance.variants or ()
        if self._ticks[self.x] is None:
            return False
        if self.x == "oven_time":
            return not any("length" in waived_by(twist.variant) for twist in twists)
        if self.x in _COUNTED:
            return True
        return not twists and self.x in _REGULAR and self.y in (*_REGULAR, *_COUNTED)

    @property
    def is_by_periods(self) -> bool:
        """Whether this is a plain shop's energy cost by deadline, which is taken in whole ticks."""
        is_on_grid = not self.instance.variants and self._ticks[self.x] is not None
        return is_on_grid and self.x in _DEADLINES and self.y == "energy_cost"

    def new_survey(self) -> Survey:
        """Returns a survey of these objectives that knows nothing yet."""
        x, y = Scale(self._ticks[self.x]), Scale(self._ticks[self.y])
        return Survey(x, y, self.is_in_ticks or self.is_by_periods)

    def point(self, schedule: Rows) -> Point:
        """Returns a schedule with both its values, or raises an `InputError` if it is not valid."""
        result = evaluate(self.instance, schedule)
        assert result.schedule is not None
        values = {name: self._value(name, result, result.schedule) for name in self.names}
        parts = {name: getattr(result, name) for name in result.__dataclass_fields__}
        return Point(**parts, objectives=values)

    def pair(self, point: Point) -> Pair:
        """Returns a point's x and y."""
        return Pair(point.objectives[self.x], point.objectives[self.y])

    def shop_of(self, probe: Probe) -> Instance:
        """Returns the shop whose optimum is that of the probe."""
        factors = {self.x: probe.x_weight, self.y: probe.y_weight}
        weights = {name: factor for name, factor in factors.items() if factor}
        if probe.limit == math.inf:
            return self._aimed(weights, {})
        if self.has_plain_limits and self._keeps_the_grid(probe.limit):
            jobs = tuple(self._with_deadline(job, probe.limit) for job in self._solved.rows)
            return self._aimed(weights, {}).model_copy(update={"jobs": jobs})
        return self._aimed(weights, {self.x: probe.limit})

    def shop_of_least_x(self, most_y: float) -> Instance:
        """Returns the shop that minimises x, with y at most so much."""
        return self._aimed({self.x: 1.0}, {self.y: most_y})

    def for_probes(self, schedule: Schedule) -> Schedule:
        """Returns a schedule of the user's shop as one of the shop that probes solve."""
        return schedule if self._solved is self.instance else self._host.to_general(schedule)

    def from_probe(self, schedule: Schedule) -> Schedule:
        """Returns a probe's schedule as one of the user's shop."""
        return schedule if self._solved is self.instance else self._host.to_plain(schedule)

    def _aimed(self, weights: dict[str, float], limits: dict[str, float]) -> Instance:
        """Returns the shop with that objective and those limits, as a plain one if it can be."""
        shop = self._solved
        if self.has_plain_sums:
            shop = shop.model_copy(update={"objective": weights, "then": None})
            if not limits:
                return shop
        return Aim(weights, tuple(({name: 1.0}, most) for name, most in limits.items())).of(shop)

    def _keeps_the_grid(self, limit: float) -> bool:
        """Returns whether deadlines at that limit leave the grid as it is.

        On a much finer one, the plain methods creep towards a delay's gain a tick at a time.
        """
        tick = self._ticks[self.x]
        return tick is None or math.isclose(limit / tick, round(limit / tick))

    def _with_deadline(self, job: Job, limit: float) -> Job:
        since = 0.0 if self.x == "makespan" else job.due
        if since is None:
            return job
        own = math.inf if job.deadline is None else job.deadline
        return job.model_copy(update={"deadline": min(own, tidy(since + limit))})

    def _value(self, name: str, result: Result, schedule: Schedule) -> float:
        if name == COST:
            return tidy(result.cost or 0.0)
        if result.terms and name in result.terms:
            return result.terms[name]
        shop = self._aimed({name: 1.0}, {})
        return tidy(problem_of(shop).checker.objective(shop, self.for_probes(schedule)))

    def _tick(self, name: str) -> float | None:
        """Returns the step between a term's values, where all times are on the data's grid."""
        if name == COST or self._host.free_lengths:  # as where ovens slow down
            return None
        terms = tuple(own for own in self.names if own != COST)
        shop = Shop.of(self._host.general.model_copy(update={"objective": name, "then": terms}))
        return shop.objective_grid.value(1) if shop.whole and not shop.clock.rounded else None


def _checked(instance: Instance, given: Iterable[str]) -> tuple[str, str]:
    """Returns the two names, or raises an `InputError` that says what is wrong with them."""
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping | set | frozenset)
    names = list(given) if is_list else []
    if len(names) != 2:
        example = '["weighted_tardiness", "oven_time"]'
        raise InputError(f"objectives: should be two names, as in {example}, not {given!r}")
    for name in names:
        if name not in (*TERMS, COST):
            raise InputError(f"objectives: {unknown('objective', name, (*TERMS, COST))}")
    if names[0] == names[1]:
        raise InputError(f"objectives: {names[0]} is named twice")
    if COST in names and not instance.variants:
        raise InputError("objectives: cost is what a variant adds, and this shop has no variant")
    return names[0], names[1]
