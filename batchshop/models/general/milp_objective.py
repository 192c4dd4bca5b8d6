"""The MILP's objective: a function for each term, which adds what that term needs."""

from collections.abc import Callable

import pyomo.environ as pyo

from batchshop.instances.general.values import PENALTIES
from batchshop.models.general.milp_base import ShopMilp
from batchshop.models.general.variables import chosen
from batchshop.models.pyomo_model import Model, Relation, binary, scaled, time


def minimise(model: ShopMilp) -> None:
    """Adds the objective, and the variables and rows that its terms need."""
    multipliers = dict[str, float](model.layout.shop.instance.multipliers.items())
    if model.layout.optional_jobs():
        multipliers[PENALTIES] = 1.0
    parts = [(factor, *TERMS[term](model)) for term, factor in multipliers.items()]
    words = " + ".join(term.replace("_", " ") for term in multipliers).capitalize()
    maths = " + ".join(scaled(factor, latex) for factor, _, latex in parts)
    model.objective = pyo.Objective(
        expr=sum(factor * term for factor, term, _ in parts), doc=f"{words}. ${maths}$"
    )


def _makespan(model: ShopMilp) -> tuple[Relation, str]:
    model.makespan = time(doc=r"The makespan. $C_{\max}$")

    @model.rows({j: j for j in model.jobs})
    def ends_after_each_job(m: Model, j: str) -> Relation:
        r"""The makespan is the last completion. $C_{\max} \ge C_j \quad \forall j$"""
        return m.makespan >= m.done[j]

    return model.makespan, r"C_{\max}"


def _weighted_completion(model: ShopMilp) -> tuple[Relation, str]:
    return _weighted(model, model.done), r"\sum_j w_j C_j"


def _weighted_tardiness(model: ShopMilp) -> tuple[Relation, str]:
    due = due_dates(model)
    model.tardiness = time(list(due), doc="Job j's time past its due date. $T_j$")

    @model.rows({j: j for j in due})
    def tardy_past_due(m: Model, j: str) -> Relation:
        r"""A job is tardy by its time past the due date. $T_j \ge C_j - d_j \quad \forall j$"""
        return m.tardiness[j] >= m.done[j] - due[j] * m.is_made(j)

    return _weighted(model, model.tardiness), r"\sum_j w_j T_j"


def _weighted_earliness(model: ShopMilp) -> tuple[Relation, str]:
    shop = model.layout.shop
    due = {j: model.span(shop.jobs.early_before[shop.index[j]]) for j in due_dates(model)}
    model.earliness = time(list(due), doc="Job j's time before its due date. $A_j$")

    @model.rows({j: j for j in due})
    def early_before_due(m: Model, j: str) -> Relation:
        r"""A job is early by its time before the due date. $A_j \ge d_j - C_j \quad \forall j$"""
        return m.earliness[j] >= due[j] * m.is_made(j) - m.done[j]

    return _weighted(model, model.earliness), r"\sum_j w_j A_j"


def _tardy_jobs(model: ShopMilp) -> tuple[Relation, str]:
    due = due_dates(model)
    model.late = binary(list(due), doc="Job j is late. $U_j$")

    @model.rows({j: j for j in due})
    def on_time_or_late(m: Model, j: str) -> Relation:
        r"""A job is done when due, or is late. $C_j \le d_j + H U_j \quad \forall j$"""
        return m.done[j] <= max(due[j], 0) + m.horizon * m.late[j]

    return _weighted(model, model.late), r"\sum_j w_j U_j"


def _max_tardiness(model: ShopMilp) -> tuple[Relation, str]:
    due = due_dates(model)
    model.max_tardiness = time(doc=r"The longest time past a due date. $T_{\max}$")

    @model.rows({j: j for j in due})
    def no_job_tardier(m: Model, j: str) -> Relation:
        r"""No job is later than that. $T_{\max} \ge C_j - d_j \quad \forall j$"""
        return m.max_tardiness >= m.done[j] - due[j] * m.is_made(j)

    return model.max_tardiness, r"T_{\max}"


def _oven_time(model: ShopMilp) -> tuple[Relation, str]:
    runs = (run for station in model.layout.stations if station.is_oven for run in station.runs)
    total = sum(model.span(run.length) * model.leads[run.key] for run in runs)
    return total, r"\sum_{l,m} p_{lm} y_{lm}"


def _setup_time(model: ShopMilp) -> tuple[Relation, str]:
    return sum(getattr(model, "setup", {}).values()), r"\sum_{l,m} \sigma_{lm}"


def _setup_cost(model: ShopMilp) -> tuple[Relation, str]:
    shop, stations = model.layout.shop, model.layout.stations
    a_tick = (
        shop.objective_grid.value(shop.price.setup_cost) / shop.instance.multipliers["setup_cost"]
    )
    changes = (change for station in stations if station.setup_cost for change in station.changes())
    total = sum(change.cost * a_tick * chosen(model, change) for change in changes if change.cost)
    return total, r"\sum_{k,l,m} \gamma_{kl} f_{klm}"


def _penalties(model: ShopMilp) -> tuple[Relation, str]:
    jobs = (job for job in model.layout.shop.instance.jobs if job.id in model.made)
    return sum(job.penalty * (1 - model.made[job.id]) for job in jobs), r"\sum_j \pi_j (1 - g_j)"


def due_dates(model: ShopMilp) -> dict[str, float]:
    """Returns the due date of each job that has one."""
    return {j: model.span(due) for j, due, _ in model.layout.due_jobs()}


def _weighted(model: ShopMilp, by_job: Model) -> Relation:
    jobs = model.layout.shop.instance.jobs
    return sum(job.weight * by_job[job.id] for job in jobs if job.id in by_job)


TERMS: dict[str, Callable[[ShopMilp], tuple[Relation, str]]] = {
    "makespan": _makespan,
    "weighted_completion": _weighted_completion,
    "weighted_tardiness": _weighted_tardiness,
    "tardy_jobs": _tardy_jobs,
    "max_tardiness": _max_tardiness,
    "oven_time": _oven_time,
    "setup_time": _setup_time,
    "setup_cost": _setup_cost,
    "weighted_earliness": _weighted_earliness,
    PENALTIES: _penalties,
}
"""For each term, a function that adds what it needs, and returns it with its LaTeX."""
