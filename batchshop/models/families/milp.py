"""A linear-ordering MILP. The order of jobs decides the batches, so they need no variables.

A job ends after the work before it and the machine's idle time so far. Only that idle time needs
a big-M, and a small one.
"""

from itertools import combinations

import pyomo.environ as pyo

from batchshop.instances.families import Shop
from batchshop.models.families.structure import precedences, schedule_of
from batchshop.models.pyomo_model import Milp, Model, Relation, binary, integer, time
from batchshop.models.scope import Scope
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing.families import timeline
from batchshop.solvers.backend import Value

ASSUMES = ()


def terms(shop: Shop, scope: Scope) -> int:
    return len(shop) ** 3 + 12 * len(shop) ** 2


def build(shop: Shop, scope: Scope) -> Model:
    instance, b = shop.instance, shop.capacity
    p = {job.id: job.time for job in instance.jobs}
    family = {job.id: job.family for job in instance.jobs}
    q = {k: instance.batch_time[k] for k in shop.families}
    members = {k: [i for i in p if family[i] == k] for k in q}

    model = Milp("families_milp")
    model.jobs = pyo.Set(initialize=list(p), doc="Jobs. $h, i, j$")
    model.families = pyo.Set(initialize=list(q), doc="Families. $k$")
    model.pairs = pyo.Set(dimen=2, initialize=[(i, j) for i in p for j in p if i != j])
    longest_idle = _longest_idle(shop) if scope.reduced else scope.horizon
    model.horizon = pyo.Param(initialize=shop.grid.value(longest_idle), mutable=True)
    model.before = binary(model.pairs, doc="Job i is before j on the machine. $u_{ij}$")
    model.needed = integer(
        model.jobs,
        model.families,
        most=lambda j, k: -(-len(members[k]) // b),
        doc="Batches of family k that job j and those before it need. $N_{jk}$",
    )
    model.idle = time(model.jobs, doc="The machine's idle time before job j. $I_j$")
    model.done = time(model.jobs, doc="The machine finishes job j. $C_j$")
    model.objective = pyo.Objective(
        expr=sum(job.weight * model.done[job.id] for job in instance.jobs),
        doc=r"The total weighted completion time. $\sum_j w_j C_j$",
    )
    for j in p:
        model.idle[j].setlb(min(q.values()))
    if scope.reduced:
        for first, second in precedences(shop):
            model.before[shop.ids[first], shop.ids[second]].setlb(1)

    @model.Constraint(list(combinations(p, 2)))
    def one_goes_first(m: Model, i: str, j: str) -> Relation:
        r"""Of two jobs, one is first. $u_{ij} + u_{ji} = 1 \quad \forall i < j$"""
        return m.before[i, j] + m.before[j, i] == 1

    @model.Constraint(list(combinations(p, 3)))
    def order_is_transitive(m: Model, h: str, i: str, j: str) -> Relation:
        r"""No three jobs form a circle.
        $1 \le u_{hi} + u_{ij} + u_{jh} \le 2 \quad \forall h < i < j$"""
        return (1, m.before[h, i] + m.before[i, j] + m.before[j, h], 2)

    @model.Constraint(model.jobs)
    def work_and_idle_time(m: Model, j: str) -> Relation:
        r"""A job ends after the idle time and the work so far.
        $C_j = I_j + \sum_i p_i u_{ij} + p_j \quad \forall j$"""
        return m.done[j] == m.idle[j] + sum(p[i] * m.before[i, j] for i in p if i != j) + p[j]

    @model.Constraint(model.pairs)
    def idle_time_adds_up(m: Model, i: str, j: str) -> Relation:
        r"""Idle time is never made up. $I_j \ge I_i - M u_{ji} \quad \forall i \ne j$"""
        return m.idle[j] >= m.idle[i] - m.horizon * m.before[j, i]

    @model.Constraint(model.jobs, model.families)
    def batches_hold_jobs(m: Model, j: str, k: str) -> Relation:
        r"""The jobs so far fit the batches so far, where j counts as before itself.
        $b N_{jk} \ge \sum_{i \in F_k} u_{ij} \quad \forall j, k$"""
        return b * m.needed[j, k] >= sum(1 if i == j else m.before[i, j] for i in members[k])

    @model.Constraint(model.jobs)
    def machine_follows_oven(m: Model, j: str) -> Relation:
        r"""A job starts after those batches. $C_j - p_j \ge \sum_k q_k N_{jk} \quad \forall j$"""
        return m.done[j] - p[j] >= sum(q[k] * m.needed[j, k] for k in q)

    return model


def _longest_idle(shop: Shop) -> float:
    """The most that the machine can idle after the first batch, with every job as early as it can.

    A family that has needed r batches has had (r - 1) * b jobs on the machine, if the r-th is the
    one awaited. Otherwise it has had one more. Those take at least its shortest times.
    """
    total = 0.0
    for family, batches in enumerate(shop.batch_counts.tolist()):
        times = sorted(shop.time[shop.family == family].tolist())
        total += max(
            r * shop.batch_time[family] - sum(times[: (r - 1) * shop.capacity])
            for r in range(1, batches + 1)
        )
    return total - shop.batch_time.min()


def read(shop: Shop, model: Model, value: Value) -> Schedule:
    ids, tick = shop.ids, shop.grid.value(1)
    place = [sum(value(model.before[i, j]) for i in ids if i != j) for j in ids]
    batches = timeline(shop, sorted(range(len(ids)), key=place.__getitem__)).batches
    return schedule_of(shop, batches, [value(model.done[j]) / tick for j in ids])
