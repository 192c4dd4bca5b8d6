"""A plan as one list of runs, in the order of their keys.

A run's key is about when it starts, so a move only has to say where and when a run is to be.
There is a run for each task, and those that are not needed are empty.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.heuristics.general.tables import Tables
from batchshop.instances.general import Shop
from batchshop.instances.grid import Ints
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.compiled import subkernel

Records = NDArray[np.void]


def blank(shape: int, wholes: str, floats: str = "") -> Records:
    fields = [(name, "i8") for name in wholes.split()] + [(name, "f8") for name in floats.split()]
    return np.zeros(shape, fields)


TRIAL, KEPT, BEST = 0, 1, 2
KEYS_A_TICK = 4  # so that there is room between two runs


class State(NamedTuple):
    run_of: Ints  # by version, then task
    runs: Records  # by version, then run
    order: Ints  # by version: the runs
    timed: Records  # by run, as the trial was last valued
    next_member: Ints  # by task, likewise
    latest: Ints  # by machine, while it is valued
    moved: Ints  # tasks, while a move is made
    aim: Records  # one record: what counts how much, and how the kept plan stands


def state_of(shop: Shop, given: Plan) -> State:
    """The plan need not have a timing, but its machines must not wait for each other."""
    count, tasks, plan = shop.task_count, shop.tasks, given.sequences(len(shop.machines.stage))
    listed = [(machine, run) for machine, own in enumerate(plan) for run in own]
    run_of = np.empty(count, np.int64)
    for number, (_, members) in enumerate(listed):
        run_of[list(members)] = number
    runs = blank(count, "key place machine family count load")
    runs["machine"][: len(listed)] = [machine for machine, _ in listed]
    runs["family"][run_of] = tasks.family
    runs["count"] = np.bincount(run_of, minlength=count)
    np.add.at(runs["load"], run_of, tasks.size)
    order = _in_sequence(shop, run_of.tolist(), runs["machine"][: len(listed)].tolist())
    # Empty runs are spread among the others, so that one is always at hand.
    spots = np.linspace(0, len(order), count - len(order)).astype(np.int64)
    order_of_all = np.insert(order, spots, np.arange(len(order), count))
    runs["place"][order_of_all] = np.arange(count)
    counts = "troubled trial_troubled moved strict"
    prices = "objective makespan mean_end penalty length ceiling record broken"
    return State(
        run_of=np.tile(run_of, (3, 1)),
        runs=np.tile(runs, (3, 1)),
        order=np.tile(order_of_all, (3, 1)),
        timed=blank(count, "first next length setup start pusher pushes unsettled closed"),
        next_member=np.zeros(count, np.int64),
        latest=np.zeros(len(plan), np.int64),
        moved=np.zeros(2 * count, np.int64),
        aim=blank(1, counts, prices),
    )


def _in_sequence(shop: Shop, run_of: list[int], machine: list[int]) -> list[int]:
    """The runs in an order that machines and routes keep, with a job's steps close together."""
    later: list[list[int]] = [[] for _ in machine]
    for run in range(1, len(machine)):
        if machine[run - 1] == machine[run]:
            later[run - 1].append(run)
    for task, (first, last) in enumerate(shop.tasks.after.tolist()):
        later[run_of[task]] += run_of[first:last]
    awaited = np.bincount([run for own in later for run in own], minlength=len(later)).tolist()
    order = [run for run, count in enumerate(awaited) if not count]
    for run in order:
        for other in later[run]:
            awaited[other] -= 1
            if not awaited[other]:
                order.append(other)
    return order


@subkernel
def copy(state: State, source: int, target: int) -> None:
    for at in range(state.order.shape[1]):
        state.run_of[target, at] = state.run_of[source, at]
        state.runs[target, at] = state.runs[source, at]
        state.order[target, at] = state.order[source, at]


@subkernel
def shift(runs: Records, order: Ints, run: int, key: int) -> None:
    """Gives a run another key, and its place by that."""
    place = runs[run].place
    while place > 0 and runs[order[place - 1]].key > key:
        order[place] = order[place - 1]
        runs[order[place]].place = place
        place -= 1
    while place + 1 < len(order) and runs[order[place + 1]].key < key:
        order[place] = order[place + 1]
        runs[order[place]].place = place
        place += 1
    order[place], runs[run].place, runs[run].key = run, place, key


@subkernel
def place_of(runs: Records, order: Ints, key: int) -> int:
    """The first place whose key is no lower, or the last."""
    low, high = 0, len(order) - 1
    while low < high:
        middle = (low + high) // 2
        if runs[order[middle]].key < key:
            low = middle + 1
        else:
            high = middle
    return low


@subkernel
def transfer(tables: Tables, state: State, task: int, run: int) -> None:
    own, old = tables.tasks[task], state.runs[TRIAL, state.run_of[TRIAL, task]]
    old.count, old.load = old.count - 1, old.load - own.size
    new = state.runs[TRIAL, run]
    new.count, new.load, new.family = new.count + 1, new.load + own.size, own.family
    state.run_of[TRIAL, task] = run


@subkernel
def open_run(tables: Tables, state: State, task: int, machine: int, key: int) -> None:
    """Gives a task a run of its own."""
    runs, order, run = state.runs[TRIAL], state.order[TRIAL], state.run_of[TRIAL, task]
    if runs[run].count > 1:
        place = place_of(runs, order, key)
        while runs[order[place]].count:
            place = (place + 1) % len(order)
        run = order[place]
        transfer(tables, state, task, run)
    runs[run].machine = machine
    shift(runs, order, run, key)
