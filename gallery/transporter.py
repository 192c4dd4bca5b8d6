"""One transporter."""

from itertools import combinations

import pyomo.environ as pyo
from pyomo.gdp import Disjunction

import batchshop as bs


class Transporter(bs.Variant):
    """One vehicle takes each piece from each step to its next, one piece at a time.

    A `trip` takes the same time wherever it goes, and so does the way `back` to the next piece.
    Pieces wait in buffers at both ends.

    There is no `violations`: a schedule does not say when the trips are, so judging it is a
    scheduling problem of its own. The rows solve that, and `result.values["leaves"]` has the trips.
    """

    def __init__(self, trip: float = 2, back: float = 1):
        if trip < 0 or back < 0:
            raise bs.InputError("Transporter needs trip >= 0 and back >= 0")
        self.trip, self.back = trip, back

    def constrain(self, model, instance):
        tasks = set(model.tasks)
        trips = [(piece, step) for piece, step in model.tasks if (piece, step + 1) in tasks]

        model.leaves = pyo.Var(
            trips, domain=pyo.NonNegativeReals, doc="The piece leaves after task i. $V_i$"
        )
        model.picked_up = pyo.Constraint(
            trips, doc=r"A piece leaves once its step has ended. $V_i \ge E_i \quad \forall i$"
        )
        model.delivered = pyo.Constraint(
            trips,
            doc=r"Its next step waits for the trip, t. $S_k \ge V_i + t \quad \forall i \to k$",
        )
        for piece, step in trips:
            leaves = model.leaves[piece, step]
            model.picked_up[piece, step] = leaves >= model.end[piece, step]
            model.delivered[piece, step] = model.start[piece, step + 1] >= leaves + self.trip

        pairs = list(combinations(trips, 2))
        model.one_vehicle = Disjunction(
            pairs,
            doc=r"""The vehicle makes one trip, and the way back, at a time.
            $V_i + t + t' \le V_k \lor V_k + t + t' \le V_i \quad \forall i < k$""",
        )
        for i, k in pairs:
            model.one_vehicle[i, k] = [
                [model.leaves[i] + self.trip + self.back <= model.leaves[k]],
                [model.leaves[k] + self.trip + self.back <= model.leaves[i]],
            ]
