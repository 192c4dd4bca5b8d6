"""What a model may take for granted."""

import math
from dataclasses import dataclass
from typing import Any

from batchshop.instances.base import BaseShop

MOST_TERMS = 1_500_000  # beyond this, building takes many seconds and solving is hopeless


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


def cutoff(shop: BaseShop[Any], best: float) -> float:
    """An exact search may drop whatever is bounded by this or more, and has then proven it."""
    return best - 0.5 if shop.whole and best < 1e8 else best * (1 - 1e-8)
