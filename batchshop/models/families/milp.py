"""A linear-ordering MILP that prices the machine's idle time batch by batch.

Phase l is the stretch of the machine's order that needs the oven's first l batches. The machine
need only idle as a phase begins, and for no longer than one batch time, which is a small big-M.
A model for extending has as many batches as jobs. The empty ones come last, and have no family.
"""

from itertools import combinations

import numpy as np
import pyomo.environ as pyo

from batchshop.instances.families import Shop
from batchshop.models.assumptions import Assumption
from batchshop.models.families.structure import most_batches, pins_of, precedences, schedule_of
from batchshop.models.pins import Pins, numbered_batches
from batchshop.models.pyomo_model import SKIP, Milp, Model, Relation, binary, time
from batchshop.models.scope import Scope
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Value

ASSUMES = (
    Assumption(
        "a pause is no longer than a batch time, and any further wait shows only in idle",
        lambda shop, model: [*model.pause.values(), *model.delay.values()],
    ),
)


def nonzeros(shop: Shop, scope: Scope) -> int:
    """Estimates the model's size from its triples of jobs, and its pairs in each phase.

    Only the fewest batches count, so that `build` refuses no shop that a release has taken.
    A model for extending can be up to five times as large.
    """
    return len(shop) ** 3 + len(shop) ** 2 * (12 + 4 * int(shop.batch_counts.sum()))


def build(shop: Shop, scope: Scope) -> Model:
    """Builds the model: the machine's order, the oven's batches, and the idle time between."""
    instance = shop.instance
    model = Milp("families_milp")
    model.jobs = pyo.Set(initialize=shop.ids, doc="Jobs. $h, i, j$")
    model.families = pyo.Set(initialize=shop.families, doc="Families. $k$")
    model.batches = pyo.RangeSet(most_batches(shop, scope), doc="Batches and phases. $g, l$")
    model.pairs = pyo.Set(
        dimen=2, initialize=[(i, j) for i in shop.ids for j in shop.ids if i != j]
    )
    model.before = binary(model.pairs, doc="Job i is before j on the machine. $u_{ij}$")
    model.holds = binary(model.families, model.batches, doc="Batch l is of family k. $y_{kl}$")
    model.late = binary(model.jobs, model.batches, doc="Job j is in phase l or later. $s_{jl}$")
    model.pause = time(model.batches, doc=r"The machine idles before phase l. $\delta_l$")
    model.delay = time(model.jobs, model.batches, doc="That pause, if it delays job j. $d_{jl}$")
    model.idle = time(model.jobs, doc="The machine's idle time before job j. $I_j$")
    model.done = time(model.jobs, doc="The machine finishes job j. $C_j$")
    model.objective = pyo.Objective(
        expr=sum(job.weight * model.done[job.id] for job in instance.jobs),
        doc=r"The total weighted completion time. $\sum_j w_j C_j$",
    )
    for j in model.jobs:
        model.late[j, 1].setlb(1)
    if scope.reduced:
        for first, second in precedences(shop):
            model.before[shop.ids[first], shop.ids[second]].setlb(1)
    _order_jobs(model, shop)
    if scope.reduced:
        _use_fewest_batches(model, shop)
    else:
        _use_any_batches(model, shop)
    _form_phases(model, shop)
    _charge_idle_time(model, shop, scope)
    return model


def _order_jobs(model: Model, shop: Shop) -> None:
    p = {job.id: job.time for job in shop.instance.jobs}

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


def _members(shop: Shop) -> dict[str, list[str]]:
    return {k: [job.id for job in shop.instance.jobs if job.family == k] for k in shop.families}


def _use_fewest_batches(model: Model, shop: Shop) -> None:
    fewest = dict(zip(shop.families, shop.batch_counts.tolist(), strict=True))

    @model.Constraint(model.batches)
    def batch_has_one_family(m: Model, batch: int) -> Relation:
        r"""A batch is of one family. $\sum_k y_{kl} = 1 \quad \forall l$"""
        return sum(m.holds[k, batch] for k in m.families) == 1

    @model.Constraint(model.families)
    def family_has_its_batches(m: Model, k: str) -> Relation:
        r"""A family has as many batches as it fills.
        $\sum_l y_{kl} = \lceil n_k / b \rceil \quad \forall k$"""
        return sum(m.holds[k, batch] for batch in m.batches) == fewest[k]


def _use_any_batches(model: Model, shop: Shop) -> None:
    members, fewest = (
        _members(shop),
        dict(zip(shop.families, shop.batch_counts.tolist(), strict=True)),
    )

    def used(m: Model, batch: int) -> Relation:
        return sum(m.holds[k, batch] for k in m.families)

    @model.Constraint(model.batches)
    def batch_has_one_family(m: Model, batch: int) -> Relation:
        r"""A batch is of one family, or is empty as are all after it.
        $\sum_k y_{kl} \le \sum_k y_{k,l-1} \le 1 \quad \forall l$"""
        if batch <= sum(fewest.values()):
            return used(m, batch) == 1
        return used(m, batch) <= used(m, batch - 1)

    @model.Constraint(model.families)
    def family_has_its_batches(m: Model, k: str) -> Relation:
        r"""A family has at least as many batches as it fills.
        $\sum_l y_{kl} \ge \lceil n_k / b \rceil \quad \forall k$"""
        return sum(m.holds[k, batch] for batch in m.batches) >= fewest[k]

    @model.Constraint(model.families, model.batches)
    def jobs_are_left_for_batches(m: Model, k: str, phase: int) -> Relation:
        r"""Each batch that is still to come has a job that waits for it.
        $\sum_{j \in F_k} s_{jl} \ge \sum_{g \ge l} y_{kg} \quad \forall k, l$"""
        to_come = sum(m.holds[k, g] for g in m.batches if g >= phase)
        return sum(m.late[j, phase] for j in members[k]) >= to_come

    @model.Constraint(model.jobs, list(model.batches)[sum(fewest.values()) :])
    def phase_has_a_batch(m: Model, j: str, phase: int) -> Relation:
        r"""An empty batch has no phase. $s_{jl} \le \sum_k y_{kl} \quad \forall j, l$"""
        return m.late[j, phase] <= used(m, phase)


def _form_phases(model: Model, shop: Shop) -> None:
    b, members, later = shop.capacity, _members(shop), list(model.batches)[1:]

    @model.Constraint(model.families, later)
    def batches_hold_jobs(m: Model, k: str, phase: int) -> Relation:
        r"""The jobs of earlier phases fit the earlier batches.
        $\sum_{j \in F_k} (1 - s_{jl}) \le b \sum_{g<l} y_{kg} \quad \forall k, l > 1$"""
        early = sum(1 - m.late[j, phase] for j in members[k])
        return early <= b * sum(m.holds[k, g] for g in range(1, phase))

    @model.Constraint(model.jobs, later)
    def phases_are_nested(m: Model, j: str, phase: int) -> Relation:
        r"""Later than one phase is later than the one before.
        $s_{jl} \le s_{j,l-1} \quad \forall j, l > 1$"""
        return m.late[j, phase] <= m.late[j, phase - 1]

    @model.Constraint(model.pairs, later)
    def phases_keep_order(m: Model, i: str, j: str, phase: int) -> Relation:
        r"""A job of an earlier phase goes first.
        $u_{ij} \ge s_{jl} - s_{il} \quad \forall i \ne j, l > 1$"""
        return m.before[i, j] >= m.late[j, phase] - m.late[i, phase]

    @model.Constraint(model.jobs)
    def place_needs_phases(m: Model, j: str) -> Relation:
        r"""A cut: a job's place is within the batches that it waits for.
        $b \sum_l s_{jl} \ge 1 + \sum_i u_{ij} \quad \forall j$"""
        place = 1 + sum(m.before[i, j] for i in m.jobs if i != j)
        return b * sum(m.late[j, phase] for phase in m.batches) >= place


def _charge_idle_time(model: Model, shop: Shop, scope: Scope) -> None:
    p = {job.id: job.time for job in shop.instance.jobs}
    q = {k: shop.instance.batch_time[k] for k in shop.families}
    longest = max(q.values())

    @model.Constraint(model.batches)
    def machine_follows_oven(m: Model, phase: int) -> Relation:
        r"""A phase begins after its batch. $\sum_{g \le l} \delta_g + \sum_j p_j (1 - s_{jl})
        \ge \sum_{g \le l} \sum_k q_k y_{kg} \quad \forall l$"""
        so_far = range(1, phase + 1)
        begins = sum(m.pause[g] for g in so_far) + sum(p[j] * (1 - m.late[j, phase]) for j in p)
        return begins >= sum(q[k] * m.holds[k, g] for g in so_far for k in q)

    @model.Constraint(model.jobs, model.batches)
    def pause_delays_late_jobs(m: Model, j: str, phase: int) -> Relation:
        r"""A pause delays the jobs after it.
        $d_{jl} \ge \delta_l - q_{\max} (1 - s_{jl}) \quad \forall j, l$"""
        return m.delay[j, phase] >= m.pause[phase] - longest * (1 - m.late[j, phase])

    @model.Constraint(model.jobs, model.batches)
    def delay_is_the_pause(m: Model, j: str, phase: int) -> Relation:
        r"""By no more than its length. $d_{jl} \le \delta_l \quad \forall j, l$"""
        return m.delay[j, phase] <= m.pause[phase]

    @model.Constraint(model.jobs, model.batches)
    def pause_spares_early_jobs(m: Model, j: str, phase: int) -> Relation:
        r"""It delays no others. $d_{jl} \le q_{\max} s_{jl} \quad \forall j, l$"""
        return m.delay[j, phase] <= longest * m.late[j, phase]

    @model.Constraint(model.batches)
    def pause_delays_many(m: Model, phase: int) -> Relation:
        r"""A cut: it delays all that the earlier batches cannot hold.
        $\sum_j d_{jl} \ge (n - b (l - 1)) \delta_l \quad \forall l$"""
        left = len(p) - shop.capacity * (phase - 1)
        return sum(m.delay[j, phase] for j in p) >= left * m.pause[phase] if left > 0 else SKIP

    @model.Constraint(model.jobs)
    def idle_time_covers_pauses(m: Model, j: str) -> Relation:
        r"""A job's idle time covers its delays. $I_j \ge \sum_l d_{jl} \quad \forall j$"""
        delays = sum(m.delay[j, phase] for phase in m.batches)
        # In the unchanged problem, nothing is gained by idling longer.
        return m.idle[j] == delays if scope.reduced else m.idle[j] >= delays

    if not scope.reduced:
        model.horizon = pyo.Param(initialize=shop.grid.value(scope.horizon), mutable=True)

        @model.Constraint(model.pairs)
        def idle_time_adds_up(m: Model, i: str, j: str) -> Relation:
            r"""Idle time that an added constraint forces is never made up.
            $I_j \ge I_i - H u_{ji} \quad \forall i \ne j$"""
            return m.idle[j] >= m.idle[i] - m.horizon * m.before[j, i]


def read(shop: Shop, model: Model, value: Value) -> Schedule:
    """Fills a family's batches in the machine's order, and keeps a job back for each later one."""
    ids, tick = shop.ids, shop.grid.value(1)
    place = [sum(value(model.before[i, j]) for i in ids if i != j) for j in ids]
    batches: list[list[int]] = [[] for _ in model.batches]
    for family, k in enumerate(shop.families):
        own = [batch for number, batch in enumerate(batches, 1) if value(model.holds[k, number])]
        jobs = sorted(np.flatnonzero(shop.family == family).tolist(), key=place.__getitem__)
        for number, job in enumerate(jobs):
            still_to_come = len(jobs) - number
            own[max(number // shop.capacity, len(own) - still_to_come)].append(job)
    return schedule_of(shop, batches, [value(model.done[j]) / tick for j in ids])


def pins(shop: Shop, model: Model, schedule: Schedule) -> Pins | None:
    """Returns the family of each batch, and each job's completion."""
    if (batches := numbered_batches(schedule, len(model.batches))) is None:
        return None
    holds, done = pins_of(shop, model, schedule, batches)
    empty = [(flag, 0) for (_, number), flag in model.holds.items() if number not in batches]
    return Pins([*holds, *empty], done)
