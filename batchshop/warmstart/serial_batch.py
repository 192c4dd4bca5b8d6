"""Warm starts for serial-batch."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from batchshop.instances.serial_batch import Shop
from batchshop.schedules.timing.serial_batch import Plan, releases
from batchshop.solvers.backends.protocol import Model
from batchshop.warmstart import Start


def milp(shop: Shop, model: Model, plan: Plan) -> Start:
    """Yields the plan's machines, shares and times, with every stage in order of release."""
    sequences, shares = _numbered(shop, model, plan)
    release, value = releases(shop, sequences), shop.grid.value
    order = sorted((lot for sequence in sequences for lot in sequence), key=release.__getitem__)
    place = {shop.ids[lot]: number for number, lot in enumerate(order)}
    yield from _machines(shop, model, sequences)
    for lot, name in enumerate(shop.ids):
        yield model.start[name], value(release[lot] - shop.run[lot])
    for first, second in model.pairs:
        yield model.before[first, second], place[first] < place[second]
        for h in model.second:
            yield model.ahead[first, second, h], place[first] < place[second]
    makespan = 0.0
    for h, share in enumerate(shares, 1):
        clock = 0.0
        for lot in order:
            clock = max(clock, release[lot])
            yield model.share[shop.ids[lot], h], share.get(lot, 0)
            yield model.begin[shop.ids[lot], h], value(clock)
            clock += share.get(lot, 0) * shop.time2[lot]
        makespan = max(makespan, clock)
    yield model.makespan, value(makespan)


def cp_sat(shop: Shop, model: Model, plan: Plan) -> Start:
    """Yields the plan's machines, shares and times, worked out from the model's durations."""
    run, time2 = list(model.run.values()), list(model.time2.values())
    sequences, shares = _numbered(shop, model, plan)
    sequences = [sorted(sequence, key=lambda lot: run[lot] > 0) for sequence in sequences]
    release = releases(replace(shop, run=np.array(run)), sequences)
    order = sorted(range(len(shop)), key=release.__getitem__)
    if model.assigned:
        yield from _machines(shop, model, sequences)
    fast = makespan = 0.0
    for lot in order:
        yield model.start[shop.ids[lot]], release[lot] - run[lot]
        fast = max(fast, len(shares) * release[lot])
        yield model.fast[shop.ids[lot]], fast
        fast += shop.count[lot] * time2[lot]
    for h, share in enumerate(shares, 1):
        clock = 0.0
        for lot in order:
            key, jobs = (shop.ids[lot], h), share.get(lot, 0)
            begin = max(clock, release[lot]) if jobs else release[lot]
            clock = max(clock, begin + jobs * time2[lot])
            yield from ((model.share[key], jobs), (model.present[key], jobs > 0))
            yield from ((model.begin[key], begin), (model.finish[key], begin + jobs * time2[lot]))
        makespan = max(makespan, clock)
    yield model.makespan, makespan


def _numbered(
    shop: Shop, model: Model, plan: Plan
) -> tuple[list[Sequence[int]], list[Mapping[int, int]]]:
    """Returns the plan's machines in the order that the models' symmetry cuts ask for."""
    unused = len(model.share) // len(shop) - len(plan.shares)
    shares = [*plan.shares, *[{}] * unused]
    shares.sort(key=lambda share: -share.get(0, 0))
    return sorted(filter(None, plan.sequences), key=min), shares


def _machines(shop: Shop, model: Model, sequences: Sequence[Sequence[int]]) -> Start:
    machine = {shop.ids[lot]: i for i, sequence in enumerate(sequences, 1) for lot in sequence}
    for name, i in model.assigned:
        yield model.assigned[name, i], machine[name] == i
