"""What others know of an instance's optimum, and what a run adds to that."""

import math
from enum import StrEnum
from typing import NamedTuple, Self

from batchshop.files.experiments import BenchRun

_TOLERANCE = 1e-6


def below(value: float | None, other: float | None) -> bool:
    """Returns whether the value is lower by more than rounding, and False if either is unknown."""
    if value is None or other is None:
        return False
    return value < other and not math.isclose(value, other, rel_tol=_TOLERANCE, abs_tol=1e-12)


class Finding(StrEnum):
    bound_above = "CONTRADICTION: bound above upper"
    value_below = "CONTRADICTION: value below lower"
    not_infeasible = "CONTRADICTION: infeasible, but upper is given"
    not_feasible = "CONTRADICTION: a schedule, but none should exist"
    proven_record = "new record, proven optimal"
    record = "new record"
    proof = "newly proven optimal"

    @property
    def is_contradiction(self) -> bool:
        return self.startswith("CONTRADICTION")


class Known(NamedTuple):
    """`upper` is the value of a schedule, and `lower` a bound. A run carries these along."""

    upper: float | None = None
    lower: float | None = None
    infeasible: bool = False

    @classmethod
    def of(cls, run: BenchRun) -> Self:
        return cls(**run.get("known", {}))

    @property
    def is_open(self) -> bool:
        """Whether the optimum is not known. Only a variant's can be below 0."""
        if self.upper is None or (self.lower is None and self.upper < 0):
            return True
        return below(self.lower or 0, self.upper)

    def is_reached_by(self, run: BenchRun) -> bool:
        if self.infeasible:
            return run["status"] == "infeasible"
        return None not in (self.upper, run["objective"]) and not below(
            self.upper, run["objective"]
        )


def finding(run: BenchRun) -> Finding | None:
    if "known" not in run:
        return None
    known, value, proven = Known.of(run), run["objective"], run["status"] == "optimal"
    if known.infeasible:
        return None if value is None else Finding.not_feasible
    if run["status"] == "infeasible":
        return None if known.upper is None else Finding.not_infeasible
    if below(known.upper, run.get("lower_bound")):
        return Finding.bound_above
    if below(value, known.lower):
        return Finding.value_below
    if below(value, known.upper):
        return Finding.proven_record if proven else Finding.record
    return Finding.proof if proven and known.is_open else None
