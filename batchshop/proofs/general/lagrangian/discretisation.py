"""Time discretisation: a machine's time as nodes `step` ticks apart, with runs as arcs.

A moment belongs to the node at or before it, and every duration is rounded down. So each real
sequence of runs is a path, on any grid. A path's *state* is the family of its last run.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms
from batchshop.instances.general.setups import NO_FAMILY
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.common import run_price, setups_between
from batchshop.proofs.general.lagrangian.task_costs import TaskCosts

_MOST_CELLS = 1024  # of an oven's capacity; finer sizes are rounded down
_CELLS_A_STEP = 48  # of a knapsack's table, that on average take as long as any other step
_STEPS_A_STATE = 20  # at each node; this also keeps the tables under about 100 MB


class Candidates(NamedTuple):
    """The tasks that a machine can take, by family, time and size."""

    task: Ints
    time: Ints
    size: Ints  # in cells
    first: Ints  # the place of its family's first task
    state: Ints  # its family, or 0 at a stage without setups
    cells: int  # the capacity; -1 outside ovens


class RunTypes(NamedTuple):
    """The runs of one family and one length in nodes. Each draws on a range of the candidates."""

    first: Ints
    last: Ints
    length: Ints  # the least, in ticks
    nodes: Ints
    shortcuts: NDArray[np.bool_]  # whether it is so short that it can be quicker than a setup
    state: Ints


class Setups(NamedTuple):
    """One machine's setups, by state and next family."""

    time: Ints
    price: Floats
    start: int  # the machine's state at first


class TimeGrid(NamedTuple):
    """One machine's nodes. A state is the last run's family, and the last state is having none."""

    origin: int
    step: int
    room: Ints  # by node, the ticks until its window closes
    open_for: Ints  # by node, the nodes since its window opened
    setup: Ints  # in nodes, by state and next family
    detour: Ints  # likewise, the least that an untimed run of that family takes, with its setup
    detour_room: Ints  # the ticks of an open window that it needs


class MachineGraph(NamedTuple):
    """One machine's graph, which stands for its twins too."""

    stage: int
    copies: int
    start: int  # its state at first
    candidates: Candidates
    types: RunTypes
    grid: TimeGrid
    run_price: float  # of a tick
    setup_price: Floats  # by state and next family

    @property
    def node_work(self) -> float:
        """The most steps that a sweep takes at one node."""
        drawn = (self.types.last - self.types.first).sum()
        return float(drawn * _item_work(self.candidates) + 2 * self.setup_price.size)

    @property
    def runs_are_free(self) -> bool:
        """Whether neither runs nor setups add to the objective."""
        return not self.run_price and not self.setup_price.any()


def graph_of(shop: Shop, machine: int, costs: TaskCosts, price: Terms, step: int) -> MachineGraph:
    """Returns the machine's graph on a grid of this step."""
    stage, candidates = shop.machines.stage[machine], candidates_of(shop, machine)
    setups = setups_of(shop, machine, price)
    shortcuts = _shortcuts(candidates, setups.time, step)
    return MachineGraph(
        stage=int(stage),
        copies=int(shop.copies[machine]),
        start=setups.start,
        candidates=candidates,
        types=_run_types(candidates, step, shortcuts),
        grid=_time_grid(shop, machine, candidates, costs, step, setups.time, shortcuts),
        run_price=run_price(shop, machine, price),
        setup_price=setups.price,
    )


def setups_of(shop: Shop, machine: int, price: Terms) -> Setups:
    """Returns the machine's setups. Without any, all families are one state."""
    stage = shop.machines.stage[machine]
    families, last = _state_count(shop, stage), int(shop.machines.last_family[machine])
    after = np.arange(families)
    start = families if last == NO_FAMILY else min(last, families - 1)
    return Setups(*setups_between(shop, machine, np.append(after, NO_FAMILY), after, price), start)


def candidates_of(shop: Shop, machine: int) -> Candidates:
    """Returns the tasks that the machine can take, with their sizes rounded down to cells."""
    tasks, stage = shop.tasks, shop.machines.stage[machine]
    time = shop.time_on(machine)
    own = np.flatnonzero(time)
    own = own[np.lexsort((tasks.size[own], time[own], tasks.family[own]))]
    family, capacity = tasks.family[own], int(shop.machines.capacity[machine])
    cell = max(-(-capacity // _MOST_CELLS), 1)
    return Candidates(
        task=own,
        time=time[own],
        size=tasks.size[own] // cell,
        first=np.searchsorted(family, family),
        state=family if _state_count(shop, stage) > 1 else np.zeros_like(family),
        cells=capacity // cell if shop.stages.is_oven[stage] else -1,
    )


def timed_work(
    shop: Shop, machine: int, candidates: Candidates, costs: TaskCosts, step: int
) -> float:
    """Returns about how many steps one sweep of the graph takes, without making the graph."""
    own = candidates.task
    types = _run_types(candidates, step, shortcuts=np.zeros(len(own), bool))
    nodes = _extent(shop, candidates, costs)[1] / step
    drawn = (types.last - types.first).astype(float)
    grows = costs.grows[own].any()
    fillings = nodes if grows else np.minimum(nodes, drawn)
    states = _state_count(shop, shop.machines.stage[machine]) + 1
    moves = (nodes + states / _STEPS_A_STATE) * states * (2 * states + _STEPS_A_STATE)
    return float(
        (fillings * (drawn * _item_work(candidates) + 4)).sum() + nodes * len(drawn) + moves
    )


def untimed_work(candidates: Candidates) -> float:
    """Returns about how many steps it takes to fill each leader's untimed run."""
    if candidates.cells < 0:
        return 0.0
    items = np.arange(len(candidates.task)) - candidates.first
    return float(items.sum()) * _item_work(candidates)


def _item_work(candidates: Candidates) -> float:
    return 1 + candidates.cells / _CELLS_A_STEP


def _state_count(shop: Shop, stage: int) -> int:
    has_setups = (shop.stages.setup_time.used | shop.stages.setup_cost.used)[
        shop.group_stage == stage
    ].any()
    return int(shop.stages.families[stage]) if has_setups else 1


def _shortcuts(candidates: Candidates, setup: Ints, step: int) -> NDArray[np.bool_]:
    """Marks the candidates whose run saves time between two others, by way of shorter setups."""
    saved = [(setup - setup[:, via, None] - setup[via]).max() for via in range(setup.shape[1])]
    rounded = candidates.time // step * step
    return (rounded > 0) & (rounded < np.array(saved)[candidates.state])


def _run_types(candidates: Candidates, step: int, shortcuts: NDArray[np.bool_]) -> RunTypes:
    nodes = candidates.time // step
    opens = np.flatnonzero(np.diff(candidates.first, prepend=-1) | np.diff(nodes, prepend=-1))
    last = np.append(opens, len(nodes))[1:]
    first = candidates.first[opens] if candidates.cells >= 0 else opens
    columns = (
        first,
        last,
        candidates.time[opens],
        nodes[opens],
        shortcuts[opens],
        candidates.state[opens],
    )
    return RunTypes._make(column[nodes[opens] > 0] for column in columns)


def _extent(shop: Shop, candidates: Candidates, costs: TaskCosts) -> tuple[int, int]:
    """Returns when the first timed run's setup can begin, and how much later the last can end."""
    own = candidates.task
    origin = max(int((costs.head - shop.longest_setup)[own].min()), 0)
    return origin, max(int(costs.flat_from[own].max()) - 1 - origin, 0)


def _time_grid(
    shop: Shop,
    machine: int,
    candidates: Candidates,
    costs: TaskCosts,
    step: int,
    setup: Ints,
    shortcuts: NDArray[np.bool_],
) -> TimeGrid:
    origin, ticks = _extent(shop, candidates, costs)
    node = np.arange(ticks // step + 1)
    moment = origin + node * step
    opens, closes = np.array([*shop.calendars.of(machine), (shop.horizon + step, 0)]).T
    opened = (opens - origin) // step
    latest = np.searchsorted(opened[:-1], node, side="right") - 1  # -1 is the window with no room
    earliest = np.searchsorted(closes[:-1], moment, side="right")
    detour, detour_room = _detours(candidates, costs, setup, shortcuts, step)
    return TimeGrid(
        origin=origin,
        step=step,
        room=closes[latest] - moment,
        open_for=node - opened[earliest],
        setup=setup // step,
        detour=detour,
        detour_room=detour_room,
    )


def _detours(
    candidates: Candidates, costs: TaskCosts, setup: Ints, shortcuts: NDArray[np.bool_], step: int
) -> tuple[Ints, Ints]:
    """Returns `detour` and `detour_room`, for untimed runs that lie between timed ones.

    A detour of no nodes cannot be chained to another, so then each stands for a whole chain.
    """
    flat_from = costs.flat_from[candidates.task]
    between = (
        (flat_from < flat_from.max())
        & (flat_from <= costs.latest_end[candidates.task])
        & ~shortcuts
    )
    shortest = np.full(setup.shape[1], NEVER)
    np.minimum.at(shortest, candidates.state[between], candidates.time[between])
    ticks = setup + shortest
    nodes = np.where(ticks < NEVER, ticks // step, NEVER)
    if nodes.all():
        return nodes, ticks
    for via in np.unique(candidates.state[between]):
        nodes = np.minimum(nodes, nodes[:, via, None] + nodes[via])
    return nodes, np.zeros_like(ticks) + ticks.min(axis=1, keepdims=True)
