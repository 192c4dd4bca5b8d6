"""Maintenance after so many runs."""

from itertools import groupby

import pyomo.environ as pyo
from pyomo.gdp import Disjunction

import batchshop as bs

TOLERANCE = 1e-6


class Maintenance(bs.Variant):
    """After each `runs` runs, a machine stands idle for at least `duration`.

    This holds for each machine of the `stage` with that id, or of all stages. An oven's run or a
    lot counts once. A stop needs no open window, and a setup may be done during it.
    """

    def __init__(self, runs: int = 3, duration: float = 5, stage: str | None = None):
        if runs < 1 or runs != int(runs) or duration < 0:
            raise bs.InputError("Maintenance needs whole runs >= 1, and a duration >= 0")
        self.runs, self.duration, self.stage = runs, duration, stage

    def constrain(self, model, instance):
        if not isinstance(instance, bs.General):
            raise bs.InputError("Maintenance needs a general shop: use bs.General.of(instance)")
        if self.stage not in [None, *(stage.id for stage in instance.stages)]:
            raise bs.InputError(f"Maintenance: the shop has no stage {self.stage!r}")
        tasks = [i for i in model.tasks if self.stage in (None, model.stage[i])]
        pairs = [(i, k) for i, k in model.pairs if self.stage in (None, model.stage[i])]

        model.stops = pyo.Var(
            tasks,
            domain=pyo.NonNegativeIntegers,
            bounds=(0, len(tasks) // self.runs),
            doc="The stops that task i's machine has made before it. $n_i$",
        )
        model.stops_counted = pyo.Constraint(
            tasks, doc=r"A stop follows each R runs. $1 \le \pi_i - R n_i \le R \quad \forall i$"
        )
        for i in tasks:
            since_last_stop = model.position(i) - self.runs * model.stops[i]
            model.stops_counted[i] = (1, since_last_stop, self.runs)

        model.stops_take_time = Disjunction(
            pairs,
            doc=r"""Each stop between two runs takes D.
            $q_{ik} = 0 \lor S_k \ge E_i + D (n_k - n_i) \quad \forall i, k$""",
        )
        for i, k in pairs:
            idle = self.duration * (model.stops[k] - model.stops[i])
            model.stops_take_time[i, k] = [
                [model.precedes(i, k) == 0],
                [model.start[k] >= model.end[i] + idle],
            ]

    def violations(self, instance, schedule):
        for number, stage in enumerate(instance.stages, 1):
            if self.stage not in (None, stage.id):
                continue
            for machine, rows in schedule.sequences(number).items():
                runs = [next(run) for _, run in groupby(rows, lambda row: round(row.start, 4))]
                for done in range(self.runs, len(runs), self.runs):
                    if runs[done].start < runs[done - 1].end + self.duration - TOLERANCE:
                        yield f"machine {machine} of {stage.id} has no stop after run {done}"
