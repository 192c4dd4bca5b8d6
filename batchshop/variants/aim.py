"""Another objective for a shop, and limits on its terms: the steps of ties and of fronts."""

from collections.abc import Mapping, Sequence
from typing import Any

from batchshop.instances.base import Instance
from batchshop.instances.variants import Variant

COST = "cost"
"""Beside the terms' names, it stands for the sum of the variants' costs."""

Weights = Mapping[str, float]


class Aim(Variant):
    """Minimises a weighted sum of terms, while each of some other sums keeps its limit."""

    def __init__(self, weights: Weights, limits: Sequence[tuple[Weights, float]] = ()) -> None:
        self.weights, self.limits = dict(weights), list(limits)

    def constrain(self, model: Any, instance: Instance) -> None:
        import pyomo.environ as pyo

        model.within_limit = pyo.ConstraintList()
        for weights, most in self.limits:
            total = sum(factor * model.terms[name] for name, factor in weights.items())
            model.within_limit.add(total <= most)
