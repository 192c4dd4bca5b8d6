"""Scoring a task's placement, in ticks. The lowest score wins.

It scores what it costs the task's own job, the machine time that it uses up, and the delay of the
tasks that it pushes. So a job with time to spare waits for a run that it can share.
"""

import math

from batchshop.heuristics.general.lns.state import InsertionState
from batchshop.heuristics.general.timetable.accounts import energy_cost, moved_rows
from batchshop.heuristics.general.timetable.state import LinkedRun
from batchshop.heuristics.randomness import uniform
from batchshop.instances.general.setups import setup_between
from batchshop.instances.general.ticks import NEVER
from batchshop.schedules.timing.general.costs import early_cost, job_cost
from batchshop.solvers.kernels.compiled import inlined, subkernel

_MOST_PUSHED = 6  # runs that are looked at


@subkernel
def _score_of_times(
    state: InsertionState, number: int, run: LinkedRun, joins: bool, start: int, end: int
) -> float:
    """Returns the score for the terms that can gain from a delay."""
    table, weights, task = state.table, state.weights[0], state.table.shop.tasks[number]
    cost = energy_cost(table, run.machine, start, end)
    if joins:
        cost = max(cost - energy_cost(table, run.machine, run.start, run.end), 0.0)
    job = table.shop.jobs[task.job]
    if task.after_from == task.after_to:
        cost += early_cost(table.shop.price, job.weight, job.early_before, end)
    moved = moved_rows(table, number, run.machine, start)
    return weights.per_cost * cost + weights.per_move * moved


@inlined
def score_of_end(state: InsertionState, number: int, end: int) -> float:
    """Returns the score for a task's end. It never falls, so it bounds all later placements."""
    own, weights = state.notes[number], state.weights[0]
    of_job = weights.per_cost * job_cost(state.table.shop.price, own.weight, own.due, end)
    of_job += weights.per_overrun * max(end - own.target, 0)
    if end > own.deadline:
        penalty = state.table.job_penalty[state.table.shop.tasks[number].job]
        of_job += weights.per_violation * penalty * (end - own.deadline)
    return weights.end_share * end + (1 - weights.end_share) * of_job


@subkernel
def _score_of_pushing(
    state: InsertionState, number: int, run: LinkedRun, joins: bool, end: int, most: float
) -> float:
    """Returns what the tasks lose that are pushed along the machine, until a gap takes it up."""
    table = state.table
    group, family = table.shop.machines[run.machine].setup_group, table.shop.tasks[number].family
    score = _score_of_delay(state, run, end) if joins else 0.0
    for _ in range(_MOST_PUSHED):
        run = table.runs[run.next]
        if not run.count or score >= most:
            break
        start = end + setup_between(table.shop.setup_time, group, family, run.family)
        if start <= run.start:
            break
        family, end = run.family, start + run.length
        score += _score_of_delay(state, run, end)
    return score


@inlined
def _score_of_delay(state: InsertionState, run: LinkedRun, end: int) -> float:
    """Returns what a run's members lose if it ends at that time."""
    score, member = 0.0, run.first
    for _ in range(run.count):
        score += score_of_end(state, member, end) - score_of_end(state, member, run.end)
        member = state.table.members[member].next
    state.table.scratch[0].work += run.count
    return score


@inlined
def consider(
    state: InsertionState,
    number: int,
    run: LinkedRun,
    joins: bool,
    start: int,
    end: int,
    machine_time: int,
    cost: float,
    push: float,
) -> None:
    """Scores a placement, and keeps it if it is the best so far and is not skipped by chance.

    The task joins `run`, or else follows it. `machine_time` and `cost` are what it adds to the
    machine and to the objective, and `push` is the sum of the delays of the tasks next to it.
    """
    weights, placement = state.weights[0], state.placement[0]
    score = score_of_end(state, number, end) + weights.per_cost * cost
    score += weights.machine_time * state.scarcity[run.machine] * machine_time
    score += max(start - placement.latest_start, 0) + max(end - placement.latest_end, 0)
    score += weights.push * push if push else 0.0
    state.table.scratch[0].work += 1
    if state.table.shop.may_wait and start < NEVER and score < placement.score:
        score += _score_of_times(state, number, run, joins, start, end)
    if push and weights.looks_ahead and start < NEVER and score < placement.score:
        score += _score_of_pushing(state, number, run, joins, end, placement.score - score)
    is_better = start < NEVER and score < placement.score
    if is_better and (placement.score == math.inf or uniform(state.stream) >= weights.skip_chance):
        placement.score, placement.start, placement.end = score, start, end
        placement.run, placement.joins = run.number, joins
        placement.not_before = placement.trial_not_before
