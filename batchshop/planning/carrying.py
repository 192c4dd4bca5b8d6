"""Carrying a plan over to a shop whose orders, routes, machines or hours may differ."""

import math
from collections import Counter
from collections.abc import Iterator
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


class Carried(NamedTuple):
    """A plan's rows under the shop's pieces and steps, and those that fit none."""

    rows: Placed
    gone: list[NamedRow]


def jobs_by_piece(shop: General) -> dict[str, Job]:
    return {piece: job for job in shop.jobs for piece in job.piece_ids}


def carried(plan: Schedule, shop: General) -> Carried:
    """A piece's k-th stay at a stage is its k-th step there, wherever that now is in its route."""
    jobs, seen, found = jobs_by_piece(shop), Counter[tuple[str, str]](), Carried({}, [])
    rows = sorted(named(plan, legend_of(plan), shop), key=lambda row: row.start)
    pieces = {row.job for row in rows}
    # An order's only piece is the first of several, and the other way round.
    alias = {
        other: job.piece_ids[0]
        for job in shop.jobs
        if (other := job.id if job.count > 1 else f"{job.id}#1") not in jobs
        and job.piece_ids[0] not in pieces
    }
    for row in rows:
        piece = alias.get(row.job, row.job)
        route = jobs[piece].steps if piece in jobs else ()
        steps = [number for number, step in enumerate(route, 1) if step.stage == row.stage]
        if (visit := seen[piece, row.stage]) < len(steps):
            found.rows[piece, steps[visit]] = row._replace(job=piece, step=steps[visit])
        else:
            found.gone.append(row)
        seen[piece, row.stage] += 1
    return found


def with_due_ends(shop: General, schedule: Schedule) -> Schedule:
    """With the same starts, and each run as long as this shop's times and shifts make it."""
    floor = Floor(shop, schedule)
    ends = {stay.key: end for run, end in _ends(floor) for stay in run.stays}
    return Schedule(
        StepOperation(*key, row.stage, row.machine, row.batch, row.start, ends.get(key, row.end))
        for key, (row, _, _) in floor.stays.items()
    )


def _ends(floor: Floor) -> Iterator[tuple[Run, float]]:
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
