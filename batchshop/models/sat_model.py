"""The CP-SAT model that every interval model starts from."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from ortools.sat.python import cp_model

from batchshop.instances.base import AnyShop
from batchshop.instances.grid import Floats
from batchshop.models.scope import Scope
from batchshop.solvers.search.threads import checkpoint

_FINE_HORIZON = 10**8  # what rounding down loses is then far below the optimality tolerance
_LONGEST_HORIZON = 10**13
_CHECKED_DECIMALS = 8
_NOISE = 1 + 1e-14  # so that 0.29 is 29 hundredths


class Sat(cp_model.CpModel):
    """A model whose variables are attributes, as in Pyomo.

    Times are integers, `scale` of them to the user's unit. Data off that grid are rounded down,
    which can only shorten a schedule, so the model's bound stays valid.
    """

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...

    def __init__(self, shop: AnyShop, scope: Scope, on_grid: bool) -> None:
        super().__init__()
        self.per_tick = _per_tick(shop, scope, on_grid)
        self.objective_per_tick = self.per_tick
        self.scale = self.per_tick / shop.grid.value(1)
        self.horizon = math.floor(scope.horizon * self.per_tick * _NOISE)

    def units(self, ticks: float) -> int:
        """Converts a duration to the model's units. All that outlast the horizon are alike."""
        return min(math.floor(ticks * self.per_tick * _NOISE), self.horizon + 1)

    def all_units(self, ticks: Floats) -> Floats:
        """Converts an array of durations to the model's units."""
        return np.array([self.units(each) for each in ticks], dtype=float)

    def new_time(self, name: str) -> cp_model.IntVar:
        """Adds a variable for a time within the horizon."""
        checkpoint()
        return self.new_int_var(0, self.horizon, name)

    def minimise_makespan(self, ends: Sequence[cp_model.LinearExprT], lower: int = 0) -> None:
        """Adds the latest of those ends as the objective."""
        self.makespan = self.new_int_var(min(lower, self.horizon), self.horizon, "makespan")
        self.add_max_equality(self.makespan, ends)
        self.minimize(self.makespan)


def _per_tick(shop: AnyShop, scope: Scope, on_grid: bool) -> float:
    """Returns the model's units in a tick.

    Ticks are fastest. A model for extending counts in the user's unit, or in decimals of it.
    """
    if scope.per_tick:
        return float(scope.per_tick)
    if scope.reduced:
        return 1.0 if on_grid else 2.0 ** math.ceil(math.log2(_FINE_HORIZON / scope.horizon))
    step = shop.grid.step
    room = math.floor(math.log10(_LONGEST_HORIZON / shop.grid.value(scope.horizon)))
    if not on_grid:
        finest = max(_CHECKED_DECIMALS, room - 2)
        return float(step) * 10.0 ** min(room, finest)
    scales = [10**digits for digits in range(room + 1)]
    if room >= 0:
        scales.append(step.denominator)
    return next((float(step * s) for s in scales if (step * s).denominator == 1), 1.0)
