"""A general shop's parts as arrays of whole ticks, with everything counted from 0.

A *task* is one step of one piece or, at a lot stage, of all a job's pieces. A *run* is the tasks
that a machine does at once.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.grid import Floats, Ints

NO_FAMILY = -1


class Jobs(NamedTuple):
    release: Ints
    due: Ints  # NEVER if it has none
    deadline: Ints  # likewise
    weight: Floats  # in ticks of the weights' own grid
    first_task: Ints  # with one more entry, so that a job's tasks are a range


class Tasks(NamedTuple):
    """In order of job, step and piece."""

    job: Ints
    step: Ints
    piece: Ints  # 0 for a lot
    stage: Ints
    family: Ints  # numbered at its stage; 0 where families make no difference
    size: Ints  # 0 outside ovens
    time: Ints  # by task, then machine of its stage; 0 where it may not go or does not fit
    max_time: Ints  # NEVER if it has none
    min_wait: Ints  # after each task before it, or after the release if there is none
    max_wait: Ints  # likewise; NEVER if it has none
    before: Ints  # by task, a range of tasks: one, none, or each piece's before a lot
    after: Ints  # likewise; where it is empty, the task counts towards its job's completion


class Stages(NamedTuple):
    is_oven: NDArray[np.bool_]
    first_machine: Ints  # with one more entry
    families: Ints  # how many, counting its machines' last ones
    setup_time: Ints  # by stage, family before and family after; 0 after NO_FAMILY
    setup_cost: Floats  # likewise, in ticks of the costs' own grid


class Machines(NamedTuple):
    """Numbered through all stages."""

    stage: Ints
    capacity: Ints  # 0 outside ovens
    min_load: Ints
    last_family: Ints  # NO_FAMILY if its first run has no setup
    first_window: Ints  # with one more entry. One that is always open has the window 0 to NEVER.
    opens: Ints  # by window
    closes: Ints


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
