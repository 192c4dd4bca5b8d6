"""A CP-SAT model with additions.

A second one is built, whose variables have the same numbers. Solutions are read through that,
since the user may have taken any of the first one's names.
"""

import math
from collections.abc import Iterable
from functools import cached_property

from ortools.sat.python.cp_model import Domain
from ortools.sat.python.cp_model_helper import ConstraintProto

from batchshop.instances.errors import InputError
from batchshop.models.scope import SAT_HORIZONS
from batchshop.problems.added.origin import Origin
from batchshop.problems.added.protocol import outline_of
from batchshop.problems.added.sat_attempt import SatAttempt
from batchshop.solvers.backends import cp_sat
from batchshop.solvers.backends.protocol import Model, Variable
from batchshop.solvers.backends.reach import Reach
from batchshop.solvers.backends.sat_protos import variable_of, variables_of
from batchshop.solvers.backends.sat_rows import reach_of
from batchshop.solvers.search.threads import checkpoint

_LATEST = 2**53  # that a float holds exactly
_NAMES_SHOWN = 3


class AddedSat:
    """The `Added` of a CP-SAT model, whose horizon is in its variables' domains."""

    limited = True

    def __init__(self, model: Model, built: Model, origin: Origin) -> None:
        self._model, self.built, self._exact = model, built, origin.exact
        self._has_variants = origin.has_variants
        self.per_unit: float = self.built.scale
        if cause := model.validate():
            raise InputError(f"model: CP-SAT cannot take it: {cause}")
        self._speeds = self._limited_by_horizon()
        ends = (_last(model, index) / speed for index, speed in self._speeds.items())
        self.horizon = min(ends, default=self.built.horizon)

    @property
    def unchanged(self) -> bool:
        return not self._has_variants and self._is_as_built

    @cached_property
    def _is_as_built(self) -> bool:
        return self._model is self.built or str(self._model.proto) == str(self.built.proto)

    @cached_property
    def reach(self) -> Reach:
        built = self.built
        if self._has_variants and self._is_as_built:
            return outline_of(self._exact.shop, built.scale, built.objective_per_tick)
        return reach_of(
            self._model, self._speeds, built.horizon / SAT_HORIZONS, list(self._open_below)
        )

    def takes(self, horizon: float) -> bool:
        return horizon < _LATEST and not self._with_horizon(horizon).validate()

    def attempt(self, horizon: float) -> SatAttempt:
        return SatAttempt(self._exact, self.built, self._with_horizon(horizon), self._is_as_built)

    def loosened(self) -> str | None:
        ours, theirs = self.built.proto, self._model.proto
        for number, variable in enumerate(ours.variables):
            if number >= len(theirs.variables):
                return f"the variable {variable.name} was removed"
            allowed = list(variable.domain)
            if allowed[-1] >= self.built.horizon:  # a later end is a later horizon
                allowed[-1] = max(allowed[-1], _last(self._model, number))
            if not _is_within(theirs.variables[number].domain, allowed):
                return f"the domain of {variable.name or f'variable {number}'} was widened"
        for number in self._altered:
            constraint = ours.constraints[number]
            kept = number < len(theirs.constraints)
            if not (kept and _tightens(theirs.constraints[number], constraint)):
                names = (ours.variables[k].name for k in variables_of(self.built, constraint))
                shown = ", ".join(list(dict.fromkeys(filter(None, names)))[:_NAMES_SHOWN])
                return f"the constraint {number} (on {shown}) was deleted, loosened or altered"
        return None

    def first_used(self, variables: Iterable[Variable]) -> str | None:
        ours, theirs = self.built.proto, self._model.proto
        used = set(map(variable_of, theirs.assumptions))
        for number in *self._altered, *range(len(ours.constraints), len(theirs.constraints)):
            if number < len(theirs.constraints):
                used.update(variables_of(self._model, theirs.constraints[number]))
        for each in variables:
            built, given = (list(proto.variables[each.index].domain) for proto in (ours, theirs))
            if each.index in used or built != given:
                return each.name
        return None

    def without(self, rows: Iterable[Model]) -> None:
        return None

    @cached_property
    def _altered(self) -> list[int]:
        """The numbers of our constraints that the user's model does not have as they were."""
        theirs, altered = self._model.proto.constraints, []
        for number, constraint in enumerate(
            () if self._is_as_built else self.built.proto.constraints
        ):
            checkpoint()
            if number >= len(theirs) or str(theirs[number]) != str(constraint):
                altered.append(number)
        return altered

    def _with_horizon(self, horizon: float) -> Model:
        if horizon == self.horizon:
            return self._model
        model = cp_sat.copy_of(self._model)
        for index, speed in self._speeds.items():
            domain = model.proto.variables[index].domain
            domain[len(domain) - 1] = max(math.ceil(horizon * speed), _last(model, index))
        for index, speed in self._open_below.items():
            domain = model.proto.variables[index].domain
            domain[0] = min(-math.ceil(horizon * speed), domain[0])
        return model

    @cached_property
    def _open_below(self) -> dict[int, float]:
        """A variant's variables that begin at the horizon's negative, each with its speed."""
        ours, theirs = self.built.proto.variables, self._model.proto.variables
        speeds = self.built.open_below if self._has_variants else {}
        return {k: speed for k, speed in speeds.items() if ours[k].domain[0] == theirs[k].domain[0]}

    def _limited_by_horizon(self) -> dict[int, float]:
        """Finds the variables that end near a multiple of the horizon, unless the user set it."""
        horizon, own, speeds = self.built.horizon, len(self.built.proto.variables), {}
        known = self.built.open_above if self._has_variants else {}
        for index in range(len(self._model.proto.variables)):
            last = _last(self._model, index)
            as_built = last == (_last(self.built, index) if index < own else horizon)
            if as_built and (speed := known.get(index, round(last / max(horizon, 2)))) > 0:
                speeds[index] = float(speed)
        return speeds


def _last(model: Model, index: int) -> int:
    return max(model.proto.variables[index].domain)


def _is_within(narrow: Iterable[int], wide: Iterable[int]) -> bool:
    inner, outer = (Domain.from_flat_intervals(list(edges)) for edges in (narrow, wide))
    return inner.intersection_with(outer).flattened_intervals() == inner.flattened_intervals()


def _tightens(theirs: ConstraintProto, ours: ConstraintProto) -> bool:
    """Returns whether a constraint differs only in its name, or in narrower limits on its sum."""

    def essence(constraint: ConstraintProto) -> list[str]:
        lines = (line.strip() for line in str(constraint).splitlines())
        return [line for line in lines if not line.startswith(("name:", "domain:"))]

    if essence(theirs) != essence(ours):
        return False
    return not ours.has_linear() or _is_within(theirs.linear.domain, ours.linear.domain)
