"""Pseudo-schedules of one machine that never waits: a job may come again, though not at once.

This is the state-space relaxation of Abdul-Razaq and Potts (1988). For each end, the recursion
keeps the cheapest sequence, and the cheapest with another last job, so that no job follows itself.
"""

import math
from collections.abc import Iterator

from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.kernels.compiled import kernel

_NO_JOB = -1


@kernel
def cheapest_sequences(cost: Floats, time: Ints, dual: Floats, value: Floats, last: Ints) -> None:
    """Sets, for each end, the `value` and the `last` job of those two sequences.

    A job pays `cost[end, job]` and earns its dual. Each has to take some time.
    """
    value[0, 0], value[0, 1], last[0, 0] = 0.0, 0.0, _NO_JOB
    for end in range(1, len(value)):
        best, second, best_job, second_job = math.inf, math.inf, _NO_JOB, _NO_JOB
        for job in range(len(time)):
            start = end - time[job]
            if start >= 0:
                before = value[start, 1 if last[start, 0] == job else 0]
                total = before + cost[end, job] - dual[job]
                if total < best:
                    best, second, best_job, second_job = total, best, job, best_job
                elif total < second:
                    second, second_job = total, job
        value[end, 0], value[end, 1] = best, second
        last[end, 0], last[end, 1] = best_job, second_job


def jobs_until(end: int, time: Ints, last: Ints) -> Iterator[tuple[int, int]]:
    """Yields each job of the cheapest sequence that ends then, with its own end, the last first."""
    job = _NO_JOB
    while end:
        job = last.item(end, 1 if last.item(end, 0) == job else 0)
        yield job, end
        end -= time.item(job)
