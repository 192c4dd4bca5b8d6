"""The time-indexed model's runs, and the machines and resources that they take."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from batchshop.instances.general.arrays import NONE, owners
from batchshop.models.general.slots import Slot, state
from batchshop.models.general.time_indexed_base import GridMilp
from batchshop.models.pyomo_model import Model, Relation, binary, define
from batchshop.solvers.search.threads import checkpoint

_Uses = Iterator[tuple[int, int, Relation]]  # a resource, a tick and what is taken


def add_machines(model: GridMilp) -> None:
    """Adds the slots' loads, each machine's flow through time, and the resources."""
    ways = [(*slot.key, before) for slot in model.slots for before in slot.setups]
    doc = r"Slot r is used, after state g. $y_{rg}$"
    model.runs = binary(ways, doc=doc)
    define(model, {"y_r": "The sum of those over g."})
    _fill_slots(model)
    _load_ovens(model, [slot for slot in model.slots if slot.station.is_oven])
    _pass_through_time(model)
    _keep_setups_from_the_past(model)
    _share_resources(model)


def _fill_slots(model: GridMilp) -> None:
    layout, shop = model.layout, model.layout.shop
    time = {each: shop.time_on(each.machines[0]).tolist() for each in layout.stations}

    @model.rows({slot.key: slot for slot in model.slots if not slot.station.is_oven})
    def one_task_a_run(m: Model, slot: Slot) -> Relation:
        r"""Outside ovens, a run is one task. $\sum_i x_{ir} = y_r \quad \forall r$"""
        return sum(m.is_in(i, slot) for i in slot.tasks) == m.is_used(slot)

    ovens = [slot for slot in model.slots if slot.station.is_oven]

    @model.rows({(*layout.keys[i], *slot.key): (i, slot) for slot in ovens for i in slot.tasks})
    def joins_a_run(m: Model, place: tuple[int, Slot]) -> Relation:
        r"""A task's run takes place. $x_{ir} \le y_r \quad \forall i, r$"""
        return m.is_in(*place) <= m.is_used(place[1])

    @model.rows({slot.key: slot for slot in ovens})
    def lasts_its_longest(m: Model, slot: Slot) -> Relation:
        r"""An oven's run is as long as one of its tasks.
        $y_r \le \sum_{i: p_{im} = p_r} x_{ir} \quad \forall r$"""
        longest = (i for i in slot.tasks if time[slot.station][i] == slot.length)
        return m.is_used(slot) <= sum(m.is_in(i, slot) for i in longest)


def _load_ovens(model: GridMilp, slots: list[Slot]) -> None:
    shop, weigh = model.layout.shop, model.layout.shop.scales.grid.value
    size, measure, limit = shop.tasks.size, shop.tasks.measure, shop.machines.limit

    def load(slot: Slot) -> Relation:
        return sum(weigh(size[i]) * model.is_in(i, slot) for i in slot.tasks)

    @model.rows(
        {slot.key: slot for slot in slots if size[slot.tasks].sum() > slot.station.capacity}
    )
    def within_capacity(m: Model, slot: Slot) -> Relation:
        r"""A run fits its oven. $\sum_i s_i x_{ir} \le b_m y_r \quad \forall r$"""
        return load(slot) <= weigh(slot.station.capacity) * m.is_used(slot)

    @model.rows({slot.key: slot for slot in slots if slot.station.min_load})
    def reaches_min_load(m: Model, slot: Slot) -> Relation:
        r"""It is full enough. $\sum_i s_i x_{ir} \ge \underline b_m y_r \quad \forall r$"""
        return load(slot) >= weigh(slot.station.min_load) * m.is_used(slot)

    measured = {
        (*slot.key, n + 1): (slot, n)
        for slot in slots
        for n in np.flatnonzero(measure[slot.tasks].sum(axis=0) > limit[slot.machine]).tolist()
    }

    @model.rows(measured)
    def within_limits(m: Model, row: tuple[Slot, int]) -> Relation:
        r"""It keeps the limit on each further measure.
        $\sum_i q_{in} x_{ir} \le Q_{mn} y_r \quad \forall r, n$"""
        slot, n = row
        total = sum(int(measure[i, n]) * m.is_in(i, slot) for i in slot.tasks)
        return total <= int(limit[slot.machine, n]) * m.is_used(slot)


def _pass_through_time(model: GridMilp) -> None:
    """Makes a machine one unit of flow: from tick to tick while idle, or along a run."""
    first = {each.key: state(each, each.last_family) for each in model.layout.stations}
    states = dict.fromkeys((*key, g) for key, g in first.items())
    gains = defaultdict(list)
    for slot in model.slots:
        checkpoint()
        machine, after = slot.station.key, state(slot.station, slot.family)
        states[*machine, after] = None
        for before, setup in slot.setups.items():
            states[*machine, before], run = None, model.runs[*slot.key, before]
            gains[*machine, before, slot.start - setup].append(-run)
            gains[*machine, after, slot.end].append(run)
    nodes = [(*each, t) for each in states for t in range(model.ticks + 1)]
    model.idle = binary(nodes, doc="Machine m is idle in state g during tick t. $v_{mgt}$")

    @model.rows({node: node for node in nodes})
    def one_run_at_a_time(m: Model, node: tuple[str, str, int, int]) -> Relation:
        r"""A machine is idle until a setup or run begins, and again when the run leaves it in g.
        Before tick 0, it is idle in its first state. $v_{mgt} = v_{mg,t-1}
        - \sum_{r: a_r - \tau_{gr} = t} y_{rg} + \sum_{r \text{ to } g: e_r = t} y_r
        \quad \forall m, g, t$"""
        stage, machine, g, t = node
        was = m.idle[stage, machine, g, t - 1] if t else int(g == first[stage, machine])
        return m.idle[node] == was + sum(gains.get(node, ()))


def _keep_setups_from_the_past(model: GridMilp) -> None:
    shop = model.layout.shop
    begun = {
        (*slot.key, before): (slot, before)
        for slot in model.slots
        for before, setup in slot.setups.items()
        if slot.start - setup < shop.now
    }

    @model.rows(begun)
    def begun_only_if_pinned(m: Model, way: tuple[Slot, int]) -> Relation:
        r"""Only a pinned step's setup may have begun before now.
        $y_{rg} \le \sum_{\text{pinned } i} x_{ir}
        \quad \forall r, g: a_r - \tau_{gr} < \text{now}$"""
        slot, before = way
        pinned = (i for i in slot.tasks if shop.tasks.pin_machine[i] != NONE)
        return m.runs[*slot.key, before] <= sum(m.is_in(i, slot) for i in pinned)


def _share_resources(model: GridMilp) -> None:
    shop, amounts = model.layout.shop, model.layout.shop.resources.amounts
    taken = defaultdict(list)
    for resource, t, amount in (*_needs(model), *_holds(model)):
        taken[resource, t].append(amount)
    limits = {}
    for resource, (first, last) in enumerate(pairwise(amounts.first.tolist())):
        since, amount = amounts.since[first:last].tolist(), amounts.amount[first:last].tolist()
        # History alone can take too much, and that may be after the horizon.
        for t in sorted({*range(shop.now, model.ticks), *(max(at, shop.now) for at in since)}):
            there = amount[bisect_right(since, t) - 1]
            limits[(shop.instance.resources or ())[resource].id, t] = taken[resource, t], there
    if limits:
        symbols = {
            "R_{ct}": "What history leaves of resource c during tick t.",
            "n_{crgt}": "What slot r needs of it then, for its run or for its setup after g.",
            "h_{ci}, h'_{ci}": "What task i holds of it, and keeps from the step k before.",
        }
        define(model, symbols)

    @model.rows(limits)
    def within_resource(m: Model, row: tuple[list[Relation], int]) -> Relation:
        r"""No more of a resource is taken than there is. Z is 1 for a step that is history.
        $\sum_{r,g} n_{crgt} y_{rg} + \sum_i h_{ci} (A_{it} - Z_{it})
        + \sum_{k \to i} h'_{ci} (Z_{kt} - A_{it}) \le R_{ct} \quad \forall c, t$"""
        return sum(row[0]) <= row[1]


def _needs(model: GridMilp) -> _Uses:
    needs = model.layout.shop.resources.needs
    rows = np.stack(needs[1:], 1).tolist()
    for slot in model.slots:
        checkpoint()
        for resource, by_run, by_setup in rows[slice(*needs.first[slot.machine :][:2])]:
            for before, setup in slot.setups.items():
                run = model.runs[*slot.key, before]
                for t in range(slot.start - setup, slot.end):
                    if amount := by_setup if t < slot.start else by_run:
                        yield resource, t, amount * run


def _holds(model: GridMilp) -> _Uses:
    shop, ended = model.layout.shop, model.has_ended
    holds = shop.resources.holds
    rows = np.stack([owners(holds.first), *holds[1:]], 1).tolist()
    for i, resource, amount, kept, inherited in rows:
        checkpoint()
        for t in range(shop.now, model.ticks):
            started = model.has_started[i].at(t)
            if amount:
                yield resource, t, amount * (started - ended[i].at(t))
            for k in range(*shop.tasks.before[i]) if kept else ():
                yield resource, t, kept * (ended[k].at(t) - started)
            if inherited:
                yield resource, t, inherited * (1 - started)
