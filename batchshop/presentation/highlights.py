"""What a planner wants to know first: the late jobs, the bottleneck, and how good the plan is."""

import math
from collections.abc import Sequence

from batchshop.instances.general import General
from batchshop.instances.wording import counted, figure, percent, some
from batchshop.presentation.listings import latest_first, roughly
from batchshop.problems import problem_of
from batchshop.results.delays.shortages import taken_share
from batchshop.results.findings import Findings, floor_of
from batchshop.results.machines import MachineFigures, busy_share
from batchshop.schedules.checker.general import Floor
from batchshop.schedules.outcome import Delivery

_MOST_LATE_JOBS, _MOST_EASED = 10, 10
_WIDEST_GAP = 1.0  # a wider one tells more about the bound than about the plan


def is_wide(gap: float | None) -> bool:
    """Whether a gap is too wide for a percentage to be of use."""
    return gap is not None and gap > _WIDEST_GAP


def bound_text(bound: float) -> str:
    """Returns a lower bound as a figure. Minus infinity is no bound at all."""
    return "none" if bound == -math.inf else figure(bound)


def no_plan_below(bound: float) -> str:
    """Returns a lower bound in a planner's words."""
    if bound == -math.inf:
        return "no lower bound is known"
    return f"no plan is below {figure(bound)}"


def highlights(result: Findings, jobs: Sequence[Delivery]) -> list[tuple[str, str]]:
    """Returns the leading facts of a result with a schedule. `jobs` are a general shop's."""
    if (floor := floor_of(result)) is None:
        return [("how good", how_good(result))]
    instance, lines = floor.instance, []
    if at_risk := [*dict.fromkeys(limit.job for limit in result.eased)]:
        lead = "No plan was found that keeps every limit. This one passes those of"
        lines.append(("at risk", f"{lead} {counted(len(at_risk), 'job')}:"))
        lines += [("", str(limit)) for limit in result.eased[:_MOST_EASED]]
        if (more := len(result.eased) - _MOST_EASED) > 0:
            lines.append(("", f"and {more:,} more, which are listed further down"))
    if instance.has_penalties:
        lines.append(("declined", declined_text(floor)))
    if any(job.due is not None for job in instance.jobs):
        late = [each.job.id for each in latest_first(jobs) if each.late_by]
        count = f"{len(late):,} of {len(jobs):,}: {some(late, _MOST_LATE_JOBS)}"
        lines.append(("late jobs", count if late else "none"))
    if result.machines[0].busy:
        lines.append(
            ("bottleneck", _scarcest(floor, result) + bottleneck(instance, result.machines))
        )
    lines.append(("how good", how_good(result)))
    if instance.origin and jobs:
        lines.append(("all done", instance.when(max(each.done for each in jobs))))
    return lines


def declined_text(floor: Floor) -> str:
    """Returns which jobs are declined or bought in, and for how much."""
    if not (declined := floor.declined):
        return "none"
    price = figure(math.fsum(job.penalty or 0.0 for job in declined.values()))
    count = f"{len(declined):,} of {len(floor.instance.jobs):,}"
    return f"{count}, for penalties of {price}: {some([*declined], _MOST_LATE_JOBS)}"


def _scarcest(floor: Floor, result: Findings) -> str:
    """Returns a sentence on a resource that is busier than any stage, if there is one."""
    busiest = busy_share(
        [each for each in result.machines if each.stage == result.machines[0].stage]
    )
    shares = {each.id: taken_share(floor, each) for each in floor.instance.resources or ()}
    name = max(shares, key=shares.__getitem__, default=None)
    if name is None or shares[name] <= busiest:
        return ""
    return f"The resource {name} is the scarcest, at {shares[name]:.0%} of what there is. "


def bottleneck(instance: General, machines: Sequence[MachineFigures]) -> str:
    """Returns a sentence on the busiest stage, whose machines come first."""
    first = machines[0]
    stage = [each for each in machines if each.stage == first.stage]
    words = f"{first.stage} is the busiest stage, at {busy_share(stage):.0%} of its hours"
    if len(stage) > 1:
        words += f"; {first.machine} is at {first.busy_share:.0%}"
    if first.mean_fill is not None:
        words += f", and its runs are {first.mean_fill:.0%} full"
    if first.queue:
        words += f". A piece waits {roughly(instance, first.queue)} for it on average"
    return f"{words}."


def how_good(result: Findings) -> str:
    """Returns a sentence on how far the plan can be from the best."""
    name = problem_of(result.instance).objective_name(result.instance)
    value = f"{figure(result.objective or 0)} ({name})"
    if result.status == "optimal":
        plan = "plan within these limits" if result.eased else "plan"
        return f"No {plan} is better: {value} is proven to be the least."
    below = no_plan_below(result.lower_bound)
    if result.lower_bound == -math.inf:
        return f"This plan is at {value}, and {below}."
    # A share of a negative bound is no limit on the share of the best, which may be near 0.
    if result.gap is None or is_wide(result.gap) or result.lower_bound < 0:
        return (
            f"This plan is at {value} and {below}; where the best lies between them is not known."
        )
    return f"This plan is at {value}, at most {percent(result.gap)} above the best: {below}."
