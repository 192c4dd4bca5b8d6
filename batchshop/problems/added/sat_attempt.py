"""One solve of a CP-SAT model with additions, and the schedules that its solutions describe."""

import math
from dataclasses import dataclass, replace
from typing import Self

from ortools.sat.python.cp_model import IntVar, LinearExpr

from batchshop.models.pins import Pins
from batchshop.problems.added.origin import AnyExact
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends import cp_sat, sat_protos
from batchshop.solvers.backends.protocol import Assignment, Model, Outcome, Rejected, Request, Value
from batchshop.solvers.search import PlanT, Search

_NOISE = 1e-12


@dataclass(frozen=True)
class SatAttempt:
    """The `Attempt` of a CP-SAT model. The variables of `built` have the same numbers in it."""

    exact: AnyExact
    built: Model
    model: Model
    is_checked: bool = False  # whether the checker knows all that the model says

    def submit(self, search: Search[PlanT], request: Request) -> Outcome:
        return cp_sat.solve(self.model, search, request)

    def schedule(self, value: Value) -> Schedule:
        if not (self.is_checked or cp_sat.admits(self.model, value)):
            raise Rejected("a solution of the solver's breaks the model")
        return self.exact.read(self.built, value)

    def assignment(self, value: Value) -> Assignment:
        numbers = range(len(self.model.proto.variables))
        return [
            (each, value(each)) for each in map(self.model.get_int_var_from_proto_index, numbers)
        ]

    def pinned(self, pins: Pins, slack: float) -> Self:
        model, scale = cp_sat.copy_of(self.model), self.built.scale
        model.clear_hints()
        for variable, value in pins.decisions:
            model.add(variable == round(value))
        for variable, time in pins.times:
            nearest = round(time * scale)
            first, last = math.ceil((time - slack) * scale), math.floor((time + slack) * scale)
            model.add_linear_constraint(variable, min(first, nearest), max(last, nearest))
        return replace(self, model=model)

    def joined(self, goal: AnyExact, model: Model, most: float) -> Self | None:
        if model.scale != self.built.scale:
            return None
        joined, objective = cp_sat.copy_of(self.model), self.model.proto.objective
        variables = [joined.get_int_var_from_proto_index(number) for number in objective.vars]
        total = LinearExpr.weighted_sum(variables, list(objective.coeffs))
        room = most - objective.offset
        joined.add(total <= math.floor(room + abs(room) * _NOISE))
        sat_protos.append(joined, model, self._shared_with(model))
        return None if joined.validate() else replace(self, exact=goal, model=joined)

    def _shared_with(self, other: Model) -> dict[int, int]:
        """Returns our number of each of the other's variables whose name and keys we have too."""
        shared: dict[int, int] = {}
        for name, theirs in vars(other).items():
            ours = getattr(self.built, name, None)
            if isinstance(theirs, dict) and isinstance(ours, dict) and theirs.keys() == ours.keys():
                shared |= {
                    variable.index: ours[key].index
                    for key, variable in theirs.items()
                    if isinstance(variable, IntVar)
                }
        return shared
