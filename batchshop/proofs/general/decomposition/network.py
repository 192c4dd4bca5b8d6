"""The tables of the decomposition, on nodes that are `step` ticks apart.

A moment belongs to the node at or before it. Durations and least waits are rounded down, and
longest waits up, so every schedule is a solution on any grid.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.kernels.records import Record, Small, Table

Singles = NDArray[np.float32]


class Visit(Record):
    """A task on its route. Its starts are priced at the nodes from `low`, for `width` nodes."""

    task: Small
    low: Small
    width: Small
    reach: Small  # how many ends, from `low` on
    least_lag: Small  # nodes from the end before to its start
    most_lag: Small
    first_seat: Small
    last_seat: Small
    starts: int  # its place in `Network.at_start`, which has one more cell for all later starts
    ends: int  # and in `at_end`


class Seat(Record):
    """A task in one type of run, with a price for each start."""

    prices: int  # its first one's place
    runs: int  # the place of the run that starts with it
    share: float  # of the capacity
    damping: float  # of its prices' steps, since those of a run's seats add up
    units: Small  # of its run's room
    low: Small
    width: Small
    nodes: Small  # with 0, it takes no time on the grid, and is free


class RunType(Record):
    """The runs of one machine, one family and one length in nodes."""

    runs: int  # the first one's place
    cost: float
    length: int  # the least, in ticks
    setup: int  # likewise
    machine: Small
    low: Small
    width: Small
    first_member: int
    last_member: int
    room: Small  # its capacity in whole units, if its knapsack is solved exactly; else 0
    shared: bool


class Arc(Record):
    """Between a machine's states, from every node of a range: waiting, a setup or a run."""

    cost: float
    runs: int  # the place of its run at `low`; -1 if it is none
    source: Small
    target: Small
    nodes: Small
    low: Small
    high: Small


class MachineGraph(Record):
    """One machine, that stands for its twins."""

    first_arc: Small
    last_arc: Small
    first_type: Small
    last_type: Small
    states: Small
    start: Small
    low: Small
    high: Small
    copies: Small


class Network(NamedTuple):
    first_visit: Ints  # by route, with one more entry
    visits: Table[Visit]
    seats: Table[Seat]  # by visit
    members: Ints  # the seats by type of run
    types: Table[RunType]
    arcs: Table[Arc]  # by machine and source. One of no nodes leads to a higher state.
    machines: Table[MachineGraph]
    # By seat and start:
    price: Singles
    momentum: Singles
    seat_regret: Singles  # what its run loses by taking it
    # By type of run and start:
    is_open: NDArray[np.bool_]
    run_value: Floats  # its cost, less what it earns
    run_regret: Floats  # what its machine loses by making it
    toll: Floats  # the multiplier of its capacity
    # By visit and node, the cost of the rest of the route:
    at_start: Floats
    at_end: Floats
    route_value: Floats  # by route
    # Scratch space:
    lines: Floats
    by_load: Floats
    taken: Floats
    forward: Floats
    backward: Floats
