"""Warm starts for families."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from batchshop.instances.families import Shop
from batchshop.models.families.structure import in_chain_order
from batchshop.schedules.timing.families import Plan, timeline
from batchshop.solvers.backends.protocol import Model
from batchshop.warmstart import Start


def paper_milp(shop: Shop, model: Model, plan: Plan) -> Start:
    """Yields the plan's batches, order and completions, with any spare batches last."""
    times = timeline(shop, plan)
    held = [shop.families[shop.family[batch[0]]] for batch in times.batches]
    held += shop.families * ((len(model.batches) - len(held)) // len(shop.families))  # spare ones
    yield from _batches(shop, model, times.batches, held)
    yield from _order(shop, model, plan)
    for i, done in zip(shop.ids, times.done, strict=True):
        yield model.done[i], shop.grid.value(done)


def milp(shop: Shop, model: Model, plan: Plan) -> Start:
    """Yields the plan's order, phases and idle times, with the heavier of equal jobs first."""
    plan = in_chain_order(shop, plan)
    times, value = timeline(shop, plan), shop.grid.value
    yield from _order(shop, model, plan)
    work = np.cumsum(shop.time[plan])
    idle = np.maximum.accumulate(np.array(times.done)[plan] - work)
    openings = [plan.index(batch[0]) for batch in times.batches]
    pauses = np.diff(idle[openings], prepend=0.0).tolist()
    empty = len(model.batches) - len(openings)
    openings, pauses = openings + [len(plan)] * empty, pauses + [0.0] * empty
    for phase, (opening, pause) in enumerate(zip(openings, pauses, strict=True), 1):
        yield model.pause[phase], value(pause)
        for family, k in enumerate(shop.families):
            yield (
                model.holds[k, phase],
                opening < len(plan) and shop.family[plan[opening]] == family,
            )
        for place, job in enumerate(plan):
            yield model.late[shop.ids[job], phase], place >= opening
            yield model.delay[shop.ids[job], phase], value(pause) if place >= opening else 0.0
    for place, job in enumerate(plan):
        yield model.done[shop.ids[job]], value(times.done[job])
        yield model.idle[shop.ids[job]], value(idle[place])


def cp_sat(shop: Shop, model: Model, plan: Plan) -> Start:
    """Yields the plan's batches, order and times, with the heavier of equal jobs first."""
    plan = in_chain_order(shop, plan)
    time, batch_time = model.all_units(shop.time), model.all_units(shop.batch_time)
    times = timeline(replace(shop, time=time, batch_time=batch_time), plan)
    held = [shop.families[shop.family[batch[0]]] for batch in times.batches]
    yield from _batches(shop, model, times.batches, held)
    for batch in model.batches:
        yield model.leaves[batch], times.leaves[min(batch, len(held)) - 1]
    yield from zip(model.done.values(), times.done, strict=True)
    place = np.argsort(plan).tolist()
    for i, j in combinations(range(len(shop)), 2):
        yield model.before[shop.ids[i], shop.ids[j]], place[i] < place[j]


def _batches(shop: Shop, model: Model, batches: list[list[int]], held: list[str]) -> Start:
    for number in model.batches:
        members = set(batches[number - 1]) if number <= len(batches) else set()
        for job, i in enumerate(shop.ids):
            yield model.assigned[i, number], job in members
        for k in shop.families:
            yield model.holds[k, number], number <= len(held) and held[number - 1] == k


def _order(shop: Shop, model: Model, plan: Plan) -> Start:
    place = {shop.ids[job]: number for number, job in enumerate(plan)}
    for i, j in model.pairs:
        yield model.before[i, j], place[i] < place[j]
