"""Simulated annealing for serial-batch, on stage 1 and with a surrogate objective.

The surrogate is a smooth maximum (log-sum-exp) of the `release_bounds`. Stage 2 is scheduled only
for solutions whose bound is below the incumbent's makespan.
"""

import math
from typing import NamedTuple

import numpy as np

from batchshop.heuristics import annealing
from batchshop.heuristics.groups import copy_into, members_of, shift
from batchshop.heuristics.randomness import Stream, below, tolerance, uniform
from batchshop.heuristics.serial_batch import johnson, subset_sum
from batchshop.heuristics.serial_batch.parallel_machines import ParallelMachines
from batchshop.heuristics.serial_batch.release_bounds import Lots, bounds_by_release, whole_lots
from batchshop.heuristics.serial_batch.second_stage import complete
from batchshop.instances.grid import Floats, Ints
from batchshop.instances.serial_batch import Shop
from batchshop.schedules.timing.serial_batch import Plan, releases
from batchshop.solvers.kernels.compiled import kernel, subkernel
from batchshop.solvers.search import Search

_ORDER, _MACHINE = range(2)
_MOST_EXCHANGED = 8
_REBALANCED = 0.4  # of the moves between two machines

# By round: the first temperature, as a share of a lot's time; then the last, and the smoothing,
# as shares of a job's time at stage 2. Hot rounds move long lots, and cold ones find exact fits.
_COOLING = ((0.015, 0.003, 0.15), (0.05, 0.02, 0.15), (0.005, 0.003, 0.05))


def new_walk(shop: Shop, search: Search[Plan], number: int) -> annealing.Walk:
    """Returns the walk that suits the shop."""
    return (SerialBatchWalk if shop.time2.any() else LoadWalk)(shop, search, number)


class LoadWalk:
    """A round on the machines' loads alone, which is far cheaper where stage 2 takes no time."""

    def __init__(self, shop: Shop, search: Search[Plan], number: int) -> None:
        self._shop, self._search = shop, search
        self._stage_1 = ParallelMachines(shop.run, np.zeros(len(shop)), shop.machines[0])
        self.moves, self.work = 3000 * len(shop), self._stage_1.work
        self.hot = (0.3, 1.5)[number % 2] * float(np.ptp(shop.run)) / len(shop) or 1.0
        self.cold = self.hot / 10
        self._subset_sum: subset_sum.SubsetSumSearch | None = None

    def anneal(self, stream: Stream, temperature: float, moves: int) -> None:
        search, stage_1 = self._search, self._stage_1
        target = max(search.bound, search.value - max(temperature, 1.0))
        stage_1.anneal(stream, target, temperature, moves)
        if stage_1.makespan < search.value:
            sequences = members_of(stage_1.machines, self._shop.machines[0])
            search.offer(Plan(sequences, search.plan.shares))
        if subset_sum.suits(self._shop, search.value) and not search.stopped:
            self._refill(stream, 2 * moves * self.work)

    def _refill(self, stream: Stream, work: float) -> None:
        """Runs `subset_sum` for a target one tick under the incumbent, or halfway to the bound."""
        shop, search, own = self._shop, self._search, self._subset_sum
        if own is None or own.steps_left <= 0 or own.target >= search.value:
            seed, under = int(stream[0]), max(int(search.value) - 1, 0)
            target = (under + int(search.bound)) // 2 if seed >> 63 else under
            own = subset_sum.SubsetSumSearch(shop, search.plan.sequences, target, seed)
            self._subset_sum = own
        if found := own.search(stream, work):
            search.offer(Plan(found, search.plan.shares))


class LotOrder(NamedTuple):
    """Stage 1's solutions, each a row of lots and a row of their machines, in order of release."""

    smoothing: float
    current: Ints
    trial: Ints
    best: Ints
    release: Floats  # by place in the trial
    bounds: Floats
    unit_counts: Floats  # scratch
    clock: Floats  # by machine
    pool: Ints  # scratch: places that may change machines
    change: Floats  # scratch: what each would add to one machine


class SerialBatchWalk:
    """A round of moves at stage 1, whose promising solutions get a stage 2."""

    def __init__(self, shop: Shop, search: Search[Plan], number: int) -> None:
        sequences = search.plan.sequences
        release = releases(shop, sequences)
        pairs = [(lot, machine) for machine, lots in enumerate(sequences) for lot in lots]
        encoding = np.array(sorted(pairs, key=lambda pair: release[pair[0]])).T.copy()
        self._shop, self._search, self._lots = shop, search, whole_lots(shop)
        hot, cold, smoothing = _COOLING[number % len(_COOLING)]
        self._state = LotOrder(
            smoothing=smoothing * float(shop.time2.mean()),
            current=encoding,
            trial=encoding.copy(),
            best=encoding.copy(),
            release=np.zeros(len(shop)),
            bounds=np.zeros(len(shop)),
            unit_counts=np.zeros(len(self._lots.units)),
            clock=np.zeros(shop.machines[0]),
            pool=np.zeros(_MOST_EXCHANGED, dtype=np.int64),
            change=np.zeros(_MOST_EXCHANGED),
        )
        self.moves, self.work = 500 * len(shop), 6 * len(shop) + shop.machines[0] + 40
        lot_time = float(shop.run.mean() + self._lots.work.mean()) / 2
        self.hot = hot * lot_time
        self.cold = min(self.hot / 5, cold * float(shop.time2.mean()))

    def anneal(self, stream: Stream, temperature: float, moves: int) -> None:
        shop, state, incumbent = self._shop, self._state, self._search.value
        estimate = _anneal(state, self._lots, stream, temperature, moves, incumbent)
        if estimate < incumbent:
            places = members_of(state.best[_MACHINE], shop.machines[0])
            sequences = [state.best[_ORDER, own].tolist() for own in places]
            complete(shop, self._search, sequences, stream, estimate, moves * self.work)


@subkernel
def _evaluate(state: LotOrder, lots: Lots) -> tuple[float, float]:
    """Times the trial and sorts it by release. Returns its bound, and the smooth maximum."""
    order, machines, release = state.trial[_ORDER], state.trial[_MACHINE], state.release
    for machine in range(len(state.clock)):
        state.clock[machine] = 0.0
    for place in range(len(order)):
        lot, machine, turn = order[place], machines[place], place
        end = state.clock[machine] = state.clock[machine] + lots.run[lot]
        while turn and release[turn - 1] > end:
            order[turn], machines[turn] = order[turn - 1], machines[turn - 1]
            release[turn] = release[turn - 1]
            turn -= 1
        order[turn], machines[turn], release[turn] = lot, machine, end
    bound, total = bounds_by_release(lots, order, release, state.bounds, state.unit_counts), 0.0
    floor = bound - 1 - 6 * state.smoothing
    for value in state.bounds:
        if value > floor:
            total += math.exp((value - bound) / (state.smoothing + 0.2))
    return bound, bound + (state.smoothing + 0.2) * math.log(total)


@subkernel
def _rebalance(
    state: LotOrder, lots: Lots, stream: Stream, here: int, there: int, excess: float
) -> None:
    """Lets the machines of two places exchange other lots, so that the first sheds `excess`.

    Where stage 1 is tight, a move that changes loads is hardly ever accepted without this.
    """
    order, machines = state.trial[_ORDER], state.trial[_MACHINE]
    one, other, seen = machines[here], machines[there], 0
    last_one = last_other = True  # those lots stay, since they were chosen to suit stage 2
    for place in range(len(order) - 1, -1, -1):
        if machines[place] == one and last_one:
            last_one = False
        elif machines[place] == other and last_other:
            last_other = False
        elif machines[place] in (one, other) and place not in (here, there):
            slot, seen = seen if seen < _MOST_EXCHANGED else below(stream, seen + 1), seen + 1
            if slot < _MOST_EXCHANGED:
                sign = -1 if machines[place] == one else 1
                state.pool[slot], state.change[slot] = place, sign * lots.run[order[place]]
    # A Gray code passes every subset of the pool, with one lot's change at each step.
    best, least = 0, np.inf
    for step in range(1, 1 << min(seen, _MOST_EXCHANGED)):
        slot = 0
        while not step >> slot & 1:
            slot += 1
        excess, state.change[slot] = excess + state.change[slot], -state.change[slot]
        if abs(excess) < least:
            best, least = step ^ step >> 1, abs(excess)
    for slot in range(_MOST_EXCHANGED):
        if best >> slot & 1:
            machines[state.pool[slot]] = one + other - machines[state.pool[slot]]


@subkernel
def _propose(state: LotOrder, lots: Lots, stream: Stream) -> None:
    order, machines = state.trial[_ORDER], state.trial[_MACHINE]
    kind, count = uniform(stream), len(order)
    here, there = below(stream, count), below(stream, count)
    if uniform(stream) < 0.5:
        reach = 1 + below(stream, 2 * len(state.clock))
        there = min(max(here + reach if uniform(stream) < 0.5 else here - reach, 0), count - 1)
    if machines[here] != machines[there] and uniform(stream) < _REBALANCED:
        excess = (uniform(stream) - 0.5) * 4 * (state.smoothing + 0.2)
        if kind < 0.6:
            order[here], order[there] = order[there], order[here]
            excess += lots.run[order[here]] - lots.run[order[there]]
        _rebalance(state, lots, stream, here, there, excess)
    elif kind < 0.5:
        order[here], order[there] = order[there], order[here]
        if kind < 0.1:
            third = below(stream, count)
            order[here], order[third] = order[third], order[here]
    elif kind < 0.85:
        shift(order, here, there)
        shift(machines, here, there)
        if kind < 0.7:
            machines[there] = below(stream, len(state.clock))
    else:
        # Two machines swap what they run from these places on.
        one, other = machines[here], machines[there]
        for place in range(min(here, there), count):
            if machines[place] == one and place >= here:
                machines[place] = other
            elif machines[place] == other and place >= there:
                machines[place] = one


@subkernel
def _copy_encoding(target: Ints, source: Ints) -> None:
    for row in range(2):
        copy_into(target[row], source[row])


@kernel
def _anneal(
    state: LotOrder, lots: Lots, stream: Stream, temperature: float, moves: int, incumbent: float
) -> float:
    """Stores the solution of least energy whose bound beats the incumbent. Returns its bound."""
    current = least = np.inf
    estimate = incumbent
    for move in range(moves + 1):
        _copy_encoding(state.trial, state.current)
        if move:
            _propose(state, lots, stream)
        bound, energy = _evaluate(state, lots)
        if energy <= current + tolerance(stream, temperature):
            current = energy
            _copy_encoding(state.current, state.trial)
            if bound < incumbent and energy < least:
                least, estimate = energy, bound
                _copy_encoding(state.best, state.trial)
    return estimate


run = annealing.method(new_walk, johnson.run)
