"""Scoring a task's place, in ticks. The lowest score wins.

A place scores what it costs the task's own job, the machine time that it uses up, and the delay of
the tasks that it pushes. So a job with time to spare waits for a run that it can share.
"""

import math

from batchshop.heuristics.general.lns.state import State
from batchshop.heuristics.general.timetable.accounts import energy_cost, moved_rows
from batchshop.heuristics.general.timetable.state import Run
from batchshop.heuristics.randomness import uniform
from batchshop.instances.general.setups import setup_between
from batchshop.instances.general.ticks import NEVER
from batchshop.schedules.timing.general.costs import early_cost, job_cost
from batchshop.solvers.kernels.compiled import inlined, subkernel

_MOST_PUSHED = 6  # runs that are looked at


@subkernel
def _score_of_times(
    state: State, number: int, run: Run, joins: bool, start: int, end: int
) -> float:
    """For the terms that can gain from a delay."""
    table, style, task = state.table, state.style[0], state.table.shop.tasks[number]
    cost = energy_cost(table, run.machine, start, end)
    if joins:
        cost = max(cost - energy_cost(table, run.machine, run.start, run.end), 0.0)
    job = table.shop.jobs[task.job]
    if task.after_from == task.after_to:
        cost += early_cost(table.shop.price, job.weight, job.early_before, end)
    return style.per_cost * cost + style.per_move * moved_rows(table, number, run.machine, start)


@inlined
def score_of_end(state: State, number: int, end: int) -> float:
    """It never falls as the end rises, so it is a bound on all later places."""
    step, style = state.steps[number], state.style[0]
    own = style.per_cost * job_cost(state.table.shop.price, step.weight, step.due, end)
    own += style.per_overrun * max(end - step.target, 0)
    if end > step.deadline:
        urgency = state.table.urgency[state.table.shop.tasks[number].job]
        own += style.per_excess * urgency * (end - step.deadline)
    return style.haste * end + (1 - style.haste) * own


@subkernel
def _score_of_pushing(
    state: State, number: int, run: Run, joins: bool, end: int, most: float
) -> float:
    """What the tasks lose that are pushed along the machine, until a gap takes up the delay."""
    table = state.table
    stage, family = table.shop.machines[run.machine].stage, table.shop.tasks[number].family
    score = _score_of_delay(state, run, end) if joins else 0.0
    for _ in range(_MOST_PUSHED):
        run = table.runs[run.next]
        if not run.count or score >= most:
            break
        start = end + setup_between(table.shop.setup_time, stage, family, run.family)
        if start <= run.start:
            break
        family, end = run.family, start + run.length
        score += _score_of_delay(state, run, end)
    return score


@inlined
def _score_of_delay(state: State, run: Run, end: int) -> float:
    score, member = 0.0, run.first
    for _ in range(run.count):
        score += score_of_end(state, member, end) - score_of_end(state, member, run.end)
        member = state.table.members[member].next
    state.table.scratch[0].work += run.count
    return score


@inlined
def consider(
    state: State,
    number: int,
    run: Run,
    joins: bool,
    start: int,
    end: int,
    machine_time: int,
    cost: float,
    push: float,
) -> None:
    style, spot = state.style[0], state.spot[0]
    score = score_of_end(state, number, end) + style.per_cost * cost
    score += style.machine_time * state.scarcity[run.machine] * machine_time
    score += max(start - spot.latest_start, 0) + max(end - spot.latest_end, 0)
    score += style.push * push if push else 0.0
    state.table.scratch[0].work += 1
    if state.table.shop.may_wait and start < NEVER and score < spot.score:
        score += _score_of_times(state, number, run, joins, start, end)
    if push and style.looks_ahead and start < NEVER and score < spot.score:
        score += _score_of_pushing(state, number, run, joins, end, spot.score - score)
    is_better = start < NEVER and score < spot.score
    if is_better and (spot.score == math.inf or uniform(state.stream) >= style.blink):
        spot.score, spot.start, spot.run, spot.joins = score, start, run.number, joins
        spot.end, spot.wish = end, spot.aim
