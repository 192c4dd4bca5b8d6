"""Reduced-cost fixing: pruning partial schedules by the multipliers of `time_relaxation`.

In a schedule that beats a given makespan, all operations together cost no more than that makespan's
cost limit. So a partial schedule is pruned if the reduced costs of its batches close the gap to the
limit, or if its remaining operations cost more than what is left of the limit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.grid import Floats, Ints
from batchshop.instances.parallel_batch import Shop
from batchshop.proofs.parallel_batch.time_relaxation import DualSolution
from batchshop.solvers.kernels.compiled import subkernel


class DualBound(NamedTuple):
    """One dual solution, as the kernels read it."""

    step: float
    state_dual: Floats  # by stage, batches done and moment
    second: Floats  # by steepest job, longest job at stage 2, and step of arrival: the least cost
    final_dual: Floats  # by stage: the highest state dual at the makespan that is to be beaten
    noise: float


class BatchCosts(NamedTuple):
    """The costs of the candidate batches.

    Any partition into batches costs at least `dual_sum` plus the sum of their reduced costs.
    """

    least: Floats
    reduced_cost: Floats  # never negative
    dual_sum: float


def new_dual_bound(
    shop: Shop, dual_solution: DualSolution | None, maxima: Ints, inside: NDArray[np.bool_]
) -> tuple[DualBound, BatchCosts]:
    """Returns a dual solution's tables, and the costs that it gives the candidate batches.

    `maxima` has the jobs with each batch's three maxima, and `inside` whether it holds each job.
    Without a dual solution every cost is 0, and nothing is pruned.
    """
    jobs, least = len(shop), np.zeros(len(inside))
    if dual_solution is None:
        empty = DualBound(np.inf, np.zeros((2, 1, 2)), np.zeros((jobs, jobs, 1)), np.zeros(2), 0.0)
        return empty, BatchCosts(least, least, 0.0)

    relaxation, duals = dual_solution
    level, second = relaxation.pricer.level, np.zeros((jobs, jobs, relaxation.steps))
    for job in range(jobs):
        one, two = relaxation.tables(duals, level[2, job])
        gentler = level[2] <= level[2, job]
        second[job, gentler] = two[level[1, gentler]]
        own = maxima[2] == job
        pairs, pair = np.unique(maxima[0, own] * jobs + maxima[1, own], return_inverse=True)
        least[own] = (one[level[0, pairs // jobs]] + two[level[1, pairs % jobs]]).min(axis=1)[pair]

    # Lowering the leaders' dual values makes every reduced cost nonnegative.
    reduced_cost, correction = least - inside @ duals.job_dual - duals.count_dual, np.zeros(jobs)
    np.maximum.at(correction, maxima[2], -reduced_cost)
    costs = BatchCosts(
        least,
        reduced_cost + inside @ correction,
        relaxation.dual_sum(duals) - float(correction.sum()),
    )
    done = np.arange(max(relaxation.positions))
    state_dual = np.array([p.take(done, axis=0, mode="clip") for p in (duals.first, duals.second)])
    return DualBound(relaxation.step, state_dual, second, np.zeros(2), duals.noise()), costs


def set_makespan_limit(dual_bound: DualBound, machines: tuple[int, int], limit: float) -> float:
    """Sets the makespan that is to be beaten, and returns its cost limit."""
    highest, moments = dual_bound.state_dual.max(axis=1), np.arange(dual_bound.state_dual.shape[2])
    dual_bound.final_dual[:] = [
        np.interp(limit / dual_bound.step, moments, each) for each in highest
    ]
    return float((dual_bound.final_dual - dual_bound.state_dual[:, 0, 0]) @ machines)


@subkernel
def cost_limit_left(dual_bound: DualBound, stage: int, done: int, time: float) -> float:
    """Returns the most that the remaining operations of an oven in that state can cost."""
    state_dual, moments = dual_bound.state_dual, dual_bound.state_dual.shape[2]
    done, moment = min(done, state_dual.shape[1] - 1), int(min(time / dual_bound.step, moments - 2))
    low, high = state_dual[stage, done, moment], state_dual[stage, done, moment + 1]
    return dual_bound.final_dual[stage] - low - (time / dual_bound.step - moment) * (high - low)


@subkernel
def second_stage_cost(dual_bound: DualBound, steepest: int, longest: int, arrival: float) -> float:
    """Returns the least cost of a batch's operation at stage 2, given when it arrives there."""
    last = dual_bound.second.shape[2] - 1
    return dual_bound.second[steepest, longest, int(min(arrival / dual_bound.step, last))]
