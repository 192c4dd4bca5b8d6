"""What the labelling algorithm knows of a shop, and its labels. A set of tasks is a bit mask."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.general.arrays import Calendars, Terms
from batchshop.instances.general.setups import SetupTable
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.decomposition.network import Singles
from batchshop.solvers.kernels.records import Record, Small, Table

Times = NDArray[np.int32]

NONE = -1

# A label's times are a row of *slots*. First come its last run's start, and the least that the
# makespan and the longest tardiness can still be. Then comes the last end on each route.
NOW, MAKESPAN, TARDINESS, FIRST_ROUTE = range(4)
# Last, each machine has three: when it is free, its last family, and its number in the shop.
FREE, FAMILY, NUMBER, MACHINE_SLOTS = range(4)


class Task(Record):
    """A task, with what its start and its job's cost depend on."""

    needs: int  # the tasks before it
    route: int
    first_slot: int  # the slots of its pieces' routes, as a range
    last_slot: int
    job: int
    release: int
    min_wait: int
    max_wait: int
    tail: int
    work: float  # its least time, times its size in an oven


class Route(Record):
    """One piece's tasks. A lot is on its job's first route."""

    tasks: int
    piece: int  # those, and the lots that its piece is in
    job: int
    share: float  # of its job's cost


class Job(Record):
    """A job, with the slots of its routes."""

    tasks: int
    first_slot: int
    last_slot: int
    due: int
    deadline: int
    weight: float


class Batch(Record):
    """A possible run of a machine and its twins."""

    tasks: int
    needs: int  # the tasks that must have been run
    subset: int  # its tasks, numbered among those that its machine tracks
    length: int
    cost: float
    family: Small
    may_wait: bool  # a later start can help a max_wait after it


class Machine(Record):
    """A machine. Twins are neighbours, and share their batches and their table."""

    stage: int
    calendar: int  # the first twin's number in the shop
    first_batch: int
    last_batch: int
    longest_setup: int
    speed: float  # its capacity, or 1 outside ovens
    tracked: int  # the tasks that its table tells apart
    offset: int  # of that table, in `subsets`
    rows: int  # of that table, for each set of tasks
    has_setups: bool


class SmallShop(NamedTuple):
    """A shop as the kernels read it, with every possible run listed."""

    tasks: Table[Task]
    routes: Table[Route]
    jobs: Table[Job]
    batches: Table[Batch]
    machines: Table[Machine]
    calendars: Calendars
    setup_time: SetupTable
    setup_cost: SetupTable
    price: Terms
    all_open: int  # by then the last window has opened, and left time for any setup
    by_tail: Ints  # by stage, its tasks, the longest tail first; padded with NONE
    by_due: Ints  # likewise, the one first that has to end first


class Estimates(NamedTuple):
    """The parts of a bound on the rest of a schedule, by node."""

    origin: int
    step: int
    nodes: int  # the first stands for all earlier moments too, and the last for all later ones
    from_start: Floats  # by task: of its route, if it starts there or later
    from_ready: Floats  # if the task before it ended there
    from_end: Floats  # if it ends there itself
    subsets: Singles  # by machine, set of tasks left, and family: the least that the machine costs
    family_row: Ints  # by machine and family, its row there


class Label(Record):
    """A partial schedule, as its last run and the label before. Its times are in the `Pool`."""

    done: int  # the tasks that have been run
    cost: float  # of the runs, and of the sums over the finished jobs
    bound: float
    parent: Small
    sibling: Small  # the next with the same hash; or the next free one
    batch: Small  # its last run
    machine: Small  # the shop's number of the one that runs that batch
    is_open: bool  # still to be expanded
    is_listed: bool  # in its bucket, where it may dominate others


class Counters(Record):
    """The numbers that change as the search goes on."""

    used: int  # the labels that have ever been in use
    live: int
    crowded: int  # with more alive, room has to be made
    free: int  # the first label that can be used again
    queued: int
    expanded: int
    work: int  # since the kernel was called
    cutoff: float  # labels with this bound or more are dropped
    finished: int  # a label that is a whole schedule, and is yet to be handed in


class Entry(Record):
    """A label's place in the queue."""

    key: float  # the label's bound
    number: int  # the label's


class Pool(NamedTuple):
    """The labels of one search, with their queue and their hash table."""

    labels: Table[Label]
    times: Times  # by label and slot
    buckets: NDArray[np.int32]  # by hash of tasks and families, the first label
    queue: Table[Entry]  # a binary heap
    counters: Table[Counters]
    child: Times  # scratch space from here on
    ready: Ints  # by task
    parts: Floats  # of the bound, by the next start's node, and then by route or machine
    totals: Floats  # by that node, the whole bound
    subset: Ints  # by machine, the tasks left that it tracks
    child_subset: Ints


class LabellingState(NamedTuple):
    """All that the search's kernel reads and writes."""

    shop: SmallShop
    estimates: Estimates
    pool: Pool
