"""The terms of the objective."""

import math
from collections.abc import Sequence
from itertools import chain
from operator import attrgetter

from batchshop.instances.general.parts import Job
from batchshop.instances.general.values import DELAY_TERMS, PENALTIES
from batchshop.schedules.checker.general.floor import Floor
from batchshop.schedules.checker.rules import FLOAT_NOISE, differ

# The fields beyond the basic rules. Each is None unless it is given.
_FURTHER_OF_SHOP = ("resources", "tariff", "now", "fixed", "previous", "then")
_FURTHER_OF_MACHINE = ("staffed", "unstaffed", "needs", "setup_needs", "power", "limits")
_FURTHER_OF_JOB = ("after", "measures", "penalty")
_FURTHER_OF_STEP = ("holds", "lot_time", "within")


def tardiness(job: Job, done: float) -> float:
    """Returns how long after its due date the job is done, without a float's noise."""
    if job.due is None or done - job.due <= FLOAT_NOISE * abs(job.due):
        return 0.0
    return done - job.due


def earliness(job: Job, done: float) -> float:
    """Returns how long before its due date the job is done, without a float's noise."""
    if job.due is None or job.due - done <= FLOAT_NOISE * abs(job.due):
        return 0.0
    return job.due - done


def objective(floor: Floor) -> float:
    """Returns the sum of the terms, each times its multiplier, and the penalties."""
    multipliers = floor.instance.multipliers
    values = _regular_terms(floor) | (_delay_terms(floor) if _counts_delay_terms(floor) else {})
    parts = (values[term] * factor for term, factor in multipliers.items())
    return math.fsum([*parts, _penalties(floor)])


def terms(floor: Floor) -> dict[str, float]:
    """Returns the regular terms' values, and under further rules also those of the delay terms."""
    everything = _counts_delay_terms(floor) or _has_further_rules(floor)
    values = _regular_terms(floor) | (_delay_terms(floor) if everything else {})
    return values | ({PENALTIES: _penalties(floor)} if floor.instance.has_penalties else {})


def _penalties(floor: Floor) -> float:
    return math.fsum(job.penalty or 0.0 for job in floor.declined.values())


def _regular_terms(floor: Floor) -> dict[str, float]:
    done, runs = floor.completions(), [run for runs in floor.sequences for run in runs]
    late = [(job.weight, tardiness(job, done[job.id])) for job in floor.made]
    in_ovens = [run for run in runs if run.stage.kind == "oven" and not run.is_history]
    return {
        "makespan": max(done.values(), default=0.0),
        "weighted_completion": math.fsum(job.weight * done[job.id] for job in floor.made),
        "weighted_tardiness": math.fsum(weight * time for weight, time in late),
        "tardy_jobs": math.fsum(weight for weight, time in late if time),
        "max_tardiness": max((time for _, time in late), default=0.0),
        "oven_time": math.fsum(run.working_time for run in in_ovens),
        "setup_time": math.fsum(run.setup_time for run in runs),
        "setup_cost": math.fsum(run.setup_cost for run in runs),
    }


def _delay_terms(floor: Floor) -> dict[str, float]:
    done = floor.completions()
    early = (job.weight * earliness(job, done[job.id]) for job in floor.made)
    return {
        "weighted_earliness": math.fsum(early),
        "energy_cost": math.fsum(map(floor.energy_cost, chain(*floor.sequences))),
        "moved": _moved(floor),
    }


def _moved(floor: Floor) -> float:
    count = 0.0
    for was in floor.instance.previous or ():
        key = was.job, was.step
        if key in floor.stays and key not in floor.history and key not in floor.pinned:
            row = floor.stays[key].row
            count += floor.machine_id(row) != was.machine or differ(row.start, was.start)
    return count


def _counts_delay_terms(floor: Floor) -> bool:
    return not floor.instance.multipliers.keys().isdisjoint(DELAY_TERMS)


def _has_further_rules(floor: Floor) -> bool:
    jobs = floor.instance.jobs
    return (
        _any_given([floor.instance], _FURTHER_OF_SHOP)
        or _any_given(list(chain(*floor.machines)), _FURTHER_OF_MACHINE)
        or _any_given(jobs, _FURTHER_OF_JOB)
        or _any_given([step for job in jobs for step in job.steps], _FURTHER_OF_STEP)
        or any(job.release < 0 for job in jobs)
    )


def _any_given(parts: Sequence[object], fields: Sequence[str]) -> bool:
    return any(value is not None for name in fields for value in map(attrgetter(name), parts))
