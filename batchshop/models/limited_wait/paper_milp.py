"""The model of Shi, Huang and Shi (2017), equation for equation."""

from collections.abc import Iterator

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from batchshop.bounds.limited_wait import fewest_batches
from batchshop.instances.limited_wait import Shop
from batchshop.models.assumptions import Assumption
from batchshop.models.labels import renumbered
from batchshop.models.limited_wait.counting import BACK_TO_BACK, allows_overtaking, regroups_jobs
from batchshop.models.pins import Pins, numbered_batches
from batchshop.models.pyomo_model import (
    SKIP,
    Milp,
    Model,
    Relation,
    binary,
    minimise_makespan,
    time,
)
from batchshop.models.scope import Scope
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing.limited_wait import lay_out
from batchshop.solvers.backends.protocol import Value, Variable


def _changed_by_ordering(shop: Shop, model: Model) -> Iterator[Variable]:
    if allows_overtaking(shop):
        yield from model.done.values()
    if regroups_jobs(shop):
        yield from (*model.assigned.values(), *model.longest.values())


def _changed_by_starting_at_once(shop: Shop, model: Model) -> list[Variable]:
    """Returns the times that move forward: all, or without a limit on the wait only the first."""
    if shop.instance.max_wait is None:
        return [model.start[1]]
    return [*model.start.values(), *model.done.values()]


def _spare_times(shop: Shop, model: Model) -> list[Variable]:
    """Returns the times of the batches past the fewest, which may be empty."""
    spare = list(model.batches)[fewest_batches(shop) :]
    return [times[j] for times in (model.start, model.done) for j in spare]


def _spare_rows(shop: Shop, model: Model) -> list[Relation]:
    spare = set(map(id, _spare_times(shop, model)))
    rows = model.component_data_objects(pyo.Constraint)
    return [row for row in rows if not spare.isdisjoint(map(id, identify_variables(row.expr)))]


ASSUMES = (
    Assumption(
        BACK_TO_BACK, _changed_by_ordering, lambda shop, model: model.machine_takes_turns.values()
    ),
    Assumption(
        "a batch's longest job runs last, and the oven starts at time 0",
        _changed_by_starting_at_once,
        lambda shop, model: [model.oven_starts_at_once],
    ),
    Assumption("an empty batch, too, is done by the makespan", _spare_times, _spare_rows),
)


def nonzeros(shop: Shop, scope: Scope) -> int:
    """Estimates the model's size, most of which is in equations (6) and (9)."""
    return 3 * len(shop) ** 3 // 2 + 12 * len(shop) ** 2


def build(shop: Shop, scope: Scope) -> Model:
    """Builds the model, without equation (11) if the wait has no limit."""
    instance = shop.instance
    p = {job.id: job.time for job in instance.jobs}
    t, w = instance.batch_time, instance.max_wait
    longest_first = [shop.ids[job] for job in np.argsort(-shop.time, kind="stable")]

    model = Milp("limited_wait_paper_milp")
    model.jobs = pyo.Set(initialize=longest_first, doc="Jobs, longest first. $i, k$")
    model.batches = pyo.RangeSet(len(shop), doc="Batches, in oven order. $j$")
    model.assigned = binary(model.jobs, model.batches, doc="(13) Job i is in batch j. $x_{ij}$")
    model.longest = binary(model.jobs, model.batches, doc="(14) Job i is j's longest. $y_{ij}$")
    model.start = time(model.batches, doc="Batch j enters the oven. $s_j$")
    model.done = time(model.batches, doc="The machine finishes batch j. $c_j$")
    minimise_makespan(model)
    model.objective.doc = f"(1) {model.objective.doc}"

    def work(m: Model, j: int) -> Relation:
        return sum(p[k] * m.assigned[k, j] for k in m.jobs)

    @model.Constraint(model.jobs)
    def job_in_one_batch(m: Model, i: str) -> Relation:
        r"""(2) A job is in exactly one batch. $\sum_j x_{ij} = 1 \quad \forall i$"""
        return sum(m.assigned[i, j] for j in m.batches) == 1

    @model.Constraint(model.batches)
    def batch_fits_oven(m: Model, j: int) -> Relation:
        r"""(3) A batch holds at most b jobs. $\sum_i x_{ij} \le b \quad \forall j$"""
        return sum(m.assigned[i, j] for i in m.jobs) <= shop.capacity

    @model.Constraint()
    def oven_starts_at_once(m: Model) -> Relation:
        """(4) The first batch starts at time 0. $s_1 = 0$"""
        return m.start[1] == 0

    @model.Constraint(model.jobs, model.batches)
    def oven_takes_turns(m: Model, i: str, j: int) -> Relation:
        r"""(5) A batch follows the one before, if that holds a job.
        $s_j \ge s_{j-1} + t x_{i,j-1} \quad \forall i, j > 1$"""
        return m.start[j] >= m.start[j - 1] + t * m.assigned[i, j - 1] if j > 1 else SKIP

    @model.Constraint(model.jobs, model.batches)
    def machine_follows_oven(m: Model, i: str, j: int) -> Relation:
        r"""(6) A batch's work follows its time in the oven.
        $c_j \ge s_j + t x_{ij} + \sum_k p_k x_{kj} \quad \forall i, j$"""
        return m.done[j] >= m.start[j] + t * m.assigned[i, j] + work(m, j)

    @model.Constraint(model.batches)
    def machine_takes_turns(m: Model, j: int) -> Relation:
        r"""(7) It also follows the work of the batch before.
        $c_j \ge c_{j-1} + \sum_i p_i x_{ij} \quad \forall j > 1$"""
        return m.done[j] >= m.done[j - 1] + work(m, j) if j > 1 else SKIP

    @model.Constraint(model.jobs, model.batches)
    def longest_is_member(m: Model, i: str, j: int) -> Relation:
        r"""(8) A batch's longest job is in it. $y_{ij} \le x_{ij} \quad \forall i, j$"""
        return m.longest[i, j] <= m.assigned[i, j]

    @model.Constraint(model.jobs, model.batches)
    def first_member_is_longest(m: Model, i: str, j: int) -> Relation:
        r"""(9) It is the first in the list of jobs.
        $y_{ij} \ge x_{ij} - \sum_{k<i} x_{kj} \quad \forall i, j$"""
        longer = longest_first[: m.jobs.ord(i) - 1]
        return m.longest[i, j] >= m.assigned[i, j] - sum(m.assigned[k, j] for k in longer)

    @model.Constraint(model.batches)
    def one_longest(m: Model, j: int) -> Relation:
        r"""(10) A batch has at most one. $\sum_i y_{ij} \le 1 \quad \forall j$"""
        return sum(m.longest[i, j] for i in m.jobs) <= 1

    if w is not None:

        @model.Constraint(model.batches)
        def wait_is_limited(m: Model, j: int) -> Relation:
            r"""(11) The longest job runs last, and waits at most w.
            $c_j - \sum_i p_i y_{ij} - s_j - t \le w \quad \forall j$"""
            return m.done[j] - sum(p[i] * m.longest[i, j] for i in m.jobs) - m.start[j] - t <= w

    @model.Constraint(model.batches)
    def makespan_covers_batch(m: Model, j: int) -> Relation:
        r"""(12) No batch ends after the makespan. $C_{\max} \ge c_j \quad \forall j$"""
        return m.makespan >= m.done[j]

    return model


def read(shop: Shop, model: Model, value: Value) -> Schedule:
    """Returns the schedule of the filled batches, each with its longest job last."""
    tick, numbers, batches, times = shop.grid.value(1), [], [], []
    for j in model.batches:
        if batch := [shop.index[i] for i in model.jobs if value(model.assigned[i, j])]:
            numbers.append(j)
            batches.append(batch[::-1])
            leaves = value(model.start[j]) / tick + shop.batch_time
            times.append((leaves, value(model.done[j]) / tick))
    return renumbered(lay_out(shop, batches, times), numbers)


def pins(shop: Shop, model: Model, schedule: Schedule) -> Pins | None:
    """Returns each batch's jobs, its start and when it is done."""
    if (batches := numbered_batches(schedule, len(model.batches), gaps=True)) is None:
        return None
    ends = {each.job: each.end for each in schedule if each.stage == 2}
    assigned = [(model.assigned[each.job, j], 1) for j, batch in batches.items() for each in batch]
    starts = [(model.start[j], batch[0].start) for j, batch in batches.items()]
    done = [(model.done[j], max(ends[each.job] for each in batch)) for j, batch in batches.items()]
    return Pins(assigned, starts + done)
