"""What every solver back end takes and gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

Model = Any  # Pyomo's or CP-SAT's, with its variables as attributes
Variable = Any

Value = Callable[[Variable], float]
"""A variable's value in one solution."""

Assignment = Sequence[tuple[Variable, float]]


@dataclass(frozen=True)
class Request:
    """Where solutions and bounds go as they come, both in the model's own units."""

    on_solution: Callable[[Value], None]
    on_bound: Callable[[float], None]
    enough: Callable[[], bool]
    on_start: Callable[[bool], None] = lambda accepted: None
    start: Assignment | None = None
    effort: float | None = None  # a repeatable limit: HiGHS's nodes, CP-SAT's deterministic time


class Outcome(NamedTuple):
    """How a solver ended: whether it finished, and whether by showing there is no solution."""

    infeasible: bool = False
    finished: bool = False


class SolverFault(RuntimeError):
    """A solver ended in a way that it should not."""


class Rejected(Exception):
    """A solution that cannot be offered, and why."""
