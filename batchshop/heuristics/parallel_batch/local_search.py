"""Annealing for parallel-batch.

Batches stand in one order that both stages follow, and each place in it names its two ovens. A
move then changes few positions, where a dispatching rule would reshuffle all that come after it.

The first and last batches freeze early, and often badly. So a round that is long for its shop cools
several replicas together, and copies the better ones over the worse.
"""

from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

import numpy as np

from batchshop.heuristics import annealing
from batchshop.heuristics.groups import Groups, copy_into, members_of, new_groups, shift
from batchshop.heuristics.parallel_batch import first_fit
from batchshop.heuristics.parallel_batch.energy import (
    State,
    evaluate,
    find_slopes,
    least_rise,
    measure,
    new_state,
)
from batchshop.heuristics.parallel_batch.trades import Trade, carry_out, new_trade, propose
from batchshop.heuristics.randomness import Stream, below, tolerance, uniform
from batchshop.instances.grid import Ints
from batchshop.instances.parallel_batch import Shop
from batchshop.schedules.timing.parallel_batch import Plan, timeline
from batchshop.solvers.compiled import kernel, subkernel
from batchshop.solvers.search import Search

_SPARE_BATCHES = 2
_SOFTNESS = 25.0  # in temperatures
_HOT, _COLD = (0.08, 0.03), 0.006  # in makespans per batch
_REPLICA_MOVES = 120  # the least for each, by squared number of jobs
_FEWEST_REPLICAS, _MOST_REPLICAS = 5, 32
_GENERATION, _REPLACED = 0.96, 0.125  # the fall in temperature, and the share replaced after it
_SWAP_SHARE = 0.15
_LAYOUT_SHARE, _LAYOUT_WORK = 0.15, 2.5  # the most, and that share times the number of places
_SWAP, _SHIFT, _SWAP_OVENS, _NEW_OVEN, _SWAP_TAILS = range(5)
_LAYOUT_MOVES = (_SHIFT,) * 3 + (_SWAP_OVENS, _NEW_OVEN, _SWAP_TAILS) + (_SWAP_TAILS, _SWAP_OVENS)


class Best(NamedTuple):
    group: Ints
    layout: Ints


@dataclass
class Replica:
    state: State
    groups: Groups
    energies: list[float] = field(default_factory=list)  # in this generation


class Walk:
    def __init__(self, shop: Shop, search: Search[Plan], number: int) -> None:
        plan, first_ovens = search.plan, shop.machines[0]
        first, second = timeline(shop, plan)
        places = sorted(
            range(len(first)), key=lambda batch: (second[batch].start, first[batch].end)
        )
        rows = [(batch, first[batch].oven, first_ovens + second[batch].oven) for batch in places]
        rows += [(len(first) + k, 0, first_ovens) for k in range(_SPARE_BATCHES)]
        layout = np.array(rows, dtype=np.int64).T.copy()

        self._search, self._trade, self.moves = search, new_trade(shop), 1000 * len(shop)
        count = annealing.length(self.moves, number) / (_REPLICA_MOVES * len(shop) ** 2)
        batches = [*plan.batches, *[[]] * _SPARE_BATCHES]
        self._replicas = [
            Replica(new_state(shop, layout.copy()), new_groups(batches, len(shop)))
            for _ in range(min(int(count), _MOST_REPLICAS) if count >= _FEWEST_REPLICAS else 1)
        ]
        self._best = Best(self._replicas[0].groups.group.copy(), layout)
        self.work = len(rows) // 2 + sum(shop.machines) + 4 * len(shop) // len(rows) + 50
        unit = search.value / len(first) or 1.0
        self.hot, self.cold = _HOT[number % 2] * unit, _COLD * unit
        self._selected_at = self.hot

    def anneal(self, stream: Stream, temperature: float, moves: int) -> None:
        record = before = self._search.value
        each = max(moves // len(self._replicas), 1)
        for replica in self._replicas:
            walk = replica.state, replica.groups, self._trade, self._best
            record, energy = _anneal(*walk, stream, temperature, each, record)
            replica.energies.append(energy)
        if record < before:
            self._search.offer(_plan(self._replicas[0].state, self._best))
        if temperature < _GENERATION * self._selected_at:
            self._selected_at = temperature
            _select(self._replicas)


def _select(replicas: list[Replica]) -> None:
    replicas.sort(key=lambda replica: fmean(replica.energies))
    for rank in range(round(_REPLACED * len(replicas))):
        good, poor = replicas[rank], replicas[-1 - rank]
        poor.state.layout[:] = good.state.layout
        for target, source in zip(poor.groups, good.groups, strict=True):
            target[:] = source
    for replica in replicas:
        replica.energies.clear()


def _plan(state: State, best: Best) -> Plan:
    members = members_of(best.group, len(state.steepest))
    batches: list[list[int]] = []
    ovens: list[list[int]] = [[] for _ in state.clock]
    for batch, first, second in best.layout.T.tolist():
        if members[batch]:
            ovens[first].append(len(batches))
            ovens[second].append(len(batches))
            batches.append(members[batch])
    return Plan(batches, (ovens[: state.first_ovens], ovens[state.first_ovens :]))


@subkernel
def _rearrange(layout: Ints, move: int, here: int, there: int, row: int, oven: int) -> int:
    """Changes the layout. Repeating it with the places swapped and the oven returned undoes it."""
    if move == _SWAP:
        layout[0, here], layout[0, there] = layout[0, there], layout[0, here]
    elif move == _SHIFT:
        for each in range(3):
            shift(layout[each], here, there)
    elif move == _SWAP_OVENS:
        layout[row, here], layout[row, there] = layout[row, there], layout[row, here]
    elif move == _NEW_OVEN:
        layout[row, min(here, there)], oven = oven, layout[row, min(here, there)]
    else:
        # Two ovens trade everything from this place on, so that few positions change.
        own = layout[row, min(here, there)]
        for place in range(min(here, there), layout.shape[1]):
            if layout[row, place] == own or layout[row, place] == oven:
                layout[row, place] = own + oven - layout[row, place]
        oven = own
    return oven


@subkernel
def _two_places(stream: Stream, places: int) -> tuple[int, int]:
    """Mostly near each other."""
    here = below(stream, places)
    there = (here + 1 + int(uniform(stream) ** 3 * (places - 1))) % places
    return (here, there) if uniform(stream) < 0.5 else (there, here)


@subkernel
def _any_oven(state: State, stream: Stream) -> tuple[int, int]:
    """Its row of the layout, and its number."""
    oven = below(stream, len(state.taken))
    return 1 + (oven >= state.first_ovens), oven


@subkernel
def _rise_from(state: State, source: int, place: int) -> float:
    batch = state.layout[0, source]
    first, second = state.longest[batch, 0], state.longest[batch, 1]
    return least_rise(state, place, first, second, state.steepest[batch])


@kernel
def _anneal(
    state: State,
    groups: Groups,
    trade: Trade,
    best: Best,
    stream: Stream,
    temperature: float,
    moves: int,
    record: float,
) -> tuple[float, float]:
    """Returns the record and the last energy, and stores the plan if it has broken the record."""
    places, softness = state.layout.shape[1], _SOFTNESS * temperature
    layout_share = min(_LAYOUT_SHARE, _LAYOUT_WORK / places)  # each needs a whole pass
    for batch in range(places):
        measure(state, groups, batch)
    _, current = evaluate(state, softness)
    find_slopes(state, softness)
    for _ in range(moves):
        kind, allowed = uniform(stream), tolerance(stream, temperature)
        if kind < _SWAP_SHARE + layout_share:
            here, there = _two_places(stream, places)
            move = _SWAP
            if kind > _SWAP_SHARE:
                move = _LAYOUT_MOVES[below(stream, len(_LAYOUT_MOVES))]
            elif _rise_from(state, here, there) + _rise_from(state, there, here) > allowed:
                continue
            row, oven = _any_oven(state, stream)
            oven = _rearrange(state.layout, move, here, there, row, oven)
            makespan, energy = evaluate(state, softness)
            if energy > current + allowed:
                _rearrange(state.layout, move, there, here, row, oven)
                continue
        else:
            count = propose(state, groups, trade, stream, allowed)
            if not count:
                continue
            fits = carry_out(state, groups, trade, count)
            makespan, energy = evaluate(state, softness)
            if not fits or energy > current + allowed:
                carry_out(state, groups, trade, count)
                continue
        current = energy
        find_slopes(state, softness)
        if makespan < record * (1 - 1e-12):
            record = makespan
            copy_into(best.group, groups.group)
            for row in range(3):
                copy_into(best.layout[row], state.layout[row])
    return record, current


run = annealing.method(Walk, first_fit.run)
