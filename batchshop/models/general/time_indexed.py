"""A time-indexed MILP: a binary for each run at each tick. It has no big-M, and takes every rule.

With data in whole ticks some optimum has whole times, and ends within the scope's horizon.
"""

import math
from collections import defaultdict

import numpy as np

from batchshop.instances.errors import InputError
from batchshop.instances.general import Shop
from batchshop.instances.general.ticks import NEVER
from batchshop.models.assumptions import Assumption
from batchshop.models.general import time_indexed_machines, time_indexed_objective
from batchshop.models.general.layout import Layout
from batchshop.models.general.reading import schedule_of_runs, stays_of
from batchshop.models.general.slots import Slot, slots_of, windows
from batchshop.models.general.time_indexed_base import GridMilp, Key, Switch
from batchshop.models.pins import Pins
from batchshop.models.pyomo_model import Model, Relation, binary, define, time
from batchshop.models.scope import Scope
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Value

ASSUMES = (Assumption("every time is a whole tick of the data's grid, within the horizon"),)
MOST_TICKS = 5_000

_SYMBOLS = {
    "i, k; j; m": "Tasks (a piece, or a lot, at a step); jobs; machines.",
    "t, u": "Ticks of the data's grid, in which all times here are counted.",
    "r": "A slot: a run of one family on one machine, at times that its calendars allow.",
    "a_r, e_r, p_r": "Its start, its end and its length without pauses.",
    "g": "A machine's state: its last family, where it has setups.",
    r"\tau_{gr}, \gamma_{gr}": "The time and the cost of the setup from state g to slot r.",
    r"k \to i": "Task i is the next step after task k.",
    "w^-_i, w^+_i": "Its least and its longest wait.",
    "p_{im}, s_i, q_{in}": "Its time on machine m, its size, and its amount of measure n.",
    r"\underline b_m, b_m, Q_{mn}": "An oven's least load, its capacity and its limit on n.",
    "w_j, d_j": "A job's weight and its due date.",
}


def nonzeros(shop: Shop, scope: Scope) -> int:
    """Estimates the model's size from the ticks at which tasks can start, or refuses the grid."""
    _require_short_grid(shop, scope)
    tasks, (earliest, latest) = shop.tasks, windows(shop, scope)
    starts = (latest - earliest - shop.shortest + 1).clip(min=0)
    total = int(starts.sum()) * 10 + int(starts @ np.diff(shop.resources.holds.first)) * 4
    needs = np.diff(shop.resources.needs.first)
    for machine, stage in enumerate(shop.machines.stage.tolist()):
        own = np.flatnonzero(time := shop.time_on(machine))
        families = np.unique(tasks.family[own])
        states = len(families) + 1 if shop.has_setups(stage) else 1
        for family in families:
            alike = own[tasks.family[own] == family]
            lengths = np.unique(time[alike])
            longer = len(lengths) - np.searchsorted(lengths, time[alike])
            places = starts[alike] @ longer if shop.stages.is_oven[stage] else starts[alike].sum()
            by_slot = 4 * len(lengths) + needs[machine] * lengths.sum()
            total += int(places * (7 + states) + starts[alike].max() * states * by_slot)
    return total


def _require_short_grid(shop: Shop, scope: Scope) -> None:
    if scope.horizon > MOST_TICKS:
        raise InputError(
            f"method time-indexed: the grid is too large. Up to time "
            f"{shop.grid.value(scope.horizon):g} in steps of {shop.grid.value(1):g}, it has "
            f"{math.floor(scope.horizon):,} ticks, and the limit is {MOST_TICKS:,}. "
            "Round the times, or use the method auto."
        )


def build(shop: Shop, scope: Scope) -> Model:
    """Builds the model: tasks in slots, their routes, the machines' flows and the objective."""
    _require_short_grid(shop, scope)
    model = GridMilp("general_time_indexed")
    define(model, _SYMBOLS)
    model.layout, model.ticks = Layout(shop, scope), math.floor(scope.horizon)
    model.slots = list(slots_of(model.layout, scope))
    _place_tasks(model)
    _track_tasks(model)
    _follow_routes(model)
    _finish_jobs(model)
    _tell_times(model)
    time_indexed_machines.add_machines(model)
    time_indexed_objective.minimise(model)
    return model


def _place_tasks(model: GridMilp) -> None:
    keys = model.layout.keys
    model.slots_for = [[] for _ in keys]
    for slot in model.slots:
        for i in slot.tasks:
            model.slots_for[i].append(slot)
    model.start = time(keys, doc="Task i starts. $S_i$")
    model.end = time(keys, doc="It ends. $E_i$")
    model.done = time(list(model.layout.shop.ids), doc="Job j is done. $C_j$")
    places = [(*keys[i], *slot.key) for slot in model.slots for i in slot.tasks]
    model.placed = binary(places, doc="Task i is in slot r. $x_{ir}$")

    @model.rows({key: i for i, key in enumerate(keys)})
    def one_slot(m: Model, i: int) -> Relation:
        r"""A task takes one of the slots that its release, deadline, pin and max time allow.
        $\sum_r x_{ir} = 1 \quad \forall i$"""
        return sum(m.is_in(i, slot) for slot in m.slots_for[i]) == 1


def _track_tasks(model: GridMilp) -> None:
    model.has_started, starts = _track(model, "started", "start", "has started by t. $A_{it}$")
    model.has_ended, ends = _track(model, "ended", "end", "has ended by t. $Z_{it}$")

    @model.rows(starts)
    def starts_with_its_slot(m: Model, step: tuple[Switch, int, Relation]) -> Relation:
        r"""A task starts with its slot.
        $A_{it} = A_{i,t-1} + \sum_{r: a_r = t} x_{ir} \quad \forall i, t$"""
        started, t, now = step
        return started.at(t) == started.at(t - 1) + now

    @model.rows(ends)
    def ends_with_its_slot(m: Model, step: tuple[Switch, int, Relation]) -> Relation:
        r"""It ends with it. $Z_{it} = Z_{i,t-1} + \sum_{r: e_r = t} x_{ir} \quad \forall i, t$"""
        ended, t, now = step
        return ended.at(t) == ended.at(t - 1) + now


def _track(
    model: GridMilp, name: str, moment: str, doc: str
) -> tuple[list[Switch], dict[Key, tuple[Switch, int, Relation]]]:
    """Adds a switch for each task, and returns them with the flags that would turn each on."""
    keys = model.layout.keys
    flags: list[dict[int, list[Relation]]] = [defaultdict(list) for _ in keys]
    for i, slots in enumerate(model.slots_for):
        for slot in slots:
            flags[i][getattr(slot, moment)].append(model.is_in(i, slot))
    spans = [range(min(own, default=0), max(own, default=0) + 1) for own in flags]
    switches = model.switches(name, dict(zip(keys, spans, strict=True)), 0, f"Task i {doc}")
    steps: dict[Key, tuple[Switch, int, Relation]] = {
        (*keys[i], t): (switches[i], t, sum(flags[i][t]))
        for i, span in enumerate(spans)
        for t in span
    }
    return switches, steps


def _follow_routes(model: GridMilp) -> None:
    layout, keys, started, ended = (
        model.layout,
        model.layout.keys,
        model.has_started,
        model.has_ended,
    )
    least, most = layout.shop.tasks.min_wait.tolist(), layout.shop.tasks.max_wait.tolist()
    links = list(layout.links())

    @model.rows({(*keys[k], *keys[i], t): (k, i, t) for k, i in links for t in started[i].ticks})
    def steps_in_order(m: Model, link: tuple[int, int, int]) -> Relation:
        r"""A step has started only if the one before it ended in time.
        $A_{it} \le Z_{k,t-w^-_i} \quad \forall k \to i, t$"""
        k, i, t = link
        return started[i].at(t) <= ended[k].at(t - least[i])

    limited = [(k, i) for k, i in links if most[i] < NEVER]

    @model.rows({(*keys[k], *keys[i], t): (k, i, t) for k, i in limited for t in ended[k].ticks})
    def wait_is_limited(m: Model, link: tuple[int, int, int]) -> Relation:
        r"""It waits no longer than it may.
        $Z_{kt} \le A_{i,t+w^+_i} \quad \forall k \to i, t$"""
        k, i, t = link
        return ended[k].at(t) <= started[i].at(t + most[i])

    pieces = layout.piece_order()  # none unless the model is reduced

    @model.rows({(*keys[i], t): (k, i, t) for k, i in pieces for t in started[i].ticks})
    def pieces_in_order(m: Model, pair: tuple[int, int, int]) -> Relation:
        r"""Equal pieces start in the order of their numbers.
        $A_{it} \le A_{i-1,t} \quad \forall i, t$"""
        k, i, t = pair
        return started[i].at(t) <= started[k].at(t)


def _finish_jobs(model: GridMilp) -> None:
    layout, shop, ended = model.layout, model.layout.shop, model.has_ended
    last = [layout.last_tasks(job) for job in range(len(shop))]
    spans = [
        range(
            max([floor, *(ended[i].ticks[0] for i in own)]),
            max([floor, *(ended[i].ticks[-1] for i in own)]) + 1,
        )
        for own, floor in zip(last, shop.jobs.floor.tolist(), strict=True)
    ]
    by_id: dict[Key, range] = {(j,): span for j, span in zip(shop.ids, spans, strict=True)}
    unfinished = model.switches("unfinished", by_id, 1, "Job j is not done by t. $U_{jt}$")
    model.is_unfinished = unfinished
    moments = {(j, t): (job, t) for job, j in enumerate(shop.ids) for t in spans[job]}

    @model.rows({(*layout.keys[i], t): (j, i, t) for j, t in moments.values() for i in last[j]})
    def waits_for_each_piece(m: Model, piece: tuple[int, int, int]) -> Relation:
        r"""A job is not done before its last steps end.
        $U_{jt} \ge 1 - Z_{it} \quad \forall j, \text{ last } i, t$"""
        job, i, t = piece
        return unfinished[job].at(t) >= 1 - ended[i].at(t)

    @model.rows(moments)
    def done_with_last_piece(m: Model, moment: tuple[int, int]) -> Relation:
        r"""It is done once all have.
        $U_{jt} \le \sum_{\text{last } i} (1 - Z_{it}) \quad \forall j, t$"""
        job, t = moment
        return unfinished[job].at(t) <= sum(1 - ended[i].at(t) for i in last[job])

    order, started = layout.job_order(), model.has_started

    @model.rows({(j, *layout.keys[i], t): (j, i, t) for j, i in order for t in started[i].ticks})
    def after_earlier_job(m: Model, link: tuple[str, int, int]) -> Relation:
        r"""A job starts once those that it comes after are done.
        $A_{it} \le 1 - U_{jt} \quad \forall j, \text{ first } i \text{ of a job after } j, t$"""
        j, i, t = link
        return started[i].at(t) <= 1 - unfinished[shop.index[j]].at(t)


def _tell_times(model: GridMilp) -> None:
    """Adds the rows for times, which serve only to read the model and to add to it."""
    tasks, tick = {key: i for i, key in enumerate(model.layout.keys)}, model.span(1)

    def moment(switch: Switch) -> Relation:
        return tick * (switch.ticks.stop - switch.total(0, switch.ticks.stop))

    @model.rows(tasks)
    def start_time(m: Model, i: int) -> Relation:
        r"""A task's start. $S_i = \sum_t (1 - A_{it}) \quad \forall i$"""
        return m.start_of(i) == moment(m.has_started[i])

    @model.rows(tasks)
    def end_time(m: Model, i: int) -> Relation:
        r"""Its end. $E_i = \sum_t (1 - Z_{it}) \quad \forall i$"""
        return m.end_of(i) == moment(m.has_ended[i])

    jobs = zip(model.layout.shop.ids, model.is_unfinished, strict=True)

    @model.rows({j: (j, unfinished) for j, unfinished in jobs})
    def completion_time(m: Model, job: tuple[str, Switch]) -> Relation:
        r"""A job's completion. $C_j = \sum_t U_{jt} \quad \forall j$"""
        j, unfinished = job
        return m.done[j] == tick * unfinished.total(0, unfinished.ticks.stop)


def read(shop: Shop, model: Model, value: Value) -> Schedule:
    """Returns the schedule whose runs are the slots that hold a task."""

    def load(slot: Slot) -> list[int]:
        return [i for i in slot.tasks if value(model.is_in(i, slot)) > 0.5]

    runs = [
        (slot.machine, model.span(slot.start), model.span(slot.end), tasks)
        for slot in model.slots
        if (tasks := load(slot))
    ]
    return schedule_of_runs(shop, runs)


def pins(shop: Shop, model: Model, schedule: Schedule) -> Pins:
    """Returns each task's times, and rules out its slots on other machines."""
    elsewhere, times = [], []
    for i, (key, (station, row)) in enumerate(stays_of(model.layout, schedule).items()):
        slots = (slot for slot in model.slots_for[i] if slot.station is not station)
        elsewhere += [(model.is_in(i, slot), 0) for slot in slots]
        times += [(model.start[key], row.start), (model.end[key], row.end)]
    return Pins(elsewhere, times)
