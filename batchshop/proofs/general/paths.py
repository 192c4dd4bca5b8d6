"""Each machine's cheapest runs, when every task earns a prize whenever it is run.

A run is *timed* if one of its tasks ends before it is settled, or if it bridges a setup, and then
lies on the machine's line. Any other run costs the same at any time. It is *untimed*, and named
for its longest task.
"""

from typing import NamedTuple

import numpy as np

from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.charges import Charges, cost, last_better_end
from batchshop.proofs.general.lines import Kinds, Load, Track
from batchshop.solvers.compiled import kernel, subkernel

_WAIT = -1


class Sack(NamedTuple):
    """Room to fill one run in."""

    place: Ints  # of each item, in the load
    profit: Floats
    best: Floats  # by items tried and cells
    held: Ints  # its one entry says how many items there are


class Tariff(NamedTuple):
    prize: Floats  # by task
    run: float  # for a tick of a run
    setup: Floats  # by state and next family
    toll: Floats  # by state


class Paths(NamedTuple):
    value: Floats  # by node and state, the cheapest way on
    detour: Ints  # the state that it first reaches by untimed runs; its own if there are none
    direct: Floats  # the cheapest way on that begins with no untimed run
    move: Ints  # the family that it sets up for, or _WAIT
    started: Floats  # by node and family, the cheapest way on with a run that starts there
    kind: Ints  # that run's
    price: Floats  # by kind, of the best run at the node that the sweep has reached
    stale: Ints  # by kind, the last start at which that may change


class Tally(NamedTuple):
    """What a relaxed solution does."""

    timed: Floats  # by task, how many timed runs take it
    ends: Floats  # by task, the sum of their ends
    paid: Floats  # by task, the sum of its costs there
    tolled: Floats  # by state, how much more often its toll is paid than earned


@subkernel
def _add(sack: Sack, place: int, profit: float) -> None:
    if profit > 0:
        sack.place[sack.held[0]], sack.profit[sack.held[0]] = place, profit
        sack.held[0] += 1


@subkernel
def _pack(load: Load, sack: Sack, cells: int) -> float:
    """Keeps the items that earn the most in one run, and returns what they earn."""
    count, total, size = sack.held[0], 0.0, 0
    for item in range(count):
        total += sack.profit[item]
        size += load.size[sack.place[item]]
    if size <= cells or not count:
        return total
    for cell in range(cells + 1):
        sack.best[count, cell] = 0.0
    for item in range(count - 1, -1, -1):
        size, profit = min(load.size[sack.place[item]], cells + 1), sack.profit[item]
        without, row = sack.best[item + 1], sack.best[item]
        for cell in range(size):
            row[cell] = without[cell]
        kept, roomy = without[size:], row[size:]
        for cell in range(cells + 1 - size):
            roomy[cell] = max(kept[cell], without[cell] + profit)
    total, sack.held[0] = sack.best[0, cells], 0
    for item in range(count):
        if sack.best[item, cells] > sack.best[item + 1, cells]:
            cells -= load.size[sack.place[item]]
            _add(sack, sack.place[item], sack.profit[item])
    return total


@subkernel
def _fill(
    load: Load, kinds: Kinds, kind: int, start: int, step: int,
    charge: Charges, prize: Floats, sack: Sack,
) -> tuple[float, int]:  # fmt: skip
    """What a timed run earns at most, and the last start before this one at which that may change.

    A node holds the starts from `start` to just under a step later.
    """
    length = kinds.length[kind]
    end, change, timed_from = start + length, -1, start + step
    sack.held[0], top, most = 0, -1, -np.inf
    for place in range(kinds.first[kind], kinds.last[kind]):
        task = load.task[place]
        if charge.head[task] >= start + step or charge.longest[task] < length:
            continue
        latest = min(charge.latest_start[task], charge.latest_end[task] - length)
        if start > latest:
            change = max(change, latest)
            continue
        change = max(change, last_better_end(charge, task, end) - length)
        if end < charge.settled[task] or kinds.bridges[kind]:
            timed_from = min(timed_from, charge.head[task])
        profit = prize[task] - cost(charge, task, end)
        _add(sack, place, profit)
        if profit > most:
            top, most = place, profit
    if timed_from == start + step:
        return -np.inf, change
    if most <= 0 or load.cells < 0:  # no run is empty
        sack.place[0], sack.held[0], earned = top, 1, most
    else:
        earned = _pack(load, sack, load.cells)
    for item in range(sack.held[0]):
        timed_from = max(timed_from, charge.head[load.task[sack.place[item]]])
    return earned, max(change, timed_from - step)


@subkernel
def _choose_moves(track: Track, tariff: Tariff, paths: Paths, node: int) -> None:
    nodes, (states, families) = len(track.room), track.setup.shape
    for state in range(states):
        best, move = paths.value[node + 1, state], _WAIT
        for family in range(families):
            setup = track.setup[state, family]
            if node + setup < nodes and track.lead[node + setup] >= setup:
                value = tariff.setup[state, family] + paths.started[node + setup, family]
                if value < best:
                    best, move = value, family
        paths.direct[node, state], paths.move[node, state] = best, move
    for state in range(states):
        best, detour = paths.direct[node, state], state
        for family in range(families):
            later = node + track.detour[state, family]
            if later < nodes and track.detour_room[state, family] <= track.room[node]:
                value = paths.value[later, family] if later > node else paths.direct[node, family]
                value += tariff.toll[family] - tariff.toll[state]
                if value < best:
                    best, detour = value, family
        paths.value[node, state], paths.detour[node, state] = best, detour


@kernel
def sweep(
    load: Load, kinds: Kinds, track: Track, charge: Charges, tariff: Tariff, sack: Sack,
    paths: Paths, first: int, last: int,
) -> None:  # fmt: skip
    """Finds the cheapest ways on from a range of nodes, given those from all later ones."""
    nodes, step = len(track.room), track.step
    for node in range(last - 1, first - 1, -1):
        start = track.origin + node * step
        for family in range(paths.started.shape[1]):
            paths.started[node, family] = np.inf
        for kind in range(len(kinds.length)):
            length, state = kinds.length[kind], kinds.state[kind]
            if length > track.room[node] or node + kinds.nodes[kind] >= nodes:
                continue
            if start <= paths.stale[kind]:
                earned, paths.stale[kind] = _fill(
                    load, kinds, kind, start, step, charge, tariff.prize, sack
                )
                paths.price[kind] = tariff.run * length - earned
            value = paths.price[kind] + paths.value[node + kinds.nodes[kind], state]
            if value < paths.started[node, state]:
                paths.started[node, state], paths.kind[node, state] = value, kind
        _choose_moves(track, tariff, paths, node)


@kernel
def follow(
    load: Load, kinds: Kinds, track: Track, charge: Charges, tariff: Tariff, sack: Sack,
    paths: Paths, state: int, copies: int, tally: Tally,
) -> None:  # fmt: skip
    """Counts what so many machines do on the cheapest path."""
    node = 0
    while node < len(track.room):
        detour = paths.detour[node, state]
        if detour != state:
            tally.tolled[state] -= copies
            tally.tolled[detour] += copies
            passed, state = track.detour[state, detour], detour
            node += passed
            if passed:
                continue
        move = paths.move[node, state]
        if move == _WAIT:
            node += 1
            continue
        node += track.setup[state, move]
        kind, start = paths.kind[node, move], track.origin + node * track.step
        _fill(load, kinds, kind, start, track.step, charge, tariff.prize, sack)
        for item in range(sack.held[0]):
            task = load.task[sack.place[item]]
            tally.timed[task] += copies
            tally.ends[task] += copies * (start + kinds.length[kind])
            tally.paid[task] += copies * cost(charge, task, start + kinds.length[kind])
        node += kinds.nodes[kind]
        state = move
    tally.tolled[state] -= copies


@kernel
def lead(
    load: Load, longest: Ints, gain: Floats, leaders: Ints, sack: Sack, earned: Floats,
    covered: Floats,
) -> None:  # fmt: skip
    """What the untimed run of each of these leaders earns at most, with the tasks before it."""
    for leader in leaders:
        sack.held[0] = 0
        for place in range(load.first[leader] if load.cells >= 0 else leader, leader):
            if longest[load.task[place]] >= load.time[leader]:
                _add(sack, place, gain[load.task[place]])
        earned[leader] = gain[load.task[leader]] + _pack(load, sack, load.cells - load.size[leader])
        covered[load.task[leader]] += 1
        for item in range(sack.held[0]):
            covered[load.task[sack.place[item]]] += 1
