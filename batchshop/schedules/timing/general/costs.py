"""What jobs cost by their completions, and runs by their energy. Kernels call these too."""

from collections.abc import Callable

import numpy as np

from batchshop.instances.general.arrays import NO_TERMS, Hours, Jobs, Tariff, Terms
from batchshop.instances.grid import Ints, Numbers
from batchshop.schedules.timing.general.calendars import first_window_until

JOB_SUMS = "weighted_completion", "weighted_tardiness", "tardy_jobs"


def job_cost(price: Terms, weight: Numbers, due: Numbers, done: Numbers) -> Numbers:
    """Returns a job's part of the terms that are sums over jobs, and never gain from a delay."""
    is_late = done > due
    lateness = price.weighted_tardiness * (done - due) + price.tardy_jobs
    return weight * (price.weighted_completion * done + is_late * lateness)


def early_cost(price: Terms, weight: Numbers, early_before: Numbers, done: Numbers) -> Numbers:
    """Returns what a job costs by being done early."""
    return price.weighted_earliness * weight * (early_before - done) * (done < early_before)


def tariff_piece(tariff: Tariff, moment: int) -> int:
    """Returns the last piece of the tariff that begins by that moment."""
    low, high = 0, len(tariff.since)
    while high - low > 1:
        middle = (low + high) >> 1
        if tariff.since[middle] <= moment:
            low = middle
        else:
            high = middle
    return low


def tariff_until(tariff: Tariff, moment: int) -> float:
    """Returns the integral of the price up to that moment."""
    piece = tariff_piece(tariff, moment)
    return tariff.paid[piece] + tariff.price[piece] * (moment - tariff.since[piece])


def tariff_over(tariff: Tariff, hours: Hours, machine: int, start: int, end: int) -> float:
    """Returns the integral of the price over the time that a run works."""
    if not hours.pauses[machine]:
        return tariff_until(tariff, end) - tariff_until(tariff, start)
    staffed, total = hours.staffed, 0.0
    for window in range(first_window_until(staffed, machine, start), staffed.first[machine + 1]):
        if staffed.opens[window] >= end:
            break
        total += tariff_until(tariff, min(end, staffed.closes[window]))
        total -= tariff_until(tariff, max(start, staffed.opens[window]))
    return total


def job_terms(jobs: Jobs, done: Ints) -> Terms:
    """Returns the terms that rise with the jobs' completions. The others are 0."""
    sums = {
        term: float(job_cost(NO_TERMS._replace(**{term: 1.0}), jobs.weight, jobs.due, done).sum())
        for term in JOB_SUMS
    }
    latest = float(np.max(done - jobs.due, initial=0))
    return NO_TERMS._replace(makespan=float(done.max()), max_tardiness=latest, **sums)


FOR_KERNELS: dict[Callable[..., object], bool] = {
    **dict.fromkeys((job_cost, early_cost), True),
    **dict.fromkeys((tariff_piece, tariff_until, tariff_over), False),
}
"""With whether each is small enough to be inlined."""
