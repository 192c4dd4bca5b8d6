"""The records that the labelling algorithm's kernels read and write."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.general.arrays import Hours, Terms
from batchshop.instances.general.setups import SetupTable
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.decomposition.network import Singles
from batchshop.solvers.kernels.records import Index, Record, Small, Table

Cells = NDArray[np.int32]

NONE = -1
RETIRED = 2**30
"""The moment that never comes, within 32 bits. A machine that is free only then does no more."""

WORD = 32  # tasks in one cell of a set


class Task(Record):
    """A task, with what decides which runs can hold it."""

    family: int
    load: int
    max_time: int
    latest_start: int
    routes: int  # that meet in it: a lot is on all of its job's
    tail: int
    due: int
    work: float  # its least time, times its size in an oven
    may_wait: bool  # a later start can help a max_wait after it
    has_like_before: bool  # the task before it in number is the same step of a like piece


class Leg(Record):
    """A place on a piece's route. The route's last leg has no task, and stands for its end."""

    task: Small
    stage: Index
    job: Index
    priced: Small  # the first task from here on whose price this route pays, or NONE
    lag: Small  # the least time from this leg's start to that task's, or to the route's end
    shortest: Small
    earliest: Small  # start, by the release and by history
    min_wait: Small
    max_wait: Small  # after the leg before; RETIRED if there is no such limit
    is_first: bool
    is_beside: bool  # the leg before is the same step of a like piece, and they may overlap


class Job(Record):
    """A job that has tasks left."""

    first_route: int
    last_route: int
    due: int
    deadline: int
    floor: int  # when its last piece that is history was done
    earliest_done: int
    weight: float
    share: float  # each route's part of that weight


class Stage(Record):
    """A stage, with the rules that decide how it is branched on."""

    first_machine: int
    last_machine: int
    longest_setup: int
    is_oven: bool
    has_setups: bool
    is_flexible: bool  # a task can leave its run for an earlier one, and nothing else has to move


class Machine(Record):
    """A machine. Twins are neighbours."""

    stage: int
    setup_group: int
    twin: int  # the first twin's number in the shop
    capacity: int
    min_load: int
    unit: int  # of size, in the tables that bound a run's gain
    run_price: float
    has_hours: bool


class SmallShop(NamedTuple):
    """A shop as the kernels read it."""

    tasks: Table[Task]
    legs: Table[Leg]  # route by route
    first_leg: Ints  # by route
    jobs: Table[Job]
    stages: Table[Stage]
    machines: Table[Machine]
    time: Ints  # by machine and task; 0 where it may not go
    measure: Ints  # by task and measure
    limit: Ints  # by machine and measure
    hours: Hours
    setup_time: SetupTable
    setup_cost: SetupTable
    price: Terms
    all_open: int  # by then the last window has opened, and left time for any setup
    is_rigid: bool  # whether a schedule that is put off can break a rule, or jump in cost
    by_tail: Ints  # by stage, its tasks, the longest tail first; padded with NONE
    by_due: Ints  # likewise, the one first that has to end first


class MachineTable(Record):
    """Where a machine's values lie: by the set of its tasks that are left, by family and node."""

    offset: int
    rows: int  # for each set. The last is for NO_FAMILY, or for all if there are no setups.
    all_tasks: int  # as a set


class Estimates(NamedTuple):
    """The parts of a bound on the rest of a schedule, by node."""

    origin: int
    step: int
    nodes: int  # the first stands for all earlier moments too, and the last for all later ones
    from_start: Floats  # by node and task: what its route costs, if it starts there or later
    from_ready: Floats  # if the task before it ended there
    from_free: Singles  # what the machines cost, net of their earnings, from a node on
    tables: Table[MachineTable]  # by machine, its part of that
    bit: Ints  # by machine and task, in its table's sets; 0 if that does not tell them apart


class Route(Record):
    """Where a piece of an unfinished job stands."""

    leg: Index
    ready: Small  # the leg's earliest start
    end: Small  # of the leg before, or the last of those beside it; 0 unless it matters
    bound: float


class MachineState(Record):
    """Where a machine stands."""

    free: Small
    family: Small
    number: Small  # in the shop, since twins change places
    left: Small  # its tasks, as a set of its table
    is_postponed: bool  # its next run has a task that is not available yet
    bound: float


class StageState(Record):
    """What follows for a stage from the routes and the machines."""

    free: int  # its first machine
    first_start: int  # of a task whose predecessors are done
    arrival: int  # the earliest start of any other


class Totals(Record):
    """A partial schedule's single numbers."""

    routes: int  # how many there are
    makespan: int  # the least that it can still be
    tardiness: int  # likewise, the longest
    cost: float  # of the runs, and of the sums over the finished jobs
    bound: float
    rise: float  # the most that the rest costs more, for each tick that it is put off
    fall: float  # the least that it costs less, for each tick that it is brought forward


class Partial(NamedTuple):
    """A partial schedule, unpacked."""

    done: Cells  # its tasks, as a set
    routes: Table[Route]
    machines: Table[MachineState]
    stages: Table[StageState]
    totals: Table[Totals]


class Label(Record):
    """A partial schedule, packed. Its cells are a *key*, its machines' numbers, and its *times*.

    The key is its tasks and its machines' families. Labels with one key have the same kinds of
    times, and in each of those the lower is the better.
    """

    key: Small  # a hash of it
    next: Small  # label in its bucket
    place: Small  # of its first cell
    cells: Small
    cost: float
    bound: float  # infinite once it is dominated
    rise: float
    fall: float
    parent: int  # its number on the trail
    machine: Small  # of its last run
    start: Small
    bin: Small  # by its layer and its key


class Fill(Record):
    """How much of a store is in use."""

    labels: int
    cells: int


class Store(NamedTuple):
    """Labels with their cells, and a hash table if they are compared."""

    labels: Table[Label]
    cells: Cells
    buckets: Cells
    fill: Table[Fill]


class Candidate(Record):
    """A task that can be in a machine's next run."""

    task: int
    first_route: int  # as a range of the parent's
    last_route: int
    ready: int
    expiry: int  # its latest start
    time: int
    bound: float  # of its routes in the parent
    waiting: float  # of its routes, if the run at hand goes without it
    elsewhere: int  # its earliest end on a machine that is no twin of this one
    follows: bool  # the candidate before it is a like piece in the same state


class Item(Record):
    """A candidate for a run of a given start and length, and the enumeration up to it."""

    candidate: int
    load: int
    units: int
    gain: float  # what it adds to the bound by being in the run
    is_longest: bool
    is_new: bool  # a run with it was not tried at an earlier start
    must_join: bool  # if it fits
    follows: bool
    # Before it is taken or left:
    choices: int  # how many of the two have been tried
    is_taken: bool
    taken: int
    room: int
    units_left: int
    left_out: int  # the least size of an item that must join
    new_ones: int
    bound: float


class Run(Record):
    """The run that is being made up."""

    machine: int
    family: int
    length: int
    start: int
    cost: float
    is_first: bool  # whether no run of any machine is to start before it


class Counters(Record):
    """The numbers of one call of the kernel."""

    cutoff: float  # children with this bound or more are not made
    given_up: float  # the least bound of a label whose children were not all made
    work: int
    last_work: int  # by which the label at hand has to be done
    layer: int
    shards: int
    parent: int  # its number on the trail
    candidates: int


class Workspace(NamedTuple):
    """All that one worker's kernel reads and writes."""

    shop: SmallShop
    estimates: Estimates
    parent: Partial
    child: Partial
    candidates: Table[Candidate]
    items: Table[Item]
    least_gain: Floats  # by item and units of room, of the items from there on
    order: Ints
    run: Table[Run]
    counters: Table[Counters]
    cutoffs: Floats  # by layer
    children: Store
