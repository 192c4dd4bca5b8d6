"""A positional MILP for one machine: a binary says that a task is in its k-th run."""

import math

import pyomo.environ as pyo

from batchshop.instances.general import Shop
from batchshop.instances.general.ticks import NEVER
from batchshop.models.assumptions import Assumption
from batchshop.models.general import milp_objective
from batchshop.models.general.layout import Layout
from batchshop.models.general.milp_base import ShopMilp
from batchshop.models.general.one_machine import sizes_and_capacity
from batchshop.models.general.reading import schedule_of_runs, stays_of
from batchshop.models.pins import Pins
from batchshop.models.pyomo_model import Model, Relation, binary, define, time
from batchshop.models.scope import Scope
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Value

ASSUMES = (Assumption("a position's length and a job's completion are only limited from below"),)

_SYMBOLS = {
    "i; f": "Tasks (a piece, or a lot); their families.",
    "p_i, s_i, r_i": "A task's time, its size and its earliest start.",
    "b": "The capacity. Outside an oven, it and all sizes are 1.",
    r"w_j, d_j, \bar d_j": "A job's weight, its due date and its deadline.",
    "H": "The horizon.",
}


def nonzeros(shop: Shop, scope: Scope) -> int:
    """Estimates the model's size from its pairs of a task and a position."""
    return 12 * shop.task_count**2


def build(shop: Shop, scope: Scope) -> Model:
    """Builds the model: the runs by position, their times, and the jobs' completions."""
    model = ShopMilp("general_positional")
    define(model, _SYMBOLS)
    model.layout = Layout(shop, scope)
    model.horizon = pyo.Param(initialize=shop.grid.value(scope.horizon), mutable=True)
    model.jobs = pyo.Set(initialize=shop.ids, doc="Jobs. $j$")
    model.positions = pyo.RangeSet(shop.task_count, doc="Positions, one for each task. $k \\le n$")
    places = {(*key, k): (i, k) for i, key in enumerate(model.layout.keys) for k in model.positions}
    model.placed = binary(list(places), doc="Task i is in the k-th run. $x_{ik}$")
    _form_runs(model, places)
    _time_runs(model, places)
    _finish_jobs(model, places)
    milp_objective.minimise(model)
    if "makespan" in shop.instance.multipliers:

        @model.Constraint()
        def ends_after_last_run(m: Model) -> Relation:
            r"""The makespan covers the last position. $C_{\max} \ge B_n + P_n$"""
            return m.makespan >= _end(m, shop.task_count)

    return model


_Places = dict[tuple[str, int, int], tuple[int, int]]  # by key, a task and a position


def _is_in(model: Model, task: int, position: int) -> Relation:
    return model.placed[*model.layout.keys[task], position]


def _end(model: Model, position: int) -> Relation:
    return model.begins[position] + model.length[position]


def _form_runs(model: ShopMilp, places: _Places) -> None:
    shop, tasks = model.layout.shop, range(model.layout.shop.task_count)
    (size, capacity), family = sizes_and_capacity(shop), shop.tasks.family.tolist()
    families, positions = sorted(set(family)), {k: k for k in model.positions}
    model.used = binary(list(positions), families, doc="The k-th run is of family f. $y_{kf}$")

    def used(k: int) -> Relation:
        return sum(model.used[k, f] for f in families)

    @model.rows({key: i for i, key in enumerate(model.layout.keys)})
    def one_position(m: Model, i: int) -> Relation:
        r"""A task takes one position. $\sum_k x_{ik} = 1 \quad \forall i$"""
        return sum(_is_in(m, i, k) for k in positions) == 1

    @model.rows(positions)
    def one_family(m: Model, k: int) -> Relation:
        r"""A run has one family at most. $\sum_f y_{kf} \le 1 \quad \forall k$"""
        return used(k) <= 1

    @model.rows(places)
    def joins_its_family(m: Model, place: tuple[int, int]) -> Relation:
        r"""A task's run is of its family. $x_{ik} \le y_{kf} \quad \forall f, i \in f, k$"""
        i, k = place
        return _is_in(m, i, k) <= m.used[k, family[i]]

    @model.rows(positions)
    def within_capacity(m: Model, k: int) -> Relation:
        r"""A run fits. $\sum_i s_i x_{ik} \le b \sum_f y_{kf} \quad \forall k$"""
        return sum(size[i] * _is_in(m, i, k) for i in tasks) <= capacity * used(k)

    @model.rows({k: k for k in positions if k > 1 and model.layout.reduced})
    def empty_positions_last(m: Model, k: int) -> Relation:
        r"""An empty position can move to the end.
        $\sum_f y_{kf} \le \sum_f y_{k-1,f} \quad \forall k > 1$"""
        return used(k) <= used(k - 1)


def _time_runs(model: ShopMilp, places: _Places) -> None:
    shop = model.layout.shop
    model.begins = time(model.positions, doc="The k-th run begins. $B_k$")
    model.length = time(model.positions, doc="Its length. $P_k$")

    if shop.stages.is_oven[0]:

        @model.rows(places)
        def lasts_its_longest(m: Model, place: tuple[int, int]) -> Relation:
            r"""A run is as long as each of its tasks. $P_k \ge p_i x_{ik} \quad \forall i, k$"""
            i, k = place
            return m.length[k] >= m.span(shop.shortest[i]) * _is_in(m, i, k)

    else:

        @model.rows({k: k for k in model.positions})
        def takes_its_time(m: Model, k: int) -> Relation:
            r"""A run is as long as its task. $P_k = \sum_i p_i x_{ik} \quad \forall k$"""
            times = enumerate(shop.shortest.tolist())
            return m.length[k] == sum(m.span(p) * _is_in(m, i, k) for i, p in times)

    @model.rows({k: k for k in model.positions if k > 1})
    def one_run_at_a_time(m: Model, k: int) -> Relation:
        r"""It follows the one before. $B_k \ge B_{k-1} + P_{k-1} \quad \forall k > 1$"""
        return m.begins[k] >= _end(m, k - 1)

    @model.rows({key: at for key, at in places.items() if shop.earliest_start[at[0]]})
    def released(m: Model, place: tuple[int, int]) -> Relation:
        r"""It waits for its tasks. $B_k \ge r_i x_{ik} \quad \forall i, k$"""
        i, k = place
        return m.begins[k] >= m.span(shop.earliest_start[i]) * _is_in(m, i, k)

    @model.Constraint()
    def within_horizon(m: Model) -> Relation:
        r"""Everything ends within the horizon. $B_n + P_n \le H$"""
        return _end(m, shop.task_count) <= m.horizon


def _finish_jobs(model: ShopMilp, places: _Places) -> None:
    shop = model.layout.shop
    model.done = time(model.jobs, doc="Job j is done. $C_j$")
    deadlines = dict(zip(shop.ids, shop.jobs.deadline.tolist(), strict=True))

    @model.rows(places)
    def done_after_its_runs(m: Model, place: tuple[int, int]) -> Relation:
        r"""A job waits for each run that it is in.
        $C_j \ge B_k + P_k - H (1 - x_{ik}) \quad \forall j, i \in j, k$"""
        i, k = place
        return m.done[shop.ids[shop.tasks.job[i]]] >= _end(m, k) - m.horizon * (1 - _is_in(m, i, k))

    @model.rows({j: j for j in deadlines if deadlines[j] < NEVER})
    def meets_deadline(m: Model, j: str) -> Relation:
        r"""A job is done by its deadline. $C_j \le \bar d_j \quad \forall j$"""
        return m.done[j] <= m.span(deadlines[j])


def read(shop: Shop, model: Model, value: Value) -> Schedule:
    """Returns the schedule in which each filled position is a run as long as its longest task."""
    runs = []
    for k in model.positions:
        if tasks := [i for i in range(shop.task_count) if value(_is_in(model, i, k)) > 0.5]:
            start = value(model.begins[k])
            runs.append((0, start, start + model.span(shop.shortest[tasks].max()), tasks))
    return schedule_of_runs(shop, runs)


def pins(shop: Shop, model: Model, schedule: Schedule) -> Pins:
    """Returns each task's position, and when each filled position begins."""
    rows = {key: row for key, (_, row) in stays_of(model.layout, schedule).items()}
    placed, begins, position, busy_until = [], [], 0, -math.inf
    for key, row in sorted(rows.items(), key=lambda item: item[1].start):
        if (row.start + row.end) / 2 > busy_until:
            position, busy_until = position + 1, row.end
            begins.append((model.begins[position], row.start))
        placed.append((model.placed[*key, position], 1))
    return Pins(placed, begins)
