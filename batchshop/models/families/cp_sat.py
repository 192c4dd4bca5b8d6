"""A CP-SAT model: batches by position in the oven, and an interval for each job on the machine."""

import math
from itertools import combinations

from ortools.sat.python.cp_model import LinearExpr

from batchshop.instances.families import Shop
from batchshop.models.families.structure import most_batches, pins_of, precedences, schedule_of
from batchshop.models.pins import Pins, numbered_batches
from batchshop.models.sat_model import Sat
from batchshop.models.scope import Scope
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Value
from batchshop.solvers.search.threads import checkpoint

ASSUMES = ()
_LARGEST_OBJECTIVE = 2**60


def nonzeros(shop: Shop, scope: Scope) -> int:
    """Estimates the model's size from its pairs of jobs, and its places in batches.

    Only the fewest batches count, so that `build` refuses no shop that a release has taken.
    A model for extending can be up to five times as large.
    """
    return 8 * len(shop) ** 2 + 12 * len(shop) * int(shop.batch_counts.sum())


def build(shop: Shop, scope: Scope) -> Sat:
    """Builds the model, with weights that are rounded down if they are not whole."""
    model = Sat(shop, scope, shop.grid.exact)
    model.batches = range(1, most_batches(shop, scope) + 1)
    model.done = {i: model.new_time(f"done[{i}]") for i in shop.ids}
    _add_oven(model, shop, scope)
    _add_machine(model, shop, scope)

    room = _LARGEST_OBJECTIVE / ((model.horizon + 1) * max(shop.weight.sum(), 1.0))
    step = shop.weight_grid.step
    per_weight = min(1.0 if scope.reduced else float(step.numerator), room)
    weights = [math.floor(weight * per_weight) for weight in shop.weight]
    model.objective_per_tick = model.per_tick * per_weight
    model.minimize(LinearExpr.weighted_sum(list(model.done.values()), weights))
    return model


def _add_oven(model: Sat, shop: Shop, scope: Scope) -> None:
    q = [model.units(time) for time in shop.batch_time]
    model.holds, model.assigned, model.leaves = {}, {}, {}
    for batch in model.batches:
        leaves = model.leaves[batch] = model.new_time(f"leaves[{batch}]")
        for k in shop.families:
            model.holds[k, batch] = model.new_bool_var(f"holds[{k},{batch}]")
        holds = [model.holds[k, batch] for k in shop.families]
        model.add_at_most_one(holds)
        earliest = model.leaves.get(batch - 1, 0) + LinearExpr.weighted_sum(holds, q)
        if scope.reduced:  # in the unchanged problem, the oven gains nothing by pausing
            model.add(leaves == earliest)
        else:
            model.add(leaves >= earliest)
            if batch > 1:  # empty batches come last, so that batch l is the oven's l-th
                before = [model.holds[k, batch - 1] for k in shop.families]
                model.add(LinearExpr.sum(holds) <= LinearExpr.sum(before))

        members: list[list[LinearExpr]] = [[] for _ in holds]
        for i, family, time in zip(shop.ids, shop.family, shop.time, strict=True):
            assigned = model.assigned[i, batch] = model.new_bool_var(f"assigned[{i},{batch}]")
            model.add(model.done[i] - model.units(time) >= leaves).only_enforce_if(assigned)
            members[family].append(assigned)
        for own, held in zip(members, holds, strict=True):
            model.add(LinearExpr.sum(own) <= shop.capacity * held)
            model.add(LinearExpr.sum(own) >= held)

    for i, time in zip(shop.ids, shop.time, strict=True):
        places = [model.assigned[i, batch] for batch in model.batches]
        model.add_exactly_one(places)
        if scope.reduced:  # no batch is then empty, so each takes the shortest batch time or more
            earliest = LinearExpr.weighted_sum(places, [min(q) * n for n in model.batches])
            model.add(model.done[i] - model.units(time) >= earliest)


def _add_machine(model: Sat, shop: Shop, scope: Scope) -> None:
    done = model.done
    p = {i: model.units(time) for i, time in zip(shop.ids, shop.time, strict=True)}
    model.add_no_overlap(model.new_fixed_size_interval_var(done[i] - p[i], p[i], i) for i in p)

    # The order is implied by the intervals. Spelled out, it gives the solver's LP Smith's bound.
    model.before = {}
    for i, j in combinations(p, 2):
        checkpoint()
        before = model.before[i, j] = model.new_bool_var(f"before[{i},{j}]")
        model.before[j, i] = ~before
        model.add(done[i] <= done[j] - p[j]).only_enforce_if(before)
        model.add(done[j] <= done[i] - p[i]).only_enforce_if(~before)
    first_release = model.units(shop.batch_time.min())
    for j in p:
        work = LinearExpr.sum([p[i] * model.before[i, j] for i in p if i != j])
        model.add(done[j] >= first_release + work + p[j])
    if scope.reduced:
        for first, second in precedences(shop):
            model.add_bool_or([model.before[shop.ids[first], shop.ids[second]]])


def read(shop: Shop, model: Sat, value: Value) -> Schedule:
    """Returns the schedule with the solution's batches, and its times at both stages."""
    batches = [
        [job for job, i in enumerate(shop.ids) if value(model.assigned[i, batch])]
        for batch in model.batches
    ]
    done = [value(model.done[i]) / model.per_tick for i in shop.ids]
    leaves = [value(model.leaves[batch]) / model.per_tick for batch in model.batches]
    return schedule_of(shop, batches, done, leaves)


def pins(shop: Shop, model: Sat, schedule: Schedule) -> Pins | None:
    """Returns each batch's family, jobs and time, and each job's completion."""
    if (batches := numbered_batches(schedule, len(model.batches))) is None:
        return None
    holds, done = pins_of(shop, model, schedule, batches)
    assigned = [(model.assigned[each.job, k], 1) for k, batch in batches.items() for each in batch]
    leaves = [(model.leaves[k], batch[0].end) for k, batch in batches.items()]
    return Pins([*holds, *assigned], [*done, *leaves])
