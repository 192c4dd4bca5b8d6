"""The timetable's records. All times are in ticks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.heuristics.general.tables import Tables, tables_of
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import owners
from batchshop.instances.general.ticks import FAR, NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.kernels.records import Index, Record, Small, Table

NO_RUN = 0
"""The run of a task that has no place. It is the first machine's sentinel, which has no members."""

DECLINED = -FAR
"""The completion of a job that is declined. It is before any date, and so in no maximum."""
UNUSED = -1
"""The resource of a spare level."""

JOURNAL_SLACK = 16
"""The entries that are kept free for the few saves between two looks at the journal's room."""

_JOURNAL_A_TASK = 16  # entries; a move that needs more is given up
_PLENTY = 2**55  # of a resource: more than any demand, and far from overflow
_MOST_BUCKETS = 2048  # stretches of time that have a hint of their own


class LinkedRun(Record):
    """A run in its machine's list.

    The list is a ring through the machine's *sentinel*: an empty run that has the machine's number,
    its last family and the end of its history. Spare runs are empty too, and chained by `next`.
    """

    start: int  # after its setup
    end: int
    next: Index
    previous: Index
    family: Small
    count: Small  # of its members
    load: int  # their total size
    length: int  # the longest of their times; a pause makes the run last longer
    setup: int  # the time of the setup before it
    machine: Index
    first: Index  # of its members
    max_time: int  # the least of its members'
    latest_start: int  # likewise
    latest_end: int  # likewise
    not_before: int  # a start that the search imposes, since a delay can pay; else 0
    is_pinned: bool  # whether a member is
    setup_price: float  # what its setup adds to the objective
    cost: float  # its part of the objective, with that
    violation: float  # by how many ticks it breaks its rules
    rent: float  # its setup's part of the guide
    number: Index  # its own, so that a saved copy knows where it belongs


class Member(Record):
    """A task's entry in its run's list of members."""

    run: Index  # or NO_RUN
    next: Index  # in that run; of no meaning for the last, so go by the run's `count`
    number: Index  # the task's


class Completion(Record):
    """A job's completion, as the journal saves it."""

    done: int
    number: Index  # the job's


class Totals(Record):
    """The sums over a timetable, and the lengths of its journals: a copy is a checkpoint."""

    cost: float  # the objective's terms that are sums
    guide: float  # a small charge on every job's completion, which leads across plateaus
    violation: float  # the ticks by which rules are broken, times their penalties
    broken: int  # missed deadlines, runs that are too late or too light, and 1 for any overuse
    short_ticks: int  # the ticks for which resources are overdrawn
    overuse: float  # those ticks, each times how many typical amounts are lacking
    unplaced: int  # tasks, of the jobs that are not declined
    spare_run: int  # the first of the runs that are in no list
    saved_runs: int  # entries in that journal
    saved_members: int  # likewise
    saved_completions: int  # likewise


class Queued(Record):
    """A run that waits to be retimed."""

    key: int  # its start when it was queued
    number: Index


class Visit(Record):
    """What `settle` knows of a run. It has no journal."""

    call: int  # the call of `settle` in which it was last retimed
    retimings: Small  # how often, in that call
    queued: bool  # whether it is in the queue
    stale: bool  # whether a bound on its start has changed since it was retimed
    tied: bool  # whether it is in the group that is being retimed
    claimed: bool  # whether its resources are taken
    was_short: bool  # whether it last had to wait for one


class Level(Record):
    """What is free of a resource, from one moment until the next level's.

    Each resource's list begins with the level that has its number, and ends with one since NEVER.
    """

    since: int
    free: int  # below 0 where it is overdrawn
    resource: Small  # or UNUSED
    next: Index
    previous: Index
    number: Index  # its own


class Demand(Record):
    """What a run wants of one resource."""

    resource: int
    run: int  # the amount during the run
    setup: int  # and during its setup
    kept: int  # and from its end on, by its pieces
    until: int  # the first start of those pieces' next steps
    is_new: bool  # whether it wants more than its pieces bring


class RunTimes(Record):
    """A run's times, set aside while its group is retimed."""

    start: int
    end: int
    number: Index  # the run's


class Scratch(Record):
    """The counters and working values that `roll_back` does not restore."""

    queued: int  # runs
    settle_calls: int
    spare_level: int  # the first that is in no list
    demands: int  # how many are listed
    give_up: int  # the last start that `fit` tries for its resources
    was_short: bool  # whether the last `fit` had to wait for one
    work: int  # in steps of about 10 ns, which measure a search in place of the clock


class Scale(Record):
    """The shop's typical sizes, and the prices that the search puts beside the objective."""

    length: int  # of a typical task
    guide: float  # what a tick of a job's completion adds to the guide
    overrun: float  # and a tick past its target
    bucket_bits: int  # a hint covers 2 ** bucket_bits ticks
    overuse_penalty: float  # how many ticks of violation a tick of overuse counts
    per_violation: float  # what a tick of violation costs
    most_overdue: float  # the violation of a deadline that is missed by far


class Timetable(NamedTuple):
    """A shop's runs with their times, their totals, and the journal of the present move."""

    shop: Tables
    runs: Table[LinkedRun]  # the sentinels come first
    members: Table[Member]  # by task
    done: Ints  # by job, its completion; no sooner than if it had the shop to itself, or DECLINED
    target: Ints  # by job, a completion past which it nears a maximum of the objective
    job_penalty: Floats  # by job, how many ticks of violation a tick past its deadline counts
    machine_penalty: Floats  # by machine, likewise for the violations of its runs
    setup_rent: Floats  # by machine, what a tick of setup adds to the guide
    totals: Table[Totals]  # the present ones, and then checkpoints
    saved_runs: Table[LinkedRun]  # the journals: records as they were before each change
    saved_members: Table[Member]
    saved_completions: Table[Completion]
    queue: Table[Queued]  # a heap by start
    visits: Table[Visit]  # by run
    group: Table[RunTimes]  # the runs that are retimed together
    run_hints: Ints  # by machine and stretch of time: a run last seen there, to search from
    levels: Table[Level]
    level_hints: Ints  # by resource, likewise; the last is the level that was last seen at all
    demands: Table[Demand]  # of the run that is being fitted
    scratch: Table[Scratch]  # one record
    scale: Table[Scale]  # likewise


def decline_at_once(table: Timetable, declined: NDArray[np.bool_]) -> None:
    """Declines jobs in an empty timetable, whose totals are yet to be counted."""
    table.done[declined] = DECLINED
    table.totals[0].unplaced -= declined[table.shop.tasks["job"]].sum()


def empty_timetable(shop: Shop) -> Timetable:
    """Returns a timetable in which no task has a place."""
    tables, tasks, machines = tables_of(shop), shop.task_count, len(shop.machines.stage)
    number = np.arange(machines + tasks + 1)
    runs = LinkedRun.table(len(number), number=number, next=number + (number >= machines))
    runs["previous"][:machines] = runs["machine"][:machines] = number[:machines]
    runs["family"][:machines] = shop.machines.last_family
    runs["end"][:machines] = shop.machines.free
    journal = _JOURNAL_A_TASK * (tasks + JOURNAL_SLACK)
    longest_route = int(np.diff(tables.routes.first).max())
    totals = Totals.table(2 + longest_route)  # the present, the move's checkpoint, and each step's
    totals[0].unplaced, totals[0].spare_run = tasks, machines
    buckets = int(np.clip(2 * tasks // machines, 1, _MOST_BUCKETS))
    levels, spare_level = _levels(shop)
    resources = len(shop.resources.amounts.first) - 1
    totals[0].short_ticks = int((shop.resources.amounts.amount < 0).any())
    return Timetable(
        shop=tables,
        runs=runs,
        members=Member.table(tasks, number=np.arange(tasks)),
        done=tables.jobs["soonest"].copy(),
        target=np.full(len(shop), NEVER),
        job_penalty=np.ones(len(shop)),
        machine_penalty=np.ones(machines),
        setup_rent=np.zeros(machines),
        totals=totals,
        saved_runs=LinkedRun.table(journal),
        saved_members=Member.table(journal),
        saved_completions=Completion.table(journal),
        queue=Queued.table(len(number)),
        visits=Visit.table(len(number)),
        group=RunTimes.table(len(number)),
        run_hints=np.zeros((machines, buckets), np.int64),
        levels=levels,
        level_hints=np.zeros((resources, buckets + 1), np.int64),
        demands=Demand.table(resources),
        scratch=Scratch.table(1, spare_level=spare_level, give_up=NEVER),
        scale=Scale.table(
            1,
            length=shop.shortest.mean().round(),
            bucket_bits=_bucket_bits(shop, buckets),
            overuse_penalty=1,
            most_overdue=np.inf,
        ),
    )


def _levels(shop: Shop) -> tuple[Table[Level], int]:
    """Returns the resources' levels with room for every use, and the first that is spare.

    Before `now` there is plenty of each.
    """
    (amounts, needs, holds), before = shop.resources, np.diff(shop.tasks.before)[:, 0]
    resources, owner = len(amounts.first) - 1, owners(amounts.first)
    uses = 2 * np.diff(needs.first).max() * shop.task_count + np.diff(holds.first) @ (2 + before)
    used = 2 * resources + len(owner)
    number = np.arange(used + 2 * uses + 2)
    levels = Level.table(len(number), number=number, next=number + 1, resource=UNUSED)
    levels["resource"][:used] = np.r_[:resources, owner, :resources]
    never = np.full(resources, NEVER)
    levels["since"][:used] = np.r_[-never, amounts.since, never]
    levels["free"][:used] = np.r_[[_PLENTY] * resources, amounts.amount, [0] * resources]
    order = np.argsort(levels["resource"][:used], kind="stable")
    levels["next"][order[:-1]], levels["previous"][order[1:]] = order[1:], order[:-1]
    return levels, used


def _bucket_bits(shop: Shop, buckets: int) -> int:
    """Returns the `bucket_bits` with which so many buckets cover a guess of the makespan.

    Hints wrap around, so a poor guess only makes the searches from them longer.
    """
    work = np.bincount(shop.tasks.stage, shop.shortest, len(shop.stages.is_oven))
    length = np.ptp(shop.jobs.release) + 2 * (work / np.diff(shop.stages.first_machine)).max()
    return int(length / buckets).bit_length()
