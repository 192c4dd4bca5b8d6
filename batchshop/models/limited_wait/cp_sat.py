"""The counting model, for CP-SAT. A model for extending also has each job's time on the machine."""

import math

from ortools.sat.python.cp_model import LinearExpr

from batchshop.bounds.limited_wait import fewest_batches
from batchshop.instances.limited_wait import Shop
from batchshop.models.limited_wait import counting
from batchshop.models.pins import Pins
from batchshop.models.sat_model import Sat
from batchshop.models.scope import Scope
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Value

ASSUMES = ()
nonzeros = counting.nonzeros
_LONGEST = 2**53  # no horizon is widened so far
_NOISE = 1 + 1e-14  # so that 0.29 is 29 hundredths


def build(shop: Shop, scope: Scope) -> Sat:
    """Builds the model: the batches, and unless it is reduced also the jobs on the machine."""
    model = Sat(shop, scope, shop.grid.exact)
    model.members = counting.kinds(shop, scope)
    model.batches = range(1, counting.most_batches(shop, scope) + 1)
    p = {kind: model.units(shop.time[jobs[0]]) for kind, jobs in model.members.items()}
    _add_batches(model, shop, scope, p)
    model.start, model.work_left = {}, {}
    if scope.reduced:
        lower = model.units(scope.lower) if shop.whole else 0
        model.minimise_makespan([model.done[model.batches[-1]]], lower)
    else:
        _add_jobs(model, p)
        _add_up_work(model, shop, p)
    return model


def _add_batches(model: Sat, shop: Shop, scope: Scope, p: dict[str, int]) -> None:
    members, fewest = model.members, fewest_batches(shop)
    t, w = model.units(shop.batch_time), _longest_wait(model, shop, scope)
    in_oven_order = scope.reduced or not counting.allows_overtaking(shop)
    model.count, model.last, model.used, model.leaves, model.done = {}, {}, {}, {}, {}
    for j in model.batches:
        used = model.used[j] = model.new_bool_var(f"used[{j}]")
        leaves = model.leaves[j] = model.new_time(f"leaves[{j}]")
        done = model.done[j] = model.new_time(f"done[{j}]")
        for k, jobs in members.items():
            most = min(len(jobs), shop.capacity)
            model.count[k, j] = model.new_int_var(0, most, f"count[{k},{j}]")
            model.last[k, j] = model.new_bool_var(f"last[{k},{j}]")
            model.add(model.last[k, j] <= model.count[k, j])
        count, last = ([table[k, j] for k in members] for table in (model.count, model.last))
        work = _work(model, j, p)

        model.add(LinearExpr.sum(count) <= shop.capacity * used)
        model.add(LinearExpr.sum(last) == used)
        model.add(leaves >= model.leaves.get(j - 1, 0) + t * used)
        model.add(done >= leaves + work)
        if in_oven_order:
            model.add(done >= model.done.get(j - 1, 0) + work)
        wait = done - LinearExpr.weighted_sum(last, list(p.values())) - leaves
        if w is not None and scope.reduced:
            model.add(wait <= w * used)
        elif w is not None:
            model.add(wait <= w).only_enforce_if([] if j <= fewest else [used])
        if j <= fewest:
            model.add(used == 1)
        else:
            # Empty batches come last. Their times matter only to an added constraint.
            model.add_implication(used, model.used[j - 1])
            before = model.done[j - 1]
            model.add(done == before if scope.reduced else done >= before).only_enforce_if(~used)

    for k, jobs in members.items():
        model.add(LinearExpr.sum([model.count[k, j] for j in model.batches]) == len(jobs))


def _longest_wait(model: Sat, shop: Shop, scope: Scope) -> int | None:
    """Returns the limit in the model's units, or None if it cannot bind."""
    late_wait = counting.late_wait(shop, scope)
    if late_wait is None:
        return math.ceil(shop.max_wait * model.per_tick)
    units = late_wait * model.scale * _NOISE
    return math.floor(units) if units < _LONGEST else None


def _work(model: Sat, batch: int, p: dict[str, int]) -> LinearExpr:
    return LinearExpr.weighted_sum([model.count[k, batch] for k in p], list(p.values()))


def _add_jobs(model: Sat, p: dict[str, int]) -> None:
    """Lets the machine take the jobs in any order, and idle between any two."""
    start = model.start = {k: model.new_time(f"start[{k}]") for k in p}
    model.add_no_overlap(model.new_fixed_size_interval_var(start[k], p[k], k) for k in p)
    for (k, j), member in model.count.items():
        model.add(start[k] >= model.leaves[j]).only_enforce_if(member)
        model.add(start[k] + p[k] <= model.done[j]).only_enforce_if(member)
        model.add(start[k] + p[k] == model.done[j]).only_enforce_if(model.last[k, j])
    model.minimise_makespan([start[k] + p[k] for k in p])


def _add_up_work(model: Sat, shop: Shop, p: dict[str, int]) -> None:
    """Adds a cut: the work of a batch and of the later ones lies between it and the makespan."""
    fewest = fewest_batches(shop)
    for j in reversed(model.batches):
        left = model.work_left[j] = model.new_int_var(0, sum(p.values()), f"work_left[{j}]")
        model.add(left == _work(model, j, p) + model.work_left.get(j + 1, 0))
        for end in model.leaves[j] + left, model.done[j]:
            model.add(end <= model.makespan).only_enforce_if([] if j <= fewest else [model.used[j]])


def read(shop: Shop, model: Sat, value: Value) -> Schedule:
    """Returns the schedule with the jobs' own times, or back to back if the model has none."""
    back_to_back = counting.read(shop, model, value, model.per_tick)
    if not model.start:
        return back_to_back
    oven, machine = [], []
    for each in back_to_back:
        if each.stage == 1:
            oven.append(each)
        else:
            ticks = value(model.start[each.job]) / model.per_tick
            start, end = map(shop.grid.value, (ticks, ticks + shop.time[shop.index[each.job]]))
            machine.append(each._replace(start=start, end=end))
    return Schedule(oven + sorted(machine, key=lambda each: each.start + each.end))


def pins(shop: Shop, model: Sat, schedule: Schedule) -> Pins | None:
    """Returns each batch's counts and times, and each job's start if the model has those."""
    batches = counting.pins(shop, model, schedule)
    if batches is None or not model.start:
        return batches
    starts = [(model.start[each.job], each.start) for each in schedule if each.stage == 2]
    return Pins(batches.decisions, [*batches.times, *starts])
