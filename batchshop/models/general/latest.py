"""How late each task can be, in a schedule that a reduced model has to keep."""

import math

import numpy as np

from batchshop.bounds.general import heads_and_tails
from batchshop.bounds.general.declining import penalties
from batchshop.instances.general import Shop, support
from batchshop.instances.general.arrays import Calendars
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.models.scope import Scope
from batchshop.schedules.timing.general import Plan, objective, timeline
from batchshop.schedules.timing.general.calendars import earliest_start
from batchshop.schedules.timing.general.costs import job_cost

_NOISE = 1e-12


def scope_of(shop: Shop, plan: Plan | None, lower: float = 0.0) -> Scope:
    """Returns the scope that keeps an optimum, and this plan if there is one."""
    upper = math.inf if plan is None else objective(shop, plan)
    horizon = calendar_horizon(shop)
    if plan is not None and not support.EARLIEST_TIMING.admits(shop):
        horizon = max(horizon, int(timeline(shop, plan).done.max()))
    latest = latest_completions(shop, heads_and_tails(shop).done, upper, horizon)
    return Scope(True, max(int(latest.max()), 1), lower, upper)


def latest_completions(shop: Shop, earliest: Ints, upper: float, horizon: int) -> Ints:
    """Returns when each job must end, to keep its deadline and the objective within `upper`.

    That holds even with every other job done at its `earliest`, or declined.
    """
    low, high = earliest.copy(), np.minimum(shop.jobs.deadline, horizon).clip(min=shop.jobs.floor)
    while math.isfinite(upper) and support.LATEST_ENDS.admits(shop) and (low < high).any():
        middle = (low + high + 1) // 2
        allowed = _least_objectives(shop, earliest, middle) <= upper * (1 + _NOISE)
        low, high = np.where(allowed, middle, low), np.where(allowed, high, middle - 1)
    return high


def _least_objectives(shop: Shop, earliest: Ints, done: Ints) -> Floats:
    """Returns for each job the objective if it is `done` then, and the others at `earliest`."""
    price, jobs = shop.price, shop.jobs

    least = np.minimum(job_cost(price, jobs.weight, jobs.due, earliest), penalties(shop))
    earliest, due = earliest * ~shop.may_decline, np.where(shop.may_decline, NEVER, jobs.due)
    worst = max((earliest - due).max(), 0)
    return (
        least.sum()
        + (job_cost(price, jobs.weight, jobs.due, done) - least)
        + price.makespan * np.maximum(done, earliest.max())
        + price.max_tardiness * np.maximum(done - jobs.due, worst)
    )


def calendar_horizon(shop: Shop) -> int:
    """Returns a horizon like `Shop.horizon`, from only the windows that the work can reach.

    Without a max_wait, each run waits for a release or for a run that began before it. So the
    k-th run to begin has ended after k passes, each the longest that any machine can take. A
    max_wait can send two runs from window to window, and then there is no such limit.
    """
    tasks = shop.tasks
    tied = (tasks.max_wait[tasks.step > 0] < NEVER).any()
    if tied or not (shop.calendars.opens.any() and support.CALENDAR_HORIZON.admits(shop)):
        return shop.horizon
    passes: dict[int, int] = {}  # by the first of each set of twins, the longest run with its setup
    for stage in np.unique(tasks.stage).tolist():
        own = tasks.stage == stage
        longest = int(tasks.time[own].max() + shop.longest_setup[own].max())
        passes |= {machine: longest for machine in shop.machines_at(stage) if shop.copies[machine]}
    time, wait = int(shop.jobs.release.max()), int(tasks.min_wait.max())
    calendars = shop.calendars.as_lists()
    for _ in range(shop.task_count):
        time = max(_latest_end(calendars, m, time + wait, length) for m, length in passes.items())
        if time >= shop.horizon:
            return shop.horizon
    return time


def _latest_end(calendars: Calendars, machine: int, ready: int, longest: int) -> int:
    """Returns the latest end of a run that takes its first chance, or else the last closing."""
    if (start := earliest_start(calendars, machine, ready, 0, longest)) < NEVER:
        return start + longest
    first, last = calendars.first[machine : machine + 2]
    return max(ready, calendars.closes[last - 1]) if first < last else ready
