"""A CP-SAT model with additions.

A second one is built, whose variables have the same numbers. Solutions are read through that,
since the user may have taken any of the first one's names.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from batchshop.instances.errors import InputError
from batchshop.models.scope import SAT_HORIZONS
from batchshop.pipeline.added.origin import AnyExact, Origin
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends import cp_sat
from batchshop.solvers.backends.protocol import Model, Outcome, Rejected, Request, Value
from batchshop.solvers.backends.reach import Reach
from batchshop.solvers.backends.sat_rows import reach_of
from batchshop.solvers.search import Search

_LATEST = 2**53  # that a float holds exactly


class AddedSat:
    """Times are in the model's units. Its horizon is in its variables' domains."""

    limited = True

    def __init__(self, model: Model, origin: Origin) -> None:
        self._model, self._exact = model, origin.exact
        self.built = origin.exact.build(origin.scope)
        self.per_unit: float = self.built.scale
        if cause := model.validate():
            raise InputError(f"model: CP-SAT cannot take it: {cause}")
        self._speeds = self._limited_by_horizon()
        ends = (_last(model, index) / speed for index, speed in self._speeds.items())
        self.horizon = min(ends, default=self.built.horizon)

    @cached_property
    def unchanged(self) -> bool:
        return str(self._model.proto) == str(self.built.proto)

    @cached_property
    def reach(self) -> Reach:
        return reach_of(self._model, self._speeds, self.built.horizon / SAT_HORIZONS)

    def takes(self, horizon: float) -> bool:
        """Whether CP-SAT's integers can hold that horizon."""
        return horizon < _LATEST and not self._with_horizon(horizon).validate()

    def attempt(self, horizon: float) -> "SatAttempt":
        return SatAttempt(self._exact, self.built, self._with_horizon(horizon))

    def _with_horizon(self, horizon: float) -> Model:
        if horizon == self.horizon:
            return self._model
        model = self._model.clone()
        for index, speed in self._speeds.items():
            domain = model.proto.variables[index].domain
            domain[len(domain) - 1] = max(math.ceil(horizon * speed), _last(model, index))
        return model

    def _limited_by_horizon(self) -> dict[int, float]:
        """Variables that end near a multiple of the horizon, unless the user set that end."""
        horizon, own, speeds = self.built.horizon, len(self.built.proto.variables), {}
        for index in range(len(self._model.proto.variables)):
            last = _last(self._model, index)
            as_built = last == (_last(self.built, index) if index < own else horizon)
            if as_built and (speed := round(last / max(horizon, 2))) > 0:
                speeds[index] = float(speed)
        return speeds


@dataclass(frozen=True)
class SatAttempt:
    """The model at one horizon."""

    exact: AnyExact
    built: Model
    model: Model

    def submit(self, search: Search[object], request: Request) -> Outcome:
        return cp_sat.solve(self.model, search, request)

    def schedule(self, value: Value) -> Schedule:
        if not cp_sat.admits(self.model, value):
            raise Rejected("a solution of the solver's breaks the model")
        return self.exact.read(self.built, value)


def _last(model: Model, index: int) -> int:
    return max(model.proto.variables[index].domain)
