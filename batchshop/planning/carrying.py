"""Carrying a plan over to a shop whose orders, routes, machines or hours may differ."""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple

from batchshop.instances.general import General
from batchshop.instances.general.parts import Job
from batchshop.schedules.checker.general import Floor, Run
from batchshop.schedules.checker.rules import exceeds
from batchshop.schedules.saved_plans import NamedRow, legend_of, named
from batchshop.schedules.schedule import Schedule, StepOperation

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


def carried(plan: Schedule, shop: General) -> Carried:
    """Returns the plan's rows under the shop's own pieces and steps.

    A piece's k-th stay at a stage is its k-th step there, wherever that now is in its route.
    """
    jobs, found = jobs_by_piece(shop), Carried({}, [])
    visits = Counter[tuple[str, str]]()  # so far, by piece and stage
    rows = sorted(named(plan, legend_of(plan), shop), key=lambda row: row.start)
    renamed = _renamed_pieces(shop, jobs.keys(), {row.job for row in rows})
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
