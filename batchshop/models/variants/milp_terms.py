"""The MILP's terms, held down to their true values where a variant gains from a higher one."""

from collections.abc import Callable
from typing import NamedTuple

from pyomo.repn import generate_standard_repn

from batchshop.models.general.milp_base import ShopMilp
from batchshop.models.general.milp_objective import TERMS, due_dates
from batchshop.models.pyomo_model import Model, Relation, binary


class Term(NamedTuple):
    """A term, whose true value is at most the `constant` and so many `horizons`."""

    expression: Relation
    latex: str
    constant: float
    horizons: float


def add_term(model: ShopMilp, name: str, exact: bool) -> Term:
    """Adds a term. Unless it is `exact`, it may lie above the schedule's own value."""
    expression, latex = TERMS[name](model)
    if exact and name in _HOLD_DOWN:
        _HOLD_DOWN[name](model)
    form = generate_standard_repn(expression)
    pairs = list(zip(form.linear_vars, form.linear_coefs, strict=True))
    times = sum(factor for variable, factor in pairs if not variable.is_binary())
    flags = sum(factor for variable, factor in pairs if variable.is_binary())
    return Term(expression, latex, flags + times * _farthest_due(model), times)


def _farthest_due(model: ShopMilp) -> float:
    return max(map(abs, due_dates(model).values()), default=0.0)


def _big_m(model: ShopMilp) -> Relation:
    return model.horizon + 2 * _farthest_due(model)


def _makespan(model: ShopMilp) -> None:
    model.is_last = binary(model.jobs, doc="Job j is the last. $a_j$")

    @model.Constraint()
    def one_job_is_last(m: Model) -> Relation:
        r"""One job is the last. $\sum_j a_j = 1$"""
        return sum(m.is_last.values()) == 1

    @model.rows({j: j for j in model.jobs})
    def ends_with_last_job(m: Model, j: str) -> Relation:
        r"""The makespan ends with that job. $C_{\max} \le C_j + H (1 - a_j) \quad \forall j$"""
        return m.makespan <= m.done[j] + m.horizon * (1 - m.is_last[j])


def _max_tardiness(model: ShopMilp) -> None:
    due = due_dates(model)
    model.is_tardiest = binary(list(due), doc="Job j is the tardiest. $a'_j$")

    @model.Constraint()
    def tardy_by_some_job(m: Model) -> Relation:
        r"""Unless a job is the tardiest, none is late. $T_{\max} \le H \sum_j a'_j$"""
        return m.max_tardiness <= _big_m(m) * sum(m.is_tardiest.values())

    @model.rows({j: j for j in due})
    def as_tardy_as_that_job(m: Model, j: str) -> Relation:
        r"""That job gives it. $T_{\max} \le C_j - d_j + H (1 - a'_j) \quad \forall j$"""
        return m.max_tardiness <= m.done[j] - due[j] + _big_m(m) * (1 - m.is_tardiest[j])


def _past_due(model: ShopMilp) -> dict[str, float]:
    """Adds a flag for each job's side of its due date, once, and returns the due dates."""
    due = due_dates(model)
    if model.component("is_past_due") is None:
        model.is_past_due = binary(list(due), doc="Job j is done when due, or later. $b_j$")
    return due


def _tardiness(model: ShopMilp) -> None:
    due = _past_due(model)

    @model.rows({(j, side): (j, side) for j in due for side in (0, 1)})
    def no_tardier_than_it_is(m: Model, case: tuple[str, int]) -> Relation:
        r"""Tardiness is 0, or the time past the due date.
        $T_j \le H b_j, T_j \le C_j - d_j + H (1 - b_j) \quad \forall j$"""
        j, past = case
        off = 1 - m.is_past_due[j] if past else m.is_past_due[j]
        return m.tardiness[j] <= (m.done[j] - due[j] if past else 0) + _big_m(m) * off


def _earliness(model: ShopMilp) -> None:
    due = _past_due(model)

    @model.rows({(j, side): (j, side) for j in due for side in (0, 1)})
    def no_earlier_than_it_is(m: Model, case: tuple[str, int]) -> Relation:
        r"""Earliness is 0, or the time before the due date.
        $A_j \le H (1 - b_j), A_j \le d_j - C_j + H b_j \quad \forall j$"""
        j, past = case
        off = 1 - m.is_past_due[j] if past else m.is_past_due[j]
        return m.earliness[j] <= (0 if past else due[j] - m.done[j]) + _big_m(m) * off


def _tardy_jobs(model: ShopMilp) -> None:
    due = due_dates(model)

    @model.rows({j: j for j in due})
    def late_only_from_due(m: Model, j: str) -> Relation:
        r"""A late job is not done before it is due. $C_j \ge d_j U_j \quad \forall j$"""
        return m.done[j] >= due[j] * m.late[j]


_HOLD_DOWN: dict[str, Callable[[ShopMilp], None]] = {
    "makespan": _makespan,
    "max_tardiness": _max_tardiness,
    "weighted_tardiness": _tardiness,
    "weighted_earliness": _earliness,
    "tardy_jobs": _tardy_jobs,
}
