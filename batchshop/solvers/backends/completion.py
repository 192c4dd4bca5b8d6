"""Solving a small disjunctive program to the end, or naming rows that cannot hold together.

CP-SAT makes the choices, and an LP with no big-M then gives the continuous values.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from ortools.sat.python import cp_model

from batchshop.instances.grid import Floats
from batchshop.solvers.backends import cp_sat
from batchshop.solvers.backends.disjunctive import Disjunctive, Label, Linear, Row
from batchshop.solvers.backends.sat_grid import FLOORED, WHOLE, fitting
from batchshop.solvers.backends.sat_translation import SatTranslation, values_of
from batchshop.solvers.backends.trust import Scaled
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import checkpoint

_BEYOND = 200  # times the largest number in the rows, where a variable has no limit
_LARGEST_RATIO = 1000  # of two factors in a row, as far as it widens that
_WIDER = 10**4  # times as much again, before the rows are taken to contradict each other
_FINEST, _LARGEST_VALUE = 10**9, 2**50
_EFFORT = 1.0  # deterministic seconds for a better objective, once there is a solution
_MOST_NARROWED = 40  # rows of a conflict


class Unbounded(Exception):
    """An objective that has no least value."""


def broken_rows(rows: Sequence[Row], values: Floats, tolerances: Sequence[float]) -> Iterator[Row]:
    """Yields the rows that are on, and that those values miss by more than their tolerances."""
    known = values.tolist()
    for row, tolerance in zip(rows, tolerances, strict=True):
        if all(known[column] > 0.5 for column in row.when):
            total = sum(factor * known[column] for column, factor in row.terms.items())
            if not row.lower - tolerance <= total <= row.upper + tolerance:
                yield row


class Completion:
    """A program whose rows may each be missed by a tolerance, where its numbers are on no grid."""

    def __init__(
        self, program: Disjunctive, tolerances: Sequence[float], wider: float = 1.0
    ) -> None:
        self._program, self._tolerances, self._wider = program, tolerances, wider
        self._roundings = [WHOLE if column.integer else FLOORED for column in program.columns]
        self._latest = min(_latest(program) * wider, _LARGEST_VALUE)
        single = [not column.integer for column in program.columns]
        fit = fitting(program, self._roundings, single, range(len(single)), Fraction(1))
        self._is_exact = (
            fit is not None and fit.is_exact and self._latest / fit.tick < _LARGEST_VALUE
        )
        self._unbiased = bool(self._is_exact and fit and fit.unbiased)
        finest = min(_FINEST, 10.0 ** math.floor(math.log10(_LARGEST_VALUE / self._latest)))
        self._scale = float(1 / fit.tick) if fit and self._is_exact else finest
        self._rows = [
            row
            if self._is_exact and any(single[column] for column in row.terms)
            else row._replace(lower=row.lower - 0.9 * slack, upper=row.upper + 0.9 * slack)
            for row, slack in zip(program.rows, tolerances, strict=True)
        ]

    def solve(self) -> Floats | None:
        """Returns the values of least objective that a short search finds, if there are any."""
        model, translation = self._translation()
        for row in self._rows:
            translation.add(row)
        solver, status = _run(model)
        if status == cp_model.INFEASIBLE:
            return self._in_a_wider_box()
        solution = list(solver.response_proto.solution)
        if self._program.objective.terms:
            translation.minimise()
            model.proto.solution_hint.vars.extend(range(len(solution)))
            model.proto.solution_hint.values.extend(solution)
            solver, status = _run(model, _EFFORT)
            solution = list(solver.response_proto.solution) or solution
        values = self._tidied(np.array(values_of(translation.images, solution)))
        for column, factor in self._program.objective.terms.items():
            _, lower, upper, _ = self._program.columns[column]
            is_open = math.isinf(lower if factor > 0 else upper)
            if is_open and values[column] * -np.sign(factor) > self._latest / 2:
                raise Unbounded(str(self._program.columns[column].label))
        return values

    def conflict(self) -> list[Label]:
        """Returns labels of rows that cannot hold together, of which few or none can be spared."""
        labels = self._core(list(dict.fromkeys(row.label for row in self._rows))) or []
        for label in list(labels) if len(labels) <= _MOST_NARROWED else ():
            if label in labels:
                fewer = self._core([each for each in labels if each != label])
                labels = labels if fewer is None else fewer
        return labels

    def _in_a_wider_box(self) -> Floats | None:
        """Tries again with far more room, unless the rows limit every variable."""
        lower, upper, _ = self._program.limits()
        if self._wider > 1 or max(upper.max(), -lower.min()) <= self._latest:
            return None
        return Completion(self._program, self._tolerances, _WIDER).solve()

    def _core(self, labels: list[Label]) -> list[Label] | None:
        model, translation = self._translation()
        switches = {label: model.new_bool_var("") for label in labels}
        for row in self._rows:
            if row.label in switches:
                translation.add(row, [switches[row.label].index])
        model.add_assumptions(list(switches.values()))
        solver, status = _run(model)
        if status != cp_model.INFEASIBLE:
            return None
        core = set(solver.sufficient_assumptions_for_infeasibility())
        return [label for label, switch in switches.items() if switch.index in core]

    def _translation(self) -> tuple[cp_model.CpModel, SatTranslation]:
        model, horizon = cp_model.CpModel(), math.ceil(self._latest * self._scale)
        return model, SatTranslation(
            model, self._program, {}, self._roundings, self._scale, horizon, self._unbiased
        )

    def _tidied(self, values: Floats) -> Floats:
        """Returns the LP's values for the same choices, where the grid may not hold the best."""
        columns = self._program.columns
        chosen = {k: values[k] for k, column in enumerate(columns) if column.integer}
        if self._is_exact or len(chosen) == len(columns):
            return values
        from batchshop.solvers.backends.highs import solve_lp

        rest = self._program.with_values(chosen)
        if not rest.objective.terms:  # as early as can be
            early = {k: 1.0 for k, column in enumerate(rest.columns) if column.lower > -math.inf}
            rest = replace(rest, objective=Linear(early))
        matrix = rest.matrix([row for row in rest.rows if row.terms])
        if (solved := solve_lp(Scaled(matrix, None), Search(float))) is None:
            return values
        return np.where(matrix.integer, values, solved[1])


def _latest(program: Disjunctive) -> float:
    """Returns a value far beyond what the rows single out."""
    largest, ratio = 1.0, 1.0
    for row in program.rows:
        fine = [abs(f) for k, f in row.terms.items() if not program.columns[k].integer]
        sizes = [abs(factor) for factor in row.terms.values()] or [1.0]
        ends = [abs(end) for end in (row.lower, row.upper) if math.isfinite(end)]
        largest = max(largest, (max(ends, default=0.0) + sum(sizes)) / min(fine or sizes))
        ratio = max(ratio, max(fine) / min(fine)) if fine else ratio
    ends = [abs(end) for each in program.columns for end in each[1:3] if math.isfinite(end)]
    forced = program.limits().lower
    ends += forced[np.isfinite(forced)].tolist()
    return _BEYOND * max(largest * min(ratio, _LARGEST_RATIO), *ends, 1.0)


def _run(model: cp_model.CpModel, effort: float = math.inf) -> tuple[cp_model.CpSolver, object]:
    solver = cp_sat.light_solver(effort)
    cp_sat.stay_stoppable(solver.parameters)
    solver.parameters.cp_model_presolve = cp_sat.is_safe_for_presolve(model)
    solver.parameters.linearization_level = 2 if effort < math.inf else 0
    status = cp_sat.run(model, solver)
    if status not in (cp_model.OPTIMAL, cp_model.INFEASIBLE):
        checkpoint()
    return solver, status
