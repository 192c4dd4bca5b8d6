"""A general shop's parts as arrays of whole ticks, with everything counted from 0.

A *task* is one step of one piece or, at a lot stage, of all a job's pieces. A *run* is the tasks
that a machine does at once. Steps that are history are no tasks: only what they leave is here.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.general.setups import SetupTable
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints

NONE = -1


class Jobs(NamedTuple):
    release: Ints
    due: Ints  # NEVER if it has none
    deadline: Ints  # likewise
    weight: Floats  # in ticks of the weights' own grid
    first_task: Ints  # with one more entry, so that a job's tasks are a range, perhaps empty
    floor: Ints  # when the last of its pieces that history has finished was done; else 0
    early_before: Ints  # its due date; 0 if it has none
    is_named: NDArray[np.bool_]  # whether a fixed or a previous row is about one of its pieces
    penalty: Floats  # in ticks of the penalties' own grid; 0 if it has none
    is_optional: NDArray[np.bool_]  # whether it has a penalty, and no history


class Tasks(NamedTuple):
    """The tasks' columns, in order of job, step and piece."""

    job: Ints
    step: Ints
    piece: Ints  # 0 for a lot
    stage: Ints
    family: Ints  # numbered at its stage; 0 where families make no difference
    size: Ints  # 0 outside ovens
    time: Ints  # by task, then a machine's column; 0 where it may not go or does not fit
    max_time: Ints  # NEVER if it has none
    min_wait: Ints  # after each task before it, or after the release if there is none
    max_wait: Ints  # likewise; NEVER if it has none
    before: Ints  # by task, a range of tasks: one, none, or each piece's before a lot
    after: Ints  # likewise; where it is empty, the task counts towards its job's completion
    ready: (
        Ints  # the first and last moment outside the plan that its waits count from; see NO_READY
    )
    measure: Ints  # by task, then measure
    pin_machine: Ints  # NONE unless it is pinned
    pin_start: Ints


NO_READY = NEVER, -NEVER
"""Of a task that waits only for other tasks, and not for a release or for history."""


class Lags(NamedTuple):
    """The maximal time lags of `within`, for each piece, in order of task."""

    task: Ints
    earlier: Ints  # the task from whose end it counts; NONE for a release, or for history
    most: Ints  # ticks until the task's start; without an earlier task, from time 0
    since: Ints  # the earlier step's number from 1, or 0 for the release

    def where(self, kept: NDArray[np.bool_]) -> "Lags":
        """Returns the lags that are marked."""
        return Lags._make(column[kept] for column in self)

    @property
    def between_tasks(self) -> "Lags":
        """Those that count from another task."""
        return self.where(self.earlier != NONE)


class Stages(NamedTuple):
    is_oven: NDArray[np.bool_]
    first_machine: Ints  # with one more entry
    families: Ints  # how many, counting its machines' last ones
    setup_time: SetupTable
    setup_cost: SetupTable  # in ticks of the costs' own grid


class Machines(NamedTuple):
    """Numbered through all stages."""

    stage: Ints
    column: Ints  # of the tasks' times. Machines on which all take the same time share one.
    twin: Ints  # the first machine that differs from it in nothing but its name
    capacity: Ints  # 0 outside ovens
    min_load: Ints
    setup_group: Ints  # its rows in the setup tables: its stage's, unless its first machine differs
    last_family: Ints  # NO_FAMILY if its first run has no setup
    limit: Ints  # by machine, then measure
    free: Ints  # when its history ends; else 0
    power: Floats  # in ticks of its own grid


class Calendars(NamedTuple):
    """Each machine's windows. One that is always open has the window from 0 to NEVER."""

    first: Ints  # by machine, with one more entry, so that its windows are a range
    opens: Ints  # by window
    closes: Ints

    def of(self, machine: int) -> list[tuple[int, int]]:
        own = slice(self.first[machine], self.first[machine + 1])
        return list(zip(self.opens[own].tolist(), self.closes[own].tolist(), strict=True))

    @property
    def owner(self) -> Ints:
        """Each window's machine."""
        return owners(self.first)

    @property
    def always_open(self) -> NDArray[np.bool_]:
        """Whether each machine is always open."""
        endless = self.owner[(self.opens == 0) & (self.closes == NEVER)]
        return np.bincount(endless, minlength=len(self.first) - 1) > 0

    def as_lists(self) -> "Calendars":
        """Python reads them several times as fast as arrays."""
        return Calendars._make(column.tolist() for column in self)


class Hours(NamedTuple):
    open: Calendars
    staffed: Calendars
    pauses: NDArray[np.bool_]  # by machine, outside its staffed windows

    @property
    def unlimited(self) -> NDArray[np.bool_]:
        """Whether each machine is always open and always staffed."""
        return self.open.always_open & self.staffed.always_open

    def as_lists(self) -> "Hours":
        return Hours(self.open.as_lists(), self.staffed.as_lists(), self.pauses.tolist())


class Tariff(NamedTuple):
    since: Ints
    price: Floats  # in ticks of its own grid
    paid: Floats  # its integral until then


class Amounts(NamedTuple):
    """What there is of each resource from `now` on, less what history takes. It can be below 0."""

    first: Ints  # by resource, with one more entry, so that its changes are a range
    since: Ints
    amount: Ints


class Needs(NamedTuple):
    first: Ints  # by machine, with one more entry, so that its needs are a range
    resource: Ints
    run: Ints
    setup: Ints


class Holds(NamedTuple):
    first: Ints  # by task, likewise
    resource: Ints
    amount: Ints  # during its run
    kept: Ints  # from the end of each task before it until its start
    inherited: Ints  # from `now` until its start, by pieces whose step before is history


class Resources(NamedTuple):
    amounts: Amounts
    needs: Needs
    holds: Holds


class Previous(NamedTuple):
    """The rows of an earlier plan."""

    first: Ints  # by task, with one more entry, so that its rows are a range
    machine: Ints  # NONE if there is no such machine
    start: Ints


class Options(NamedTuple):
    """Each task's choice of machines at its stage, where twins count as one."""

    machine: Ints  # the first of the twins; any where the time is 0
    time: Ints  # 0 where it may not go there, or the stage has no more machines


class Terms(NamedTuple):
    """A number for each term of the objective."""

    makespan: float
    weighted_completion: float
    weighted_tardiness: float
    tardy_jobs: float
    max_tardiness: float
    oven_time: float
    setup_time: float
    setup_cost: float
    weighted_earliness: float
    energy_cost: float
    moved: float
    penalties: float


NO_TERMS = Terms(*[0.0] * len(Terms._fields))


def owners(first: Ints) -> Ints:
    """Returns, for each entry of consecutive ranges, the number of its range."""
    return np.repeat(np.arange(len(first) - 1), np.diff(first))


def spread(first: Ints, count: Ints) -> tuple[Ints, Ints]:
    """The entries of ranges: whose each is, and its value."""
    owner = np.repeat(np.arange(len(count)), count)
    return owner, np.arange(len(owner)) + (first + count - count.cumsum())[owner]
