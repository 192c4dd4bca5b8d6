"""A result in words and as a chart, for every place that shows one."""

from typing import TYPE_CHECKING

from batchshop.instances.errors import InputError
from batchshop.pipeline.findings import Findings, relative_gap
from batchshop.pipeline.tables import Table, figure, percent, printable
from batchshop.problems import problem_of
from batchshop.schedules.schedule import Operation, Schedule

if TYPE_CHECKING:
    from batchshop.plots.chart import Chart

_MOST_ROWS = 40
_MOST_JOBS_A_ROW = 12
_ACCEPTED = {True: ", accepted by the solver", False: ", not taken by the solver", None: ""}


def title(result: Findings) -> str:
    name = result.instance.name
    return f"{name} ({result.problem})" if name else result.problem


def facts(result: Findings) -> list[tuple[str, str]]:
    objective = "none" if result.objective is None else figure(result.objective)
    lines = [
        ("status", result.status + " (interrupted)" * result.interrupted),
        (
            "objective",
            f"{objective} ({problem_of(result.instance).objective_name(result.instance)})",
        ),
        ("lower bound", figure(result.lower_bound)),
        ("gap", percent(result.gap)),
        ("bounds", ", ".join(f"{name} {figure(bound)}" for name, bound in result.bounds.items())),
        ("analytic gap", percent(result.analytic_gap)),
    ]
    if start := result.warm_start:
        gap = percent(relative_gap(start.objective, result.lower_bound))
        about = f"{start.method} {figure(start.objective)}, gap {gap}{_ACCEPTED[start.accepted]}"
        lines.append(("warm start", about))
    lines.append(("method", f"{result.method}, {result.seconds:.2f} s"))
    lines += [("assumes", assumption) for assumption in result.assumptions]
    return lines + [("warning", warning) for warning in result.warnings]


def as_text(result: Findings) -> str:
    lines = [printable(title(result))]
    lines += [f"{name:<13}{printable(value)}" for name, value in facts(result)]
    if result.schedule is not None:
        table = batch_table(result.schedule)
        hidden = len(table.rows) - _MOST_ROWS
        lines += ["", Table(table.header, table.rows[:_MOST_ROWS]).text()]
        if hidden > 0:
            lines.append(f"and {hidden:,} more batches; a saved schedule has them all")
    return "\n".join(lines)


def batch_table(schedule: Schedule) -> Table:
    """The batches in order of their start, each with its jobs in their order at stage 2."""
    second = {operation.job: operation for operation in schedule if operation.stage == 2}
    batches: dict[str, list[Operation]] = {}
    for operation in sorted(schedule, key=lambda operation: operation.start):
        if operation.stage == 1:
            label = operation.batch or operation.job.rpartition("#")[0]
            batches.setdefault(label, []).append(operation)
    several = [len({o.machine for o in schedule if o.stage == stage}) > 1 for stage in (1, 2)]
    rows = []
    for label, first in batches.items():
        later = sorted((second[operation.job] for operation in first), key=lambda o: o.start)
        jobs = [operation.job for operation in later]
        if len(jobs) > _MOST_JOBS_A_ROW:
            jobs[_MOST_JOBS_A_ROW - 1 :] = [f"and {len(jobs) - _MOST_JOBS_A_ROW + 1} more"]
        rows.append((label, _span(first, several[0]), _span(later, several[1]), ", ".join(jobs)))
    return Table(("batch", "stage 1", "stage 2", "jobs"), rows)


def _span(operations: list[Operation], with_machines: bool) -> str:
    span = f"{figure(operations[0].start)} to {figure(max(o.end for o in operations))}"
    machines = ",".join(map(str, sorted({operation.machine for operation in operations})))
    return f"{span} on {machines}" if with_machines else span


def chart_of(result: Findings) -> "Chart":
    if result.schedule is None:
        raise InputError(f"there is no schedule to draw: the status is {result.status}")
    problem = problem_of(result.instance)
    chart = problem.chart(result.instance, result.schedule)
    chart.title = title(result)
    chart.subtitle = (
        f"{problem.objective_name(result.instance)} {figure(result.objective or 0)}, "
        f"{result.status}; lower bound {figure(result.lower_bound)}, gap {percent(result.gap)}"
    )
    chart.bound = result.lower_bound if problem.minimises_makespan(result.instance) else None
    return chart
