"""A subset-sum heuristic for P || Cmax, which finds the exact fits that swaps miss.

As in minimum bin slack heuristics, machines are filled as close to a target makespan as possible.
A few machines are emptied into a pool. Each other machine is refilled again and again from its own
lots and the pool's. That moves all slack to the pool. Long lots are preferred, so short ones gather
in the pool too, and these give it many ways to fill its own machines.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.heuristics.groups import members_of
from batchshop.heuristics.randomness import Stream, uniform
from batchshop.instances.grid import Floats, Ints
from batchshop.instances.serial_batch import Shop
from batchshop.solvers.kernels.compiled import kernel, subkernel

_POOL = -1
_POOLED_LOTS = (10, 26)
_MOST_LOTS = 5000
_MOST_BITS = 20_000_000  # in the table of sums
_STEPS_PER_MACHINE = 200  # before another pool is likelier to succeed


class Refilling(NamedTuple):
    """The lots on their machines or in the pool, with room for a table of subset sums."""

    target: int
    machines: int
    kept: int  # machines; the later ones are the pool's
    size: Ints
    machine: Ints  # by lot
    candidates: Ints  # scratch: lots
    key: Floats  # scratch, by place in those
    sums: NDArray[np.uint64]  # scratch: row k has a bit for each subset sum of k candidates


def suits(shop: Shop, makespan: float) -> bool:
    """Returns whether there are several machines, whole times, and room for the table of sums."""
    small = len(shop) <= _MOST_LOTS and _rows(shop) * makespan <= _MOST_BITS
    return small and shop.whole and shop.machines[0] > 1


def _rows(shop: Shop) -> int:
    return min(3 * len(shop) // shop.machines[0] + 2 * _POOLED_LOTS[1], len(shop)) + 1


class SubsetSumSearch:
    """A search for one target makespan, with one pool."""

    def __init__(
        self, shop: Shop, sequences: Sequence[Sequence[int]], target: int, seed: int
    ) -> None:
        rng, size = np.random.default_rng(seed), shop.run.astype(np.int64)
        lots, count = len(shop), shop.machines[0]
        kept = count - min(max(round(rng.uniform(*_POOLED_LOTS) * count / lots), 1), count - 1)
        machine = np.full(lots, _POOL)
        for number, own in zip(rng.permutation(count), sequences, strict=False):
            machine[list(own)] = number if number < kept else _POOL
        sums = np.zeros((_rows(shop), target // 64 + 1), dtype=np.uint64)
        sums[0, 0] = 1
        self._state = Refilling(
            target, count, kept, size, machine, size.copy(), np.zeros(lots), sums
        )
        self.target, self.steps_left = target, _STEPS_PER_MACHINE * kept

    def search(self, stream: Stream, work: float) -> list[list[int]] | None:
        """Goes on for that much work. Returns the machines' lots if all meet the target."""
        state = self._state
        steps = 1 + int(work / (state.sums.size / 3 + 10 * len(state.size)))
        found = _refill(state, stream, self.steps_left, min(steps, self.steps_left))
        self.steps_left -= steps
        return members_of(state.machine, state.machines) if found else None


@subkernel
def _list_candidates(state: Refilling, stream: Stream, machine: int, order: float) -> int:
    """Empties a machine into the pool, and lists the pool's lots in a random order.

    The greater `order` is, the closer the list comes to falling size.
    """
    count = 0
    for lot in range(len(state.size)):
        if state.machine[lot] in (machine, _POOL):
            state.machine[lot] = _POOL
            key = state.size[lot] * (order + uniform(stream))
            turn = count
            while turn and state.key[turn - 1] < key:
                state.candidates[turn] = state.candidates[turn - 1]
                state.key[turn] = state.key[turn - 1]
                turn -= 1
            state.candidates[turn], state.key[turn], count = lot, key, count + 1
    return count


@subkernel
def _is_sum(state: Refilling, row: int, load: int) -> bool:
    return bool(state.sums[row, load // 64] >> np.uint64(load % 64) & np.uint64(1))


@subkernel
def _add_row(before: NDArray[np.uint64], after: NDArray[np.uint64], size: int) -> None:
    whole, up, down = min(size // 64, len(after)), np.uint64(size % 64), np.uint64(63 - size % 64)
    for word in range(whole):
        after[word] = before[word]
    if whole < len(after):
        after[whole] = before[whole] | before[0] << up
        into, same, next_word = after[whole + 1 :], before[whole + 1 :], before[1:]
        for word in range(len(into)):
            into[word] = same[word] | next_word[word] << up | before[word] >> np.uint64(1) >> down


@subkernel
def _fill(state: Refilling, stream: Stream, machine: int, order: float) -> int:
    """Refills a machine by subset sum, preferring early candidates. Returns the pool's load."""
    count, row, load, rest = _list_candidates(state, stream, machine, order), 0, state.target, 0
    while row < min(count, len(state.sums) - 1) and not _is_sum(state, row, load):
        _add_row(state.sums[row], state.sums[row + 1], state.size[state.candidates[row]])
        row += 1
    while not _is_sum(state, row, load):
        load -= 1 if state.sums[row, load // 64] else load % 64 + 1
    for place in range(count - 1, -1, -1):
        lot = state.candidates[place]
        if place < row and not _is_sum(state, place, load):
            state.machine[lot], load = machine, load - state.size[lot]
        else:
            rest += state.size[lot]
    return rest


@kernel
def _refill(state: Refilling, stream: Stream, steps_left: int, steps: int) -> bool:
    last = state.machines - 1
    for step in range(steps_left, steps_left - steps, -1):
        machine = state.kept
        rest = _fill(state, stream, step % state.kept, 0.0)
        if step > (_STEPS_PER_MACHINE - 1) * state.kept + 1:  # some may still be over the target
            continue
        while machine < last and rest <= (last + 1 - machine) * state.target:
            rest, machine = _fill(state, stream, machine, 1.0), machine + 1
        found = machine == last and rest <= state.target
        for lot in range(len(state.size)):
            if not 0 <= state.machine[lot] < (last if found else state.kept):
                state.machine[lot] = last if found else _POOL
        if found:
            return True
    return False
