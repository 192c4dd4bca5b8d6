"""Carrying a plan over to a shop whose orders, routes, machines or hours may differ."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from batchshop.instances.general import General
from batchshop.instances.general.parts import Equipped, Job
from batchshop.schedules.checker.general import Floor, Run
from batchshop.schedules.checker.rules import exceeds
from batchshop.schedules.saved_plans import NamedRow, job_of_piece, legend_of, named
from batchshop.schedules.schedule import Operation, Schedule, StepOperation

Key = tuple[str, int]
"""A piece, and a step of its route."""

Placed = dict[Key, NamedRow]
"""Rows of a plan, by piece and step."""


class Carried(NamedTuple):
    """A plan's rows under the shop's pieces and steps, and those that fit none."""

    rows: Placed
    gone: list[NamedRow]


def jobs_by_piece(shop: General) -> dict[str, Job]:
    """Returns the job of each piece, by the piece's id."""
    return {piece: job for job in shop.jobs for piece in job.piece_ids}


def machines_by_name(shop: General) -> dict[tuple[str, str], Equipped]:
    """Returns each machine by its stage's name and its own."""
    return {(stage.id, each.id): each for stage in shop.stages for each in stage.equipped()}


def history_of(shop: General) -> Iterator[NamedRow]:
    """Yields the shop's own history as rows of a plan."""
    jobs = jobs_by_piece(shop)
    for row in shop.history:
        stage = jobs[row.job].steps[row.step - 1].stage
        yield NamedRow(row.job, row.step, stage, row.machine, None, row.start, row.end or 0.0)


def carried(plan: Schedule, shop: General) -> Carried:
    """Returns the plan's rows under the shop's own pieces and steps.

    A piece's k-th stay at a stage is its k-th step there, wherever that now is in its route.
    """
    jobs, found = jobs_by_piece(shop), Carried({}, [])
    visits = Counter[tuple[str, str]]()  # so far, by piece and stage
    rows = sorted(named(plan, legend_of(plan), shop), key=lambda row: row.start)
    renamed = _renamed_pieces(shop, jobs.keys(), {row.job for row in rows}) | _open_pieces(
        shop, rows
    )
    for row in rows:
        piece = renamed.get(row.job, row.job)
        route = jobs[piece].steps if piece in jobs else ()
        steps = [number for number, step in enumerate(route, 1) if step.stage == row.stage]
        if (visit := visits[piece, row.stage]) < len(steps):
            found.rows[piece, steps[visit]] = row._replace(job=piece, step=steps[visit])
        else:
            found.gone.append(row)
        visits[piece, row.stage] += 1
    return found


def _renamed_pieces(
    shop: General, in_shop: Collection[str], in_plan: Collection[str]
) -> dict[str, str]:
    """Returns today's name of the first piece of each job that has gone from or to one piece."""
    renamed = {}
    for job in shop.jobs:
        former = job.id if job.count > 1 else f"{job.id}#1"
        if former not in in_shop and job.piece_ids[0] not in in_plan:
            renamed[former] = job.piece_ids[0]
    return renamed


def fewer_pieces(shop: General, plan: Iterable[Operation | NamedRow]) -> dict[str, list[str]]:
    """Returns the plan's pieces of each job that has fewer of them today, as they are done."""
    counts, done = {job.id: job.count for job in shop.jobs}, dict[str, float]()
    for row in plan:
        done[row.job] = max(done.get(row.job, row.end), row.end)
    pieces = defaultdict[str, list[str]](list)
    for piece in sorted(done.keys() - counts.keys(), key=lambda piece: (done[piece], piece)):
        pieces[job_of_piece(piece)].append(piece)
    return {job: own for job, own in pieces.items() if len(own) > counts.get(job, math.inf)}


def is_open(shop: General, job: Job) -> bool:
    """Returns whether the shop says that none of a job's pieces is finished."""
    told = {(row.job, row.step) for row in shop.pending or () if row.status == "not_finished"}
    return all((piece, len(job.steps)) in told for piece in job.piece_ids)


def _open_pieces(shop: General, rows: Sequence[NamedRow]) -> dict[str, str]:
    """Returns today's names of the pieces of jobs with fewer open ones, which are the last ones."""
    renamed, fewer = dict[str, str](), fewer_pieces(shop, rows) if shop.pending else {}
    for job in (job for job in shop.jobs if job.id in fewer and is_open(shop, job)):
        renamed |= dict.fromkeys(fewer[job.id], "")
        renamed |= dict(zip(fewer[job.id][-job.count :], job.piece_ids, strict=True))
    return renamed


def with_own_ends(shop: General, schedule: Schedule) -> Schedule:
    """Returns the schedule with each run as long as this shop's times and shifts make it."""
    floor = Floor(shop, schedule)
    ends = {stay.key: end for run, end in _ends(floor) for stay in run.stays}
    return Schedule(
        StepOperation(*key, row.stage, row.machine, row.batch, row.start, ends.get(key, row.end))
        for key, (row, _, _) in floor.stays.items()
    )


def _ends(floor: Floor) -> Iterator[tuple[Run, float]]:
    """Yields each run that is no history with its end, unless its shifts run out before that."""
    for run in (run for runs in floor.sequences for run in runs if not run.is_history):
        first = run.stays[0]
        left = max(stay.step.time_on(run.machine.id) or 0.0 for stay in run.stays)
        if run.stage.kind == "lot":
            left = left * first.job.count + (first.step.lot_time or 0.0)
        if not run.may_pause:
            yield run, run.start + left
            continue
        for opens, closes in run.machine.staffed or ():
            begin, end = max(opens, run.start), math.inf if closes is None else closes
            if not exceeds(begin + left, end):
                yield run, begin + left
                break
            left -= max(end - begin, 0.0)
