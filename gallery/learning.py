"""A learning effect."""

import math
from collections import Counter
from itertools import groupby

from pyomo.gdp import Disjunction

import batchshop as bs

TOLERANCE = 1e-6


class Learning(bs.Variant):
    """A machine's r-th run takes f(r) times its normal length.

    f falls to `rate` times its value with each doubling of r, down to `floor`. It is rounded to
    whole percent, so that times stay on a grid. An oven's normal length is its longest piece's.

    Runs that pause are refused, and so is history, whose lengths are facts.
    """

    waives = ("length",)

    def __init__(self, rate: float = 0.9, floor: float = 0.5):
        if not (0 < rate <= 1 and 0.01 <= floor <= 1):
            raise bs.InputError("Learning needs 0 < rate <= 1, and 0.01 <= floor <= 1")
        self.rate, self.floor = rate, floor

    def factor(self, position):
        """Returns f for the run in that position, from 1."""
        return round(max(position ** math.log2(self.rate), self.floor), 2)

    def constrain(self, model, instance):
        if not isinstance(instance, bs.General):
            raise bs.InputError("Learning needs a general shop: use bs.General.of(instance)")
        if instance.history:
            raise bs.InputError("Learning does not take a shop with history")
        most_runs = Counter(model.stage.values())

        model.learns = Disjunction(
            model.tasks,
            doc=r"""The r-th run takes its share of the normal length.
            $\bigvee_r (\pi_i = r \land E_i - S_i = f_r P_i) \quad \forall i$""",
        )
        for i in model.tasks:
            length, normal = model.end[i] - model.start[i], model.normal_length(i)
            model.learns[i] = [
                [model.position(i) == r, length == self.factor(r) * normal]
                for r in range(1, most_runs[model.stage[i]] + 1)
            ]

    def violations(self, instance, schedule):
        job_of = {piece: job for job in instance.jobs for piece in job.piece_ids}
        for number, stage in enumerate(instance.stages, 1):
            for machine, rows in schedule.sequences(number).items():
                name = stage.equipped()[machine - 1].id
                runs = [list(run) for _, run in groupby(rows, lambda row: round(row.start, 4))]
                for position, run in enumerate(runs, 1):
                    steps = [job_of[row.job].steps[row.step - 1] for row in run]
                    normal = max(step.time_on(name) or 0 for step in steps)
                    if stage.kind == "lot":
                        normal = len(run) * normal + (steps[0].lot_time or 0)
                    length = self.factor(position) * normal
                    if abs(run[0].end - run[0].start - length) > TOLERANCE:
                        yield f"run {position} of {name} must last {length:g}"
