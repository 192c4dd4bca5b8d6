"""Subgradient ascent on the Lagrangian dual, with the adaptive steps of Adam (Kingma and Ba, 2015).

A path may repeat one task a hundred times, and such spikes stall methods that take one step length
for all multipliers. Only the relaxation gives bounds, so no step can make one invalid.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from batchshop.bounds.general import HeadsAndTails
from batchshop.bounds.general.terms import finished_cost
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.common import stretched, working_machines
from batchshop.proofs.general.lagrangian.discretisation import (
    candidates_of,
    timed_work,
    untimed_work,
)
from batchshop.proofs.general.lagrangian.relaxation import Relaxation
from batchshop.proofs.general.lagrangian.task_costs import (
    TaskCosts,
    costs_at,
    task_costs,
)
from batchshop.schedules.timing.general.costs import job_cost
from batchshop.solvers.search.threads import checkpoint

# What a running mean keeps in each step: of the subgradient, its square, and the relaxed solution.
_SLOPE_MEMORY, _SIZE_MEMORY, _SOLUTION_MEMORY = 0.8, 0.995, 0.9
# How far multipliers have to go, as factors on the mean cost of a delay, a late job and a setup.
_DELAY_SCALE, _TARDY_SCALE, _SETUP_DUAL_SCALE = 1.4, 0.3, 0.4
_SHARE_STRIDE, _LEAST_SHARE = 0.1, 1e-4  # of a job's cost
_COARSER = 1.25  # from one grid that is tried to the next
_FINEST = 200  # nodes in a typical task
_REACH = 1.2  # costs are flat from so many times as far from the origin as the plan at hand ends


class Effort(NamedTuple):
    """The size of one ascent, and the strides that it shrinks between."""

    work: float  # of one solution of the relaxation, which decides the grid
    iterations: int
    first_stride: float
    last_stride: float


class Multipliers(NamedTuple):
    """A point of the ascent."""

    task_dual: Floats
    setup_duals: Floats
    shares: Floats  # by task, of its job's cost


class DualAscent:
    """The search for good multipliers, which keeps the best for the next and finer grid."""

    def __init__(self, shop: Shop, limits: HeadsAndTails, price: Terms) -> None:
        self._shop, self._limits, self.price = shop, limits, price
        self._candidates = {
            machine: candidates_of(shop, machine) for machine in working_machines(shop)
        }
        shares = 1 / np.diff(shop.jobs.first_task)[shop.tasks.job]
        self._best = Multipliers(np.zeros(shop.task_count), np.zeros(0), shares)
        self._means = np.zeros((3, shop.task_count))  # of each task's runs, ends and job's costs
        self.relaxation: Relaxation | None = None
        self.bound = -math.inf

    def multipliers(self) -> tuple[Floats, dict[int, Floats]]:
        """Returns the best task duals, and the best setup duals by machine."""
        task_dual, setup_duals, _ = self._best
        own = self.relaxation.by_machine(setup_duals) if self.relaxation else []
        return task_dual, dict(zip(self._candidates, own, strict=False))

    def earnings(self, task: int, ends: Ints) -> Floats:
        """Returns what a machine earns by ending the task at each moment, at the best duals."""
        shop, job, (task_dual, _, shares) = self._shop, self._shop.tasks.job[task], self._best
        done = np.maximum(ends + self._limits.tail[task], self._limits.done[job])
        cost = job_cost(self.price, shop.jobs.weight[job] * shares[task], shop.jobs.due[job], done)
        return (task_dual[task] - cost).clip(min=0)

    def ascend(self, effort: Effort, ends: Ints) -> Iterator[None]:
        """Raises `bound`, and yields after each iteration. It ends at once if no grid fits.

        `ends` are the tasks' ends in some plan, or a guess.
        """
        shop, (task_dual, setup_duals, shares) = self._shop, self._best
        reach = min(int(stretched(shop, ends.max(), _REACH)), shop.horizon) + 1
        costs = task_costs(shop, self._limits, self.price, shares, reach)
        step, work = self._grid(costs, effort.work)
        if work > effort.work or step > np.median(shop.shortest):
            return
        relaxation = self.relaxation = Relaxation(shop, costs, self.price, step)
        if len(setup_duals) != relaxation.setup_dual_count:
            setup_duals = np.zeros(relaxation.setup_dual_count)
        point, best = Multipliers(task_dual, setup_duals, shares), -math.inf
        adam = _Adam(self._scales(relaxation, ends))
        for stride in np.geomspace(effort.first_stride, effort.last_stride, effort.iterations):
            point = point._replace(task_dual=_clipped(relaxation, point.task_dual))
            solution = relaxation.solve(point.task_dual, point.setup_duals)
            if solution.bound > best:
                best, self._best = solution.bound, point
                self.bound = max(self.bound, best + finished_cost(shop, self.price))
            latest = solution.runs, solution.ends, solution.paid / point.shares
            self._means += (1 - _SOLUTION_MEMORY) * (np.array(latest) - self._means)
            yield
            move = stride * adam.move(np.concatenate([solution.uncovered, solution.imbalance]))
            setup_duals = (point.setup_duals + move[len(task_dual) :]).clip(min=0)
            point = Multipliers(point.task_dual + move[: len(task_dual)], setup_duals, point.shares)
            if np.diff(shop.jobs.first_task).max() > 1:
                point = self._shift_shares(relaxation.costs, point, stride)

    def _grid(self, costs: TaskCosts, most: float) -> tuple[int, float]:
        """Returns the finest step whose work is within the limit, if any is, and that work."""
        shop, price, reach = self._shop, self.price, int(costs.flat_from.max())
        runs_cost = price.oven_time or price.setup_time or price.setup_cost
        untimed = sum(map(untimed_work, self._candidates.values())) if runs_cost else 0.0
        step = max(int(reach - self._limits.head.min()) // int(most), 1)
        step = max(step, int(np.median(shop.shortest)) // _FINEST)
        while True:
            checkpoint()
            timed = (
                timed_work(shop, m, candidates, costs, step)
                for m, candidates in self._candidates.items()
            )
            if (work := untimed + sum(timed)) <= most or step > np.median(shop.shortest):
                return step, work
            step = math.ceil(step * _COARSER)

    def _scales(self, relaxation: Relaxation, ends: Ints) -> Floats:
        """Returns about how far each multiplier has to go."""
        costs, time = relaxation.costs, self._shop.shortest
        growing = costs.without_tardy_jobs()
        late_ends = np.maximum(ends, costs.head + 2 * time)
        delay = costs_at(growing, late_ends) - costs_at(growing, costs.head)
        tardy = costs.weight.mean() * self.price.tardy_jobs
        scale = _DELAY_SCALE * delay.mean() * time / time.mean() + _TARDY_SCALE * tardy
        jobs, job = self._shop.jobs, self._shop.tasks.job
        penalty = self.price.penalties * jobs.penalty[job] / np.diff(jobs.first_task)[job]
        scale += _TARDY_SCALE * penalty * ~relaxation.may_be_untimed  # a limit may crowd it out
        setup_duals = []
        for graph in (machine.graph for machine in relaxation.machines):
            setup = graph.setup_price.mean()
            run = graph.run_price * graph.candidates.time.mean() + setup
            scale[graph.candidates.task] += run / len(self._shop.machines_at(graph.stage))
            setup_duals.append(np.full(len(graph.setup_price), _SETUP_DUAL_SCALE * setup))
        return np.concatenate([scale, *setup_duals])

    def _shift_shares(self, costs: TaskCosts, point: Multipliers, stride: float) -> Multipliers:
        """Moves each job's cost towards those of its tasks that make it the highest."""
        job = self._shop.tasks.job
        runs, _, paid = self._means
        least = costs_at(costs, costs.head) / point.shares
        mean = np.divide(paid, runs, out=least.copy(), where=runs > 0)
        spread = (mean - least).mean() or 1.0
        above = (mean - np.bincount(job, mean * point.shares)[job]) / spread
        shares = point.shares * np.exp(_SHARE_STRIDE * stride**0.5 * above.clip(-1, 1))
        shares = shares.clip(min=_LEAST_SHARE)
        shares /= np.bincount(job, shares)[job]
        costs.weight[:] *= shares / point.shares
        return Multipliers(
            point.task_dual + (shares - point.shares) * mean, point.setup_duals, shares
        )


def _clipped(relaxation: Relaxation, task_dual: Floats) -> Floats:
    """Keeps each dual between its task's least cost and that of a free run at the very end."""
    costs = relaxation.costs
    most = np.where(relaxation.untimed_is_free, costs_at(costs, costs.flat_from), np.inf)
    return np.minimum(np.maximum(task_dual, costs_at(costs, costs.head)), most)


class _Adam:
    """Steps along the mean subgradient, scaled for each multiplier by its root mean square."""

    def __init__(self, scale: Floats) -> None:
        self._scale, self._count = scale, 0
        self._slope, self._size = np.zeros(len(scale)), np.full(len(scale), 1e-9)

    def move(self, slope: Floats) -> Floats:
        """Returns the next move, for a stride of 1."""
        self._count += 1
        self._slope += (1 - _SLOPE_MEMORY) * (slope - self._slope)
        self._size += (1 - _SIZE_MEMORY) * (slope**2 - self._size)
        unbiased = math.sqrt(1 - _SIZE_MEMORY**self._count) / (1 - _SLOPE_MEMORY**self._count)
        return unbiased * self._scale * self._slope / np.sqrt(self._size + 1e-12)
