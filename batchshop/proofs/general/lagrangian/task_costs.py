"""Cost splitting: each task pays a share of its job's cost, as if the job ended a tail after it."""

from typing import NamedTuple

import numpy as np

from batchshop.bounds.general import HeadsAndTails
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms
from batchshop.instances.grid import Floats, Ints
from batchshop.schedules.timing.general.costs import job_cost
from batchshop.solvers.kernels.compiled import shared, subkernel

shared(job_cost)


class TaskCosts(NamedTuple):
    """Each task's time window, and its cost as a function of its end."""

    price: Terms
    head: Ints
    latest_start: Ints
    latest_end: Ints
    max_time: Ints
    tail: Ints
    done: Ints  # its job's earliest completion
    due: Ints
    weight: Floats  # its share of its job's
    flat_from: Ints  # a task that ends here or later pays as if it ended here

    def of(self, tasks: Ints) -> "TaskCosts":
        """Returns the costs of these tasks only."""
        return TaskCosts._make([self.price, *(column[tasks] for column in self[1:])])

    @property
    def grows(self) -> Floats:
        """What each further tick costs each task once it is late."""
        return self.weight * (self.price.weighted_completion + self.price.weighted_tardiness)

    def without_tardy_jobs(self) -> "TaskCosts":
        """Returns the same costs, with no charge for being late as such."""
        return self._replace(price=self.price._replace(tardy_jobs=0.0))


def task_costs(
    shop: Shop, limits: HeadsAndTails, price: Terms, shares: Floats, reach: int
) -> TaskCosts:
    """Returns the tasks' costs, all flat from `reach` on. A job's shares must sum to 1 at most."""
    tasks, jobs = shop.tasks, shop.jobs
    due = jobs.due[tasks.job]
    latest_start = shop.latest_start
    latest_end = np.minimum(limits.latest_end, latest_start + tasks.time.max())
    costs = TaskCosts(
        price=price,
        head=limits.head,
        latest_start=latest_start,
        latest_end=latest_end.clip(max=shop.horizon),
        max_time=tasks.max_time,
        tail=limits.tail,
        done=limits.done[tasks.job],
        due=due,
        weight=jobs.weight[tasks.job] * shares,
        flat_from=np.full(shop.task_count, reach),
    )
    changes = costs_at(costs, costs.flat_from) > costs_at(costs, limits.head)
    first_late = np.minimum(due - limits.tail + 1, reach)
    flat_from = np.where(changes, np.where(costs.grows, reach, first_late), 0)
    return costs._replace(flat_from=np.where(latest_end < reach, latest_end + 1, flat_from))


def costs_at(costs: TaskCosts, end: Ints) -> Floats:
    """Returns what each task costs at its own end."""
    return job_cost(costs.price, costs.weight, costs.due, np.maximum(end + costs.tail, costs.done))


@subkernel
def cost(costs: TaskCosts, task: int, end: int) -> float:
    """Returns what one task costs if it ends then."""
    done = max(end + costs.tail[task], costs.done[task])
    return job_cost(costs.price, costs.weight[task], costs.due[task], done)


@subkernel
def last_better_end(costs: TaskCosts, task: int, end: int) -> int:
    """Returns the last earlier end at which the task is cheaper, or its cost not flat; else -1."""
    price, done, due = costs.price, end + costs.tail[task], costs.due[task]
    better = costs.flat_from[task] - 1 if end >= costs.flat_from[task] else -1
    if done > costs.done[task] and costs.weight[task] > 0:
        if price.weighted_completion > 0 or (price.weighted_tardiness > 0 and done > due):
            return end - 1
        if price.tardy_jobs > 0 and done > due >= costs.done[task]:
            return max(better, due - costs.tail[task])
    return better
