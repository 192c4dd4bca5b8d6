"""A learning effect."""

import math
from itertools import groupby

import pyomo.environ as pyo

import batchshop as bs

TOLERANCE = 1e-6


class Learning(bs.Variant):
    """A machine's r-th run takes f(r) times its normal length.

    f falls to `rate` times its value with each doubling of r, down to `floor`. It is rounded to
    whole percent, so that times stay on a grid. An oven's normal length is its longest piece's.

    Times that differ by machine, runs that pause, and history are refused.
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
        stage_of, p = normal_times(instance)
        rivals = {i: [k for k in p if stage_of[k] is stage_of[i]] for i in p}
        places = {i: range(1, len(rivals[i]) + 1) for i in p}

        model.in_place = x = pyo.Var(
            [(*i, r) for i in p for r in places[i]],
            domain=pyo.Binary,
            doc="Task i is in its machine's r-th run. $x_{ir}$",
        )
        model.one_place = pyo.Constraint(
            list(p), doc=r"A task has one place. $\sum_r x_{ir} = 1 \quad \forall i$"
        )
        model.place_is_position = pyo.Constraint(
            list(p), doc=r"That is its position. $\sum_r r x_{ir} = \pi_i \quad \forall i$"
        )
        model.long_enough = pyo.Constraint(
            list(p),
            doc=r"""A run lasts as long as each piece needs.
            $E_i - S_i \ge p_i \sum_r f_r x_{ir} \quad \forall i$""",
        )
        model.no_longer = pyo.Constraint(
            list(p),
            doc=r"""Only a longer piece in the run makes it longer. $E_i - S_i \le
            p_i \sum_r f_r x_{ir} + \sum_{k: p_k > p_i} (p_k - p_i) z_{ik} \quad \forall i$""",
        )
        for i in p:
            model.one_place[i] = sum(x[i, r] for r in places[i]) == 1
            model.place_is_position[i] = sum(r * x[i, r] for r in places[i]) == model.position(i)
            needed = p[i] * sum(self.factor(r) * x[i, r] for r in places[i])
            longer = [k for k in rivals[i] if p[k] > p[i] and stage_of[i].kind == "oven"]
            excess = sum((p[k] - p[i]) * model.same_run(i, k) for k in longer)
            model.long_enough[i] = model.end[i] - model.start[i] >= needed
            model.no_longer[i] = model.end[i] - model.start[i] <= needed + excess

    def violations(self, instance, schedule):
        _, p = normal_times(instance)
        for stage in range(1, len(instance.stages) + 1):
            for rows in schedule.sequences(stage).values():
                runs = [list(run) for _, run in groupby(rows, lambda row: round(row.start, 4))]
                for position, run in enumerate(runs, 1):
                    length = self.factor(position) * max(p[row.job, row.step] for row in run)
                    if abs(run[0].end - run[0].start - length) > TOLERANCE:
                        yield f"step {run[0].step} of {run[0].job} must last {length:g}"


def normal_times(instance):
    """Returns each task's stage, and the time that it takes there without the twist."""
    if not isinstance(instance, bs.General):
        raise bs.InputError("Learning needs a general shop: use bs.General.of(instance)")
    stages = {stage.id: stage for stage in instance.stages}
    if instance.history or any(m.pauses for s in instance.stages for m in s.equipped()):
        raise bs.InputError("Learning takes neither history nor runs that pause")
    stage_of, times = {}, {}
    for job in instance.jobs:
        for number, step in enumerate(job.steps, 1):
            if not isinstance(step.time, float):
                raise bs.InputError(f"Learning: job {job.id} has a time for each machine")
            stage = stages[step.stage]
            lot = job.count * step.time + (step.lot_time or 0)
            for piece in job.piece_ids:
                stage_of[piece, number] = stage
                times[piece, number] = lot if stage.kind == "lot" else step.time
    return stage_of, times
