"""What jobs cost by their completions, for Python and for kernels alike."""

import numpy as np

from batchshop.instances.general.arrays import NO_TERMS, Jobs, Terms
from batchshop.instances.grid import Ints, Numbers

JOB_SUMS = "weighted_completion", "weighted_tardiness", "tardy_jobs"


def job_cost(price: Terms, weight: Numbers, due: Numbers, done: Numbers) -> Numbers:
    """A job's part of the terms that are sums over jobs."""
    is_late = done > due
    lateness = price.weighted_tardiness * (done - due) + price.tardy_jobs
    return weight * (price.weighted_completion * done + is_late * lateness)


def job_terms(jobs: Jobs, done: Ints) -> Terms:
    """The terms that follow from the jobs' completions. The others are 0."""
    sums = {
        term: float(job_cost(NO_TERMS._replace(**{term: 1.0}), jobs.weight, jobs.due, done).sum())
        for term in JOB_SUMS
    }
    latest = float(np.max(done - jobs.due, initial=0))
    return NO_TERMS._replace(makespan=float(done.max()), max_tardiness=latest, **sums)
