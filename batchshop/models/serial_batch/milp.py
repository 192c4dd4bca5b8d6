"""A disjunctive MILP over lots, with a share of each lot on each stage-2 machine."""

from itertools import combinations, permutations

import pyomo.environ as pyo

from batchshop.instances.serial_batch import Shop
from batchshop.models.pyomo_model import (
    SKIP,
    Milp,
    Model,
    Relation,
    binary,
    integer,
    limit_makespan,
    minimise_makespan,
    time,
)
from batchshop.models.scope import Scope
from batchshop.models.serial_batch import blocks
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Value

ASSUMES = (blocks.BACK_TO_BACK,)
pins = blocks.pins


def nonzeros(shop: Shop, scope: Scope) -> int:
    """Estimates the model's size from its pairs of lots on each machine."""
    first, second = blocks.equipped(shop, scope).machines
    return len(shop) ** 2 * (5 * first + 7 * second)


def build(shop: Shop, scope: Scope) -> Model:
    """Builds the model: the lots' machines and order at stage 1, and their shares at stage 2."""
    shop = blocks.equipped(shop, scope)
    lots, value = {lot.id: lot for lot in shop.instance.lots}, shop.grid.value
    run = dict(zip(lots, shop.grid.values(shop.run), strict=True))

    model = Milp("serial_batch_milp")
    model.lots = pyo.Set(initialize=list(lots), doc="Lots, of n jobs with times p and q. $l, k$")
    model.first = pyo.RangeSet(shop.machines[0], doc="Stage-1 machines. $i$")
    model.second = pyo.RangeSet(shop.machines[1], doc="Stage-2 machines. $h$")
    model.pairs = pyo.Set(dimen=2, initialize=list(permutations(lots, 2)))
    model.assigned = binary(model.lots, model.first, doc="Lot l runs on machine i. $x_{li}$")
    model.before = binary(model.pairs, doc="Lot l is first if k shares its machine. $u_{lk}$")
    model.ahead = binary(model.pairs, model.second, doc="It is before k on machine h. $v_{lkh}$")
    model.share = integer(
        model.lots,
        model.second,
        most=lambda lot, h: lots[lot].count,
        doc="Jobs of lot l on machine h. $y_{lh}$",
    )
    model.start = time(model.lots, doc="Lot l starts stage 1. $S_l$")
    model.begin = time(model.lots, model.second, doc="Its jobs begin on machine h. $B_{lh}$")
    minimise_makespan(model, value(scope.lower))
    limit_makespan(model, value(scope.horizon))

    def finish(m: Model, lot: str, h: int) -> Relation:
        return m.begin[lot, h] + lots[lot].time2 * m.share[lot, h]

    @model.Constraint(model.lots)
    def lot_on_one_machine(m: Model, lot: str) -> Relation:
        r"""A lot runs whole at stage 1. $\sum_i x_{li} = 1 \quad \forall l$"""
        return sum(m.assigned[lot, i] for i in m.first) == 1

    @model.Constraint(model.lots)
    def all_jobs_shared(m: Model, lot: str) -> Relation:
        r"""Each of its jobs has a stage-2 machine. $\sum_h y_{lh} = n_l \quad \forall l$"""
        return sum(m.share[lot, h] for h in m.second) == lots[lot].count

    @model.Constraint(list(combinations(lots, 2)), range(shop.machines[1] + 1))
    def one_goes_first(m: Model, lot: str, k: str, h: int) -> Relation:
        r"""Of two lots, one is first.
        $u_{lk} + u_{kl} = v_{lkh} + v_{klh} = 1 \quad \forall l < k, h$"""
        if h == 0:
            return m.before[lot, k] + m.before[k, lot] == 1
        return m.ahead[lot, k, h] + m.ahead[k, lot, h] == 1

    @model.Constraint(model.pairs, model.first)
    def stage_1_takes_turns(m: Model, lot: str, k: str, i: int) -> Relation:
        r"""On the same machine, the other follows it.
        $S_k \ge S_l + n_l p_l - H (3 - u_{lk} - x_{li} - x_{ki}) \quad \forall l \ne k, i$"""
        apart = 3 - m.before[lot, k] - m.assigned[lot, i] - m.assigned[k, i]
        return m.start[k] >= m.start[lot] + run[lot] - m.horizon * apart

    @model.Constraint(model.lots, model.second)
    def jobs_wait_for_lot(m: Model, lot: str, h: int) -> Relation:
        r"""A lot's jobs are released together. $B_{lh} \ge S_l + n_l p_l \quad \forall l, h$"""
        return m.begin[lot, h] >= m.start[lot] + run[lot]

    @model.Constraint(model.pairs, model.second)
    def stage_2_takes_turns(m: Model, lot: str, k: str, h: int) -> Relation:
        r"""Shares follow one another.
        $B_{kh} \ge B_{lh} + q_l y_{lh} - H v_{klh} \quad \forall l \ne k, h$"""
        return m.begin[k, h] >= finish(m, lot, h) - m.horizon * m.ahead[k, lot, h]

    @model.Constraint(model.lots, model.second)
    def makespan_covers_share(m: Model, lot: str, h: int) -> Relation:
        r"""None ends after the makespan. $C_{\max} \ge B_{lh} + q_l y_{lh} \quad \forall l, h$"""
        return m.makespan >= finish(m, lot, h)

    @model.Constraint(model.first)
    def stage_1_load(m: Model, i: int) -> Relation:
        r"""Implied, but free of big-M: a machine's lots, then the shortest stage 2 of any lot.
        $C_{\max} \ge \sum_l n_l p_l x_{li} + \min_l \lceil n_l / m_2 \rceil q_l \quad \forall i$"""
        return m.makespan >= sum(run[k] * m.assigned[k, i] for k in lots) + value(shop.tail.min())

    @model.Constraint(model.second)
    def stage_2_load(m: Model, h: int) -> Relation:
        r"""Likewise: the first release, then a machine's jobs.
        $C_{\max} \ge \min_l n_l p_l + \sum_l q_l y_{lh} \quad \forall h$"""
        return m.makespan >= min(run.values()) + sum(lots[k].time2 * m.share[k, h] for k in lots)

    if scope.reduced:
        _reduce(model, shop, run)
    return model


def _reduce(model: Model, shop: Shop, run: dict[str, float]) -> None:
    work = {lot.id: lot.count * lot.time2 / shop.machines[1] for lot in shop.instance.lots}
    # Identical machines can be numbered by their first lot in the list.
    for number, lot in enumerate(shop.ids, 1):
        for i in range(number + 1, shop.machines[0] + 1):
            model.assigned[lot, i].setub(0)

    @model.Constraint(model.pairs, model.second)
    def one_order(m: Model, lot: str, k: str, h: int) -> Relation:
        r"""The order of release is best on every machine.
        $v_{lkh} = u_{lk} \quad \forall l, k, h$"""
        return m.ahead[lot, k, h] == m.before[lot, k]

    @model.Constraint(model.lots)
    def later_work_follows(m: Model, lot: str) -> Relation:
        r"""A lot's release is followed by its own work and that of later lots.
        $C_{\max} \ge S_l + n_l p_l + (n_l q_l + \sum_k n_k q_k u_{lk}) / m_2 \quad \forall l$"""
        later = sum(work[k] * m.before[lot, k] for k in m.lots if k != lot)
        return m.makespan >= m.start[lot] + run[lot] + work[lot] + later

    @model.Constraint(model.second)
    def larger_shares_first(m: Model, h: int) -> Relation:
        r"""Identical machines can be numbered by their share of one lot.
        $y_{1h} \le y_{1,h-1} \quad \forall h > 1$"""
        return m.share[shop.ids[0], h] <= m.share[shop.ids[0], h - 1] if h > 1 else SKIP


def read(shop: Shop, model: Model, value: Value) -> Schedule:
    """Returns the schedule with the solution's machines, shares and times."""
    machines = blocks.assigned_machines(shop, model, value)
    return blocks.read(shop, model, value, shop.grid.value(1), machines)
