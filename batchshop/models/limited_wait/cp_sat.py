"""The counting model, for CP-SAT."""

import math

from ortools.sat.python.cp_model import LinearExpr

from batchshop.bounds.limited_wait import fewest_batches
from batchshop.instances.limited_wait import Shop
from batchshop.models.limited_wait import counting
from batchshop.models.sat_model import Sat
from batchshop.models.scope import Scope
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Value

ASSUMES = (counting.BACK_TO_BACK,)
nonzeros = counting.nonzeros


def build(shop: Shop, scope: Scope) -> Sat:
    model = Sat(shop, scope, shop.grid.exact)
    members = model.members = counting.kinds(shop, scope)
    p = [model.units(shop.time[jobs[0]]) for jobs in members.values()]
    t, w = model.units(shop.batch_time), math.ceil(shop.max_wait * model.per_tick)
    fewest, late_wait = fewest_batches(shop), counting.late_wait(shop, scope)
    if late_wait is not None:  # no job waits longer than the horizon
        w = math.floor(min(late_wait * model.scale * (1 + 1e-14), 2 * model.horizon))

    model.batches = range(1, counting.most_batches(shop, scope) + 1)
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
        work = LinearExpr.weighted_sum(count, p)

        model.add(LinearExpr.sum(count) <= shop.capacity * used)
        model.add(LinearExpr.sum(last) == used)
        model.add(leaves >= model.leaves.get(j - 1, 0) + t * used)
        model.add(done >= leaves + work)
        model.add(done >= model.done.get(j - 1, 0) + work)
        wait = done - LinearExpr.weighted_sum(last, p) - leaves
        if late_wait is None or w <= model.horizon:
            model.add(wait <= w * used)
        if j <= fewest:
            model.add(used == 1)
        else:
            # Empty batches come last, and take no time.
            model.add_implication(used, model.used[j - 1])
            model.add(done == model.done[j - 1]).only_enforce_if(~used)

    for k, jobs in members.items():
        model.add(LinearExpr.sum([model.count[k, j] for j in model.batches]) == len(jobs))
    lower = model.units(scope.lower) if shop.whole else 0
    model.minimise_makespan([model.done[model.batches[-1]]], lower)
    return model


def read(shop: Shop, model: Sat, value: Value) -> Schedule:
    return counting.read(shop, model, value, model.per_tick)
