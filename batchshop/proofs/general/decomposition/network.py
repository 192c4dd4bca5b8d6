"""The tables of the decomposition, on nodes that are `step` ticks apart from the shop's origin.

A moment belongs to the node at or before it. Durations and least waits are rounded down, and
longest waits up, so every schedule is a solution on any grid.

Values by node lie end to end in flat arrays. A record has the nodes from `low`, `width` in number,
and says at which *place* of such an array its own begin. Each `last_` field is one past its range.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.kernels.records import Record, Small, Table

Singles = NDArray[np.float32]

NO_RUN = -1
SCRATCH_ROWS = 5


class Visit(Record):
    """A task on its route. Its nodes are the starts that have a price."""

    task: Small
    low: Small
    width: Small
    end_width: Small  # the number of nodes, from `low` on, at which it can then end
    least_lag: Small  # nodes from the end of the visit before to its start
    most_lag: Small
    first_assignment: Small
    last_assignment: Small
    starts: int  # its place in `at_start`, which has one more cell for all later starts
    ends: int  # its place in `at_end`


class Assignment(Record):
    """A task in one type of run, with a price for each of its visit's starts."""

    prices: int  # its place in the arrays by assignment and start
    runs: int  # the place of the run that starts at its `low`
    share: float  # the task's size, as a share of the capacity
    damping: float  # a factor on its prices' moves, since those within one run add up
    units: Small  # the task's size, in the units of its run type's `room`
    low: Small
    width: Small
    nodes: Small  # the run's length; with 0, it is no arc of the machine's, and has no price


class RunType(Record):
    """The runs of one machine, one family and one length in nodes, at any of their starts."""

    runs: int  # its place in the arrays by type of run and start
    cost: float  # what one such run adds to the objective
    length: int  # the least, in ticks
    machine: Small
    low: Small
    width: Small
    first_member: int  # its assignments, as a range of `members`
    last_member: int
    room: Small  # its capacity in whole units, if its knapsack is solved exactly; else 0
    is_batch: bool  # whether it can hold several tasks


class Arc(Record):
    """A wait, a setup or a run between a machine's states, from each node of a range.

    Its nodes count from its machine's `low`.
    """

    cost: float  # of a wait or a setup
    runs: int  # the place of its run at `low`, or NO_RUN
    source: Small
    target: Small
    nodes: Small  # how long it takes
    low: Small
    high: Small


class MachineGraph(Record):
    """One machine's graph over nodes and states. It stands for the machine's twins too."""

    first_arc: Small
    last_arc: Small
    first_type: Small
    last_type: Small
    states: Small
    start: Small  # the state at first
    low: Small
    high: Small
    copies: Small


class Network(NamedTuple):
    """All subproblems, with the prices that join them and the values that a sweep leaves."""

    first_visit: Ints  # by route, with one more entry, so that its visits are a range
    penalty: Floats  # by route, its share of its job's; BARRED if that must be made
    visits: Table[Visit]
    assignments: Table[Assignment]  # in order of visit
    members: Ints  # the assignments' numbers, in order of type of run
    types: Table[RunType]
    arcs: Table[Arc]  # by machine and source. One that takes no time leads to a higher state.
    machines: Table[MachineGraph]
    # By assignment and start:
    price: Singles
    momentum: Singles  # the price's last move
    reduced_cost: Singles  # what the run loses if it has to take the task
    # By type of run and start:
    is_open: NDArray[np.bool_]  # whether the run fits the machine's hours
    run_value: Floats  # its cost, less what it earns
    run_reduced_cost: Floats  # what the machine loses if it has to make the run
    capacity_dual: Floats  # the multiplier of its capacity, if its knapsack is not solved exactly
    # By visit and node, the least cost of the route from there on:
    at_start: Floats
    at_end: Floats
    route_value: Floats  # by route, its least cost
    # Scratch space:
    scratch: Floats  # SCRATCH_ROWS rows, by node
    by_load: Floats  # an exact knapsack's values, by load and start
    taken: Floats  # its values just after taking an item, by item, load and start
    forward: Floats  # by node and state, a machine's least cost up to there
    backward: Floats  # and from there on
