"""Simulated annealing for parallel-batch, with population annealing in long rounds.

A solution is encoded as one sequence of batches that both stages follow, in which each place names
its two ovens. A move then changes the positions of few batches, where a dispatching rule would
reassign all that come after it.

The first and last batches freeze early, and often badly. So a round that is long for its shop cools
several replicas together, and from time to time replaces the worst by copies of the best.
"""

from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

import numpy as np

from batchshop.heuristics import annealing
from batchshop.heuristics.annealing import improves
from batchshop.heuristics.groups import Groups, copy_into, members_of, new_groups, shift
from batchshop.heuristics.parallel_batch import first_fit
from batchshop.heuristics.parallel_batch.job_exchanges import (
    Exchange,
    apply_exchange,
    new_exchange,
    propose,
)
from batchshop.heuristics.parallel_batch.smoothed_makespan import (
    SmoothedSchedule,
    evaluate,
    find_gradient,
    least_increase,
    measure,
    new_state,
)
from batchshop.heuristics.randomness import Stream, below, tolerance, uniform
from batchshop.instances.grid import Ints
from batchshop.instances.parallel_batch import Shop
from batchshop.schedules.timing.parallel_batch import Plan, timeline
from batchshop.solvers.kernels.compiled import kernel, subkernel
from batchshop.solvers.search import Search

_SPARE_BATCHES = 2
_SMOOTHING = 25.0  # in temperatures
_HOT, _COLD = (0.08, 0.03), 0.006  # in makespans per batch
_REPLICA_MOVES = 120  # the least for each, by squared number of jobs
_FEWEST_REPLICAS, _MOST_REPLICAS = 5, 32
_GENERATION, _REPLACED = 0.96, 0.125  # the fall in temperature, and the share replaced after it
_SWAP_SHARE = 0.15
_SEQUENCING_SHARE, _SEQUENCING_WORK = 0.15, 2.5  # the most, and that share times the places
_SWAP, _SHIFT, _SWAP_OVENS, _NEW_OVEN, _SWAP_TAILS = range(5)
# Each is listed as often as it is to be drawn.
_SEQUENCING_MOVES = (_SHIFT,) * 3 + (_SWAP_OVENS, _NEW_OVEN, _SWAP_TAILS, _SWAP_TAILS, _SWAP_OVENS)


class Best(NamedTuple):
    """The best solution so far: each job's batch, and the batches' sequence and ovens."""

    group: Ints
    encoding: Ints


@dataclass
class Replica:
    """One of the solutions that cool together."""

    state: SmoothedSchedule
    groups: Groups
    energies: list[float] = field(default_factory=list)  # in this generation


class ParallelBatchWalk:
    """A round of exchanges of jobs, and of moves of batches between places and ovens."""

    def __init__(self, shop: Shop, search: Search[Plan], number: int) -> None:
        plan, first_ovens = search.plan, shop.machines[0]
        first, second = timeline(shop, plan)
        places = sorted(
            range(len(first)), key=lambda batch: (second[batch].start, first[batch].end)
        )
        rows = [(batch, first[batch].oven, first_ovens + second[batch].oven) for batch in places]
        rows += [(len(first) + k, 0, first_ovens) for k in range(_SPARE_BATCHES)]
        encoding = np.array(rows, dtype=np.int64).T.copy()

        self._search, self._exchange, self.moves = search, new_exchange(shop), 1000 * len(shop)
        count = annealing.length(self.moves, number) / (_REPLICA_MOVES * len(shop) ** 2)
        batches = [*plan.batches, *[[]] * _SPARE_BATCHES]
        self._replicas = [
            Replica(new_state(shop, encoding.copy()), new_groups(batches, len(shop)))
            for _ in range(min(int(count), _MOST_REPLICAS) if count >= _FEWEST_REPLICAS else 1)
        ]
        self._best = Best(self._replicas[0].groups.group.copy(), encoding)
        self.work = len(rows) // 2 + sum(shop.machines) + 4 * len(shop) // len(rows) + 50
        unit = search.value / len(first) or 1.0
        self.hot, self.cold = _HOT[number % 2] * unit, _COLD * unit
        self._selected_at = self.hot

    def anneal(self, stream: Stream, temperature: float, moves: int) -> None:
        incumbent = before = self._search.value
        each = max(moves // len(self._replicas), 1)
        for replica in self._replicas:
            walk = replica.state, replica.groups, self._exchange, self._best
            incumbent, energy = _anneal(*walk, stream, temperature, each, incumbent)
            replica.energies.append(energy)
        if incumbent < before:
            self._search.offer(_plan(self._replicas[0].state, self._best))
        if temperature < _GENERATION * self._selected_at:
            self._selected_at = temperature
            _select(self._replicas)


def _select(replicas: list[Replica]) -> None:
    replicas.sort(key=lambda replica: fmean(replica.energies))
    for rank in range(round(_REPLACED * len(replicas))):
        good, poor = replicas[rank], replicas[-1 - rank]
        poor.state.encoding[:] = good.state.encoding
        for target, source in zip(poor.groups, good.groups, strict=True):
            target[:] = source
    for replica in replicas:
        replica.energies.clear()


def _plan(state: SmoothedSchedule, best: Best) -> Plan:
    members = members_of(best.group, len(state.steepest))
    batches: list[list[int]] = []
    ovens: list[list[int]] = [[] for _ in state.clock]
    for batch, first, second in best.encoding.T.tolist():
        if members[batch]:
            ovens[first].append(len(batches))
            ovens[second].append(len(batches))
            batches.append(members[batch])
    return Plan(batches, (ovens[: state.first_ovens], ovens[state.first_ovens :]))


@subkernel
def _rearrange(encoding: Ints, move: int, here: int, there: int, row: int, oven: int) -> int:
    """Applies a move. Repeating it with the places swapped and the oven returned undoes it."""
    if move == _SWAP:
        encoding[0, here], encoding[0, there] = encoding[0, there], encoding[0, here]
    elif move == _SHIFT:
        for each in range(3):
            shift(encoding[each], here, there)
    elif move == _SWAP_OVENS:
        encoding[row, here], encoding[row, there] = encoding[row, there], encoding[row, here]
    elif move == _NEW_OVEN:
        encoding[row, min(here, there)], oven = oven, encoding[row, min(here, there)]
    else:
        # Two ovens swap everything from this place on, so that few positions change.
        own = encoding[row, min(here, there)]
        for place in range(min(here, there), encoding.shape[1]):
            if encoding[row, place] == own or encoding[row, place] == oven:
                encoding[row, place] = own + oven - encoding[row, place]
        oven = own
    return oven


@subkernel
def _two_places(stream: Stream, places: int) -> tuple[int, int]:
    """Draws two places, mostly near each other."""
    here = below(stream, places)
    there = (here + 1 + int(uniform(stream) ** 3 * (places - 1))) % places
    return (here, there) if uniform(stream) < 0.5 else (there, here)


@subkernel
def _any_oven(state: SmoothedSchedule, stream: Stream) -> tuple[int, int]:
    """Draws an oven, and returns its row of the encoding and its number."""
    oven = below(stream, len(state.taken))
    return (2 if oven >= state.first_ovens else 1), oven


@subkernel
def _increase_from(state: SmoothedSchedule, source: int, place: int) -> float:
    batch = state.encoding[0, source]
    first, second = state.longest[batch, 0], state.longest[batch, 1]
    return least_increase(state, place, first, second, state.steepest[batch])


@kernel
def _anneal(
    state: SmoothedSchedule,
    groups: Groups,
    exchange: Exchange,
    best: Best,
    stream: Stream,
    temperature: float,
    moves: int,
    incumbent: float,
) -> tuple[float, float]:
    """Returns the incumbent's value and the last energy. A better plan is stored in `best`."""
    places, smoothing = state.encoding.shape[1], _SMOOTHING * temperature
    sequencing_share = min(_SEQUENCING_SHARE, _SEQUENCING_WORK / places)  # each needs a whole pass
    for batch in range(places):
        measure(state, groups, batch)
    _, current = evaluate(state, smoothing)
    find_gradient(state, smoothing)
    for _ in range(moves):
        kind, allowed = uniform(stream), tolerance(stream, temperature)
        if kind < _SWAP_SHARE + sequencing_share:
            here, there = _two_places(stream, places)
            move = _SWAP
            if kind > _SWAP_SHARE:
                move = _SEQUENCING_MOVES[below(stream, len(_SEQUENCING_MOVES))]
            elif _increase_from(state, here, there) + _increase_from(state, there, here) > allowed:
                continue
            row, oven = _any_oven(state, stream)
            oven = _rearrange(state.encoding, move, here, there, row, oven)
            makespan, energy = evaluate(state, smoothing)
            if energy > current + allowed:
                _rearrange(state.encoding, move, there, here, row, oven)
                continue
        else:
            count = propose(state, groups, exchange, stream, allowed)
            if not count:
                continue
            fits = apply_exchange(state, groups, exchange, count)
            makespan, energy = evaluate(state, smoothing)
            if not fits or energy > current + allowed:
                apply_exchange(state, groups, exchange, count)
                continue
        current = energy
        find_gradient(state, smoothing)
        if improves(makespan, incumbent):
            incumbent = makespan
            copy_into(best.group, groups.group)
            for row in range(3):
                copy_into(best.encoding[row], state.encoding[row])
    return incumbent, current


run = annealing.method(ParallelBatchWalk, first_fit.run)
