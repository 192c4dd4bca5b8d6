"""A CP-SAT model with an interval for each slot, whose size is that of the batch put there."""

from collections import defaultdict

from ortools.sat.python.cp_model import LinearExpr

from batchshop.instances.parallel_batch import Shop
from batchshop.models.parallel_batch import slots
from batchshop.models.sat_model import Sat
from batchshop.models.scope import Scope
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing.parallel_batch import maxima
from batchshop.solvers.backends.protocol import Value

ASSUMES = ()
nonzeros = slots.nonzeros
pins = slots.pins


def build(shop: Shop, scope: Scope) -> Sat:
    """Builds the model: a cover of the jobs by batches, and those batches' slots."""
    model = Sat(shop, scope, shop.whole)
    layout = model.layout = slots.lay_slots(shop, scope)
    model.members = {k: [shop.ids[j] for j in batch] for k, batch in enumerate(layout.batches, 1)}
    model.arrives = {k: model.new_time(f"arrives[{k}]") for k in model.members}
    model.chosen = {k: model.new_bool_var(f"chosen[{k}]") for k in model.members}
    model.placed = {key: model.new_bool_var(f"placed{list(key)}") for key in layout.duration}
    _cover_jobs(model, scope)
    _add_slots(model, shop, scope)
    last_ends = {oven: end for (stage, oven, _), end in model.end.items() if stage == 2}
    model.minimise_makespan(list(last_ends.values()))
    for (stage, _, _), end in model.end.items():
        if stage == 1:
            model.add(end + model.units(shop.time[1].min()) <= model.makespan)
    if not scope.reduced:
        _free_empty_slots(model, shop)
    return model


def _cover_jobs(model: Sat, scope: Scope) -> None:
    at_stage, of_job = defaultdict(list), defaultdict(list)
    for key, placed in model.placed.items():
        at_stage[key[:2]].append(placed)
    for k, members in model.members.items():
        for stage in (1, 2):
            model.add_exactly_one([*at_stage[k, stage], ~model.chosen[k]])
        for job in members:
            of_job[job].append(model.chosen[k])
    for covers in of_job.values():
        (model.add_bool_or if scope.reduced else model.add_exactly_one)(covers)


def _add_slots(model: Sat, shop: Shop, scope: Scope) -> None:
    layout, in_slot = model.layout, defaultdict(list)
    first_time = [model.units(time) for time in maxima(shop, layout.batches)[0][0]]
    for key in model.placed:
        in_slot[key[1:]].append(key)

    model.start, model.size, model.end, model.filled = {}, {}, {}, {}
    intervals = defaultdict(list)
    for slot in layout.slots:
        (stage, oven, position), keys, name = slot, in_slot[slot], list(slot)
        start = model.start[slot] = model.new_time(f"start{name}")
        size = model.size[slot] = model.new_time(f"size{name}")
        end = model.end[slot] = model.new_time(f"end{name}")
        filled = model.filled[slot] = model.new_bool_var(f"filled{name}")
        intervals[stage, oven].append(model.new_interval_var(start, size, end, f"slot{name}"))

        placed = [model.placed[key] for key in keys]
        model.add_exactly_one([*placed, ~filled])
        lengths = [model.units(layout.duration[key]) for key in keys]
        model.add(size == LinearExpr.weighted_sum(placed, lengths))
        for key, here in zip(keys, placed, strict=True):
            arrives = model.arrives[key[0]]
            model.add(end <= arrives if stage == 1 else arrives <= start).only_enforce_if(here)
        if stage == 2:  # implied, but it gives the solver's LP the wait for stage 1
            model.add(
                start >= LinearExpr.weighted_sum(placed, [first_time[k[0] - 1] for k in keys])
            )

        before = stage, oven, position - 1
        model.add(start >= model.end.get(before, 0))
        model.add(start == model.end.get(before, 0)).only_enforce_if(~filled)
        if position > 1:
            model.add_implication(filled, model.filled[before])
        if scope.reduced and oven > 1:  # identical ovens can be numbered by their count of batches
            model.add_implication(filled, model.filled[stage, oven - 1, position])
    for own in intervals.values():
        model.add_no_overlap(own)


def _free_empty_slots(model: Sat, shop: Shop) -> None:
    """Gives the user times that equal ours only in a filled slot, as `empty_places` explains."""
    model.inner_start, model.inner_end = model.start, model.end
    model.start, model.end = {}, {}
    for slot in model.layout.slots:
        stage, oven, position = slot
        filled = [] if slots.is_always_filled(shop, slot) else [model.filled[slot]]
        for shown, own in (model.start, model.inner_start), (model.end, model.inner_end):
            shown[slot] = model.new_time(own[slot].name)
            own[slot].name = f"inner_{own[slot].name}"
            model.add(shown[slot] == own[slot]).only_enforce_if(filled)
        model.add(model.start[slot] >= model.end.get((stage, oven, position - 1), 0))
        model.add(model.end[slot] >= model.start[slot])


def read(shop: Shop, model: Sat, value: Value) -> Schedule:
    """Returns the schedule of the batches in their slots."""
    return slots.read(shop, model, value, model.per_tick)
