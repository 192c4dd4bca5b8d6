"""What insertion keeps beside its timetable."""

from typing import NamedTuple

import numpy as np

from batchshop.bounds.general import heads_and_tails
from batchshop.heuristics.general.lns.estimates import Estimates
from batchshop.heuristics.general.timetable.state import Timetable, empty_timetable
from batchshop.heuristics.randomness import Stream
from batchshop.instances.general import Shop
from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.kernels.records import Index, Record, Table


class ScoreWeights(Record):
    """The weights in the score of a task's placement. Scores are in ticks, and the lowest wins."""

    end_share: float  # the share that is simply the task's end; the rest is its job's cost
    machine_time: float  # for each tick that it adds to a scarce machine
    push: float  # for each tick by which it delays another task; inf keeps to the gaps
    looks_ahead: bool  # whether what that delay costs those tasks' jobs counts too
    skip_chance: float  # the chance that a better placement is passed over; 0 in `dispatch`
    per_cost: float  # ticks for each unit of the objective
    per_overrun: float  # for each tick past its target
    per_violation: float  # for each tick by which it makes its job miss the deadline
    per_move: float  # for each row of the previous plan that it leaves


class Placement(Record):
    """The best placement so far of the task that is being inserted, and that task's limits."""

    score: float  # inf while there is none
    start: int
    end: int
    not_before: int  # the delayed start that it was found from; else 0
    trial_not_before: int  # the one that is being tried
    run: Index  # the run that it joins, or the one that its own run follows
    joins: bool
    ready: int  # the task's earliest start
    earlier_start: int  # the latest start of its steps before
    latest_start: int  # any later, and it shifts a step of its route that has kept its place
    latest_end: int  # likewise


class TaskNotes(Record):
    """What insertion knows of a task."""

    weight: float  # its job's
    due: int  # the last end at which its job can still be on time
    deadline: int  # likewise
    target: int  # likewise, for the terms that are maxima
    position: int  # in the list of the routes' tasks
    old_start: int  # its start before it was taken out
    least_end: int  # for the max_wait of its next step
    least_start: int  # for what its piece holds until a later step
    checkpoint: int  # the timetable's, from before its insertion; 0 if it has kept its place


class InsertionState(NamedTuple):
    """A timetable, with all that is needed to insert routes into it."""

    table: Timetable
    stream: Stream
    scarcity: Floats  # by machine
    notes: Table[TaskNotes]  # by task
    weights: Table[ScoreWeights]  # one record
    placement: Table[Placement]  # likewise
    in_turn: Ints  # the tasks, in some order
    stretch: Ints  # the range of that list in which moves begin


def new_state(shop: Shop, estimates: Estimates, stream: Stream) -> InsertionState:
    """Returns a state with an empty timetable, and weights that suit the estimates."""
    table = empty_timetable(shop)
    notes = TaskNotes.table(
        shop.task_count,
        weight=shop.jobs.weight[shop.tasks.job],
        due=estimates.due,
        deadline=estimates.deadline,
        target=heads_and_tails(shop).head,
        position=np.argsort(table.shop.routes.tasks),
    )
    per_cost = 1 / estimates.rate
    weights = ScoreWeights.table(
        1, per_cost=per_cost, per_overrun=estimates.rate_of_maxima * per_cost
    )
    weights[0].per_violation, weights[0].per_move = 1.0, shop.price.moved * per_cost
    every_task = np.arange(shop.task_count), np.array([0, shop.task_count])
    return InsertionState(
        table, stream, estimates.scarcity, notes, weights, Placement.table(1), *every_task
    )
