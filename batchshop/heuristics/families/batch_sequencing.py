"""Simulated annealing on the oven's sequence of batches, with the machine dispatched by WSPT.

Moving one batch changes where many jobs belong on the machine, which moves of single jobs seldom
achieve. Here the batches keep their jobs, and whenever the machine is free it takes the waiting job
with the least ratio of time to weight (Smith's rule).
"""

from operator import itemgetter
from typing import NamedTuple

import numpy as np

from batchshop.bounds.families import grwc, ratio
from batchshop.heuristics.groups import copy_into, shift
from batchshop.heuristics.randomness import Stream, below, tolerance, uniform
from batchshop.instances.families import Shop
from batchshop.instances.grid import Floats, Ints
from batchshop.schedules.timing.families import Plan, timeline
from batchshop.solvers.kernels.compiled import kernel, subkernel
from batchshop.solvers.search.threads import checkpoint

_JOBS = range(25, 2001)  # fewer need no help, and with more a move takes too long
_PENALTIES = 3
_MOST_PENALTY = 0.27  # of the weights, in all
_TEMPERATURES = np.geomspace(3, 0.1, 10)  # of the mean weight times the mean batch time
_MOVES_PER_BATCH = 50  # at each temperature
_WORK_PER_CALL = 1_500_000


class BatchSequence(NamedTuple):
    """Fixed batches and their sequence. Jobs are numbered by Smith's ratio."""

    time: Floats
    weight: Floats
    members: Ints  # batch k's jobs are at places edges[k] to edges[k + 1], ascending
    edges: Ints
    batch_time: Floats  # by batch
    sequence: Ints  # of batches
    trial: Ints
    order: Ints  # of jobs, under the sequence last timed
    waiting: Ints  # scratch: a stack of jobs, with the best on top


def worth_resequencing(shop: Shop) -> bool:
    """Returns whether a new sequence of batches can help, and is quick enough to find."""
    return len(shop.families) > 1 and len(shop) in _JOBS


def resequenced(shop: Shop, plan: Plan, stream: Stream) -> Ints:
    """Returns the best sequence of jobs found from the plan's batches and from some new ones.

    Where the machine is the bottleneck, an early batch needs short jobs as well as heavy ones.
    So the new batches are GRWC's, with each weight reduced by a penalty times the job's time.
    """
    unit = shop.weight.sum() / max(shop.time.sum(), 1) * _MOST_PENALTY / _PENALTIES
    penalties = unit * (np.arange(_PENALTIES) + np.random.default_rng(stream[0]).random())
    formed = (grwc(shop, shop.weight - penalty * shop.time).position for penalty in penalties)
    plans = [plan, *(np.argsort(position, kind="stable").tolist() for position in formed)]
    return min((_annealed(shop, start, stream) for start in plans), key=itemgetter(0))[1]


def _annealed(shop: Shop, plan: Plan, stream: Stream) -> tuple[float, Ints]:
    job = np.argsort(ratio(shop.time, shop.weight), kind="stable")
    number, batches = np.argsort(job), timeline(shop, plan).batches
    state = BatchSequence(
        time=shop.time[job],
        weight=shop.weight[job],
        members=np.concatenate([np.sort(number[batch]) for batch in batches]),
        edges=np.cumsum([0, *map(len, batches)]),
        batch_time=shop.batch_time[shop.family[[batch[0] for batch in batches]]],
        sequence=np.arange(len(batches)),
        trial=np.arange(len(batches)),
        order=number.copy(),
        waiting=number.copy(),
    )
    work = len(shop) * (1 + len(batches) // 40)  # a long queue is merged again at each release
    moves = min(_MOVES_PER_BATCH * len(batches), _WORK_PER_CALL // work)
    for temperature in _TEMPERATURES * shop.weight.mean() * shop.batch_time.mean():
        checkpoint()
        cost = _anneal(state, stream, temperature, moves)
    return cost, job[state.order]


@subkernel
def _release(state: BatchSequence, batch: int, size: int) -> int:
    """Merges a batch into a stack of that size, and returns the new size."""
    first, last = state.edges[batch], state.edges[batch + 1]
    top = total = size + last - first
    for place in range(first, last):
        while size and state.waiting[size - 1] < state.members[place]:
            size, top = size - 1, top - 1
            state.waiting[top] = state.waiting[size]
        top -= 1
        state.waiting[top] = state.members[place]
    return int(total)


@subkernel
def _cost(state: BatchSequence, sequence: Ints) -> float:
    oven = clock = cost = 0.0
    released = size = 0
    for place in range(len(state.order)):
        while released < len(sequence):
            leaves = oven + state.batch_time[sequence[released]]
            if size and leaves > clock:
                break
            oven, clock = leaves, max(clock, leaves)
            size, released = _release(state, sequence[released], size), released + 1
        size -= 1
        job = state.order[place] = state.waiting[size]
        clock += state.time[job]
        cost += state.weight[job] * clock
    return cost


@kernel
def _anneal(state: BatchSequence, stream: Stream, temperature: float, moves: int) -> float:
    """Returns the cost of the sequence that it ends on, and stores its order of jobs."""
    count, trial, current = len(state.sequence), state.trial, _cost(state, state.sequence)
    for _ in range(moves):
        copy_into(trial, state.sequence)
        kind, here = uniform(stream), below(stream, count)
        there = min(here + 1 + int(uniform(stream) ** 2 * min(count, 20)), count - 1)
        if kind < 1 / 3:
            trial[here], trial[there] = trial[there], trial[here]
        elif kind < 2 / 3:
            shift(trial, here, there)
        else:
            shift(trial, there, here)
        cost = _cost(state, trial)
        if cost <= current + tolerance(stream, temperature):
            current = cost
            copy_into(state.sequence, trial)
    return _cost(state, state.sequence)
