"""What a CP-SAT model's constraints say about its times, as linear rows."""

import math
from collections.abc import Iterable
from itertools import permutations
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import CpModel
from ortools.sat.python.cp_model_helper import ConstraintProto, LinearExpressionProto

from batchshop.solvers.backends.matrix import Matrix
from batchshop.solvers.backends.reach import Reach
from batchshop.solvers.backends.sat_protos import variables_of
from batchshop.solvers.search.threads import checkpoint

_ENDLESS = 2**62


class _Sum(NamedTuple):
    terms: tuple[tuple[int, float], ...]
    constant: float

    @classmethod
    def of(cls, expression: LinearExpressionProto) -> "_Sum":
        return cls(tuple(zip(expression.vars, expression.coeffs, strict=True)), expression.offset)

    def minus(self, other: "_Sum") -> "_Sum":
        terms = dict(self.terms)
        for column, factor in other.terms:
            terms[column] = terms.get(column, 0) - factor
        return _Sum(tuple(terms.items()), self.constant - other.constant)


def reach_of(model: CpModel, speeds: dict[int, float], early: float, mirrored: list[int]) -> Reach:
    """Returns how late a model's times may have to be.

    `speeds` has the variables that end at the horizon, each with its units in one of time. Those
    that are `mirrored` have no lower limit but the horizon's negative.
    """
    return _Rows(model, speeds).reach(early, mirrored)


class _Rows:
    """A model's rows. A constraint that leaves a choice gives an uncertain row for each way."""

    def __init__(self, model: CpModel, speeds: dict[int, float]) -> None:
        self._model, self._proto, self._matrix = model, model.proto, Matrix()
        self._certain: list[bool] = []
        self._speeds: list[float] = []
        for column, variable in enumerate(self._proto.variables):
            domain = list(variable.domain)
            upper = math.inf if column in speeds else domain[-1]
            self._matrix.add_column(0.0, domain[0], upper, integer=True, time=column in speeds)
            self._speeds.append(speeds.get(column, 1.0) if len(domain) == 2 else 0.0)
        objective = self._proto.objective
        for column, factor in zip(objective.vars, objective.coeffs, strict=True):
            self._matrix.cost[column] += factor
        self._matrix.offset = objective.offset
        for constraint in self._proto.constraints:
            checkpoint()
            self._add(constraint, certain=not len(constraint.enforcement_literal))

    def reach(self, early: float, mirrored: list[int]) -> Reach:
        for column in mirrored:
            self._matrix.lower[column] = -math.inf
        certain, speeds = np.array(self._certain, bool), np.array(self._speeds)
        endless = np.isinf(self._matrix.lower)
        movable = (speeds > 0) & (speeds % 1 == 0)  # or it would not stay whole
        early = max(early, 1.0)
        return Reach(self._matrix, certain, speeds, early, 1.0, mirrored=endless, movable=movable)

    def _add(self, constraint: ConstraintProto, certain: bool) -> None:
        if constraint.has_linear():
            linear, domain = constraint.linear, list(constraint.linear.domain)
            total = _Sum(tuple(zip(linear.vars, linear.coeffs, strict=True)), 0)
            for lower, upper in zip(domain[::2], domain[1::2], strict=True):
                self._row(total, lower, upper, certain and len(domain) == 2)
        elif constraint.has_interval():
            start, end = self._ends(constraint)
            self._row(end.minus(start).minus(_Sum.of(constraint.interval.size)), 0, 0, certain)
        elif constraint.has_lin_max():
            for each in constraint.lin_max.exprs:
                excess = _Sum.of(constraint.lin_max.target).minus(_Sum.of(each))
                self._row(excess, 0, math.inf, certain)
                self._row(excess, 0, 0, certain=False)
        elif constraint.has_no_overlap():
            self._take_turns(constraint.no_overlap.intervals)
        elif constraint.has_cumulative():
            self._take_turns(constraint.cumulative.intervals)
            loads = (constraint.cumulative.capacity, *constraint.cumulative.demands)
            self._keep(column for load in loads for column in load.vars)
        elif not _is_logical(constraint):
            self._keep(variables_of(self._model, constraint))

    def _row(self, total: _Sum, lower: float, upper: float, certain: bool) -> None:
        lower = -math.inf if lower <= -_ENDLESS else lower - total.constant
        upper = math.inf if upper >= _ENDLESS else upper - total.constant
        self._matrix.add_row(total.terms, lower, upper)
        self._certain.append(certain)

    def _take_turns(self, intervals: Iterable[int]) -> None:
        """Adds a row for each interval that may have to follow another."""
        spans = [self._ends(self._proto.constraints[index]) for index in intervals]
        for (_, end), (start, _) in permutations(spans, 2):
            checkpoint()
            self._row(start.minus(end), 0, math.inf, certain=False)

    def _keep(self, columns: Iterable[int]) -> None:
        for column in columns:
            self._speeds[column] = 0.0

    @staticmethod
    def _ends(constraint: ConstraintProto) -> tuple[_Sum, _Sum]:
        return _Sum.of(constraint.interval.start), _Sum.of(constraint.interval.end)


def _is_logical(constraint: ConstraintProto) -> bool:
    kinds = (
        constraint.has_bool_or,
        constraint.has_bool_and,
        constraint.has_at_most_one,
        constraint.has_exactly_one,
        constraint.has_circuit,
    )
    return any(has() for has in kinds)
