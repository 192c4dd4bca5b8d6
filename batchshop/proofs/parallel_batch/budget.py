"""The argument of `potentials`, for a part of a schedule: the rest must be affordable too."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.grid import Floats, Ints
from batchshop.instances.parallel_batch import Shop
from batchshop.proofs.parallel_batch.potentials import Priced
from batchshop.solvers.compiled import subkernel


class Budget(NamedTuple):
    step: float
    potential: Floats  # by stage, batches done and moment
    second: Floats  # by steepest job, longest job at stage 2, and step of arrival: the least cost
    ceiling: Floats  # by stage: the highest potential at the makespan that is to be beaten
    noise: float


class Costs(NamedTuple):
    """Of candidate batches. The excesses of a batching's sum to at most its cost less `worth`."""

    least: Floats
    excess: Floats  # never negative
    worth: float


def new_budget(
    shop: Shop, priced: Priced | None, peaks: Ints, inside: NDArray[np.bool_]
) -> tuple[Budget, Costs]:
    """`peaks` has the jobs with each batch's three maxima, and `inside` whether it holds each job.

    Without duals, everything is free.
    """
    jobs, least = len(shop), np.zeros(len(inside))
    if priced is None:
        free = Budget(np.inf, np.zeros((2, 1, 2)), np.zeros((jobs, jobs, 1)), np.zeros(2), 0.0)
        return free, Costs(least, least, 0.0)

    timetable, duals = priced
    level, second = timetable.pricer.level, np.zeros((jobs, jobs, timetable.steps))
    for job in range(jobs):
        one, two = timetable.tables(duals, level[2, job])
        gentler = level[2] <= level[2, job]
        second[job, gentler] = two[level[1, gentler]]
        own = peaks[2] == job
        pairs, pair = np.unique(peaks[0, own] * jobs + peaks[1, own], return_inverse=True)
        least[own] = (one[level[0, pairs // jobs]] + two[level[1, pairs % jobs]]).min(axis=1)[pair]

    # Where batches cost less than they win, their steepest job's prize is cut to make up for it.
    excess, cut = least - inside @ duals.prize - duals.bonus, np.zeros(jobs)
    np.maximum.at(cut, peaks[2], -excess)
    costs = Costs(least, excess + inside @ cut, timetable.worth(duals) - float(cut.sum()))
    done = np.arange(max(timetable.positions))
    potential = np.array([p.take(done, axis=0, mode="clip") for p in (duals.first, duals.second)])
    return Budget(timetable.step, potential, second, np.zeros(2), duals.noise()), costs


def limit_makespan(budget: Budget, machines: tuple[int, int], limit: float) -> float:
    """Returns what all ovens can then afford."""
    highest, moments = budget.potential.max(axis=1), np.arange(budget.potential.shape[2])
    budget.ceiling[:] = [np.interp(limit / budget.step, moments, each) for each in highest]
    return float((budget.ceiling - budget.potential[:, 0, 0]) @ machines)


@subkernel
def affordable(budget: Budget, stage: int, done: int, time: float) -> float:
    """What an oven in that state has left."""
    potential, moments = budget.potential, budget.potential.shape[2]
    done, moment = min(done, potential.shape[1] - 1), int(min(time / budget.step, moments - 2))
    low, high = potential[stage, done, moment], potential[stage, done, moment + 1]
    return budget.ceiling[stage] - low - (time / budget.step - moment) * (high - low)


@subkernel
def second_stay(budget: Budget, steepest: int, longest: int, arrival: float) -> float:
    """The least that it costs."""
    last = budget.second.shape[2] - 1
    return budget.second[steepest, longest, int(min(arrival / budget.step, last))]
