"""The lane: multipliers on a rough grid, then rounds of growing memory, then a tree."""

import math
from collections import Counter

import numpy as np

from batchshop.instances.general import Shop
from batchshop.proofs.general.sublimation import tree
from batchshop.proofs.general.sublimation.bounding import Bounder, Start, Summit
from batchshop.proofs.general.sublimation.network import (
    ARC_SIZE,
    NODE_SIZE,
    STEP,
    Node,
    Work,
    build,
)
from batchshop.proofs.general.sublimation.refining import Memory
from batchshop.proofs.general.sublimation.stage import Timing
from batchshop.schedules.timing.general import Plan
from batchshop.schedules.timing.general.costs import JOB_SUMS
from batchshop.solvers.kernels.records import Table
from batchshop.solvers.search import Search
from batchshop.solvers.search.clock import spend
from batchshop.solvers.search.threads import Lane

_SECONDS_A_PAUSE = 0.01
_MEMORY = 700_000_000  # bytes, for everything
_FIRST_NETWORK = 400_000_000  # of those, at most, so that there is room to fix its arcs
_PAUSE_WORK = 3 * STEP  # about as long as a step of the local search beside it
_MOST_JOBS = 200  # an ascent takes some ten passes for each
_ROUGH_ARCS = 3_000_000  # about as many as a rough grid could have
_FEWEST_ENDS, _MOST_ENDS = 4, 20  # of that grid, for each job. With fewer, all jobs look alike.
_ROUGH_ERROR = 0.01  # of the objective, about, that its multipliers fall short by
_LARGE = 3  # times `_ROUGH_ARCS`: a network that could have more starts on a rough grid
_TOLERANCE = 1e-3  # of the gap, for the ascents while memory grows
_BEAM_SHARES = 0.03, 0.5  # of an ascent's work. A narrow beam's plan makes a wide one quicker.
_WORTHWHILE = 0.05  # of the gap, as the gain of one round of memory
_FEW_CYCLES = 0.25  # in a path, on average


def suits(shop: Shop) -> bool:
    """Returns whether the method can search the shop to its end, on the data's own grid."""
    timing = _timing(shop)
    return timing is not None and timing.is_exact


def lane(shop: Shop, search: Search[Plan]) -> Lane:
    """Raises the bound and offers plans, in steps of a few milliseconds. It needs no plan."""
    if (timing := _timing(shop)) is None:
        return
    bounder, paused_at = Bounder(shop, search, timing, _MEMORY - tree.MEMORY), 0
    for work in _solve(bounder, timing):
        bounder.work += work
        spend(work / _PAUSE_WORK * _SECONDS_A_PAUSE)
        if bounder.work >= paused_at + _PAUSE_WORK:
            paused_at = bounder.work
            yield
            if search.stopped:
                return


def _timing(shop: Shop) -> Timing | None:
    """Returns the times of a shop that the method can bound, perhaps on a coarser grid."""
    jobs, machines = len(shop), len(shop.machines.twin)
    if shop.task_count != jobs or jobs > _MOST_JOBS or shop.copies[0] != machines:
        return None
    # One path cannot price the last end of several, and with no job sum, times say little.
    has_job_sum = any(getattr(shop.price, term) for term in JOB_SUMS)
    if (shop.price.makespan and machines > 1) or not has_job_sum:
        return None
    # Of a node, on average. Within a family, a swap rules out one order of each pair.
    arcs = jobs if shop.has_setups(0) else jobs // 2
    timing = Timing(shop, most_ends=_FIRST_NETWORK // (jobs * (NODE_SIZE + ARC_SIZE * arcs)))
    return timing if timing.time.all() else None


def _solve(bounder: Bounder, timing: Timing) -> Work[None]:
    """Searches until the bound meets the limit, or the tree gives up."""
    if bounder.limit > 0 and (root := (yield from _sublimate(bounder, timing))):
        yield from tree.branch_and_bound(bounder, root)


def _first_start(bounder: Bounder, timing: Timing) -> Work[Start]:
    """Returns multipliers to begin with: 0, or for a large network the best of a rough one."""
    jobs = len(timing.task)
    start = Start(np.zeros(jobs), bounder.first_shape, bounder.limit)
    if timing.ends * jobs**2 > _LARGE * _ROUGH_ARCS:
        ends = min(max(_ROUGH_ARCS // jobs**2, _FEWEST_ENDS * jobs), _MOST_ENDS * jobs)
        rough = timing.stage(coarseness=-(-timing.ends // ends))
        network = yield from build(rough)
        summit = yield from bounder.ascend(network, start, _TOLERANCE, rough=rough)
        return summit.start._replace(gain=_ROUGH_ERROR * bounder.limit)
    return start


def _sublimate(bounder: Bounder, timing: Timing) -> Work[Summit | None]:
    """Forbids cycles for as long as that pays. Returns the last network, unless it is settled."""
    start = yield from _first_start(bounder, timing)
    memory, reached, tolerance = Memory.blank(len(timing.task)), -math.inf, _TOLERANCE
    ascent = bounder.ascend((yield from build(bounder.stage)), start, tolerance, is_whole=True)
    while True:
        before = bounder.work
        summit = yield from ascent
        work = bounder.work - before
        for share in _BEAM_SHARES:
            bounder.prove(bound := (yield from bounder.search(summit.priced, share * work)))
            if bound >= bounder.limit:
                return None
        gain, reached, network = summit.priced.bound - reached, summit.priced.bound, None
        if gain > _WORTHWHILE * (bounder.limit - reached) and _forbid_cycles(summit.paths, memory):
            network = yield from bounder.refine(summit.priced, memory)
        if network is None:
            if tolerance == tree.TOLERANCE:
                return summit
            network, tolerance = summit.priced.network, tree.TOLERANCE
        ascent = bounder.ascend(network, summit.start, tolerance, is_whole=True)
        del network, summit  # so that only one network is kept at a time


def _forbid_cycles(paths: list[Table[Node]], memory: Memory) -> bool:
    """Has the memory forbid some of the paths' cycles. Returns False if they have too few."""
    cycles = Counter[tuple[int, ...]]()
    for path in paths:
        jobs, last_place = path["job"].tolist(), dict[int, int]()
        for place, job in enumerate(jobs):
            if job in last_place:
                cycles[tuple(jobs[last_place[job] : place])] += 1
            last_place[job] = place
    if cycles.total() <= _FEW_CYCLES * len(paths):
        return False
    # About one for each job, and short ones first, since those add the fewest nodes.
    ranked = sorted(cycles, key=lambda cycle: len(cycle) ** 2 / cycles[cycle])
    for cycle in ranked[: len(memory.bit)]:
        memory.forbid(list(cycle))
    return True
