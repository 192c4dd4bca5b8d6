"""A machine's time as a line of nodes, `step` ticks apart, and the runs that lead along it.

A moment belongs to the node at or before it, and every duration is rounded down. So each real
sequence of runs is a path, on any grid.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import NO_FAMILY, Terms
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.charges import Charges

_MOST_CELLS = 1024  # of an oven's capacity; finer sizes are rounded down
_CELLS_A_STEP = 12  # of a knapsack's table, that take as long as any other step
_STEPS_A_STATE = 20  # at each node; this also keeps the tables under about 100 MB


class Load(NamedTuple):
    """The tasks that a machine can take, by family, time and size."""

    task: Ints
    time: Ints
    size: Ints  # in cells
    first: Ints  # the place of its family's first task
    state: Ints  # its family, or 0 at a stage without setups
    cells: int  # the capacity; -1 outside ovens


class Kinds(NamedTuple):
    """The runs of one family and one length in nodes. Each draws on a range of the load."""

    first: Ints
    last: Ints
    length: Ints  # the least, in ticks
    nodes: Ints
    bridges: NDArray[np.bool_]  # whether it is so short that it can be quicker than a setup
    state: Ints


class Setups(NamedTuple):
    """By state and next family."""

    time: Ints
    price: Floats
    start: int  # the machine's state at first


class Track(NamedTuple):
    """A state is the last run's family. One more, the last, is for having none."""

    origin: int
    step: int
    room: Ints  # by node, the ticks until its window closes
    lead: Ints  # by node, the nodes since its window opened
    setup: Ints  # in nodes, by state and next family
    detour: Ints  # likewise, the least that an untimed run of that family takes, with its setup
    detour_room: Ints  # the ticks of an open window that it needs


class Line(NamedTuple):
    """One machine, that stands for its twins."""

    stage: int
    copies: int
    start: int  # its state at first
    load: Load
    kinds: Kinds
    track: Track
    run_price: float  # of a tick
    setup_price: Floats  # by state and next family

    @property
    def node_work(self) -> float:
        """The most steps that a sweep takes at one node."""
        drawn = (self.kinds.last - self.kinds.first).sum()
        return float(drawn * _item_work(self.load) + 2 * self.setup_price.size)

    @property
    def runs_are_free(self) -> bool:
        return not self.run_price and not self.setup_price.any()


def line_of(shop: Shop, machine: int, charge: Charges, price: Terms, step: int) -> Line:
    stage, load = shop.machines.stage[machine], load_of(shop, machine)
    setups = setups_of(shop, machine, price)
    bridges = _bridges(load, setups.time, step)
    return Line(
        stage=int(stage),
        copies=int((shop.twin == machine).sum()),
        start=setups.start,
        load=load,
        kinds=_kinds(load, step, bridges),
        track=_track(shop, machine, load, charge, step, setups.time, bridges),
        run_price=price.oven_time * bool(shop.stages.is_oven[stage]),
        setup_price=setups.price,
    )


def setups_of(shop: Shop, machine: int, price: Terms) -> Setups:
    stages, stage = shop.stages, shop.machines.stage[machine]
    families, last = _state_count(shop, stage), int(shop.machines.last_family[machine])
    rows = [*range(families), NO_FAMILY]
    time, cost = (
        stages.setup_time[stage, rows, :families],
        stages.setup_cost[stage, rows, :families],
    )
    start = families if last == NO_FAMILY else min(last, families - 1)
    return Setups(time, price.setup_time * time + price.setup_cost * cost, start)


def load_of(shop: Shop, machine: int) -> Load:
    tasks, stage = shop.tasks, shop.machines.stage[machine]
    time = tasks.time[:, machine - shop.stages.first_machine[stage]]
    own = np.flatnonzero((tasks.stage == stage) & (time > 0))
    own = own[np.lexsort((tasks.size[own], time[own], tasks.family[own]))]
    family, capacity = tasks.family[own], int(shop.machines.capacity[machine])
    cell = max(-(-capacity // _MOST_CELLS), 1)
    return Load(
        task=own,
        time=time[own],
        size=tasks.size[own] // cell,
        first=np.searchsorted(family, family),
        state=family * (_state_count(shop, stage) > 1),
        cells=capacity // cell if shop.stages.is_oven[stage] else -1,
    )


def timed_work(shop: Shop, machine: int, load: Load, charge: Charges, step: int) -> float:
    """About how many steps one sweep of its line takes, which is known before it is made."""
    kinds, own = _kinds(load, step, load.time < 0), load.task
    nodes = _extent(shop, load, charge)[1] / step
    drawn = (kinds.last - kinds.first).astype(float)
    grows = (charge.rate + charge.late_rate)[own].any()
    fillings = nodes if grows else np.minimum(nodes, drawn)
    states = _state_count(shop, shop.machines.stage[machine]) + 1
    moves = (nodes + states / _STEPS_A_STATE) * states * (2 * states + _STEPS_A_STATE)
    return float((fillings * (drawn * _item_work(load) + 4)).sum() + nodes * len(drawn) + moves)


def untimed_work(load: Load) -> float:
    return (
        float((np.arange(len(load.task)) - load.first).sum()) * _item_work(load) * (load.cells >= 0)
    )


def _item_work(load: Load) -> float:
    return 1 + load.cells / _CELLS_A_STEP / 4


def _state_count(shop: Shop, stage: int) -> int:
    has_setups = shop.stages.setup_time[stage].any() or shop.stages.setup_cost[stage].any()
    return int(shop.stages.families[stage]) if has_setups else 1


def _bridges(load: Load, setup: Ints, step: int) -> NDArray[np.bool_]:
    """By place. Setups need not obey the triangle inequality, so a run on the way may save time."""
    saved = [(setup - setup[:, via, None] - setup[via]).max() for via in range(setup.shape[1])]
    return (load.time >= step) & (load.time // step * step < np.array(saved)[load.state])


def _kinds(load: Load, step: int, bridges: NDArray[np.bool_]) -> Kinds:
    nodes = load.time // step
    opens = np.flatnonzero(np.diff(load.first, prepend=-1) | np.diff(nodes, prepend=-1))
    last = np.append(opens, len(nodes))[1:]
    first = load.first[opens] if load.cells >= 0 else opens
    columns = first, last, load.time[opens], nodes[opens], bridges[opens], load.state[opens]
    return Kinds._make(column[nodes[opens] > 0] for column in columns)


def _extent(shop: Shop, load: Load, charge: Charges) -> tuple[int, int]:
    """Where the first timed run's setup can begin, and how long after that the last can end."""
    own = load.task
    origin = max(int((charge.head - shop.longest_setup)[own].min()), 0)
    return origin, max(int(charge.settled[own].max()) - 1 - origin, 0)


def _track(
    shop: Shop,
    machine: int,
    load: Load,
    charge: Charges,
    step: int,
    setup: Ints,
    bridges: NDArray[np.bool_],
) -> Track:
    origin, ticks = _extent(shop, load, charge)
    node = np.arange(ticks // step + 1)
    moment = origin + node * step
    opens, closes = np.array([*shop.windows(machine), (shop.horizon + step, 0)]).T
    opened = (opens - origin) // step
    latest = np.searchsorted(opened[:-1], node, side="right") - 1  # -1 is the window with no room
    earliest = np.searchsorted(closes[:-1], moment, side="right")
    detour, detour_room = _detours(load, charge, setup, bridges, step)
    return Track(
        origin=origin,
        step=step,
        room=closes[latest] - moment,
        lead=node - opened[earliest],
        setup=setup // step,
        detour=detour,
        detour_room=detour_room,
    )


def _detours(
    load: Load, charge: Charges, setup: Ints, bridges: NDArray[np.bool_], step: int
) -> tuple[Ints, Ints]:
    """Untimed runs may lie between timed ones, and change the setups that those have.

    A detour of no nodes cannot be chained to another, so then each stands for a whole chain.
    """
    settled = charge.settled[load.task]
    between = (settled < settled.max()) & (settled <= charge.latest_end[load.task]) & ~bridges
    shortest = np.full(setup.shape[1], NEVER)
    np.minimum.at(shortest, load.state[between], load.time[between])
    ticks = setup + shortest
    nodes = np.where(ticks < NEVER, ticks // step, NEVER)
    if nodes.all():
        return nodes, ticks
    for via in np.unique(load.state[between]):
        nodes = np.minimum(nodes, nodes[:, via, None] + nodes[via])
    return nodes, np.zeros_like(ticks) + ticks.min(axis=1, keepdims=True)
