"""A run's time that grows with its load."""

from itertools import groupby

import pyomo.environ as pyo

import batchshop as bs

TOLERANCE = 1e-6


class LoadTime(bs.Variant):
    """An oven's run lasts as long as its longest piece, plus `per_unit` for each unit of its load.

    Other machines keep their times. They are stated anew, since `waives` frees every run.

    Runs that pause are refused, and so is history, whose lengths are facts.
    """

    waives = ("length",)

    def __init__(self, per_unit: float = 0.5):
        if per_unit < 0:
            raise bs.InputError("LoadTime needs per_unit >= 0")
        self.per_unit = per_unit

    def constrain(self, model, instance):
        if not isinstance(instance, bs.General):
            raise bs.InputError("LoadTime needs a general shop: use bs.General.of(instance)")
        if instance.history:
            raise bs.InputError("LoadTime does not take a shop with history")
        ovens = {stage.id for stage in instance.stages if stage.kind == "oven"}

        model.grows_with_load = pyo.Constraint(
            model.tasks,
            doc=r"""Each unit of load adds its time, which is 0 outside ovens.
            $E_i - S_i = P_i + \beta_i (s_i + \sum_{k \ne i} s_k g_{ik}) \quad \forall i$""",
        )
        for i in model.tasks:
            added = self.per_unit * model.load(i) if model.stage[i] in ovens else 0
            length = model.end[i] - model.start[i]
            model.grows_with_load[i] = length == model.normal_length(i) + added

    def violations(self, instance, schedule):
        job_of = {piece: job for job in instance.jobs for piece in job.piece_ids}
        for number, stage in enumerate(instance.stages, 1):
            for machine, rows in schedule.sequences(number).items():
                name = stage.equipped()[machine - 1].id
                runs = [list(run) for _, run in groupby(rows, lambda row: round(row.start, 4))]
                for position, run in enumerate(runs, 1):
                    steps = [job_of[row.job].steps[row.step - 1] for row in run]
                    length = max(step.time_on(name) or 0 for step in steps)
                    if stage.kind == "lot":
                        length = len(run) * length + (steps[0].lot_time or 0)
                    elif stage.kind == "oven":
                        length += self.per_unit * sum(job_of[row.job].size for row in run)
                    if abs(run[0].end - run[0].start - length) > TOLERANCE:
                        yield f"run {position} of {name} must last {length:g}"
