"""Warm starts for parallel-batch."""

from collections.abc import Callable

from batchshop.instances.parallel_batch import Shop
from batchshop.models.empty_places import inner
from batchshop.models.parallel_batch.slots import Slot, closed
from batchshop.schedules.timing.parallel_batch import Plan
from batchshop.solvers.backends.protocol import Model
from batchshop.warmstart import Start


def milp(shop: Shop, model: Model, plan: Plan) -> Start:
    """Yields the plan's batches in their slots, with times in the user's unit."""
    return _timed(model, _placing(shop, model, plan), shop.grid.value)


def cp_sat(shop: Shop, model: Model, plan: Plan) -> Start:
    """Yields the plan's batches in their slots, with times in the model's units."""
    placing = _placing(shop, model, plan)
    yield from _timed(model, placing, model.units)
    for slot in model.layout.slots:
        k = placing.get(slot)
        yield model.filled[slot], k is not None
        yield model.size[slot], 0 if k is None else model.units(model.layout.duration[k, *slot])


def _placing(shop: Shop, model: Model, plan: Plan) -> dict[Slot, int]:
    """Returns the candidate in each filled slot. Of two batches that close alike, one goes."""
    number = {batch: k for k, batch in enumerate(model.layout.batches, 1)}
    owner = {}
    for index, members in enumerate(plan.batches):
        batch = tuple(sorted(members))
        owner[number[batch if batch in number else closed(shop, batch)]] = index
    candidate = {index: k for k, index in owner.items()}
    placing: dict[Slot, int] = {}
    for stage, ovens in enumerate(plan.ovens, 1):
        kept = ([candidate[index] for index in oven if index in candidate] for oven in ovens)
        for oven, sequence in enumerate(sorted(kept, key=len, reverse=True), 1):
            placing |= {(stage, oven, position): k for position, k in enumerate(sequence, 1)}
    return placing


def _timed(model: Model, placing: dict[Slot, int], units: Callable[[float], float]) -> Start:
    arrives: dict[int, float] = {}
    end: dict[Slot, float] = {}
    for slot in model.layout.slots:
        stage, oven, position = slot
        start = end[slot] = end.get((stage, oven, position - 1), 0)
        if k := placing.get(slot):
            start = max(start, arrives.get(k, 0))
            end[slot] = start + units(model.layout.duration[k, *slot])
            arrives.setdefault(k, end[slot])
        for name, moment in ("start", start), ("end", end[slot]):
            yield getattr(model, name)[slot], moment
            yield inner(model, name)[slot], moment
    for k in model.members:
        yield model.chosen[k], k in arrives
        yield model.arrives[k], arrives.get(k, 0)
    for key in model.layout.duration:
        yield model.placed[key], placing.get(key[1:]) == key[0]
    yield model.makespan, max(end.values())
