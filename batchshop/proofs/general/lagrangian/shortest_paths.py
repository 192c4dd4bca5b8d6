"""One machine's subproblem: a shortest path over time and last family, with a knapsack on each arc.

Each task earns its multiplier whenever it is run. A run is *timed*, and an arc of the path, if one
of its tasks ends before its cost is flat, or if it is a shortcut through the setups. Any other run
costs the same at any time. It is *untimed*, and named for its *leader*, its longest task.
"""

from typing import NamedTuple

import numpy as np

from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.lagrangian.discretisation import Candidates, RunTypes, TimeGrid
from batchshop.proofs.general.lagrangian.task_costs import TaskCosts, cost, last_better_end
from batchshop.proofs.knapsack import add_item
from batchshop.solvers.kernels.compiled import kernel, subkernel

_WAIT = -1


class Knapsack(NamedTuple):
    """Scratch space for the 0-1 knapsack that fills one run."""

    place: Ints  # of each item, in the candidates
    profit: Floats
    best: Floats  # by items tried and cells
    held: Ints  # its one entry says how many items there are


class Prices(NamedTuple):
    """The multipliers and the costs that one machine sees."""

    task_dual: Floats  # by task
    run: float  # for a tick of a run
    setup: Floats  # by state and next family
    setup_dual: Floats  # by state


class Labels(NamedTuple):
    """The tables of one machine's shortest path, which are filled from the last node backwards."""

    value: Floats  # by node and state, the cheapest way on
    detour: Ints  # the state that it first reaches by untimed runs; its own if there are none
    direct: Floats  # the cheapest way on that begins with no untimed run
    move: Ints  # the family that it sets up for, or _WAIT
    started: Floats  # by node and family, the cheapest way on with a run that starts there
    run_type: Ints  # that run's
    price: Floats  # by run type, of the best run at the node that the sweep has reached
    stale: Ints  # by run type, the last start at which that may change


class Usage(NamedTuple):
    """Running totals of what a relaxed solution does."""

    timed: Floats  # by task, how many timed runs take it
    ends: Floats  # by task, the sum of their ends
    paid: Floats  # by task, the sum of its costs there
    imbalance: Floats  # by state, how much more often it is followed than run


@subkernel
def _add(knapsack: Knapsack, place: int, profit: float) -> None:
    """Adds an item to the knapsack, if it earns anything."""
    if profit > 0:
        knapsack.place[knapsack.held[0]], knapsack.profit[knapsack.held[0]] = place, profit
        knapsack.held[0] += 1


@subkernel
def _pack(candidates: Candidates, knapsack: Knapsack, cells: int) -> float:
    """Keeps the items that earn the most in one run, and returns what they earn."""
    count, total, size = knapsack.held[0], 0.0, 0
    for item in range(count):
        total += knapsack.profit[item]
        size += candidates.size[knapsack.place[item]]
    if size <= cells or not count:
        return total
    for cell in range(cells + 1):
        knapsack.best[0, cell] = 0.0
    for row in range(count):  # the last item first, so that the kept ones are read off in order
        item = count - 1 - row
        add_item(
            knapsack.best, row, candidates.size[knapsack.place[item]], knapsack.profit[item], cells
        )
    total, knapsack.held[0] = knapsack.best[count, cells], 0
    for item in range(count):
        if knapsack.best[count - item, cells] > knapsack.best[count - item - 1, cells]:
            cells -= candidates.size[knapsack.place[item]]
            _add(knapsack, knapsack.place[item], knapsack.profit[item])
    return total


@subkernel
def _fill(
    candidates: Candidates,
    types: RunTypes,
    run_type: int,
    start: int,
    step: int,
    costs: TaskCosts,
    task_dual: Floats,
    knapsack: Knapsack,
) -> tuple[float, int]:
    """Returns the most that a timed run earns, and the last earlier start at which that may change.

    It leaves the run's tasks in the knapsack. A node holds the starts from `start` to just under a
    step later.
    """
    length = types.length[run_type]
    end, change, timed_from = start + length, -1, start + step
    knapsack.held[0], top, most = 0, -1, -np.inf
    for place in range(types.first[run_type], types.last[run_type]):
        task = candidates.task[place]
        if costs.head[task] >= start + step or costs.max_time[task] < length:
            continue
        latest = min(costs.latest_start[task], costs.latest_end[task] - length)
        if start > latest:
            change = max(change, latest)
            continue
        change = max(change, last_better_end(costs, task, end) - length)
        if end < costs.flat_from[task] or types.shortcuts[run_type]:
            timed_from = min(timed_from, costs.head[task])
        profit = task_dual[task] - cost(costs, task, end)
        _add(knapsack, place, profit)
        if profit > most:
            top, most = place, profit
    if timed_from == start + step:
        return -np.inf, change
    if most <= 0 or candidates.cells < 0:  # no run is empty
        knapsack.place[0], knapsack.held[0], earned = top, 1, most
    else:
        earned = _pack(candidates, knapsack, candidates.cells)
    for item in range(knapsack.held[0]):
        timed_from = max(timed_from, costs.head[candidates.task[knapsack.place[item]]])
    return earned, max(change, timed_from - step)


@subkernel
def _choose_moves(grid: TimeGrid, prices: Prices, labels: Labels, node: int) -> None:
    """Finds each state's cheapest way on from a node: a wait, a setup and a run, or a detour."""
    nodes, (states, families) = len(grid.room), grid.setup.shape
    for state in range(states):
        best, move = labels.value[node + 1, state], _WAIT
        for family in range(families):
            setup = grid.setup[state, family]
            if node + setup < nodes and grid.open_for[node + setup] >= setup:
                value = prices.setup[state, family] + labels.started[node + setup, family]
                if value < best:
                    best, move = value, family
        labels.direct[node, state], labels.move[node, state] = best, move
    for state in range(states):
        best, detour = labels.direct[node, state], state
        for family in range(families):
            later = node + grid.detour[state, family]
            if later < nodes and grid.detour_room[state, family] <= grid.room[node]:
                value = labels.value[later, family] if later > node else labels.direct[node, family]
                value += prices.setup_dual[family] - prices.setup_dual[state]
                if value < best:
                    best, detour = value, family
        labels.value[node, state], labels.detour[node, state] = best, detour


@kernel
def sweep(
    candidates: Candidates,
    types: RunTypes,
    grid: TimeGrid,
    costs: TaskCosts,
    prices: Prices,
    knapsack: Knapsack,
    labels: Labels,
    first: int,
    last: int,
) -> None:
    """Finds the cheapest ways on from a range of nodes, given those from all later ones."""
    nodes, step = len(grid.room), grid.step
    for node in range(last - 1, first - 1, -1):
        start = grid.origin + node * step
        for family in range(labels.started.shape[1]):
            labels.started[node, family] = np.inf
        for run_type in range(len(types.length)):
            length, state = types.length[run_type], types.state[run_type]
            if length > grid.room[node] or node + types.nodes[run_type] >= nodes:
                continue
            if start <= labels.stale[run_type]:
                earned, labels.stale[run_type] = _fill(
                    candidates, types, run_type, start, step, costs, prices.task_dual, knapsack
                )
                labels.price[run_type] = prices.run * length - earned
            value = labels.price[run_type] + labels.value[node + types.nodes[run_type], state]
            if value < labels.started[node, state]:
                labels.started[node, state], labels.run_type[node, state] = value, run_type
        _choose_moves(grid, prices, labels, node)


@kernel
def follow(
    candidates: Candidates,
    types: RunTypes,
    grid: TimeGrid,
    costs: TaskCosts,
    prices: Prices,
    knapsack: Knapsack,
    labels: Labels,
    state: int,
    copies: int,
    usage: Usage,
) -> None:
    """Follows the cheapest path from a state, and adds what so many machines do to `usage`."""
    node = 0
    while node < len(grid.room):
        detour = labels.detour[node, state]
        if detour != state:
            usage.imbalance[state] -= copies
            usage.imbalance[detour] += copies
            passed, state = grid.detour[state, detour], detour
            node += passed
            if passed:
                continue
        move = labels.move[node, state]
        if move == _WAIT:
            node += 1
            continue
        node += grid.setup[state, move]
        run_type, start = labels.run_type[node, move], grid.origin + node * grid.step
        _fill(candidates, types, run_type, start, grid.step, costs, prices.task_dual, knapsack)
        for item in range(knapsack.held[0]):
            task = candidates.task[knapsack.place[item]]
            usage.timed[task] += copies
            usage.ends[task] += copies * (start + types.length[run_type])
            usage.paid[task] += copies * cost(costs, task, start + types.length[run_type])
        node += types.nodes[run_type]
        state = move
    usage.imbalance[state] -= copies


@kernel
def fill_untimed(
    candidates: Candidates,
    max_time: Ints,
    gain: Floats,
    leaders: Ints,
    knapsack: Knapsack,
    earned: Floats,
    covered: Floats,
) -> None:
    """Sets the most that each leader's untimed run earns, and counts its tasks in `covered`."""
    for leader in leaders:
        knapsack.held[0] = 0
        first = candidates.first[leader] if candidates.cells >= 0 else leader
        for place in range(first, leader):
            if max_time[candidates.task[place]] >= candidates.time[leader]:
                _add(knapsack, place, gain[candidates.task[place]])
        room = candidates.cells - candidates.size[leader]
        earned[leader] = gain[candidates.task[leader]] + _pack(candidates, knapsack, room)
        covered[candidates.task[leader]] += 1
        for item in range(knapsack.held[0]):
            covered[candidates.task[knapsack.place[item]]] += 1
