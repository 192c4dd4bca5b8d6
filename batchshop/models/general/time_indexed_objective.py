"""The time-indexed model's objective: a function for each term, which gives it in ticks."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
import pyomo.environ as pyo

from batchshop.instances.general.arrays import owners
from batchshop.instances.general.ticks import NEVER
from batchshop.models.general.slots import Slot
from batchshop.models.general.time_indexed_base import GridMilp, Switch
from batchshop.models.pyomo_model import Model, Relation, binary, define, scaled
from batchshop.schedules.timing.general.costs import tariff_over

_Term = tuple[Relation, str]  # with its mathematics


def minimise(model: GridMilp) -> None:
    """Adds the objective, and the variables and rows that its terms need."""
    shop = model.layout.shop
    multipliers = shop.instance.multipliers
    parts = {term: _TERMS[term](model) for term in multipliers}
    words = " + ".join(term.replace("_", " ") for term in parts).capitalize()
    maths = " + ".join(scaled(factor, parts[term][1]) for term, factor in multipliers.items())
    worth = {term: shop.objective_grid.value(getattr(shop.price, term)) for term in parts}
    model.objective = pyo.Objective(
        expr=sum(worth[term] * parts[term][0] for term in parts), doc=f"{words}. ${maths}$"
    )


def _due_jobs(model: GridMilp) -> Iterator[tuple[str, Switch, int, float]]:
    for j, due, weight in model.layout.due_jobs():
        yield j, model.is_unfinished[model.layout.shop.index[j]], due, weight


def _makespan(model: GridMilp) -> _Term:
    ids, unfinished = model.layout.shop.ids, model.is_unfinished
    least = max(each.ticks.start for each in unfinished)
    ticks = range(model.ticks)
    model.working = binary(list(ticks), doc="Some job is not done by t. $W_t$")
    moments = {(j, t): (each, t) for j, each in zip(ids, unfinished, strict=True) for t in ticks}

    @model.rows({key: at for key, at in moments.items() if least <= at[1] < at[0].ticks.stop})
    def works_until_done(m: Model, moment: tuple[Switch, int]) -> Relation:
        r"""The shop works while any job is not done. $W_t \ge U_{jt} \quad \forall j, t$"""
        job, t = moment
        return m.working[t] >= job.at(t)

    for t in ticks[:least]:
        model.working[t].setlb(1)
    idle = defaultdict(list)
    for (stage, machine, _, t), flag in model.idle.items():
        if least <= t < model.ticks:
            idle[stage, machine, t].append(flag)

    @model.rows({key: (key[2], flags) for key, flags in idle.items()})
    def works_while_busy(m: Model, moment: tuple[int, list[Model]]) -> Relation:
        r"""A cut: it works while any machine does.
        $W_t \ge 1 - \sum_g v_{mgt} \quad \forall m, t$"""
        return m.working[moment[0]] >= 1 - sum(moment[1])

    return sum(model.working.values()), r"\sum_t W_t"


def _weighted_completion(model: GridMilp) -> _Term:
    jobs = zip(model.is_unfinished, model.layout.shop.jobs.weight.tolist(), strict=True)
    return sum(w * job.total(0, NEVER) for job, w in jobs), r"\sum_{j,t} w_j U_{jt}"


def _weighted_tardiness(model: GridMilp) -> _Term:
    total = sum(weight * job.total(due, NEVER) for _, job, due, weight in _due_jobs(model))
    return total, r"\sum_j \sum_{t \ge d_j} w_j U_{jt}"


def _tardy_jobs(model: GridMilp) -> _Term:
    total = sum(weight * job.at(due) for _, job, due, weight in _due_jobs(model))
    return total, r"\sum_j w_j U_{j,d_j}"


def _max_tardiness(model: GridMilp) -> _Term:
    jobs = list(_due_jobs(model))
    least = max([0, *(job.ticks.start - due for _, job, due, _ in jobs)])
    delays = {
        (j, u): (job, due, u) for j, job, due, _ in jobs for u in range(least, job.ticks.stop - due)
    }
    doc = "Some job is not done u ticks after it is due. $L_u$"
    model.overdue = binary(sorted({u for _, u in delays}), doc=doc)

    @model.rows(delays)
    def no_job_tardier(m: Model, delay: tuple[Switch, int, int]) -> Relation:
        r"""The longest delay covers each job's. $L_u \ge U_{j,d_j+u} \quad \forall j, u \ge 0$"""
        job, due, u = delay
        return m.overdue[u] >= job.at(due + u)

    return least + sum(model.overdue.values()), r"\sum_u L_u"


def _weighted_earliness(model: GridMilp) -> _Term:
    jobs = model.layout.shop.jobs
    rows = zip(model.is_unfinished, jobs.early_before.tolist(), jobs.weight.tolist(), strict=True)
    total = sum(weight * (due - job.total(0, due)) for job, due, weight in rows if due > 0)
    return total, r"\sum_j \sum_{t < d_j} w_j (1 - U_{jt})"


def _over_runs(model: GridMilp, cost: Callable[[Slot, int], float]) -> Relation:
    """Sums a cost over the runs. `cost` takes a slot and the state before it."""
    costs = ((slot, g, cost(slot, g)) for slot in model.slots for g in slot.setups)
    return sum(each * model.runs[*slot.key, g] for slot, g, each in costs if each)


def _oven_time(model: GridMilp) -> _Term:
    total = _over_runs(model, lambda slot, _: slot.length * slot.station.is_oven)
    return total, r"\sum_{r \text{ in ovens}} p_r y_r"


def _setup_time(model: GridMilp) -> _Term:
    return _over_runs(model, lambda slot, g: slot.setups[g]), r"\sum_{r,g} \tau_{gr} y_{rg}"


def _setup_cost(model: GridMilp) -> _Term:
    total = _over_runs(model, lambda slot, g: slot.station.setup_cost.get((g - 1, slot.family), 0))
    return total, r"\sum_{r,g} \gamma_{gr} y_{rg}"


def _energy_cost(model: GridMilp) -> _Term:
    shop, hours = model.layout.shop, model.layout.shop.hours.as_lists()

    def cost(slot: Slot, _: int) -> float:
        paid = tariff_over(shop.tariff, hours, slot.machine, slot.start, slot.end)
        return float(shop.machines.power[slot.machine] * paid)

    define(model, {r"\epsilon_r": "The machine's power times the tariff, while slot r works."})
    return _over_runs(model, cost), r"\sum_r \epsilon_r y_r"


def _moved(model: GridMilp) -> _Term:
    previous = model.layout.shop.previous
    kept = (
        model.is_in(i, slot)
        for i, machine, start in np.stack([owners(previous.first), *previous[1:]], 1).tolist()
        for slot in model.slots_for[i]
        if (slot.machine, slot.start) == (machine, start)
    )
    define(model, {"P_i": "The slots with the machine and start of task i in the previous plan."})
    return len(previous.start) - sum(kept), r"\sum_i (1 - \sum_{r \in P_i} x_{ir})"


_TERMS: dict[str, Callable[[GridMilp], _Term]] = {
    "makespan": _makespan,
    "weighted_completion": _weighted_completion,
    "weighted_tardiness": _weighted_tardiness,
    "tardy_jobs": _tardy_jobs,
    "max_tardiness": _max_tardiness,
    "oven_time": _oven_time,
    "setup_time": _setup_time,
    "setup_cost": _setup_cost,
    "weighted_earliness": _weighted_earliness,
    "energy_cost": _energy_cost,
    "moved": _moved,
}
