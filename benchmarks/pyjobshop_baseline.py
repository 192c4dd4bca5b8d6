"""PyJobShop on the serial-batch suite, with a task for each job, added to a file of runs."""

import argparse
import math
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pyjobshop import Model

import batchshop as bs
from batchshop.bench.suites import cases
from batchshop.bench.tasks import Contender, identity, new_task
from batchshop.files.experiments import append, resume
from batchshop.pipeline.findings import relative_gap

WORKERS = 2


def solve(instance: bs.SerialBatch, seconds: float) -> dict[str, Any]:
    started, model = time.monotonic(), Model()
    stages = [[model.add_machine() for _ in range(count)] for count in instance.machines]

    def add_task(stage: int, duration: float) -> Any:
        task = model.add_task()
        for machine in stages[stage]:
            model.add_mode(task, machine, int(duration))
        return task

    for lot in instance.lots:
        whole = add_task(0, lot.count * lot.time1)
        for _ in range(lot.count):
            model.add_end_before_start(whole, add_task(1, lot.time2))
    result = model.solve(time_limit=seconds, display=False, num_workers=WORKERS)
    report = {"status": "unknown", "objective": None, "seconds": time.monotonic() - started}
    if not math.isfinite(result.objective):
        return report
    objective = bs.evaluate(instance, rows(instance, result.best.tasks)).objective
    gap = relative_gap(objective, result.lower_bound)
    return report | {
        "status": "feasible" if gap != 0 else "optimal",
        "objective": objective,
        "gap": gap,
    }


def rows(instance: bs.SerialBatch, tasks: list[Any]) -> list[dict[str, Any]]:
    schedule, in_turn = [], iter(tasks)
    for lot in instance.lots:
        whole = next(in_turn)
        for number, job in enumerate(lot.job_ids):
            start, own = whole.start + number * lot.time1, next(in_turn)
            first = 1, whole.resources[0] + 1, start, start + lot.time1
            second = 2, own.resources[0] + 1 - instance.machines[0], own.start, own.end
            keys = "job", "stage", "machine", "start", "end"
            schedule += [dict(zip(keys, (job, *stay), strict=True)) for stay in (first, second)]
    return schedule


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--first", type=int)
    given = parser.parse_args()
    done = set(map(identity, resume(given.runs)))
    limits = {"time_limit": given.time_limit, "workers": WORKERS}
    for case in cases("serial-batch", given.first, []):
        heading = new_task(case, Contender("pyjobshop", "", {}), 0, limits).heading
        if identity(heading) not in done:
            versions = {"versions": {name: version(name) for name in ("pyjobshop", "ortools")}}
            append(given.runs, heading | solve(case.instance, given.time_limit) | versions)
