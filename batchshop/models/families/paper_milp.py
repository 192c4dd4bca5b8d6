"""BDMI, the model of Huang, Shi and Shi (2017), equation for equation."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
import pyomo.environ as pyo
from pydantic import Field

from batchshop.instances.families import Shop
from batchshop.instances.fields import Whole
from batchshop.models.assumptions import Assumption
from batchshop.models.families.structure import pins_of, schedule_of
from batchshop.models.pins import Pins, numbered_batches
from batchshop.models.pyomo_model import Milp, Model, Relation, binary, time
from batchshop.models.scope import Scope
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Value, Variable


def _changed_by_filling(shop: Shop, model: Model) -> Iterator[Variable]:
    """Yields what changes as a family's batches are filled in the machine's order.

    With a batch for each job, no filling is needed. But one that is left over still has a family.
    """
    jobs, fewest = np.bincount(shop.family), shop.batch_counts
    batches = fewest + (len(model.batches) - fewest.sum()) // len(shop.families)
    if (batches < jobs).any():
        yield from model.assigned.values()
    if (fewest < np.maximum(jobs, batches)).any():
        yield from model.holds.values()


ASSUMES = (
    Assumption(
        "each family has the fewest batches that hold it, "
        "unless the parameter spare_batches adds some",
        _changed_by_filling,
    ),
)


def nonzeros(shop: Shop, scope: Scope) -> int:
    """Estimates the model's size, most of which is in equation (9)."""
    batches = int(shop.batch_counts.sum())
    return 4 * len(shop) ** 2 + len(shop) * batches * (batches * len(shop.families) // 2 + 6)


def build(
    shop: Shop, scope: Scope, *, spare_batches: Annotated[Whole, Field(ge=0, le=100)] = 0
) -> Model:
    """Builds the model, with `spare_batches` more batches for each family, which may stay empty."""
    instance = shop.instance
    p = {job.id: job.time for job in instance.jobs}
    family = {job.id: job.family for job in instance.jobs}
    q = {k: instance.batch_time[k] for k in shop.families}
    batches = dict(zip(q, (shop.batch_counts + spare_batches).tolist(), strict=True))
    m2 = sum(batches[k] * q[k] for k in q)

    model = Milp("families_paper_milp")
    model.jobs = pyo.Set(initialize=list(p), doc="Jobs. $i, j$")
    model.families = pyo.Set(initialize=list(q), doc="Families. $k$")
    model.batches = pyo.RangeSet(sum(batches.values()), doc="Batches, in oven order. $l, h$")
    model.pairs = pyo.Set(dimen=2, initialize=[(i, j) for i in p for j in p if i != j])
    model.horizon = pyo.Param(initialize=m2 + sum(p.values()), mutable=True)  # the paper's M1
    model.before = binary(model.pairs, doc="(10) Job i is before j on the machine. $u_{ij}$")
    model.holds = binary(model.families, model.batches, doc="(11) Batch l is of k. $y_{kl}$")
    model.assigned = binary(model.jobs, model.batches, doc="(12) Job i is in batch l. $x_{il}$")
    model.done = time(model.jobs, doc="The machine finishes job i. $C_i$")
    model.objective = pyo.Objective(
        expr=sum(job.weight * model.done[job.id] for job in instance.jobs),
        doc=r"(1) The total weighted completion time. $\sum_j w_j C_j$",
    )

    @model.Constraint(model.jobs)
    def job_in_one_batch(m: Model, i: str) -> Relation:
        r"""(2) A job is in exactly one batch. $\sum_l x_{il} = 1 \quad \forall i$"""
        return sum(m.assigned[i, batch] for batch in m.batches) == 1

    @model.Constraint(model.batches)
    def batch_fits_oven(m: Model, batch: int) -> Relation:
        r"""(3) A batch holds at most b jobs. $\sum_i x_{il} \le b \quad \forall l$"""
        return sum(m.assigned[i, batch] for i in m.jobs) <= shop.capacity

    @model.Constraint(model.batches)
    def batch_has_one_family(m: Model, batch: int) -> Relation:
        r"""(4) A batch is of one family. $\sum_k y_{kl} = 1 \quad \forall l$"""
        return sum(m.holds[k, batch] for k in m.families) == 1

    @model.Constraint(model.families)
    def family_has_its_batches(m: Model, k: str) -> Relation:
        r"""(5) A family has as many batches as it fills.
        $\sum_l y_{kl} = \lceil n_k / b \rceil \quad \forall k$"""
        return sum(m.holds[k, batch] for batch in m.batches) == batches[k]

    @model.Constraint(model.jobs, model.batches)
    def job_with_its_family(m: Model, i: str, batch: int) -> Relation:
        r"""(6) A job is in a batch of its family.
        $x_{il} \le y_{kl} \quad \forall k, i \in F_k, l$"""
        return m.assigned[i, batch] <= m.holds[family[i], batch]

    @model.Constraint([(i, j) for i, j in model.pairs if shop.index[i] < shop.index[j]])
    def one_goes_first(m: Model, i: str, j: str) -> Relation:
        r"""(7) Of two jobs, one is first. $u_{ij} + u_{ji} = 1 \quad \forall i < j$"""
        return m.before[i, j] + m.before[j, i] == 1

    @model.Constraint(model.pairs)
    def machine_takes_turns(m: Model, i: str, j: str) -> Relation:
        r"""(8) The other starts after it.
        $C_i - p_i \ge C_j - M_1 u_{ij} \quad \forall i \ne j$"""
        return m.done[i] - p[i] >= m.done[j] - m.horizon * m.before[i, j]

    @model.Constraint(model.jobs, model.batches)
    def machine_follows_oven(m: Model, i: str, batch: int) -> Relation:
        r"""(9) A job starts after its batch.
        $C_i - p_i \ge \sum_{h \le l} \sum_k q_k y_{kh} - M_2 (1 - x_{il}) \quad \forall i, l$"""
        leaves = sum(q[k] * m.holds[k, h] for h in range(1, batch + 1) for k in m.families)
        return m.done[i] - p[i] >= leaves - m2 * (1 - m.assigned[i, batch])

    return model


def read(shop: Shop, model: Model, value: Value) -> Schedule:
    """Returns the schedule with the solution's batches, which the oven runs without a pause."""
    batches = [
        [shop.index[i] for i in model.jobs if value(model.assigned[i, batch])]
        for batch in model.batches
    ]
    tick = shop.grid.value(1)
    return schedule_of(shop, batches, [value(model.done[i]) / tick for i in model.jobs])


def pins(shop: Shop, model: Model, schedule: Schedule) -> Pins | None:
    """Returns each batch's family and jobs, and each job's completion."""
    if (batches := numbered_batches(schedule, len(model.batches), gaps=True)) is None:
        return None
    holds, done = pins_of(shop, model, schedule, batches)
    assigned = [(model.assigned[each.job, k], 1) for k, batch in batches.items() for each in batch]
    return Pins([*holds, *assigned], done)
