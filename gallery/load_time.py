"""A run's time that grows with its load."""

from itertools import groupby

import pyomo.environ as pyo

import batchshop as bs

TOLERANCE = 1e-6


class LoadTime(bs.Variant):
    """An oven's run lasts as long as its longest piece, plus `per_unit` for each unit of its load.

    Other machines keep their times. They are stated anew, since `waives` frees every run.

    Times that differ by machine, runs that pause, and history are refused.
    """

    waives = ("length",)

    def __init__(self, per_unit: float = 0.5):
        if per_unit < 0:
            raise bs.InputError("LoadTime needs per_unit >= 0")
        self.per_unit = per_unit

    def constrain(self, model, instance):
        stage_of, p, added = self.tasks(instance)

        model.long_enough = pyo.Constraint(
            list(p),
            doc=r"""A run lasts as long as each piece needs, with that load.
            $E_i - S_i \ge p_i + \beta (s_i + \sum_k s_k z_{ik}) \quad \forall i$""",
        )
        model.no_longer = pyo.Constraint(
            list(p),
            doc=r"""Only a longer piece in the run makes it longer.
            $E_i - S_i \le p_i + \beta (s_i + \sum_k s_k z_{ik})
            + \sum_{k: p_k > p_i} (p_k - p_i) z_{ik} \quad \forall i$""",
        )
        for i, stage in stage_of.items():
            mates = [k for k in p if k != i and stage.kind == "oven" and stage_of[k] is stage]
            needed = p[i] + added[i] + sum(added[k] * model.same_run(i, k) for k in mates)
            excess = sum((p[k] - p[i]) * model.same_run(i, k) for k in mates if p[k] > p[i])
            model.long_enough[i] = model.end[i] - model.start[i] >= needed
            model.no_longer[i] = model.end[i] - model.start[i] <= needed + excess

    def violations(self, instance, schedule):
        _, p, added = self.tasks(instance)
        for stage in range(1, len(instance.stages) + 1):
            for rows in schedule.sequences(stage).values():
                for run in (list(run) for _, run in groupby(rows, lambda row: round(row.start, 4))):
                    tasks = [(row.job, row.step) for row in run]
                    length = max(p[i] for i in tasks) + sum(added[i] for i in tasks)
                    if abs(run[0].end - run[0].start - length) > TOLERANCE:
                        yield f"step {run[0].step} of {run[0].job} must last {length:g}"

    def tasks(self, instance):
        """Returns each task's stage, its normal time, and the time that its size adds to a run."""
        if not isinstance(instance, bs.General):
            raise bs.InputError("LoadTime needs a general shop: use bs.General.of(instance)")
        stages = {stage.id: stage for stage in instance.stages}
        if instance.history or any(m.pauses for s in instance.stages for m in s.equipped()):
            raise bs.InputError("LoadTime takes neither history nor runs that pause")
        stage_of, times, added = {}, {}, {}
        for job in instance.jobs:
            for number, step in enumerate(job.steps, 1):
                if not isinstance(step.time, float):
                    raise bs.InputError(f"LoadTime: job {job.id} has a time for each machine")
                stage = stages[step.stage]
                lot = job.count * step.time + (step.lot_time or 0)
                for piece in job.piece_ids:
                    stage_of[piece, number] = stage
                    times[piece, number] = lot if stage.kind == "lot" else step.time
                    added[piece, number] = self.per_unit * job.size if stage.kind == "oven" else 0
        return stage_of, times, added
