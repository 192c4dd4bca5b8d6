"""An arc-flow MILP for one machine: a run is a path from empty to full, with an arc for each piece.

There is a graph for each family and length of run. Pieces are counted and not named, so the model's
size depends on the capacity and on how many sizes and times there are. Keys are in ticks.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from batchshop.instances.errors import InputError
from batchshop.instances.general import Shop
from batchshop.models.assumptions import Assumption
from batchshop.models.general.milp_base import ShopMilp
from batchshop.models.general.one_machine import (
    BACK_TO_BACK,
    back_to_back,
    minimise_work,
    no_pins,
    sizes_and_capacity,
)
from batchshop.models.pyomo_model import Model, Relation, define, integer
from batchshop.models.scope import Scope
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Value
from batchshop.solvers.search.threads import checkpoint

ASSUMES = (BACK_TO_BACK, Assumption("pieces of one family and size differ only in their times"))
pins = no_pins
MOST_ARCS = 100_000

_SYMBOLS = {
    "g": "Graphs: one for each family and time. Graph g - 1 has the next shorter time.",
    "p_g": "The length of a run in graph g.",
    "l": "Nodes: the loads that a run can have, up to the capacity.",
    "s": "Sizes. Outside an oven, they and the capacity are 1.",
    "n_{gs}": "The number of pieces with size s, and with the family and time of g.",
}


class Graph(NamedTuple):
    """The loads that the runs of one family and length can pass through."""

    family: int
    length: int
    shorter: int  # the length of its family's graph before it, or 0
    tasks: list[int]  # those of just that length
    counts: Counter[int]  # by size, the pieces that are no longer
    arcs: list[tuple[int, int]]  # a load, and the size that is added to it

    @property
    def key(self) -> tuple[int, int]:
        """The family and the length."""
        return self.family, self.length

    @property
    def loads(self) -> list[int]:
        """The loads that some arc ends at, in rising order."""
        return sorted({load + size for load, size in self.arcs})


def nonzeros(shop: Shop, scope: Scope) -> int:
    """Estimates the model's size from its arcs, and refuses too many of them."""
    return 5 * sum(len(graph.arcs) for graph in _graphs(shop))


def _graphs(shop: Shop) -> Iterator[Graph]:
    size, capacity = sizes_and_capacity(shop)
    if not min(size):
        raise InputError("method arc-flow: a piece is too small beside the capacity to be an arc")
    alike, room = defaultdict(list), MOST_ARCS
    for i, kind in enumerate(zip(shop.tasks.family.tolist(), shop.shortest.tolist(), strict=True)):
        alike[kind].append(i)
    previous: dict[int, Graph] = {}
    for (family, length), tasks in sorted(alike.items()):
        before, counts = previous.get(family), Counter(size[i] for i in tasks)
        counts += before.counts if before else Counter()
        arcs = _arcs(counts, capacity, room)
        room -= len(arcs)
        previous[family] = Graph(
            family, length, before.length if before else 0, tasks, counts, arcs
        )
        yield previous[family]


def _arcs(counts: Counter[int], capacity: int, most: int) -> list[tuple[int, int]]:
    """Returns the arcs that fill a run from its largest piece down, as any run can be filled."""
    loads, arcs = {0}, list[tuple[int, int]]()
    for size in sorted(counts, reverse=True):
        checkpoint()
        tails, fresh = set[int](), loads
        for _ in range(min(counts[size], capacity // size)):
            fresh = {load for load in fresh - tails if load + size <= capacity}
            tails |= fresh
            if len(arcs) + len(tails) > most:
                raise InputError(
                    f"method arc-flow: the model is too large to build. It has over {MOST_ARCS:,} "
                    "arcs, which is the limit. Round the sizes and times, or use the method auto."
                )
            fresh = {load + size for load in fresh}
        arcs += [(load, size) for load in sorted(tails)]
        loads |= {load + size for load in tails}
    return arcs


def build(shop: Shop, scope: Scope) -> Model:
    """Builds the model: a flow of runs through each graph, which between them hold all pieces."""
    model = ShopMilp("general_arc_flow")
    define(model, _SYMBOLS)
    model.graphs = graphs = list(_graphs(shop))
    most, least = shop.task_count, int(shop.machines.min_load[0])
    arcs = [(*graph.key, *arc) for graph in graphs for arc in graph.arcs]
    exits = [(*graph.key, load) for graph in graphs for load in graph.loads if load >= least]
    stocks = [(*graph.key, size) for graph in graphs for size in graph.counts]
    model.adds = integer(arcs, most=most, doc="Runs of g that add size s to load l. $x_{gls}$")
    doc = "Runs of g that close at load l, which is the least load or more. $z_{gl}$"
    model.closes = integer(exits, most=most, doc=doc)
    last = {graph.family: graph.length for graph in graphs}
    model.left = integer(
        stocks,
        most=lambda family, length, _: most if length < last[family] else 0,
        doc="Pieces of size s that are left to longer runs; none after the longest. $u_{gs}$",
    )
    minimise_work(model, shop)
    _conserve_flow(model)
    _place_pieces(model, sizes_and_capacity(shop)[0])

    @model.Constraint()
    def runs_add_up(m: Model) -> Relation:
        r"""The runs follow one another. $C_{\max} = \sum_{g,l} p_g z_{gl}$"""
        return m.makespan == sum(shop.grid.value(key[1]) * m.closes[key] for key in exits)

    return model


def _conserve_flow(model: ShopMilp) -> None:
    gains = defaultdict(list)
    for (family, length, load, size), flow in model.adds.items():
        gains[family, length, load + size].append(flow)
        if load:
            gains[family, length, load].append(-flow)
    for node, flow in model.closes.items():
        gains[node].append(-flow)

    @model.rows(gains)
    def run_goes_on(m: Model, flows: list[Relation]) -> Relation:
        r"""A run that reaches a load takes another piece, or closes.
        $\sum_s x_{g,l-s,s} = \sum_s x_{gls} + z_{gl} \quad \forall g, l > 0$"""
        return sum(flows) == 0


def _place_pieces(model: ShopMilp, size: list[int]) -> None:
    placed, left = defaultdict(list), dict(model.left.items())
    for (family, length, _, added), flow in model.adds.items():
        placed[family, length, added].append(flow)

    @model.rows({(*graph.key, s): (graph, s) for graph in model.graphs for s in graph.counts})
    def placed_or_left(m: Model, stock: tuple[Graph, int]) -> Relation:
        r"""A piece goes into a run of its own time, or into a longer one.
        $\sum_l x_{gls} + u_{gs} = n_{gs} + u_{g-1,s} \quad \forall g, s$"""
        graph, s = stock
        before = left.get((graph.family, graph.shorter, s), 0)
        there = sum(size[i] == s for i in graph.tasks) + before
        return sum(placed[*graph.key, s]) + m.left[*graph.key, s] == there


def read(shop: Shop, model: Model, value: Value) -> Schedule:
    """Splits each graph's flow into paths, and gives each arc a piece that is short enough."""
    size, waiting, runs = sizes_and_capacity(shop)[0], defaultdict(list), []
    for graph in model.graphs:
        for i in graph.tasks:
            waiting[graph.family, size[i]].append(i)
        leaving = defaultdict[int, list[int]](list)
        for load, added in graph.arcs:
            leaving[load] += [added] * round(value(model.adds[*graph.key, load, added]))
        while leaving[0]:
            load, run = 0, []
            while leaving[load]:
                added = leaving[load].pop()
                run.append(waiting[graph.family, added].pop())
                load += added
            runs.append(run)
    return back_to_back(shop, runs)
