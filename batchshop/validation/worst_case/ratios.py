"""The ratios that a search can drive up, and their value on one instance."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import NamedTuple, Protocol

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError, unknown
from batchshop.pipeline.solve import method_params, solve
from batchshop.problems import problem_of
from batchshop.schedules.schedule import Schedule
from batchshop.validation.optima import quickly_solved
from batchshop.validation.own_heuristics import Heuristic, described, own_schedule, with_params
from batchshop.validation.schedules import lower_bounds

OPTIMUM = "the optimum"
_SECONDS = 1.0  # for a heuristic, and for a proof; an instance that needs longer is no use


class Side(NamedTuple):
    """One of the two values of a ratio. A bound has no schedule."""

    name: str
    value: float
    schedule: Schedule | None


class Measured(NamedTuple):
    """An instance with the two values whose ratio is sought."""

    instance: Instance
    upper: Side
    lower: Side

    @property
    def ratio(self) -> float:
        """Infinity if only the lower value is 0, and 1 if both are."""
        if self.lower.value:
            return self.upper.value / self.lower.value
        return math.inf if self.upper.value else 1.0


class Unusable(Exception):
    """An instance has no ratio. With `by`, that is the fault of the heuristic of that name."""

    def __init__(self, cause: str, by: str = "") -> None:
        super().__init__(cause)
        self.by = by


class Ratio(Protocol):
    """What a search maximises."""

    def of(self, instance: Instance, least: float) -> Measured | None:
        """Returns the instance's values, or perhaps None if their ratio is below `least`."""


@dataclass(frozen=True)
class Entrant:
    """One of our methods by name, or a user's heuristic."""

    name: str
    heuristic: str | Heuristic
    params: Mapping[str, object]
    seed: int

    @classmethod
    def of(
        cls, heuristic: object, params: Mapping[str, object], seed: int, shop: Instance
    ) -> "Entrant":
        """Returns the entrant, or raises an `InputError` if it does not suit that shop."""
        if isinstance(heuristic, str):
            method_params(problem_of(shop).method(heuristic), params)
            return cls(heuristic, heuristic, params, seed)
        if not callable(heuristic):
            raise InputError("heuristic: should be a method's name, a function or a Program")
        inner = getattr(heuristic, "func", heuristic)  # of a partial
        name = str(getattr(inner, "__name__", None) or getattr(inner, "name", "the heuristic"))
        return cls(name, with_params(heuristic, params, name), {}, seed)

    def side(self, instance: Instance) -> Side:
        """Returns its checked schedule of the instance."""
        try:
            if not isinstance(self.heuristic, str):
                return Side(self.name, *own_schedule(self.heuristic, instance, self.seed, _SECONDS))
            result = solve(
                instance, self.heuristic, work_limit=_SECONDS, seed=self.seed, params=self.params
            )
        except (Exception, SystemExit) as error:
            raise _failure(instance, described(error), self.name) from None
        if result.interrupted:  # by the user, whose Ctrl-C the solve has caught
            raise KeyboardInterrupt
        if result.objective is None:
            raise _failure(instance, "found no schedule", self.name)
        return Side(self.name, result.objective, result.schedule)


def _failure(instance: Instance, cause: str, name: str) -> Unusable:
    """Returns a heuristic's failure, which is its fault only if the shop has a schedule."""
    found = quickly_solved(instance, _SECONDS, lambda value, _: value < math.inf)
    return Unusable("no schedule is known") if found.schedule is None else Unusable(cause, name)


@dataclass(frozen=True)
class OverOptimum:
    """A heuristic's value over the optimum."""

    entrant: Entrant

    def of(self, instance: Instance, least: float) -> Measured | None:
        own = self.entrant.side(instance)
        optimum = optimum_unless(instance, lambda _, bound: own.value < least * bound)
        return optimum and Measured(instance, own, optimum)


@dataclass(frozen=True)
class OverRival:
    """One heuristic's value over another's."""

    entrant: Entrant
    rival: Entrant

    def of(self, instance: Instance, least: float) -> Measured:
        return Measured(
            instance, self.entrant.side(instance), _not_negative(self.rival.side(instance))
        )


@dataclass(frozen=True)
class OverBound:
    """The optimum over the best of the analytic bounds whose names fit a pattern."""

    pattern: str

    def bound(self, instance: Instance) -> Side:
        """Returns the bound, or raises an `InputError` if the shop has none of that name."""
        bounds = lower_bounds(instance)
        if not (own := [b for name, b in bounds.items() if fnmatchcase(name, self.pattern)]):
            raise unknown("bound", self.pattern, bounds)
        return Side(self.pattern, max(own), None)

    def of(self, instance: Instance, least: float) -> Measured | None:
        try:
            bound = _not_negative(self.bound(instance))
        except InputError:
            raise Unusable("it has no such bound") from None
        optimum = optimum_unless(instance, lambda value, _: value < least * bound.value)
        return optimum and Measured(instance, optimum, bound)


def optimum_unless(instance: Instance, is_useless: Callable[[float, float], bool]) -> Side | None:
    """Returns the proven optimum, or None once a value and a bound show that it is of no use."""
    result = quickly_solved(instance, _SECONDS, is_useless)
    if result.status == "optimal" and result.objective is not None:
        return _not_negative(Side(OPTIMUM, result.objective, result.schedule))
    if result.status == "infeasible":
        raise Unusable("no schedule is known")
    if is_useless(math.inf if result.objective is None else result.objective, result.lower_bound):
        return None
    raise Unusable(f"the optimum was not proven in {_SECONDS:g} s")


def _not_negative(side: Side) -> Side:
    if side.value < 0:
        raise Unusable(f"{side.name} is below 0")
    return side
