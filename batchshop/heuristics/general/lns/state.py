"""What insertion keeps beside its timetable."""

from typing import NamedTuple

import numpy as np

from batchshop.bounds.general import heads_and_tails
from batchshop.heuristics.general.lns.estimates import Estimates
from batchshop.heuristics.general.timetable.state import Timetable, empty_timetable
from batchshop.heuristics.randomness import Stream
from batchshop.instances.general import Shop
from batchshop.instances.grid import Floats
from batchshop.solvers.kernels.records import Index, Record, Table


class Style(Record):
    """How a task's place is chosen. Each place gets a score in ticks, and the lowest wins."""

    haste: float  # the share of the score that is simply the task's end, and not its job's cost
    machine_time: float  # for each tick that it adds to a scarce machine
    push: float  # for each tick by which it delays another task; inf keeps to the gaps
    looks_ahead: bool  # whether what that delay costs those tasks' jobs counts too
    blink: float  # the chance that a place is overlooked
    per_cost: float  # ticks for each unit of the objective
    per_overrun: float  # for each tick past its target
    per_excess: float  # for each tick by which it makes its job miss the deadline
    per_move: float  # for each row of the previous plan that it leaves


class Spot(Record):
    """The best place so far for the task that is being inserted, and that task's limits."""

    score: float
    start: int
    end: int
    wish: int  # the start that its own run waits for
    aim: int  # the one that is being tried
    run: Index  # the run that it joins, or the one that its own run follows
    joins: bool
    ready: int
    began: int  # the latest start of its steps before
    latest_start: int  # any later, and it shifts a step of its route that has kept its place
    latest_end: int  # likewise


class Step(Record):
    """What insertion knows of a task."""

    weight: float  # its job's
    due: int  # the last end at which its job can still be on time
    deadline: int  # likewise
    target: int  # likewise, for the terms that are maxima
    place: int  # in the list of the routes' tasks
    was: int  # its start before it was taken out
    least_end: int  # for the max_wait of its next step
    least_start: int  # for what its piece holds until a later step
    checkpoint: int  # the one before it was inserted; 0 if it has kept its place


class State(NamedTuple):
    table: Timetable
    stream: Stream
    scarcity: Floats  # by machine
    steps: Table[Step]  # by task
    style: Table[Style]  # one record
    spot: Table[Spot]  # likewise


def new_state(shop: Shop, estimates: Estimates, stream: Stream) -> State:
    table = empty_timetable(shop)
    steps = Step.table(
        shop.task_count,
        weight=shop.jobs.weight[shop.tasks.job],
        due=estimates.due,
        deadline=estimates.deadline,
        target=heads_and_tails(shop).head,
        place=np.argsort(table.shop.routes.tasks),
    )
    per_cost = 1 / estimates.rate
    style = Style.table(1, per_cost=per_cost, per_overrun=estimates.rate_of_maxima * per_cost)
    style[0].per_excess, style[0].per_move = 1.0, shop.price.moved * per_cost
    return State(table, stream, estimates.scarcity, steps, style, Spot.table(1))
