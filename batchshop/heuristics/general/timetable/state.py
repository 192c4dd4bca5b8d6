"""The timetable's records."""

from typing import NamedTuple

import numpy as np

from batchshop.heuristics.general.tables import Tables, tables_of
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import owners
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.kernels.records import Index, Record, Small, Table

NO_RUN = 0
"""The run of a task that has no place. It is the first machine's sentinel, which has no members."""

UNUSED = -1
JOURNAL_A_TASK = 16
_PLENTY = 2**55
_MOST_BUCKETS = 2048


class Run(Record):
    """Each machine's list is a ring through its *sentinel*: an empty run that has its number."""

    start: int
    end: int
    next: Index
    previous: Index
    family: Small
    count: Small  # of its members
    load: int
    length: int
    setup: int
    machine: Index
    first: Index  # of its members
    max_time: int  # the least of its members'
    latest_start: int  # likewise
    latest_end: int
    wish: int  # it starts no sooner, since a delay can pay
    is_pinned: bool
    setup_price: float
    cost: float  # its part of the objective
    excess: float  # by how many ticks it breaks its rules
    number: Index


class Member(Record):
    run: Index
    next: Index  # in that run, unless it is the last
    number: Index


class Completion(Record):
    done: int
    number: Index


class Totals(Record):
    """With the lengths of the journals, so that a copy is a checkpoint to go back to."""

    cost: float  # the terms that are sums
    guide: float  # a small charge on every job's completion
    excess: float  # the ticks by which rules are broken, times their urgencies
    broken: int  # deadlines, resources, and runs that are too late or too light
    short: int  # the ticks for which resources are overdrawn
    overuse: float  # those ticks, each times how many typical amounts are lacking
    unplaced: int  # tasks
    free: int  # the first of the runs that are in no list
    saved_runs: int
    saved_members: int
    saved_completions: int


class Queued(Record):
    """A run that waits to be retimed."""

    key: int  # its start when it was queued
    number: Index


class Visit(Record):
    """What `settle` knows of a run."""

    turn: int  # the call in which it was last retimed
    times: Small  # how often, in that call
    queued: bool
    stale: bool  # whether a bound on its start has changed since it was retimed
    tied: bool  # whether it is in the group that is being retimed
    claimed: bool  # whether its resources are taken
    was_short: bool  # whether it last had to wait for one


class Level(Record):
    """Each resource's list begins with the level that has its number."""

    since: int
    free: int
    resource: Small  # or UNUSED
    next: Index
    previous: Index
    number: Index


class Demand(Record):
    """What a run wants of one resource."""

    resource: int
    run: int
    setup: int
    kept: int  # by its pieces, from its end
    until: int
    is_new: bool  # whether that is more than its pieces bring


class Times(Record):
    start: int
    end: int
    number: Index


class Scratch(Record):
    queued: int
    turn: int
    spare_level: int  # the first that is in no list
    demands: int  # how many are listed
    give_up: int  # the last start that a fitting tries for its resources
    was_short: bool  # whether the last fitting had to wait for one
    work: int  # in steps of about 10 ns, which measure a search in place of the clock


class Scale(Record):
    length: int  # of a typical task
    guide: float  # what a tick of a job's completion adds to the guide
    overrun: float  # and a tick past its target
    bucket: int  # the ticks that one finger covers, as a power of 2
    urgency: float  # what a tick of overuse counts
    per_excess: float  # what a tick of a broken rule costs


class Timetable(NamedTuple):
    shop: Tables
    runs: Table[Run]
    members: Table[Member]  # by task
    done: Ints  # by job; no sooner than if it had the shop to itself
    target: Ints  # by job, a completion past which it nears a maximum of the objective
    urgency: Floats  # by job, what a tick past its deadline counts
    machine_urgency: Floats  # likewise, for the excess of its runs
    totals: Table[Totals]  # the present ones, and then checkpoints
    saved_runs: Table[Run]
    saved_members: Table[Member]
    saved_completions: Table[Completion]
    queue: Table[Queued]  # a heap by start
    visits: Table[Visit]  # by run
    group: Table[Times]  # runs that are retimed together, as they were
    fingers: Ints  # by machine and stretch of time: a run that was last seen there
    levels: Table[Level]
    level_fingers: Ints  # by resource, likewise; the last is the level that was last seen at all
    demands: Table[Demand]
    scratch: Table[Scratch]  # one record
    scale: Table[Scale]  # likewise


def empty_timetable(shop: Shop) -> Timetable:
    tables, tasks, machines = tables_of(shop), shop.task_count, len(shop.machines.stage)
    number = np.arange(machines + tasks + 1)
    runs = Run.table(len(number), number=number, next=number + (number >= machines))
    runs["previous"][:machines] = runs["machine"][:machines] = number[:machines]
    runs["family"][:machines] = shop.machines.last_family
    runs["end"][:machines] = shop.machines.free
    journal = JOURNAL_A_TASK * (tasks + 16)
    totals = Totals.table(int(np.diff(tables.routes.first).max()) + 2)
    totals[0].unplaced, totals[0].free = tasks, machines
    buckets = int(np.clip(2 * tasks // machines, 1, _MOST_BUCKETS))
    levels, spare_level = _levels(shop)
    resources = len(shop.resources.amounts.first) - 1
    totals[0].short = int((shop.resources.amounts.amount < 0).any())
    return Timetable(
        shop=tables,
        runs=runs,
        members=Member.table(tasks, number=np.arange(tasks)),
        done=tables.jobs["soonest"].copy(),
        target=np.full(len(shop), NEVER),
        urgency=np.ones(len(shop)),
        machine_urgency=np.ones(machines),
        totals=totals,
        saved_runs=Run.table(journal),
        saved_members=Member.table(journal),
        saved_completions=Completion.table(journal),
        queue=Queued.table(len(number)),
        visits=Visit.table(len(number)),
        group=Times.table(len(number)),
        fingers=np.zeros((machines, buckets), np.int64),
        levels=levels,
        level_fingers=np.zeros((resources, buckets + 1), np.int64),
        demands=Demand.table(resources),
        scratch=Scratch.table(1, spare_level=spare_level, give_up=NEVER),
        scale=Scale.table(
            1, length=shop.shortest.mean().round(), bucket=_bucket(shop, buckets), urgency=1
        ),
    )


def _levels(shop: Shop) -> tuple[Table[Level], int]:
    """With room for every use, and the first that is spare. Before `now` there is plenty."""
    (amounts, needs, holds), before = shop.resources, np.diff(shop.tasks.before)[:, 0]
    resources, owner = len(amounts.first) - 1, owners(amounts.first)
    uses = 2 * np.diff(needs.first).max() * shop.task_count + np.diff(holds.first) @ (2 + before)
    used = 2 * resources + len(owner)
    number = np.arange(used + 2 * uses + 2)
    levels = Level.table(len(number), number=number, next=number + 1, resource=UNUSED)
    levels["resource"][:used] = np.r_[:resources, owner, :resources]
    levels["since"][:used] = np.r_[[-NEVER] * resources, amounts.since, [NEVER] * resources].astype(
        np.int64
    )
    levels["free"][:used] = np.r_[[_PLENTY] * resources, amounts.amount, [0] * resources]
    order = np.argsort(levels["resource"][:used], kind="stable")
    levels["next"][order[:-1]], levels["previous"][order[1:]] = order[1:], order[:-1]
    return levels, used


def _bucket(shop: Shop, buckets: int) -> int:
    """Fingers wrap around, so a poor guess of the schedule's length only makes for longer walks."""
    work = np.bincount(shop.tasks.stage, shop.shortest, len(shop.stages.is_oven))
    length = np.ptp(shop.jobs.release) + 2 * (work / np.diff(shop.stages.first_machine)).max()
    return int(length / buckets).bit_length()
