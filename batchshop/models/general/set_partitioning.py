"""A set-partitioning MILP for one machine: a binary for each set of tasks that can share a run."""

from collections import defaultdict
from collections.abc import Iterator

from batchshop.instances.errors import InputError
from batchshop.instances.general import Shop
from batchshop.models.general import layout as layouts
from batchshop.models.general.layout import Layout, Run
from batchshop.models.general.milp_base import ShopMilp
from batchshop.models.general.one_machine import BACK_TO_BACK, back_to_back, minimise_work, no_pins
from batchshop.models.pyomo_model import Model, Relation, binary, define
from batchshop.models.scope import MOST_NONZEROS, Scope
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Value
from batchshop.solvers.search.threads import checkpoint

ASSUMES = (BACK_TO_BACK,)
pins = no_pins
MOST_LOADS = 50_000

_SYMBOLS = {
    "i": "Tasks: a piece, or a lot.",
    "L": "Loads: the sets of tasks that can share a run.",
    "p_L": "The longest time in load L.",
}


def nonzeros(shop: Shop, scope: Scope) -> int:
    """Estimates the model's size from its loads, and refuses too many of them."""
    if (pairs := layouts.nonzeros(shop, per_pair=0)) > MOST_NONZEROS:
        return pairs
    return sum(len(load) + 1 for load in _loads(Layout(shop, scope)))


def _loads(layout: Layout) -> list[list[int]]:
    """Lists the sets of tasks that can be a run, each with its longest task first."""
    (station,), size = layout.stations, layout.shop.tasks.size.tolist()
    loads: list[list[int]] = []
    for run in station.runs:
        for load in _fitting(layout.shop, run):
            loads.append(load)
            if len(loads) > MOST_LOADS:
                raise InputError(
                    "method set-partitioning: the model is too large to build. Over "
                    f"{MOST_LOADS:,} sets of pieces fit into one run, which is the limit. "
                    "Use the method arc-flow, or auto."
                )
    return [load for load in loads if sum(size[i] for i in load) >= station.min_load]


def _fitting(shop: Shop, run: Run) -> Iterator[list[int]]:
    """Yields a run's leader with each set of its guests that keeps the capacity and the limits."""
    size, measure, limit = shop.tasks.size.tolist(), shop.tasks.measure, shop.machines.limit[0]
    guests = sorted(run.guests, key=size.__getitem__)
    partial = [([run.leader], run.station.capacity - size[run.leader], 0)]
    while partial:
        checkpoint()
        load, room, first = partial.pop()
        yield load
        for place in range(first, len(guests)):
            if size[guest := guests[place]] > room:
                break
            if not len(limit) or (measure[[*load, guest]].sum(axis=0) <= limit).all():
                partial.append(([*load, guest], room - size[guest], place + 1))


def build(shop: Shop, scope: Scope) -> Model:
    """Builds the model: a choice of loads that hold each task once."""
    model = ShopMilp("general_set_partitioning")
    define(model, _SYMBOLS)
    model.layout = Layout(shop, scope)
    model.loads = loads = dict(enumerate(_loads(model.layout), 1))
    model.chosen = binary(list(loads), doc=r"Load L is run. $\lambda_L$")
    minimise_work(model, shop)
    holding = defaultdict(list)
    for number, load in loads.items():
        for i in load:
            holding[i].append(model.chosen[number])

    @model.rows({key: i for i, key in enumerate(model.layout.keys)})
    def in_one_load(m: Model, i: int) -> Relation:
        r"""A task is in one of the loads. $\sum_{L \ni i} \lambda_L = 1 \quad \forall i$"""
        return sum(holding[i]) == 1

    @model.Constraint()
    def runs_add_up(m: Model) -> Relation:
        r"""The runs follow one another. $C_{\max} = \sum_L p_L \lambda_L$"""
        lengths = (m.span(shop.shortest[load[0]]) * m.chosen[n] for n, load in loads.items())
        return m.makespan == sum(lengths)

    return model


def read(shop: Shop, model: Model, value: Value) -> Schedule:
    """Returns the schedule that runs the chosen loads back to back."""
    chosen = (load for number, load in model.loads.items() if value(model.chosen[number]) > 0.5)
    return back_to_back(shop, chosen)
