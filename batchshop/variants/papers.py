"""The rules of the papers' shops that a general shop lacks, as rows on the shared names."""

from itertools import combinations
from typing import TYPE_CHECKING

from batchshop.instances.parallel_batch import ParallelBatch
from batchshop.variants.host import Task

if TYPE_CHECKING:
    from batchshop.variants.definitions import Definitions


def add_paper_rules(rows: "Definitions") -> None:
    """Adds times of 0, batches that stay together, and ovens that slow down."""
    host, plain = rows.host, rows.host.plain
    needs_lengths = host.free_lengths and "length" not in host.waived
    if isinstance(plain, ParallelBatch):
        stages = [[host.tasks[job.id, step] for job in plain.jobs] for step in (1, 2)]
        for (a, c), (b, d) in combinations(zip(*stages, strict=True), 2):
            kept = {rows.same_run(a, b): 1.0, rows.same_run(c, d): -1.0}
            rows.row("batch_stays_together", (a.job.id, b.job.id), kept, 0, 0)
        for tasks in stages if needs_lengths else ():
            _slow_down(rows, tasks, {job.id: job.deterioration for job in plain.jobs})
    elif needs_lengths:
        for task in host.tasks.values():
            time = host.length(task)
            rows.row("takes_its_time", task.key, rows.length(task), time, time)


def _slow_down(rows: "Definitions", tasks: list[Task], rates: dict[str, float]) -> None:
    """Makes a run last its longest time, times its position to the power of its largest rate."""
    times = {task.job.id: rows.host.length(task) for task in tasks}
    unit = max(times.values()) or 1.0  # a factor is counted in it, so that it is as exact as a time
    for task in tasks:
        places = {r: rows.own("is_at", *task.key, r, flag=True) for r in range(1, len(tasks) + 1)}
        rows.row("one_position", task.key, dict.fromkeys(places.values(), 1.0), 1, 1)
        number = {flag: float(r) for r, flag in places.items()} | {rows.position(task): -1.0}
        rows.row("that_position", task.key, number, 0, 0)
        factor = rows.own("slowdown", *task.key)
        for rate, flag in _largest_in_run(rows, "steepest", task, tasks, rates).items():
            slowed = {at: -unit * r**rate for r, at in places.items()} | {factor: 1.0}
            rows.row("slows_down", (*task.key, rate), slowed, 0, 0, (flag,))
        for time, flag in _largest_in_run(rows, "longest", task, tasks, times).items():
            lasts = rows.length(task) | ({factor: -time / unit} if time else {})
            rows.row("lasts", (*task.key, time), lasts, 0, 0, (flag,))


def _largest_in_run(
    rows: "Definitions", name: str, task: Task, tasks: list[Task], values: dict[str, float]
) -> dict[float, int]:
    """Returns a flag for each value, which is 1 for the largest among the jobs of a task's run."""
    own = values[task.job.id]
    levels = sorted({value for value in values.values() if value >= own})
    flags = {level: rows.own(name, *task.key, level, flag=True) for level in levels}
    rows.row(f"one_{name}", task.key, dict.fromkeys(flags.values(), 1.0), 1, 1)
    for level in levels[1:]:
        mates = [rows.same_run(task, other) for other in tasks if values[other.job.id] == level]
        present = dict.fromkeys(mates, 1.0)
        rows.row(f"{name}_is_in_run", (*task.key, level), present | {flags[level]: -1.0}, lower=0)
        reached = {flag: -float(len(mates)) for value, flag in flags.items() if value >= level}
        rows.row(f"none_above_{name}", (*task.key, level), present | reached, upper=0)
    return flags
