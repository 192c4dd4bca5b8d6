"""A result in words and as a chart, for every place that shows one."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.wording import figure, percent
from batchshop.presentation.changes import change_facts, change_text
from batchshop.presentation.descriptions import shop_lines
from batchshop.presentation.highlights import bound_text, declined_text, is_wide, no_plan_below
from batchshop.presentation.listings import (
    MOST_JOBS_A_ROW,
    batch_table,
    in_figures,
    job_listing,
    latest_first,
    machine_listing,
    run_listing,
)
from batchshop.presentation.tables import Table, printable
from batchshop.problems import problem_of
from batchshop.results.findings import Findings, floor_of, relative_gap
from batchshop.schedules.checker.general import Floor
from batchshop.schedules.outcome import deliveries
from batchshop.schedules.schedule import Schedule

if TYPE_CHECKING:
    from batchshop.plots.chart import Chart

Fact = tuple[str, str]
"""A name and its value. One with no name goes on from the one before it."""

_NAME_WIDTH = 13
_MOST_ROWS = 40
_MOST_LATE_JOBS = 10
_MOST_MACHINES = 5
_MOST_CORES = 3
_TERMS_A_LINE = 4
_ACCEPTED = {True: ", accepted by the solver", False: ", not taken by the solver", None: ""}


def title(instance: Instance) -> str:
    """Returns the instance's name, with its problem and the names of its variants."""
    kind = instance.problem
    if instance.variants:
        kind += f" with {' and '.join(twist.name for twist in instance.variants)}"
    return f"{instance.name} ({kind})" if instance.name else kind


def gap_text(objective: float | None, bound: float | None) -> str:
    """Returns a gap as a percentage; or to a bound of 0, of which nothing is a share, as it is."""
    if objective and bound == 0:
        return f"{figure(objective)} (absolute)"
    return percent(relative_gap(objective, bound))


def short_gap(objective: float | None, bound: float | None) -> str:
    """Returns a gap in one word, for where the bound stands beside it."""
    return "wide" if is_wide(relative_gap(objective, bound)) else gap_text(objective, bound)


def _gap_fact(objective: float | None, bound: float | None) -> str:
    if bound and is_wide(relative_gap(objective, bound)):
        return f"wide: {no_plan_below(bound)}"
    return gap_text(objective, bound)


def under(name: str, values: Iterable[str]) -> list[Fact]:
    """Returns the values as facts, of which only the first has the name."""
    return [("" if number else name, value) for number, value in enumerate(values)]


def shop_facts(instance: Instance, *, with_notes: bool = True) -> list[Fact]:
    """Returns the shop's description, and the notes from its reading."""
    notes = [("note", note) for note in instance.notes if with_notes]
    return under("shop", shop_lines(instance)) + notes


def conflict_facts(result: Findings) -> list[Fact]:
    """Returns the rules that leave the shop without a schedule, if any are known."""
    rules = [f"- {rule}" for rule in result.conflict]
    lead = "these rules cannot hold together, so at least one has to give:"
    if len(rules) == 1:
        lead = "this rule cannot be kept:"
    return under("conflict", [lead, *rules]) if rules else []


def facts(result: Findings) -> list[Fact]:
    """Returns the summary of a result: status, figures, changes, method and warnings."""
    lines = [("status", f"{result.status} (interrupted)" if result.interrupted else result.status)]
    lines += under("eased", _eased_lines(result))
    lines += conflict_facts(result) if result.status == "infeasible" else _figures(result)
    lines += change_facts(result.changes)
    lines.append(("method", f"{result.method}, {result.seconds:.2f} s"))
    lines += [("assumes", assumption) for assumption in result.assumptions]
    return lines + [("warning", warning) for warning in result.warnings]


def _eased_lines(result: Findings) -> list[str]:
    if not result.eased:
        return []
    lead = "the status and the bound are those of the shop with these limits eased:"
    return [lead, *(f"- {limit}" for limit in result.eased)]


def _figures(result: Findings) -> list[Fact]:
    objective = "none" if result.objective is None else figure(result.objective)
    name = problem_of(result.instance).objective_name(result.instance)
    lines = [
        ("objective", f"{objective} ({name})"),
        *([] if result.cost is None else [("cost", _cost_fact(result.instance, result.cost))]),
        ("lower bound", bound_text(result.lower_bound)),
        ("gap", _gap_fact(result.objective, result.lower_bound)),
    ]
    lines += under("because", map(str, result.cores[:_MOST_CORES]))
    if bounds := result.bounds:  # a variant can void them all
        lines.append(("bounds", ", ".join(f"{k} {bound_text(b)}" for k, b in bounds.items())))
        lines.append(("analytic gap", short_gap(result.objective, max(bounds.values()))))
    if start := result.warm_start:
        gap = short_gap(start.objective, result.lower_bound)
        about = f"{start.method} {figure(start.objective)}, gap {gap}{_ACCEPTED[start.accepted]}"
        lines.append(("warm start", about))
    return lines


def _cost_fact(instance: Instance, cost: float) -> str:
    names = " and ".join(twist.name for twist in instance.variants or ()) or "the additions"
    return f"{figure(cost)} of that, from {names}"


def fact_lines(lines: Iterable[Fact], width: int = _NAME_WIDTH) -> list[str]:
    """Returns a line for each fact, with the names in a column of that width."""
    return [f"{name:<{width}}{printable(value)}" for name, value in lines]


def heading(instance: Instance, *, with_notes: bool = True) -> str:
    """Returns what is known before solving: the title and the shop."""
    about = fact_lines(shop_facts(instance, with_notes=with_notes))
    return "\n".join([printable(title(instance)), *about])


def body(result: Findings, nearest: Findings | None = None) -> str:
    """Returns what follows the heading: the summary, and the start of the schedule."""
    if nearest:
        return _paragraphs(body(result), f"The nearest plan\n{body(nearest)}")
    terms = [f"{name} {figure(value)}" for name, value in (result.terms or {}).items()]
    rows = (", ".join(terms[at : at + _TERMS_A_LINE]) for at in range(0, len(terms), _TERMS_A_LINE))
    text = "\n".join(fact_lines(facts(result) + under("terms", ",\n".join(rows).splitlines())))
    if result.schedule is None:
        return text
    if (floor := floor_of(result)) is None:
        return f"{text}\n\n{schedule_text(result.instance, result.schedule)}"
    changes = change_text(floor.instance, result.changes) if result.changes else ""
    jobs = _declined_jobs(floor), _late_jobs(floor)
    return _paragraphs(text, changes, *jobs, _machines(floor, result), _runs(floor))


def schedule_text(instance: Instance, schedule: Schedule) -> str:
    """Returns the first batches or runs of a schedule as a table."""
    if (floor := problem_of(instance).floor(instance, schedule)) is None:
        header, rows = batch_table(schedule)
        return _first_of(len(rows), "batches", Table(header, rows[:_MOST_ROWS]))
    return _paragraphs(_declined_jobs(floor), _late_jobs(floor), _runs(floor))


def _paragraphs(*parts: str) -> str:
    return "\n\n".join(filter(None, parts))


def _machines(floor: Floor, result: Findings) -> str:
    table = machine_listing(floor.instance, result.machines[:_MOST_MACHINES]).table()
    rows = _first_of(len(result.machines), "machines", table, "a saved workbook")
    return f"Machines, the busiest stage first\n{rows}"


def _runs(floor: Floor) -> str:
    instance = floor.instance
    every_run = (run for runs in floor.sequences for run in runs)
    # What is over comes last, or a long history would crowd out the plan.
    runs = sorted(every_run, key=lambda run: (run.is_history and run.end <= floor.now, run.start))
    first = run_listing(instance, runs[:_MOST_ROWS], instance.when, MOST_JOBS_A_ROW)
    return _first_of(len(runs), "runs", first.table(without=["batch"])) if runs else ""


def _declined_jobs(floor: Floor) -> str:
    return f"Declined jobs: {declined_text(floor)}" if floor.instance.has_penalties else ""


def _late_jobs(floor: Floor) -> str:
    instance = floor.instance
    made = latest_first(deliveries(floor))
    if not (late := [each for each in made if each.late_by]):
        return "No job is late." if any(job.due is not None for job in instance.jobs) else ""
    listing = job_listing(instance, late[:_MOST_LATE_JOBS], instance.when)
    table = listing.table(without=["family", "pieces", "start", "deadline", *in_figures(instance)])
    count = f"Late jobs: {len(late):,} of {len(made):,}"
    return f"{count}\n{_first_of(len(late), 'late jobs', table, 'a saved workbook')}"


def _first_of(count: int, what: str, table: Table, where: str = "a saved schedule") -> str:
    """Returns a table of the first of `count` rows, and says `where` the others are."""
    hidden = count - len(table.rows)
    if hidden <= 0:
        return table.text()
    return f"{table.text()}\nand {hidden:,} more {what}; {where} has them all"


def chart_of(result: Findings) -> "Chart":
    """Returns the Gantt chart of a result, headed by its objective and its gap."""
    if result.schedule is None:
        raise InputError(f"there is no schedule to draw: the status is {result.status}")
    problem, bound = problem_of(result.instance), result.lower_bound
    chart = problem.chart(result.instance, result.schedule)
    chart.title = title(result.instance)
    gap = f"lower bound {figure(bound)}, gap {gap_text(result.objective, bound)}"
    if is_wide(result.gap) or bound == -math.inf:
        gap = no_plan_below(bound)
    chart.subtitle = (
        f"{problem.objective_name(result.instance)} {figure(result.objective or 0)}, "
        f"{result.status}; {gap}"
    )
    if result.eased:
        chart.title += ", with limits eased"
    if problem.minimises_makespan(result.instance) and bound > chart.start:
        chart.bound = bound
    return chart
