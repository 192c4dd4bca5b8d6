"""Several shops' results in one table, with what their bounds prove about the differences."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal, NamedTuple

from batchshop.instances.base import FORMAT, Instance
from batchshop.instances.fields import Document
from batchshop.instances.general import General
from batchshop.instances.wording import figure, some, tidy
from batchshop.pipeline.result import Result
from batchshop.presentation.tables import Table, printable
from batchshop.problems import problem_of
from batchshop.results.findings import floor_of
from batchshop.results.twists import keeps_objective
from batchshop.schedules.outcome import deliveries
from batchshop.schedules.saved_plans import Legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FLOAT_NOISE = 1e-9
_MOST_NAMED = 20
_FATES = "makes on time", "makes late", "declines"
_NOT_PROVEN = (
    "Each shop's best possible objective lies between its lower bound and its plan's objective.\n"
    "Where those ranges overlap, a difference between the plans may come from the search alone.\n"
    "A longer time limit narrows them."
)


class Verdict(NamedTuple):
    """What is proven of a shop's best possible plan, against that of the first shop."""

    proven: Literal["better", "worse", "same"] | None
    words: str


class WhatIf(dict[str, Result]):
    """A `Result` for each name. It prints as one table."""

    def __str__(self) -> str:
        lines = [table_of(self).text()]
        for name, result in self.items():
            rules = [f"- {printable(str(rule))}" for rule in result.conflict]
            if rules:
                lines += ["", f"{printable(name)} cannot keep these rules:", *rules]
        if changes := list(_orders_that_change(self)):
            lines += ["", *map(printable, changes)]
        if any(result.status == "feasible" for result in self.values()):
            lines += ["", _NOT_PROVEN]
        return "\n".join(lines)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws each shop's objective, and the range down to its lower bound."""
        from batchshop.plots.ranges import Range, draw_ranges

        verdicts = _verdicts(self)
        ranges = [
            Range(name, result.lower_bound, result.objective, verdicts[name].words)
            for name, result in self.items()
        ]
        measures = dict.fromkeys(_measure(result.instance) for result in self.values())
        return draw_ranges(ranges, "; ".join(measures), ax)

    def to_dict(self) -> Document:
        """Returns each shop's verdict and result, as a document of format 1."""
        verdicts = _verdicts(self)
        shops = [
            {
                "name": name,
                "proven": verdicts[name].proven,
                "verdict": verdicts[name].words,
                "result": result.to_dict(),
            }
            for name, result in self.items()
        ]
        return {"format": FORMAT, "shops": shops}


def _verdicts(results: WhatIf) -> dict[str, Verdict]:
    (first_name, first), *others = results.items()
    verdicts = {first_name: Verdict(None, _without_plan(first))}
    return verdicts | {name: _verdict(first, result) for name, result in others}


def table_of(results: WhatIf) -> Table:
    """Returns the table with a row for each shop, and without the columns that are empty."""
    verdicts, first = _verdicts(results), next(iter(results))
    records = [
        {
            "shop": name,
            "variant": ", ".join(map(str, result.instance.variants or ())),
            "status": result.status,
            "objective": "-" if result.objective is None else figure(result.objective),
            "lower bound": figure(result.lower_bound) if _has_bound(result) else "-",
            **_delivery(result),
            f"against {first}": verdicts[name].words,
        }
        for name, result in results.items()
    ]
    header = [name for name in records[0] if any(record[name] for record in records)]
    return Table(header, [[record[name] for name in header] for record in records])


def _orders_that_change(results: WhatIf) -> Iterator[str]:
    """Yields for each other shop the jobs that its plan makes on time or late, or declines."""
    (_, first), *others = ((name, _fates(result)) for name, result in results.items())
    for name, own in others:
        for fate in _FATES:
            if jobs := [job for job in own if fate == own[job] != first.get(job, fate)]:
                yield f"{name} {fate}: {some(jobs, _MOST_NAMED)}"


def _fates(result: Result) -> dict[str, str]:
    (on_time, late, declined), floor = _FATES, floor_of(result)
    made = deliveries(floor) if floor else ()
    fates = {each.job.id: late if each.late_by else on_time for each in made}
    return fates | dict.fromkeys(result.declined, declined)


def _has_bound(result: Result) -> bool:
    return result.status != "infeasible" and math.isfinite(result.lower_bound)


def _delivery(result: Result) -> dict[str, str]:
    if (floor := floor_of(result)) is None:
        return {"late jobs": "", "declined": "", "all done": ""}
    shop, jobs = floor.instance, deliveries(floor)
    has_due_dates = any(job.due is not None for job in shop.jobs)
    return {
        "late jobs": str(sum(each.late_by > 0 for each in jobs)) if has_due_dates else "",
        "declined": str(len(floor.declined)) if shop.has_penalties else "",
        "all done": shop.when(max(each.done for each in jobs)) if jobs else "",
    }


def _measure(instance: Instance) -> str:
    """Returns what the shop minimises, in words."""
    problem = problem_of(instance)
    name, unit = problem.objective_name(instance), problem.clock(instance).get("unit")
    return f"{name}, with times in {unit}" if unit else name


def _same_measure(one: Instance, other: Instance) -> bool:
    """Whether the two shops' objectives can be compared."""
    if not (keeps_objective(one) and keeps_objective(other)):
        names = [[twist.name for twist in shop.variants or ()] for shop in (one, other)]
        if names[0] != names[1]:
            return False
    if not (isinstance(one, General) and isinstance(other, General)):
        return _measure(one.without_variants()) == _measure(other.without_variants())
    from_time_0 = one.multipliers.keys() & {"makespan", "weighted_completion"}
    same_clock = one.date_of(0) == other.date_of(0) or not from_time_0
    same_unit = Legend.of(one).time_unit == Legend.of(other).time_unit
    return one.multipliers == other.multipliers and same_unit and same_clock


def _without_plan(result: Result) -> str:
    words = {
        "infeasible": "proven to have no plan",
        "unknown": "no plan found, but one may exist",
    }
    return words.get(result.status, "")


def _verdict(first: Result, other: Result) -> Verdict:
    """Returns what the objectives and the bounds prove of the other shop against the first."""
    if other.status == "infeasible" and first.status == "infeasible":
        return Verdict("same", _without_plan(other))
    if other.status == "infeasible" and first.objective is not None:
        return Verdict("worse", _without_plan(other))
    if other.objective is None:
        return Verdict(None, _without_plan(other))
    if first.status == "infeasible":
        return Verdict("better", "proven better: it has a plan")
    if first.objective is None:
        return Verdict(None, "not proven: the first shop's search found no plan")
    if not _same_measure(first.instance, other.instance):
        return Verdict(None, "not comparable: its objective, unit or time 0 differs")
    # The gain between the two best possible plans lies in this range.
    noise = _FLOAT_NOISE * max(abs(first.objective), abs(other.objective))
    least, most = (
        tidy(gain) if abs(gain) > noise else 0.0
        for gain in (first.lower_bound - other.objective, first.objective - other.lower_bound)
    )
    if least > 0:
        return Verdict("better", f"proven better, by {_span(least, most)}")
    if most < 0:
        return Verdict("worse", f"proven worse, by {_span(-most, -least)}")
    if least == most:
        return Verdict("same", "proven the same")
    gain = tidy(first.objective - other.objective)
    found = f"its plan is {figure(abs(gain))} {'better' if gain > 0 else 'worse'}"
    found = found if abs(gain) > noise else "the plans are equally good"
    if most == math.inf:
        return Verdict(None, f"not proven: {found}")
    limit = f"it can gain at most {figure(most)}" if most else "it can gain nothing"
    return Verdict(None, f"not proven: {found}; {limit}")


def _span(least: float, most: float) -> str:
    if most == math.inf:
        return f"{figure(least)} or more"
    return figure(least) if least == most else f"{figure(least)} to {figure(most)}"
