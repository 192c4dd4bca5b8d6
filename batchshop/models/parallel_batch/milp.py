"""A MILP that puts candidate batches into slots. A slot fixes the position, and so the duration."""

from collections import defaultdict
from collections.abc import Callable

import pyomo.environ as pyo

from batchshop.instances.parallel_batch import Shop
from batchshop.models.empty_places import add_inner_times, inner
from batchshop.models.parallel_batch import slots
from batchshop.models.pyomo_model import (
    SKIP,
    Milp,
    Model,
    Relation,
    binary,
    limit_makespan,
    minimise_makespan,
    time,
)
from batchshop.models.scope import Scope
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing.parallel_batch import maxima
from batchshop.solvers.backends.protocol import Value

ASSUMES = ()
nonzeros = slots.nonzeros
pins = slots.pins


def build(shop: Shop, scope: Scope) -> Model:
    """Builds the model: a cover of the jobs by batches, and those batches' slots."""
    layout, value = slots.lay_slots(shop, scope), shop.grid.value
    d = {key: value(length) for key, length in layout.duration.items()}
    longest, _ = maxima(shop, layout.batches)
    in_slot, at_stage, of_job = defaultdict(list), defaultdict(list), defaultdict(list)
    for key in d:
        in_slot[key[1:]].append(key)
        at_stage[key[:2]].append(key)

    model = Milp("parallel_batch_milp")
    model.layout = layout
    model.members = {k: [shop.ids[j] for j in batch] for k, batch in enumerate(layout.batches, 1)}
    model.jobs = pyo.Set(initialize=shop.ids, doc="Jobs. $j$")
    model.batches = pyo.RangeSet(len(layout.batches), doc="Candidate batches. $B$")
    model.slots = pyo.Set(dimen=3, initialize=layout.slots, doc="Stage, oven, position. $s, o, r$")
    model.places = pyo.Set(dimen=4, initialize=list(d))
    model.chosen = binary(model.batches, doc="Batch B is run. $z_B$")
    model.placed = binary(model.places, doc="It is in that slot, and lasts d there. $x_{Bsor}$")

    def filled(s: int, o: int, r: int) -> Relation:
        return sum(model.placed[key] for key in in_slot[s, o, r])

    docs = {"start": "The slot starts. $S_{sor}$", "end": "The slot ends. $E_{sor}$"}
    if scope.reduced:
        model.start, model.end = (time(model.slots, doc=doc) for doc in docs.values())
    model.arrives = time(model.batches, doc="Batch B is ready for stage 2. $A_B$")
    minimise_makespan(model, value(scope.lower))
    limit_makespan(model, value(scope.horizon))
    if not scope.reduced:
        _free_empty_slots(model, shop, docs, filled)
    start, end = inner(model, "start"), inner(model, "end")
    for k, members in model.members.items():
        for job in members:
            of_job[job].append(k)

    @model.Constraint(model.jobs)
    def job_is_covered(m: Model, j: str) -> Relation:
        r"""A job is in a chosen batch; in just one, unless the batches are the closed ones.
        $\sum_{B \ni j} z_B \ge 1 \quad \forall j$"""
        covers = sum(m.chosen[k] for k in of_job[j])
        return covers >= 1 if scope.reduced else covers == 1

    @model.Constraint(model.batches, [1, 2])
    def batch_has_a_slot(m: Model, k: int, s: int) -> Relation:
        r"""A chosen batch has one slot at each stage.
        $\sum_{o,r} x_{Bsor} = z_B \quad \forall B, s$"""
        return sum(m.placed[key] for key in at_stage[k, s]) == m.chosen[k]

    @model.Constraint(model.slots)
    def slots_fill_in_turn(m: Model, s: int, o: int, r: int) -> Relation:
        r"""A slot holds one batch, and only if the slot before does.
        $\sum_B x_{Bsor} \le \sum_B x_{B,s,o,r-1} \le 1 \quad \forall s, o, r$"""
        limit = filled(s, o, r - 1) if r > 1 else 1
        return filled(s, o, r) <= limit if in_slot[s, o, r] else SKIP

    @model.Constraint(model.slots)
    def slot_lasts(m: Model, s: int, o: int, r: int) -> Relation:
        r"""A slot lasts as long as its batch does there.
        $E_{sor} = S_{sor} + \sum_B d_{Bsr} x_{Bsor} \quad \forall s, o, r$"""
        length = sum(d[key] * m.placed[key] for key in in_slot[s, o, r])
        return end[s, o, r] == start[s, o, r] + length

    @model.Constraint(model.slots)
    def oven_takes_turns(m: Model, s: int, o: int, r: int) -> Relation:
        r"""The next slot follows it; after the last comes the makespan.
        $E_{sor} \le S_{s,o,r+1} \le C_{\max} \quad \forall s, o, r$"""
        if (s, o, r + 1) in m.slots:
            return end[s, o, r] <= start[s, o, r + 1]
        return end[s, o, r] + (value(min(longest[1])) if s == 1 else 0) <= m.makespan

    @model.Constraint(model.places)
    def stages_in_order(m: Model, k: int, s: int, o: int, r: int) -> Relation:
        r"""A batch arrives after its slot at stage 1, and before its slot at stage 2.
        $E_{1or} - H (1 - x_{B1or}) \le A_B \le S_{2or} + H (1 - x_{B2or}) \quad \forall B, o, r$"""
        slack = m.horizon * (1 - m.placed[k, s, o, r])
        if s == 1:
            return end[s, o, r] - slack <= m.arrives[k]
        return m.arrives[k] <= start[s, o, r] + slack

    @model.Constraint([slot[1:] for slot in layout.slots if slot[0] == 2])
    def stage_1_comes_first(m: Model, o: int, r: int) -> Relation:
        r"""Implied, but free of big-M: stage 2 waits at least for the batch's own first time.
        $S_{2or} \ge \sum_B d_{B11} x_{B2or} \quad \forall o, r$"""
        keys = in_slot[2, o, r]
        return start[2, o, r] >= sum(value(longest[0][x[0] - 1]) * m.placed[x] for x in keys)

    if scope.reduced:

        @model.Constraint(model.slots)
        def fuller_ovens_first(m: Model, s: int, o: int, r: int) -> Relation:
            r"""Ovens are identical, so they can be numbered by their count of batches.
            $\sum_B x_{Bsor} \le \sum_B x_{B,s,o-1,r} \quad \forall s, o > 1, r$"""
            if o == 1 or not in_slot[s, o, r]:
                return SKIP
            return filled(s, o, r) <= filled(s, o - 1, r)

    return model


def _free_empty_slots(
    model: Model, shop: Shop, docs: dict[str, str], filled: Callable[..., Relation]
) -> None:
    model.start = time(model.slots, doc=r"The slot starts, if it is filled. $\hat S_{sor}$")
    model.end = time(model.slots, doc=r"It ends, if it is filled. $\hat E_{sor}$")
    add_inner_times(
        model,
        docs,
        model.slots,
        lambda *slot: 1 if slots.is_always_filled(shop, slot) else filled(*slot),
    )

    @model.Constraint(model.slots)
    def slot_starts_in_turn(m: Model, s: int, o: int, r: int) -> Relation:
        r"""An empty slot, too, follows the one before.
        $\hat S_{sor} \ge \hat E_{s,o,r-1} \quad \forall s, o, r > 1$"""
        return m.start[s, o, r] >= m.end[s, o, r - 1] if r > 1 else SKIP

    @model.Constraint(model.slots)
    def slot_ends_after_start(m: Model, s: int, o: int, r: int) -> Relation:
        r"""It ends no sooner than it starts.
        $\hat E_{sor} \ge \hat S_{sor} \quad \forall s, o, r$"""
        return m.end[s, o, r] >= m.start[s, o, r]


def read(shop: Shop, model: Model, value: Value) -> Schedule:
    """Returns the schedule of the batches in their slots."""
    return slots.read(shop, model, value, shop.grid.value(1))
