"""A disjunctive MILP: a start and an end for each task, and a binary for each possible run."""

import pyomo.environ as pyo

from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import NONE
from batchshop.instances.general.ticks import NEVER
from batchshop.models.general import layout as layouts
from batchshop.models.general import milp_cuts, milp_machines, milp_objective, reading
from batchshop.models.general.layout import Layout
from batchshop.models.general.milp_base import ShopMilp
from batchshop.models.pyomo_model import Model, Relation, binary, define, time
from batchshop.models.scope import Scope
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Value

ASSUMES = ()
pins = reading.pins

_SYMBOLS = {
    "m; F": "Machines; families.",
    r"k \to i": "Task i is the next step after task k.",
    "p_{im}, s_i": "A task's time on machine m, and its size.",
    "w^-_i, w^+_i": "Its least and its longest wait.",
    r"\ell_{ki}": "The longest lag from the end of task k, or from the release, to its start.",
    "h_i, L_i": "Its earliest start, and its latest end in a schedule that is good enough.",
    r"r_j, d_j, \bar d_j, w_j": "A job's release, due date, deadline and weight.",
    "a_m, b_m": "An oven's least load and its capacity.",
    "o_{mw}, c_{mw}": "When window w of machine m opens and closes.",
    "h_m, t_m": "The least time before the machine's first run, and after its last.",
    r"\tau_{kl}, \gamma_{kl}": "The time and the cost of the setup from run k to run l.",
    "H": "The horizon.",
}
_MADE = (
    "Job j is made. It multiplies the horizon and the constants in the job's own rows, so that all "
    "times of a declined job are 0. $g_j$"
)


def nonzeros(shop: Shop, scope: Scope) -> int:
    """Estimates the model's size, with big-M rows for each two tasks that can share a machine."""
    return layouts.nonzeros(shop, per_pair=6)


def build(shop: Shop, scope: Scope) -> Model:
    """Builds the model: the shop's rules, the objective and the cuts."""
    model = shop_rules(shop, scope)
    milp_objective.minimise(model)
    milp_cuts.add_cuts(model)
    return model


def shop_rules(shop: Shop, scope: Scope) -> ShopMilp:
    """Builds a model of the shop's schedules: routes and waits, and then the machines."""
    layout = Layout(shop, scope)
    model = ShopMilp("general_milp")
    define(model, _SYMBOLS)
    model.layout = layout
    model.horizon = pyo.Param(initialize=shop.grid.value(scope.horizon), mutable=True)
    model.jobs = pyo.Set(initialize=shop.ids, doc="Jobs. $j$")
    model.tasks = pyo.Set(
        dimen=2, initialize=layout.keys, doc="Tasks: a piece, or a lot, at a step. $i, k, l$"
    )
    model.start = time(model.tasks, doc="Task i starts. $S_i$")
    model.end = time(model.tasks, doc="It ends. $E_i$")
    model.done = time(model.jobs, doc="Job j is done. $C_j$")
    if optional := layout.optional_jobs():
        model.made = binary(optional, doc=_MADE)
    _follow_routes(model)
    _limit_waits(model)
    _finish_jobs(model)
    milp_machines.add_machines(model)
    return model


def _follow_routes(model: ShopMilp) -> None:
    layout, shop = model.layout, model.layout.shop
    tasks, keys = shop.tasks, layout.keys
    ready = shop.earliest_start

    @model.rows({keys[i]: i for i in layout.first_tasks() if ready[i]})
    def released(m: Model, i: int) -> Relation:
        r"""A first step starts after the release and its least wait.
        $S_i \ge r_j + w^-_i \quad \forall \text{ first } i$"""
        return m.start_of(i) >= m.if_made(i, ready[i])

    @model.rows({(*keys[k], *keys[i]): (k, i) for k, i in layout.links()})
    def steps_in_order(m: Model, link: tuple[int, int]) -> Relation:
        r"""A step starts after the one before it and its least wait.
        $S_i \ge E_k + w^-_i \quad \forall k \to i$"""
        k, i = link
        return m.start_of(i) >= m.end_of(k) + m.if_made(i, tasks.min_wait[i])

    @model.rows({(j, *keys[i]): (j, i) for j, i in layout.job_order()})
    def after_earlier_job(m: Model, link: tuple[str, int]) -> Relation:
        r"""A job starts once those that it comes after are done.
        $S_i \ge C_j \quad \forall j, \text{ first } i \text{ of a job after } j$"""
        j, i = link
        if isinstance(made := m.is_made(layout.job_of(i)), int):
            return m.start_of(i) >= m.done[j]
        return m.start_of(i) >= m.done[j] - m.horizon * (1 - made)

    pairs = [(shop.ids[j], shop.ids[k]) for j, k in shop.after.tolist() if shop.may_decline[j]]

    @model.rows({pair: pair for pair in pairs})
    def needs_earlier_job(m: Model, pair: tuple[str, str]) -> Relation:
        r"""A job is made only if those that it comes after are.
        $g_k \le g_j \quad \forall j, k \text{ after } j$"""
        return m.made[pair[1]] <= m.made[pair[0]]


def _limit_waits(model: ShopMilp) -> None:
    layout, shop = model.layout, model.layout.shop
    keys, most = layout.keys, shop.tasks.max_wait

    @model.rows({keys[i]: i for i in layout.first_tasks() if most[i] < NEVER})
    def starts_soon_enough(m: Model, i: int) -> Relation:
        r"""A first step waits no longer than it may.
        $S_i \le r_j + w^+_i \quad \forall \text{ first } i$"""
        return m.start_of(i) <= m.if_made(i, shop.latest_start[i])

    @model.rows({(*keys[k], *keys[i]): (k, i) for k, i in layout.links() if most[i] < NEVER})
    def wait_is_limited(m: Model, link: tuple[int, int]) -> Relation:
        r"""A step waits no longer than it may. $S_i \le E_k + w^+_i \quad \forall k \to i$"""
        k, i = link
        return m.start_of(i) <= m.end_of(k) + m.span(most[i])

    @model.rows({(*keys[k], *keys[i]): (i, k, lag) for i, k, lag in layout.lags()})
    def within_earlier_step(m: Model, lag: tuple[int, int, int]) -> Relation:
        r"""A step starts within its limit from the end of an earlier one.
        $S_i \le E_k + \ell_{ki} \quad \forall k, i$"""
        i, k, ticks = lag
        return m.start_of(i) <= m.end_of(k) + m.span(ticks)

    dated = shop.lags.where(shop.lags.earlier == NONE)

    @model.rows({keys[i]: (i, latest) for i, latest in zip(dated.task, dated.most, strict=True)})
    def within_release(m: Model, limit: tuple[int, int]) -> Relation:
        r"""It starts within its limit from the release.
        $S_i \le r_j + \ell_{0i} \quad \forall i$"""
        return m.start_of(limit[0]) <= m.if_made(*limit)


def _finish_jobs(model: ShopMilp) -> None:
    layout, shop = model.layout, model.layout.shop
    last = {j: layout.last_tasks(job) for job, j in enumerate(shop.ids)}

    @model.rows({j: j for j in last if len(last[j]) == 1})
    def done_with_last_step(m: Model, j: str) -> Relation:
        r"""A job is done when its last step ends. $C_j = E_i \quad \forall j, \text{ last } i$"""
        return m.done[j] == m.end_of(last[j][0])

    _finish_pieces(model, {j: own for j, own in last.items() if len(own) > 1})
    deadlines = zip(shop.ids, shop.jobs.deadline.tolist(), strict=True)

    @model.rows({j: (j, deadline) for j, deadline in deadlines if deadline < NEVER})
    def meets_deadline(m: Model, limit: tuple[str, int]) -> Relation:
        r"""A job is done by its deadline. $C_j \le \bar d_j \quad \forall j$"""
        return m.done[limit[0]] <= m.span(limit[1])

    @model.rows({j: j for j in last})
    def within_horizon(m: Model, j: str) -> Relation:
        r"""Everything ends within the horizon. $C_j \le H \quad \forall j$"""
        return m.done[j] <= m.horizon * m.is_made(j)


def _finish_pieces(model: ShopMilp, last: dict[str, range]) -> None:
    pieces = {model.layout.keys[i]: (j, i) for j in last for i in last[j]}

    @model.rows(pieces)
    def done_after_each_piece(m: Model, piece: tuple[str, int]) -> Relation:
        r"""A job of several pieces waits for all. $C_j \ge E_i \quad \forall j, \text{ last } i$"""
        return m.done[piece[0]] >= m.end_of(piece[1])

    if (model.layout.reduced and not model.layout.shop.rewards_delay) or not pieces:
        return  # the objective holds the completion down, but an added constraint could push it up
    model.ends_job = binary(list(pieces), doc="Task i is the last of its job to end. $e_i$")

    @model.rows({j: j for j in last})
    def one_piece_is_last(m: Model, j: str) -> Relation:
        r"""One of them is the last. $\sum_{\text{last } i} e_i = 1 \quad \forall j$"""
        return sum(m.ends_job[m.layout.keys[i]] for i in last[j]) == 1

    @model.rows(pieces)
    def done_with_last_piece(m: Model, piece: tuple[str, int]) -> Relation:
        r"""The job ends with it. $C_j \le E_i + H (1 - e_i) \quad \forall j, \text{ last } i$"""
        j, i = piece
        return m.done[j] <= m.end_of(i) + m.horizon * (1 - m.ends_job[m.layout.keys[i]])


def read(shop: Shop, model: Model, value: Value) -> Schedule:
    """Returns the schedule with the solution's machines, runs and times."""
    return reading.schedule_of(model, value, float)
