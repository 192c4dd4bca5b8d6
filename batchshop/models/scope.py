"""What a model may take for granted."""

import math
from dataclasses import dataclass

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
