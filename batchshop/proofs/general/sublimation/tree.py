"""Best-first branch-and-bound on when the jobs end."""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from batchshop.proofs.general.sublimation.bounding import Bounder, Start, Summit
from batchshop.proofs.general.sublimation.network import Network, Node, Work
from batchshop.solvers.kernels.records import Table

MEMORY = 40_000_000  # bytes, for the open branches
TOLERANCE = 1e-6  # of the gap. Where most jobs are on time, the last ridges rise very gently.
_BRANCH_SIZE = 2000  # bytes, about, without its shape
_BEAM_SHARE = 0.1  # of the work of a branch's ascent
_ROOT_BEAM_SHARE, _WIDENING = 0.5, 2  # of all work so far, whenever that doubles the width
_END_COST = 1e-3  # of a unit of time, which decides between ends that cost the same


class _Window(NamedTuple):
    job: int
    earliest: float
    latest: float


class _Branch(NamedTuple):
    bound: float
    number: int  # the older goes first
    windows: tuple[_Window, ...]
    start: Start


def branch_and_bound(bounder: Bounder, root: Summit) -> Work[None]:
    """Proves the least bound of the open branches, until none is left or they fill their memory.

    Ever wider beam searches of the root get a share of the work, since either may be far quicker.
    """
    bounder.room -= root.priced.network.size
    numbers, width = count(), 0
    parts: list[tuple[_Window, ...]] = [(half,) for half in _halves(root)]
    branches = [
        _Branch(root.priced.bound, next(numbers), part, root.start) for part in parts or [()]
    ]
    while branches and branches[0].bound < bounder.limit:
        bounder.prove(branches[0].bound)
        work = _ROOT_BEAM_SHARE * bounder.work
        if (wider := bounder.width_for(root.priced, work)) > _WIDENING * width:
            width = wider
            bounder.prove(bound := (yield from bounder.search(root.priced, work)))
            if bound >= bounder.limit:
                return
        branch = heapq.heappop(branches)
        bound, start, halves = yield from _explore(bounder, root.priced.network, branch)
        if bound >= bounder.limit:
            continue
        if not halves or len(branches) * _BRANCH_SIZE > MEMORY / 2:
            return
        if len(branches) * start.shape.nbytes > MEMORY / 2:
            start = start._replace(shape=root.start.shape)
        for half in halves:
            heapq.heappush(branches, _Branch(bound, next(numbers), (*branch.windows, half), start))
    bounder.prove(bounder.limit)


def _explore(
    bounder: Bounder, root: Network, branch: _Branch
) -> Work[tuple[float, Start, list[_Window]]]:
    """Returns a branch's bound, where its ascent ended, and the windows that divide it."""
    before = bounder.work
    summit = yield from bounder.ascend(_within(root, branch.windows), branch.start, TOLERANCE)
    if summit.priced.bound >= bounder.limit:
        return summit.priced.bound, summit.start, []
    halves = _halves(summit)
    work = _BEAM_SHARE * (bounder.work - before) if halves else math.inf
    bound = yield from bounder.search(summit.priced, work)
    return max(bound, branch.bound), summit.start, halves


def _within(network: Network, windows: tuple[_Window, ...]) -> Network:
    """Returns the network in which no job can end outside its windows."""
    nodes = network.nodes.copy()
    for job, earliest, latest in windows:
        outside = (nodes["end"] < earliest) | (nodes["end"] > latest)
        nodes["cost"][(nodes["job"] == job) & outside] = np.inf
    return Network(nodes, network.heads)


def _halves(summit: Summit) -> list[_Window]:
    """Returns two windows that divide the last paths, or else the network, if any do."""
    return _parting(Node.joined(summit.paths)) or _parting(summit.priced.network.nodes)


def _parting(visits: Table[Node]) -> list[_Window]:
    """Returns two windows that part the cheap ends of one job from the dear, if any job has both.

    It is the job whose cost varies most among these nodes.
    """
    visits = visits[visits["cost"] < np.inf]
    jobs, ends = visits["job"], visits["end"]
    cost = visits["cost"] + _END_COST * ends
    mean = np.bincount(jobs, cost) / np.bincount(jobs).clip(min=1)
    spread = np.bincount(jobs, np.abs(cost - mean[jobs]))
    for job in np.argsort(-spread, kind="stable").tolist():
        cheap, dear = (ends[(jobs == job) & side] for side in (cost <= mean[job], cost > mean[job]))
        if len(cheap) and len(dear):
            middle = (int(cheap.max()) + int(dear.min())) // 2
            return [_Window(job, 0, middle), _Window(job, middle + 1, math.inf)]
    return []
