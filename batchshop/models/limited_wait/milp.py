"""A MILP that counts jobs of each kind in each batch, and so has no symmetry between them."""

import math
from collections.abc import Iterator

import pyomo.environ as pyo

from batchshop.bounds.limited_wait import fewest_batches
from batchshop.instances.limited_wait import Shop
from batchshop.models.assumptions import Assumption
from batchshop.models.empty_places import add_inner_times, inner
from batchshop.models.limited_wait import counting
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
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Value, Variable

_NOISE = 1e-12  # of a sum of decimals


def _changed_by_ordering(shop: Shop, model: Model) -> Iterator[Variable]:
    if counting.allows_overtaking(shop):
        yield from (*model.done.values(), *inner(model, "done").values())
    if counting.regroups_jobs(shop):
        yield from (*model.count.values(), *model.last.values(), *model.work_left.values())


def _ordering_rows(shop: Shop, model: Model) -> list[Relation]:
    return [*model.machine_takes_turns.values(), *model.batches_end_in_order.values()]


ASSUMES = (Assumption(counting.BACK_TO_BACK, _changed_by_ordering, _ordering_rows),)
nonzeros = counting.nonzeros
pins = counting.pins


def build(shop: Shop, scope: Scope) -> Model:
    """Builds the model: each batch's counts, and its times in the oven and on the machine."""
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
    minimise_makespan(model, value(scope.lower))
    _add_times(model, shop, scope)
    leaves, done = inner(model, "leaves"), inner(model, "done")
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
        return leaves[j] >= (leaves[j - 1] if j > 1 else 0) + t * m.used[j]

    @model.Constraint(model.batches)
    def machine_follows_oven(m: Model, j: int) -> Relation:
        r"""Its work follows its time in the oven.
        $c_j \ge f_j + \sum_k p_k x_{kj} \quad \forall j$"""
        return done[j] >= leaves[j] + work(m, j)

    @model.Constraint(model.batches)
    def machine_takes_turns(m: Model, j: int) -> Relation:
        r"""It also follows the work of the batch before.
        $c_j \ge c_{j-1} + \sum_k p_k x_{kj} \quad \forall j > 1$"""
        return done[j] >= done[j - 1] + work(m, j) if j > 1 else SKIP

    @model.Constraint(model.batches)
    def wait_is_limited(m: Model, j: int) -> Relation:
        r"""The last job waits at most w.
        $c_j - \sum_k p_k y_{kj} - f_j \le w u_j \quad \forall j$"""
        wait = done[j] - last_time(m, j) - leaves[j]
        if late_wait is None:
            return wait <= w * m.used[j]
        return wait <= late_wait if math.isfinite(late_wait) else SKIP

    @model.Constraint()
    def makespan_covers_batches(m: Model) -> Relation:
        r"""The last batch ends the schedule. $C_{\max} \ge c_J$"""
        return m.makespan >= done[m.batches.last()]

    if not scope.reduced and counting.allows_overtaking(shop):
        _bound_any_order(model, p)
    return model


def _add_times(model: Model, shop: Shop, scope: Scope) -> None:
    docs = {
        "leaves": "Batch j leaves the oven. $f_j$",
        "done": "The machine finishes batch j. $c_j$",
    }
    if scope.reduced:
        model.leaves, model.done = (time(model.batches, doc=doc) for doc in docs.values())
        return
    model.leaves = time(model.batches, doc=r"Batch j leaves the oven, if it is used. $\hat f_j$")
    model.done = time(model.batches, doc=r"The machine finishes it, if it is used. $\hat c_j$")
    limit_makespan(model, shop.grid.value(scope.horizon))
    fewest = fewest_batches(shop)
    add_inner_times(model, docs, model.batches, lambda j: 1 if j <= fewest else model.used[j])

    @model.Constraint(model.batches)
    def batches_leave_in_order(m: Model, j: int) -> Relation:
        r"""Empty batches, too, leave in turn. $\hat f_j \ge \hat f_{j-1} \quad \forall j > 1$"""
        return m.leaves[j] >= m.leaves[j - 1] if j > 1 else SKIP

    @model.Constraint(model.batches)
    def batches_end_in_order(m: Model, j: int) -> Relation:
        r"""They are done in turn. $\hat c_j \ge \hat c_{j-1} \quad \forall j > 1$"""
        return m.done[j] >= m.done[j - 1] if j > 1 else SKIP


def _bound_any_order(model: Model, p: dict[str, float]) -> None:
    """Adds implied rows that still hold if the machine does not keep the oven's order."""
    model.work_left = time(model.batches, doc="The machine's work from batch j on. $R_j$")
    model.work_left.setub(math.fsum(p.values()) * (1 + _NOISE))

    @model.Constraint(model.batches)
    def work_adds_up(m: Model, j: int) -> Relation:
        r"""It is the batch's own, and that of the later ones.
        $R_j = R_{j+1} + \sum_k p_k x_{kj} \quad \forall j$"""
        later = m.work_left[j + 1] if j < len(m.batches) else 0
        return m.work_left[j] == later + sum(p[k] * m.count[k, j] for k in m.kinds)

    @model.Constraint(model.batches)
    def work_follows_batch(m: Model, j: int) -> Relation:
        r"""A cut: none of it begins before the batch leaves.
        $C_{\max} \ge f_j + R_j \quad \forall j$"""
        return m.makespan >= m.inner_leaves[j] + m.work_left[j]

    @model.Constraint(model.batches)
    def makespan_covers_batch(m: Model, j: int) -> Relation:
        r"""A cut: no batch ends after the makespan. $C_{\max} \ge c_j \quad \forall j$"""
        return m.makespan >= m.inner_done[j]


def read(shop: Shop, model: Model, value: Value) -> Schedule:
    """Returns the schedule in which each batch's jobs run back to back until it is done."""
    return counting.read(shop, model, value, shop.grid.value(1))
