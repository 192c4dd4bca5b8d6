"""The time around a search: reading, bounds and checking."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import batchshop as bs
from batchshop.presentation.tables import Table
from batchshop.problems import PROBLEMS


def seconds(work: Callable[[], object], repeats: int = 3) -> str:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return f"{min(times):.2f}"


def growth(problem: str, jobs: int) -> list[str]:
    instance, parts = bs.generate(problem, jobs=jobs), PROBLEMS[problem]
    shop, schedule = parts.shop(instance), bs.schedule_from_order(instance, instance.rows)
    with tempfile.TemporaryDirectory() as folder:
        bs.write(instance, path := Path(folder, "jobs.csv"))
        steps = (
            partial(bs.read, path),
            partial(bs.lower_bounds, instance),
            partial(parts.first_plan, shop),
            partial(bs.check, instance, schedule),
        )
        return [problem, f"{jobs:,}", *map(seconds, steps)]


def reading_steps(rows: int) -> list[str]:
    """A table of steps with dates and durations, as CSV, and the same shop as a workbook."""
    lines = ["job,step,stage,time (min),family,due"]
    for row in range(rows):
        job, step = divmod(row, 5)
        time = f"{row % 7}h{row % 49 + 10}" if row % 2 else row % 977 + 1
        due = f"{job % 28 + 1}/{job % 12 + 1}/2026 {job % 24}:{job % 59:02}"
        lines.append(f"J{job},{step + 1},S{(job + step) % 8},{time},F{job % 20},{due}")
    with tempfile.TemporaryDirectory() as folder:
        table, book = Path(folder, "steps.csv"), Path(folder, "shop.xlsx")
        table.write_text("\n".join(lines))
        read_table = partial(bs.read, table, origin="2026-01-01", stages=["S0:capacity=4"])
        bs.write(read_table(), book)
        return [f"{rows:,}", seconds(read_table), seconds(partial(bs.read, book))]


if __name__ == "__main__":
    papers = [name for name in PROBLEMS if name != "general"]  # general.py has its large shops
    rows = [growth(problem, jobs) for problem in papers for jobs in (4000, 40_000)]
    print(
        Table(
            ("problem", "jobs", "read CSV", "bounds", "first heuristic", "check"), rows
        ).markdown()
    )
    rows = [reading_steps(count) for count in (4000, 40_000)]
    print("", Table(("rows of steps", "read CSV", "read xlsx"), rows).markdown(), sep="\n")
