"""What a model may take for granted."""

import math
from dataclasses import dataclass

from batchshop.instances.base import AnyShop

MOST_NONZEROS = 1_500_000  # beyond this, building takes many seconds and solving is hopeless
SAT_HORIZONS = 1000
_MOST_WITH_FINE_TIMES = 9e4  # a horizon that leaves CP-SAT eight decimals


@dataclass(frozen=True)
class Scope:
    """All values are in ticks.

    A `reduced` model may use dominance rules, symmetry cuts and caps. They keep an optimum of the
    unchanged problem, but can cut off the optimum once a constraint is added.
    """

    reduced: bool
    horizon: float  # no operation ends later
    lower: float = 0.0  # on the objective
    upper: float = math.inf
    free_lengths: bool = False  # a general shop's runs last for any time, which a variant states
    per_tick: int | None = None  # CP-SAT's units in a tick, where a variant needs a finer grid


def sat_horizons(shop: AnyShop, scope: Scope) -> float:
    """Returns how many times its horizon an open CP-SAT model gets.

    It has no big-M to suffer from a distant one, but data on no grid need the digits themselves.
    """
    spare = _MOST_WITH_FINE_TIMES / shop.grid.value(scope.horizon)
    return SAT_HORIZONS if shop.whole else min(max(spare, 10), SAT_HORIZONS)
