"""What the slot models share: candidate batches, positions, and reading a solution."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from batchshop.instances.parallel_batch import Shop
from batchshop.models.pins import Pins
from batchshop.models.scope import MOST_NONZEROS, Scope
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing.parallel_batch import Plan, lay_out, maxima, timeline
from batchshop.solvers.backends.protocol import Model, Value

Slot = tuple[int, int, int]  # stage, oven and position, each from 1
Batch = tuple[int, ...]

_NONZEROS_PER_PLACE = 10
_MOST_TRIES = 150_000  # of batches, closed or not, before a model counts as too large


class Slots(NamedTuple):
    """The candidate batches, the slots, and what each batch would last in each slot."""

    batches: list[Batch]  # numbered from 1 in the models
    slots: list[Slot]
    duration: dict[tuple[int, int, int, int], float]  # by batch and slot, in ticks


def nonzeros(shop: Shop, scope: Scope) -> int:
    """Returns a floor on the size, since counting stops once there are too many batches."""
    if (first_slots := _NONZEROS_PER_PLACE * sum(_ovens(shop, scope))) > MOST_NONZEROS:
        return first_slots
    per_batch = _NONZEROS_PER_PLACE * len(_slots(shop, scope))
    most = MOST_NONZEROS // per_batch + 1
    tries = _MOST_TRIES // (1 + len(shop) // 50)  # each takes longer with more jobs
    tried = list(islice(feasible_batches(shop), tries))
    if len(tried) == tries:
        return max(len(tried), most) * per_batch
    return per_batch * len(list(islice(_candidates(shop, scope), most)))


def lay_slots(shop: Shop, scope: Scope) -> Slots:
    """Lists the candidate batches and the slots, and times each batch in each slot."""
    batches, slots = list(_candidates(shop, scope)), _slots(shop, scope)
    longest, rate = maxima(shop, batches)
    duration = {}
    for number in range(len(batches)):
        for stage, oven, position in slots:
            length = longest[stage - 1][number] * position ** rate[number]
            # A batch that alone would pass the horizon cannot be in that slot.
            both_stages = length + longest[2 - stage][number]
            if not scope.reduced or both_stages <= scope.horizon * (1 + 1e-9):
                duration[number + 1, stage, oven, position] = length
    return Slots(batches, slots, duration)


def closed(shop: Shop, batch: Batch) -> Batch:
    """Returns the batch with every job added that fits and raises none of its three maxima."""
    members, room = list(batch), shop.capacity - shop.size[list(batch)].sum()
    under = (shop.time <= shop.time[:, members].max(axis=1, keepdims=True)).all(axis=0)
    under &= (shop.rate <= shop.rate[members].max()) & (shop.size <= room)
    for job in np.flatnonzero(under).tolist():
        if job not in batch and shop.size[job] <= room:
            members.append(job)
            room -= shop.size[job]
    return tuple(sorted(members))


def _candidates(shop: Shop, scope: Scope) -> Iterator[Batch]:
    """Yields the batches: only closed ones if reduced, since taking a job out never hurts."""
    every = feasible_batches(shop)
    return (batch for batch in every if closed(shop, batch) == batch) if scope.reduced else every


def feasible_batches(shop: Shop) -> Iterator[Batch]:
    """Yields every set of jobs that fits an oven."""
    order = np.argsort(shop.size, kind="stable").tolist()
    size = shop.size[order].tolist()
    places, loads, place = [], [0.0], 0
    while True:
        if place < len(order) and loads[-1] + size[place] <= shop.capacity:
            places.append(place)
            loads.append(loads[-1] + size[place])
            yield tuple(sorted(order[k] for k in places))
        elif places:
            place = places.pop()
            loads.pop()
        else:
            return
        place += 1


def most_positions(shop: Shop, stage: int, horizon: float) -> int:
    """Returns how many batches one oven can run within the horizon.

    Each has a job of its own, so r of them last at least the r shortest jobs. Those last least
    with the longest first, at the least deterioration.
    """
    shortest, other = np.sort(shop.time[stage]), shop.time[1 - stage].min()
    low, high = 1, len(shop)
    while low < high:
        count = (low + high + 1) // 2
        load = shortest[:count] @ np.arange(count, 0.0, -1) ** shop.rate.min()
        low, high = (count, high) if load + other <= horizon * (1 + 1e-9) else (low, count - 1)
    return low


def _ovens(shop: Shop, scope: Scope) -> tuple[int, int]:
    """Returns each stage's ovens. One a job is enough, unless an addition tells them apart."""
    return shop.machines if scope.reduced else shop.instance.machines


def is_always_filled(shop: Shop, slot: Slot) -> bool:
    """Returns whether every schedule has a batch in the slot."""
    stage, _, position = slot
    return shop.instance.machines[stage - 1] == 1 and position <= shop.fewest_batches


def _slots(shop: Shop, scope: Scope) -> list[Slot]:
    slots = []
    for stage, ovens in enumerate(_ovens(shop, scope)):
        most = most_positions(shop, stage, scope.horizon) if scope.reduced else len(shop)
        for oven in range(1, ovens + 1):
            # With the fuller ovens first, the k-th holds at most a k-th of the batches.
            last = min(most, len(shop) // oven) if scope.reduced else most
            slots += [(stage + 1, oven, position) for position in range(1, last + 1)]
    return slots


def read(shop: Shop, model: Model, value: Value, per_tick: float) -> Schedule:
    """Returns the schedule, with a job that several batches cover in the first of those."""
    placed = [key for key in model.layout.duration if value(model.placed[key])]
    batches: list[list[int]] = []
    index, seen = {}, set()
    for number in dict.fromkeys(key[0] for key in placed):
        if own := [job for job in model.layout.batches[number - 1] if job not in seen]:
            index[number] = len(batches)
            batches.append(own)
            seen.update(own)
    ovens = max(oven for _, _, oven, _ in placed)
    first, second = ([list[int]() for _ in range(ovens)] for _ in shop.machines)
    starts = [[0.0] * len(batches) for _ in shop.machines]
    for number, stage, oven, position in sorted(placed, key=lambda key: key[3]):
        if number in index:
            (first, second)[stage - 1][oven - 1].append(index[number])
            starts[stage - 1][index[number]] = value(model.start[stage, oven, position]) / per_tick
    return lay_out(shop, batches, timeline(shop, Plan(batches, (first, second)), starts))


def pins(shop: Shop, model: Model, schedule: Schedule) -> Pins | None:
    """Returns each batch's slots and their starts, or None if a reduced model lacks one of them."""
    numbers = {batch: k for k, batch in enumerate(model.layout.batches, 1)}
    placed, starts = [], []
    for stage in (1, 2):
        positions = Counter[int]()
        for batch in schedule.batches(stage).values():
            oven = batch[0].machine
            positions[oven] += 1
            slot = stage, oven, positions[oven]
            key = numbers.get(tuple(sorted(shop.index[each.job] for each in batch))), *slot
            if key not in model.layout.duration:
                return None
            placed.append((model.placed[key], 1))
            starts.append((model.start[slot], batch[0].start))
    return Pins(placed, starts)
