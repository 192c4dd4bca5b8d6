"""PyJobShop on the serial-batch suite or on flow and job shops, added to a file of runs."""

import argparse
import math
import time
from importlib.metadata import version
from pathlib import Path

from pyjobshop import Machine, Model, ScheduledTask, Task

import batchshop as bs
from batchshop.experiments.contenders import Contender
from batchshop.experiments.suites import cases
from batchshop.experiments.tasks import identity, new_task
from batchshop.files.experiments import BenchRun, append, resume
from batchshop.results.findings import relative_gap

WORKERS = 2
KEYS = "job", "stage", "machine", "start", "end"

Rows = list[dict[str, object]]


class Shop:
    """Stages of identical machines, with a mode for each machine that a task may take."""

    def __init__(self, counts: list[int]) -> None:
        self.model = Model()
        self.stages: list[list[Machine]] = [
            [self.model.add_machine() for _ in range(count)] for count in counts
        ]
        self._numbers = [number for count in counts for number in range(1, count + 1)]

    def task(self, stage: int, duration: float, after: Task | None = None) -> Task:
        task = self.model.add_task()
        for machine in self.stages[stage]:
            self.model.add_mode(task, machine, int(duration))
        if after is not None:
            self.model.add_end_before_start(after, task)
        return task

    def machine(self, task: ScheduledTask) -> int:
        """Its number within its stage."""
        return self._numbers[task.resources[0]]


class Lots(Shop):
    """A task for each lot at stage 1, and for each of its jobs at stage 2."""

    def __init__(self, instance: bs.SerialBatch) -> None:
        super().__init__(list(instance.machines))
        self.lots = instance.lots
        for lot in self.lots:
            whole = self.task(0, lot.count * lot.time1)
            for _ in range(lot.count):
                self.task(1, lot.time2, whole)

    def rows(self, tasks: list[ScheduledTask]) -> Rows:
        stays, in_turn = [], iter(tasks)
        for lot in self.lots:
            whole = next(in_turn)
            for number, job in enumerate(lot.job_ids):
                start, own = whole.start + number * lot.time1, next(in_turn)
                stays.append((job, 1, self.machine(whole), start, start + lot.time1))
                stays.append((job, 2, self.machine(own), own.start, own.end))
        return [dict(zip(KEYS, stay, strict=True)) for stay in stays]


class Routes(Shop):
    """A flexible job shop, perhaps with no waits. The checker refuses a shop with further rules."""

    def __init__(self, instance: bs.General) -> None:
        super().__init__([stage.machine_count for stage in instance.stages])
        number = {stage.id: at for at, stage in enumerate(instance.stages)}
        self.steps = []
        for job in instance.jobs:
            before = None
            for place, step in enumerate(job.steps, 1):
                stage, task = number[step.stage], self.model.add_task()
                for own, machine in zip(
                    instance.stages[stage].equipped(), self.stages[stage], strict=True
                ):
                    if duration := step.time_on(own.id):
                        self.model.add_mode(task, machine, int(duration))
                if before is not None and step.max_wait == 0:
                    self.model.add_end_at_start(before, task)
                elif before is not None:
                    self.model.add_end_before_start(before, task)
                self.steps.append((job.id, place, stage + 1))
                before = task

    def rows(self, tasks: list[ScheduledTask]) -> Rows:
        return [
            dict(
                zip(KEYS, (job, stage, self.machine(task), task.start, task.end), strict=True),
                step=place,
            )
            for (job, place, stage), task in zip(self.steps, tasks, strict=True)
        ]


def solve(instance: bs.SerialBatch | bs.General, seconds: float) -> BenchRun:
    started = time.monotonic()
    shop = Routes(instance) if isinstance(instance, bs.General) else Lots(instance)
    result = shop.model.solve(time_limit=seconds, display=False, num_workers=WORKERS)
    report = {"status": "unknown", "objective": None, "seconds": time.monotonic() - started}
    if not math.isfinite(result.objective):
        return report
    objective = bs.evaluate(instance, shop.rows(result.best.tasks)).objective
    gap = relative_gap(objective, result.lower_bound)
    return report | {
        "status": "feasible" if gap != 0 else "optimal",
        "objective": objective,
        "lower_bound": result.lower_bound,
        "gap": gap,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", help="serial-batch, or a .jsonl of flow or job shops")
    parser.add_argument("runs", type=Path)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--first", type=int)
    given = parser.parse_args()
    done = set(map(identity, resume(given.runs)))
    limits = {"time_limit": given.time_limit, "workers": WORKERS}
    for case in cases(given.source, given.first, []):
        heading = new_task(case, Contender("pyjobshop", "", {}), 0, limits).heading
        if identity(heading) not in done:
            versions = {"versions": {name: version(name) for name in ("pyjobshop", "ortools")}}
            append(given.runs, heading | solve(case.instance, given.time_limit) | versions)
