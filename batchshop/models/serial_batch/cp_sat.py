"""A CP-SAT model with an interval for each lot at stage 1, and for its shares at stage 2."""

from ortools.sat.python.cp_model import LinearExpr

from batchshop.instances.serial_batch import Shop
from batchshop.models.sat_model import Sat
from batchshop.models.scope import Scope
from batchshop.models.serial_batch import blocks
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Value

ASSUMES = (blocks.BACK_TO_BACK,)
pins = blocks.pins
_COARSE_HORIZON = 100_000


def nonzeros(shop: Shop, scope: Scope) -> int:
    """Estimates the model's size from its pairs of a lot and a machine."""
    return 60 * len(shop) * sum(blocks.equipped(shop, scope).machines)


def build(shop: Shop, scope: Scope) -> Sat:
    """Builds the model: both stages, and a bound from merging stage 2's machines."""
    shop = blocks.equipped(shop, scope)
    model = Sat(shop, scope, shop.grid.exact)
    model.run = {lot: model.units(run) for lot, run in zip(shop.ids, shop.run, strict=True)}
    model.time2 = {lot: model.units(time) for lot, time in zip(shop.ids, shop.time2, strict=True)}
    _add_stage_1(model, shop, scope)
    _add_stage_2(model, shop, scope)
    _add_fast_machine(model, shop)
    return model


def _add_stage_1(model: Sat, shop: Shop, scope: Scope) -> None:
    """Adds the identical machines as one cumulative.

    Machines are also named in a model for extending, and on a fine grid, where a cumulative alone
    can move bounds by one unit at a time.
    """
    run = model.run
    start = model.start = {lot: model.new_time(f"start[{lot}]") for lot in run}
    intervals = [model.new_fixed_size_interval_var(start[lot], run[lot], lot) for lot in run]
    model.add_cumulative(intervals, [1] * len(run), shop.machines[0])
    model.assigned = {}
    if scope.reduced:
        for lot in run:
            if not run[lot]:  # it delays nothing by going first, and must not sit inside another
                model.add(start[lot] == 0)
        if model.horizon <= _COARSE_HORIZON:
            return
    machines = range(1, shop.machines[0] + 1)
    for lot in run:
        model.assigned |= {(lot, i): model.new_bool_var(f"assigned[{lot},{i}]") for i in machines}
        model.add_exactly_one(model.assigned[lot, i] for i in machines)
    for i in machines:
        model.add_no_overlap(
            model.new_optional_fixed_size_interval_var(start[k], run[k], model.assigned[k, i], k)
            for k in run
        )


def _add_stage_2(model: Sat, shop: Shop, scope: Scope) -> None:
    machines = range(1, shop.machines[1] + 1)
    model.share, model.present, model.begin, model.finish = {}, {}, {}, {}
    intervals = {}
    for lot, count in zip(shop.ids, shop.count.tolist(), strict=True):
        release = model.start[lot] + model.run[lot]
        for h in machines:
            share = model.share[lot, h] = model.new_int_var(0, count, f"share[{lot},{h}]")
            present = model.present[lot, h] = model.new_bool_var(f"present[{lot},{h}]")
            begin = model.begin[lot, h] = model.new_time(f"begin[{lot},{h}]")
            finish = model.finish[lot, h] = model.new_time(f"finish[{lot},{h}]")
            size = model.time2[lot] * share
            intervals[lot, h] = model.new_optional_interval_var(begin, size, finish, present, lot)
            model.add(finish == begin + size)
            model.add(begin >= release)
            model.add(share >= 1).only_enforce_if(present)
            model.add(share == 0).only_enforce_if(~present)
            model.add(begin == release).only_enforce_if(~present)
        model.add(LinearExpr.sum([model.share[lot, h] for h in machines]) == count)

    lower = model.units(scope.lower) if shop.whole else 0
    model.minimise_makespan(list(model.finish.values()), lower)
    for h in machines:
        model.add_no_overlap(intervals[lot, h] for lot in shop.ids)
        load = LinearExpr.sum([model.time2[lot] * model.share[lot, h] for lot in shop.ids])
        model.add(min(model.run.values()) + load <= model.makespan)
        if scope.reduced and h > 1:  # identical machines can be numbered by their share of a lot
            model.add(model.share[shop.ids[0], h] <= model.share[shop.ids[0], h - 1])


def _add_fast_machine(model: Sat, shop: Shop) -> None:
    """Adds a strong cut: stage 2's work also fits one machine that is m times as fast."""
    speed, intervals = shop.machines[1], []
    model.fast = {}
    for lot, count in zip(shop.ids, shop.count.tolist(), strict=True):
        work = count * model.time2[lot]
        begin = model.fast[lot] = model.new_int_var(0, speed * model.horizon, f"fast[{lot}]")
        intervals.append(model.new_fixed_size_interval_var(begin, work, lot))
        release = model.start[lot] + model.run[lot]
        model.add(begin >= speed * release)
        model.add(begin + work <= speed * model.makespan)
        model.add(release + -(-count // speed) * model.time2[lot] <= model.makespan)
    model.add_no_overlap(intervals)


def read(shop: Shop, model: Sat, value: Value) -> Schedule:
    """Returns the schedule, with a free stage-1 machine for each lot if the model names none."""
    if model.assigned:
        machines = blocks.assigned_machines(shop, model, value)
    else:
        machines, free = [0] * len(shop), [0.0] * shop.machines[0]
        for lot in sorted(shop.ids, key=lambda lot: (value(model.start[lot]), model.run[lot])):
            machine = machines[shop.index[lot]] = free.index(min(free))
            free[machine] = value(model.start[lot]) + model.run[lot]
    return blocks.read(shop, model, value, model.per_tick, machines)
