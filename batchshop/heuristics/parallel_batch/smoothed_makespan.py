"""A smoothed makespan, which is the energy that simulated annealing minimises for parallel-batch.

The makespan depends only on the critical path, so most moves would leave it unchanged. Here each
maximum is replaced by a smooth one: a quadratic where a batch waits for its oven, and log-sum-exp
over the ovens' ends. The result is convex in the durations, so its gradient gives a lower bound on
the increase that a move causes. Most moves are rejected by that bound, without timing the schedule.
"""

import math
from typing import NamedTuple

import numpy as np

from batchshop.heuristics.groups import END, Groups
from batchshop.instances.grid import Floats, Ints
from batchshop.instances.parallel_batch import Shop
from batchshop.solvers.kernels.compiled import subkernel

_TABLE_ENTRIES = 2_000_000


class SmoothedSchedule(NamedTuple):
    """Batches in one order that both stages follow. Ovens are numbered from stage 1 on."""

    capacity: float
    first_ovens: int
    time: Floats
    size: Floats
    rate: Floats
    slowdown: Floats  # by job, then position from 0: a table for the first positions
    encoding: Ints  # by place: its batch, its stage-1 oven and its stage-2 oven, as three rows
    longest: Floats  # by batch, then stage
    steepest: Ints  # by batch: the job that deteriorates fastest, or END if it is empty
    load: Floats  # by batch
    clock: Floats  # by oven: its end, its smoothed end, and the energy's derivative in that
    taken: Ints  # by oven: how many batches it has had
    arrival_gap: Floats  # by place: how long after its stage-2 oven is free the batch arrives
    place: Ints  # by batch
    position: Ints  # by place, then stage
    gradient: Floats  # by place, then stage: of the energy in that duration


def new_state(shop: Shop, encoding: Ints) -> SmoothedSchedule:
    """Returns the state of an encoding, whose batches have yet to be measured."""
    places, ovens = encoding.shape[1], sum(shop.machines)
    positions = np.arange(1.0, min(places, _TABLE_ENTRIES // len(shop)) + 1)
    return SmoothedSchedule(
        capacity=shop.capacity,
        first_ovens=shop.machines[0],
        time=shop.time,
        size=shop.size,
        rate=shop.rate,
        slowdown=positions ** shop.rate[:, None],
        encoding=encoding,
        longest=np.zeros((places, 2)),
        steepest=np.zeros(places, dtype=np.int64),
        load=np.zeros(places),
        clock=np.zeros((ovens, 3)),
        taken=np.zeros(ovens, dtype=np.int64),
        arrival_gap=np.zeros(places),
        place=np.zeros(places, dtype=np.int64),
        position=np.zeros((places, 2), dtype=np.int64),
        gradient=np.zeros((places, 2)),
    )


@subkernel
def measure(state: SmoothedSchedule, groups: Groups, batch: int) -> None:
    """Updates a batch's load and its three maxima."""
    load = first = second = 0.0
    job = steepest = groups.first[batch]
    while job != END:
        load += state.size[job]
        first, second = max(first, state.time[0, job]), max(second, state.time[1, job])
        if state.rate[job] > state.rate[steepest]:
            steepest = job
        job = groups.following[job]
    state.longest[batch, 0], state.longest[batch, 1] = first, second
    state.steepest[batch], state.load[batch] = steepest, load


@subkernel
def _slowdown(table: Floats, rate: Floats, job: int, position: int) -> float:
    return table[job, position] if position < table.shape[1] else (position + 1.0) ** rate[job]


@subkernel
def evaluate(state: SmoothedSchedule, smoothing: float) -> tuple[float, float]:
    """Returns the makespan and the energy. Two times within `smoothing` both affect a maximum."""
    clock, taken, bend = state.clock, state.taken, 0.25 / smoothing
    for oven in range(len(taken)):
        clock[oven, 0], clock[oven, 1], taken[oven] = 0.0, 0.0, 0
    for place in range(state.encoding.shape[1]):
        batch = state.encoding[0, place]
        one, two = state.encoding[1, place], state.encoding[2, place]
        job = state.steepest[batch]
        if job != END:
            first = state.longest[batch, 0] * _slowdown(state.slowdown, state.rate, job, taken[one])
            then = state.longest[batch, 1] * _slowdown(state.slowdown, state.rate, job, taken[two])
            arrival = clock[one, 0] = clock[one, 0] + first
            arrival_gap = state.arrival_gap[place] = arrival - clock[two, 1]
            close = max(smoothing - abs(arrival_gap), 0.0)
            clock[two, 0] = max(arrival, clock[two, 0]) + then
            clock[two, 1] = max(arrival, clock[two, 1]) + close * close * bend + then
            taken[one] += 1
            taken[two] += 1
    makespan = last = total = 0.0
    for oven in range(state.first_ovens, len(taken)):
        makespan, last = max(makespan, clock[oven, 0]), max(last, clock[oven, 1])
    for oven in range(state.first_ovens, len(taken)):
        clock[oven, 2] = math.exp((clock[oven, 1] - last) / smoothing)
        total += clock[oven, 2]
    for oven in range(len(taken)):
        clock[oven, 2] = clock[oven, 2] / total if oven >= state.first_ovens else 0.0
    return makespan, last + smoothing * math.log(total)


@subkernel
def find_gradient(state: SmoothedSchedule, smoothing: float) -> None:
    """Finds the energy's gradient, by a backward pass after `evaluate`."""
    clock, taken, bend = state.clock, state.taken, 0.5 / smoothing
    for place in range(state.encoding.shape[1] - 1, -1, -1):
        batch = state.encoding[0, place]
        one, two = state.encoding[1, place], state.encoding[2, place]
        state.place[batch] = place
        if state.steepest[batch] != END:
            taken[one] -= 1
            taken[two] -= 1
            state.position[place, 0], state.position[place, 1] = taken[one], taken[two]
            waited = clock[two, 2] * min(max(0.5 + state.arrival_gap[place] * bend, 0.0), 1.0)
            clock[one, 2] += waited
            state.gradient[place, 0], state.gradient[place, 1] = clock[one, 2], clock[two, 2]
            clock[two, 2] -= waited


@subkernel
def least_increase(
    state: SmoothedSchedule, place: int, first: float, second: float, steepest: int
) -> float:
    """Returns a lower bound on the energy's increase, if a place's batch gets these maxima."""
    batch, increase = state.encoding[0, place], 0.0
    if steepest == END or state.steepest[batch] == END:
        return -np.inf  # the positions of other batches change
    for stage, longest in enumerate((first, second)):
        position = state.position[place, stage]
        before = _slowdown(state.slowdown, state.rate, state.steepest[batch], position)
        after = _slowdown(state.slowdown, state.rate, steepest, position)
        increase += state.gradient[place, stage] * (
            longest * after - state.longest[batch, stage] * before
        )
    return increase
