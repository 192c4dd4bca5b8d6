"""Greedy batching by Heuristic 1 of Liu et al. (2019), and its three priority rules.

The rules are Johnson's, and the longest (LNPT) or shortest (SNPT) normal processing time first.
"""

import heapq
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from batchshop.bounds.johnson import johnson_order
from batchshop.heuristics.groups import END, members_of
from batchshop.instances.grid import Floats, Ints
from batchshop.instances.parallel_batch import Shop
from batchshop.schedules.timing.parallel_batch import Plan
from batchshop.solvers.kernels.compiled import kernel, subkernel
from batchshop.solvers.search import Search

Order = Literal["johnson", "lnpt", "snpt"]


def johnson(shop: Shop, search: Search[Plan]) -> None:
    """Offers Heuristic 1's plan for Johnson's order."""
    search.offer(_construct(shop, "johnson"))


def lnpt(shop: Shop, search: Search[Plan]) -> None:
    """Offers Heuristic 1's plan for the longest jobs first."""
    search.offer(_construct(shop, "lnpt"))


def snpt(shop: Shop, search: Search[Plan]) -> None:
    """Offers Heuristic 1's plan for the shortest jobs first."""
    search.offer(_construct(shop, "snpt"))


def job_order(shop: Shop, order: Order) -> Ints:
    """Returns the jobs in the order of a priority rule."""
    if order == "johnson":
        return johnson_order(shop.time[0], shop.time[1])
    return np.argsort(shop.time.sum(axis=0) * (1 if order == "snpt" else -1), kind="stable")


def _construct(shop: Shop, order: Order) -> Plan:
    """Assigns each job in turn to the stage-1 oven with the least size * time, then batches."""
    lists: list[list[int]] = [[] for _ in range(shop.machines[0])]
    loads = [(0.0, oven) for oven in range(len(lists))]
    for job in job_order(shop, order).tolist():
        load, oven = loads[0]
        lists[oven].append(job)
        heapq.heapreplace(loads, (load + shop.size[job] * shop.time[0, job], oven))
    jobs = np.array([job for own in lists for job in own], dtype=np.int64)
    return Batcher(shop, jobs).plan(np.cumsum([len(own) for own in lists[:-1]]).tolist())


class Workspace(NamedTuple):
    """The shop, and the arrays in which the kernels build a schedule."""

    capacity: float
    time: Floats
    size: Floats
    rate: Floats
    jobs: Ints
    batch: Ints  # by job
    longest: Floats  # by batch: its two times and its rate
    sequence: Ints  # batches by stage-1 oven, in turn
    oven: Ints  # by batch, then stage
    arrives: Floats  # by batch
    clock: Floats  # by stage-2 oven
    position: Floats


class Batcher:
    """Cuts a list of jobs into one part for each stage-1 oven, and schedules the parts."""

    def __init__(self, shop: Shop, jobs: Ints) -> None:
        count, self._machines = len(shop), shop.machines
        self._work = Workspace(
            capacity=shop.capacity,
            time=shop.time,
            size=shop.size,
            rate=shop.rate,
            jobs=jobs,
            batch=np.zeros_like(jobs),
            longest=np.zeros((count, 3)),
            sequence=np.zeros_like(jobs),
            oven=np.zeros((count, 2), dtype=np.int64),
            arrives=np.zeros(count),
            clock=np.zeros(shop.machines[1]),
            position=np.zeros(shop.machines[1]),
        )

    def makespan(self, cuts: Sequence[int]) -> float:
        """Returns the makespan if the list is cut at those places."""
        return self._schedule(cuts)[0]

    def plan(self, cuts: Sequence[int]) -> Plan:
        """Returns the plan if the list is cut at those places."""
        work, (_, arrivals) = self._work, self._schedule(cuts)
        first, second = ([list[int]() for _ in range(count)] for count in self._machines)
        for batch in work.sequence[: len(arrivals)].tolist():
            first[work.oven[batch, 0]].append(batch)
        for batch in arrivals.tolist():
            second[work.oven[batch, 1]].append(batch)
        return Plan(members_of(work.batch, len(arrivals)), (first, second))

    def _schedule(self, cuts: Sequence[int]) -> tuple[float, Ints]:
        work = self._work
        batches = _stage_1(work, np.array([0, *cuts, len(work.jobs)], dtype=np.int64))
        arrivals = np.argsort(work.arrives[:batches], kind="stable")
        return _stage_2(work, arrivals), arrivals


@subkernel
def _fill(work: Workspace, batch: int, position: int, first: int, last: int) -> None:
    """Steps 1-3: the first job opens the batch; others join if they fit and waste no volume."""
    room, time1, time2, rate = work.capacity, 0.0, 0.0, 0.0
    r, grown = float(position), True
    while grown:  # a job that was turned down may suit the batch once that has become longer
        grown = False
        for place in range(first, last):
            job = work.jobs[place]
            if work.batch[job] != END or work.size[job] > room:
                continue
            longer, steeper = max(time1, work.time[0, job]), max(rate, work.rate[job])
            added = work.capacity * (longer * r**steeper - time1 * r**rate)
            if place == first or added <= work.size[job] * work.time[0, job] * r ** work.rate[job]:
                grown |= place > first and added > 0
                work.batch[job], room = batch, room - work.size[job]
                time1, time2, rate = longer, max(time2, work.time[1, job]), steeper
    work.longest[batch, 0], work.longest[batch, 1], work.longest[batch, 2] = time1, time2, rate


@kernel
def _stage_1(work: Workspace, edges: Ints) -> int:
    """Runs Heuristic 1 on each oven's jobs, and returns the number of batches."""
    for job in range(len(work.batch)):
        work.batch[job] = END
    batches, longest, sequence = 0, work.longest, work.sequence
    for oven in range(len(edges) - 1):
        first = batches
        for place in range(edges[oven], edges[oven + 1]):
            if work.batch[work.jobs[place]] == END:
                _fill(work, batches, batches - first + 1, place, edges[oven + 1])
                # Steps 5-6: it passes each batch that is shorter and deteriorates no faster.
                turn = batches
                while (
                    turn > first
                    and longest[sequence[turn - 1], 2] <= longest[batches, 2]
                    and longest[sequence[turn - 1], 0] < longest[batches, 0]
                ):
                    sequence[turn] = sequence[turn - 1]
                    turn -= 1
                sequence[turn], work.oven[batches, 0] = batches, oven
                batches += 1
        clock = 0.0
        for turn in range(first, batches):
            clock += longest[sequence[turn], 0] * (turn - first + 1.0) ** longest[sequence[turn], 2]
            work.arrives[sequence[turn]] = clock
    return batches


@kernel
def _stage_2(work: Workspace, arrivals: Ints) -> float:
    """Gives each batch to the oven that ends it first, and returns the makespan."""
    for oven in range(len(work.clock)):
        work.clock[oven], work.position[oven] = 0.0, 1.0
    makespan = 0.0
    for batch in arrivals:
        best, chosen = np.inf, 0
        for oven in range(len(work.clock)):
            length = work.longest[batch, 1] * work.position[oven] ** work.longest[batch, 2]
            end = max(work.clock[oven], work.arrives[batch]) + length
            if end < best:
                best, chosen = end, oven
        work.clock[chosen], work.oven[batch, 1] = best, chosen
        work.position[chosen] += 1
        makespan = max(makespan, best)
    return makespan
