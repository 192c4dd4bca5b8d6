"""One order on all machines."""

from graphlib import CycleError, TopologicalSorter
from itertools import combinations

import pyomo.environ as pyo

import batchshop as bs

TOLERANCE = 1e-6


class Permutation(bs.Variant):
    """The pieces have one order, and no machine takes a piece before one that is ahead of it.

    Pieces may still share a run, and may pass each other on different machines of a stage.
    A piece that comes back to a machine must do so before any piece behind it starts there. So a
    lot of several pieces cannot come back to the same machine.
    """

    def constrain(self, model, instance):
        if not isinstance(instance, bs.General):
            raise bs.InputError("Permutation needs a general shop: use bs.General.of(instance)")
        pieces = [piece for piece, step in model.tasks if step == 1]
        pairs = [(i, k) for i, k in model.pairs if i[0] != k[0]]
        n = len(pieces)

        model.rank = pyo.Var(
            pieces,
            domain=pyo.NonNegativeIntegers,
            bounds=(1, n),
            doc="The place in the order, from 1 to n, of task i's piece. $o_i$",
        )
        model.keeps_order = pyo.Constraint(
            pairs,
            doc=r"""A machine takes the pieces in that order.
            $o_i + 1 \le o_k + n (1 - q_{ik}) \quad \forall i, k$""",
        )
        for i, k in pairs:
            ahead, behind = model.rank[i[0]], model.rank[k[0]]
            model.keeps_order[i, k] = ahead + 1 <= behind + n * (1 - model.precedes(i, k))

    def violations(self, instance, schedule):
        order = TopologicalSorter()
        for stage in range(1, len(instance.stages) + 1):
            for rows in schedule.sequences(stage).values():
                for first, second in combinations(rows, 2):
                    if first.job != second.job and first.end <= second.start + TOLERANCE:
                        order.add(second.job, first.job)
        try:
            order.prepare()
        except CycleError as cycle:
            yield f"no order has {' before '.join(cycle.args[1])}"
