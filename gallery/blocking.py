"""Blocking: a shop without buffers."""

from pyomo.gdp import Disjunction

import batchshop as bs

TOLERANCE = 1e-6


class Blocking(bs.Variant):
    """A piece stays on its machine until its next step starts, and no other run starts there.

    This holds for each machine of the `stage` with that id, or of all stages. An oven is free once
    its last piece has left. Two pieces may swap machines at one moment.

    Setup times at a blocked stage are refused, since a setup would have to wait for the piece too.
    """

    def __init__(self, stage: str | None = None):
        self.stage = stage

    def constrain(self, model, instance):
        if not isinstance(instance, bs.General):
            raise bs.InputError("Blocking needs a general shop: use bs.General.of(instance)")
        if self.stage not in [None, *(stage.id for stage in instance.stages)]:
            raise bs.InputError(f"Blocking: the shop has no stage {self.stage!r}")
        if any(stage.setup_time for stage in instance.stages if self.stage in (None, stage.id)):
            raise bs.InputError("Blocking does not take setup times at a blocked stage")
        following = {(piece, step - 1): (piece, step) for piece, step in model.tasks if step > 1}
        pairs = [
            (i, k)
            for i, k in model.pairs
            if i in following and self.stage in (None, model.stage[i])
        ]

        model.machine_is_free = Disjunction(
            pairs,
            xor=False,
            doc=r"""A run waits until the pieces before it have moved on.
            $q_{ik} = 0 \lor S_k \ge S_l \quad \forall k,\ i \to l$""",
        )
        for i, k in pairs:
            model.machine_is_free[i, k] = [
                [model.precedes(i, k) == 0],
                [model.start[k] >= model.start[following[i]]],
            ]

    def violations(self, instance, schedule):
        starts = {(row.job, row.step): row.start for row in schedule}
        for number, stage in enumerate(instance.stages, 1):
            if self.stage not in (None, stage.id):
                continue
            for rows in schedule.sequences(number).values():
                for row in rows:
                    leaves = starts.get((row.job, row.step + 1), row.end)
                    for other in rows:
                        if row.end <= other.start + TOLERANCE < leaves:
                            yield f"{other.job} enters {stage.id} while {row.job} blocks it"
