"""Warm starts for limited-wait."""

import math
from collections import Counter
from dataclasses import replace

from batchshop.instances.limited_wait import Shop
from batchshop.models.empty_places import inner
from batchshop.schedules.timing.limited_wait import Plan, timeline
from batchshop.solvers.backends.protocol import Model
from batchshop.warmstart import Start


def paper_milp(shop: Shop, model: Model, plan: Plan) -> Start:
    """Yields the plan's batches and their times, with the empty batches at the makespan."""
    value, times = shop.grid.value, list(timeline(shop, plan))
    makespan = times[-1][1]
    for j in model.batches:
        members = {shop.ids[job] for job in plan[j - 1]} if j <= len(plan) else set()
        longest = next((i for i in model.jobs if i in members), None)
        for i in model.jobs:
            yield model.assigned[i, j], i in members
            yield model.longest[i, j], i == longest
        leaves, done = times[j - 1] if members else (makespan + shop.batch_time, makespan)
        yield model.start[j], value(leaves - shop.batch_time)
        yield model.done[j], value(done)
    yield model.makespan, value(makespan)


def milp(shop: Shop, model: Model, plan: Plan) -> Start:
    """Yields each batch's counts and times, in the user's unit."""
    value = shop.grid.value
    times = [(value(leaves), value(done)) for leaves, done in timeline(shop, plan)]
    yield from _counts(shop, model, plan, times)
    yield from _work_left(model, plan, shop.grid.values(shop.time))


def cp_sat(shop: Shop, model: Model, plan: Plan) -> Start:
    """Yields each batch's counts and times, worked out from the model's rounded durations."""
    rounded = replace(
        shop,
        batch_time=model.units(shop.batch_time),
        max_wait=math.ceil(shop.max_wait * model.per_tick),
        time=model.all_units(shop.time),
    )
    times, time = list(timeline(rounded, plan)), rounded.time.tolist()
    yield from _counts(shop, model, plan, times)
    yield from _work_left(model, plan, time)
    if model.start:
        for batch, (_, clock) in zip(plan, times, strict=True):
            for job in sorted(batch, key=lambda job: -shop.time[job]):
                clock -= time[job]
                yield model.start[shop.ids[job]], clock


def _work_left(model: Model, plan: Plan, time: list[float]) -> Start:
    for j, variable in getattr(model, "work_left", {}).items():
        yield variable, math.fsum(time[job] for batch in plan[j - 1 :] for job in batch)


def _counts(shop: Shop, model: Model, plan: Plan, times: list[tuple[float, float]]) -> Start:
    kind_of = {job: kind for kind, jobs in model.members.items() for job in jobs}
    makespan = times[-1][1]
    for j in model.batches:
        batch = plan[j - 1] if j <= len(plan) else []
        count = Counter(kind_of[job] for job in batch)
        last = kind_of[max(batch, key=shop.time.__getitem__)] if batch else None
        for kind in model.members:
            yield model.count[kind, j], count[kind]
            yield model.last[kind, j], kind == last
        leaves, done = times[j - 1] if batch else (makespan, makespan)
        yield model.used[j], bool(batch)
        for name, moment in ("leaves", leaves), ("done", done):
            yield getattr(model, name)[j], moment
            yield inner(model, name)[j], moment
    yield model.makespan, makespan
