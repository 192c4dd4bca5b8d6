"""GBDS, greedy batches and dynamic selection (Huang, Shi and Shi, 2017, section 4)."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from batchshop.bounds.families import grwc, ratio
from batchshop.instances.families import Shop
from batchshop.schedules.timing.families import Batched, Plan
from batchshop.solvers.search import Search


class Piece(NamedTuple):
    """Part of a job's time on the machine."""

    job: int
    start: float
    end: float


def run(shop: Shop, search: Search[Plan]) -> None:
    """Offers the plans of convertors I and II: the jobs by their last and by their first piece."""
    jobs = [piece.job for piece in preemptive(shop)]
    batches: list[list[int]] = [[] for _ in range(shop.batch_counts.sum())]
    for job, position in enumerate(grwc(shop, shop.weight).position.tolist()):
        batches[position].append(job)
    search.offer(Batched(reversed(dict.fromkeys(reversed(jobs))), batches))
    search.offer(Batched(dict.fromkeys(jobs), batches))


def preemptive(shop: Shop) -> list[Piece]:
    """Returns the preemptive schedule: GRWC's batches, then the released job of top priority.

    The priority is the strict order (original time / weight, index). The paper's Theorem 4 fails if
    ties are left open.
    """
    release = grwc(shop, shop.weight).release.tolist()
    priority, left = ratio(shop.time, shop.weight).tolist(), shop.time.tolist()
    coming = np.argsort(release, kind="stable").tolist()[::-1]
    waiting: list[tuple[float, int]] = []
    pieces: list[Piece] = []
    clock = 0.0
    while coming or waiting:
        if not waiting:
            clock = max(clock, release[coming[-1]])
        while coming and release[coming[-1]] <= clock:
            heapq.heappush(waiting, (priority[coming[-1]], coming.pop()))
        job = waiting[0][1]
        next_release = release[coming[-1]] if coming else math.inf
        end = min(clock + left[job], next_release)
        if end == clock + left[job]:
            heapq.heappop(waiting)
        left[job] -= end - clock
        start = pieces.pop().start if pieces and pieces[-1].job == job else clock
        pieces.append(Piece(job, start, end))
        clock = end
    return pieces
