"""A MILP that counts jobs of each kind in each batch, and so has no symmetry between them."""

import math

import pyomo.environ as pyo

from batchshop.bounds.limited_wait import fewest_batches
from batchshop.instances.limited_wait import Shop
from batchshop.models.limited_wait import counting
from batchshop.models.pyomo_model import (
    SKIP,
    Milp,
    Model,
    Relation,
    binary,
    integer,
    minimise_makespan,
    time,
)
from batchshop.models.scope import Scope
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Value

ASSUMES = (counting.BACK_TO_BACK,)
nonzeros = counting.nonzeros


def build(shop: Shop, scope: Scope) -> Model:
    members, value = counting.kinds(shop, scope), shop.grid.value
    p = {kind: value(shop.time[jobs[0]]) for kind, jobs in members.items()}
    b, t, w = shop.capacity, value(shop.batch_time), value(shop.max_wait)
    late_wait = counting.late_wait(shop, scope)

    model = Milp("limited_wait_milp")
    model.members = members
    model.kinds = pyo.Set(initialize=list(members), doc="Kinds of job, with n jobs of time p. $k$")
    model.batches = pyo.RangeSet(counting.most_batches(shop, scope), doc="Batches, in order. $j$")
    model.count = integer(
        model.kinds,
        model.batches,
        most=lambda k, j: min(len(members[k]), b),
        doc="Jobs of kind k in batch j. $x_{kj}$",
    )
    model.last = binary(model.kinds, model.batches, doc="Kind k runs last in batch j. $y_{kj}$")
    model.used = binary(model.batches, doc="Batch j holds a job. $u_j$")
    model.leaves = time(model.batches, doc="Batch j leaves the oven. $f_j$")
    model.done = time(model.batches, doc="The machine finishes batch j. $c_j$")
    minimise_makespan(model, value(scope.lower))
    for j in range(1, fewest_batches(shop) + 1):
        model.used[j].setlb(1)

    def work(m: Model, j: int) -> Relation:
        return sum(p[k] * m.count[k, j] for k in m.kinds)

    def last_time(m: Model, j: int) -> Relation:
        return sum(p[k] * m.last[k, j] for k in m.kinds)

    @model.Constraint(model.kinds)
    def all_jobs_placed(m: Model, k: str) -> Relation:
        r"""Every job is in a batch. $\sum_j x_{kj} = n_k \quad \forall k$"""
        return sum(m.count[k, j] for j in m.batches) == len(members[k])

    @model.Constraint(model.batches)
    def batch_fits_oven(m: Model, j: int) -> Relation:
        r"""A batch holds at most b jobs. $\sum_k x_{kj} \le b u_j \quad \forall j$"""
        return sum(m.count[k, j] for k in m.kinds) <= b * m.used[j]

    @model.Constraint(model.batches)
    def used_batches_first(m: Model, j: int) -> Relation:
        r"""Empty batches come last, as they take no time. $u_j \le u_{j-1} \quad \forall j > 1$"""
        return m.used[j] <= m.used[j - 1] if j > 1 else SKIP

    @model.Constraint(model.batches)
    def one_runs_last(m: Model, j: int) -> Relation:
        r"""One job of a batch runs last. $\sum_k y_{kj} = u_j \quad \forall j$"""
        return sum(m.last[k, j] for k in m.kinds) == m.used[j]

    @model.Constraint(model.kinds, model.batches)
    def last_is_member(m: Model, k: str, j: int) -> Relation:
        r"""That job is in the batch. $y_{kj} \le x_{kj} \quad \forall k, j$"""
        return m.last[k, j] <= m.count[k, j]

    @model.Constraint(model.batches)
    def oven_takes_turns(m: Model, j: int) -> Relation:
        r"""A batch follows the one before. $f_j \ge f_{j-1} + t u_j \quad \forall j$"""
        return m.leaves[j] >= (m.leaves[j - 1] if j > 1 else 0) + t * m.used[j]

    @model.Constraint(model.batches)
    def machine_follows_oven(m: Model, j: int) -> Relation:
        r"""Its work follows its time in the oven.
        $c_j \ge f_j + \sum_k p_k x_{kj} \quad \forall j$"""
        return m.done[j] >= m.leaves[j] + work(m, j)

    @model.Constraint(model.batches)
    def machine_takes_turns(m: Model, j: int) -> Relation:
        r"""It also follows the work of the batch before.
        $c_j \ge c_{j-1} + \sum_k p_k x_{kj} \quad \forall j > 1$"""
        return m.done[j] >= m.done[j - 1] + work(m, j) if j > 1 else SKIP

    @model.Constraint(model.batches)
    def wait_is_limited(m: Model, j: int) -> Relation:
        r"""The last job waits at most w.
        $c_j - \sum_k p_k y_{kj} - f_j \le w u_j \quad \forall j$"""
        wait = m.done[j] - last_time(m, j) - m.leaves[j]
        if late_wait is None:
            return wait <= w * m.used[j]
        return wait <= late_wait if math.isfinite(late_wait) else SKIP

    @model.Constraint()
    def makespan_covers_batches(m: Model) -> Relation:
        r"""The last batch ends the schedule. $C_{\max} \ge c_J$"""
        return m.makespan >= m.done[m.batches.last()]

    return model


def read(shop: Shop, model: Model, value: Value) -> Schedule:
    return counting.read(shop, model, value, shop.grid.value(1))
