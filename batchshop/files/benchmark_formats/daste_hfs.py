"""Two plain-text formats: Daste et al.'s single batch machine, and hybrid flow shops."""

from batchshop.files.benchmark_formats.number_lines import NumberLines
from batchshop.instances.fields import MOST_JOBS
from batchshop.instances.general.values import MOST_STAGES


def read_daste(text: str) -> dict[str, object]:
    """Daste et al.: the number of jobs, the capacity, and a job a row."""
    lines = NumberLines(text)
    count = lines.number("the number of jobs", MOST_JOBS)
    oven = {"id": "oven", "kind": "oven", "capacity": lines.number("the capacity")}
    jobs = [
        {"size": size, "weight": weight, "due": due, "steps": [{"stage": "oven", "time": time}]}
        for time, size, weight, due in lines.rows(count, 4, "time, size, weight and due date")
    ]
    lines.require_end(count)
    return {"objective": "max_tardiness", "stages": [oven], "jobs": jobs}


def read_hfs(text: str) -> dict[str, object]:
    """Naderi et al.: the numbers of jobs and of stages, the stages' machines, and a job a row."""
    lines = NumberLines(text)
    count = lines.number("the number of jobs", MOST_JOBS)
    names = [f"S{at + 1}" for at in range(lines.number("the number of stages", MOST_STAGES))]
    machines = lines.take(len(names), "each stage's machines")
    jobs = [
        {"steps": [{"stage": s, "time": time} for s, time in zip(names, times, strict=True)]}
        for times in lines.rows(count, len(names), "time at each stage")
    ]
    lines.require_end(count)
    stages = [{"id": s, "machines": m} for s, m in zip(names, machines, strict=True)]
    return {"objective": "makespan", "stages": stages, "jobs": jobs}
