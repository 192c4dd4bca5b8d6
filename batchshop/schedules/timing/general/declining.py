"""Plans that decline jobs. The timing rules see only the shop of the jobs that are made."""

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import NONE
from batchshop.instances.general.subsets import without_jobs
from batchshop.instances.grid import Ints
from batchshop.schedules.timing.general.runs import require


def declined_jobs(shop: Shop, run: Ints) -> NDArray[np.bool_]:
    """Marks the jobs with a task that is in no run."""
    return np.bincount(shop.tasks.job[run == NONE], minlength=len(shop)) > 0


def made_part(shop: Shop, run: Ints) -> tuple[Shop, Ints]:
    """Returns the shop less its declined jobs, and its tasks' runs, or raises `InfeasiblePlan`."""
    if run.min(initial=0) != NONE:
        return shop, run
    declined, job, (earlier, waiting) = declined_jobs(shop, run), shop.tasks.job, shop.after.T
    require(shop, (shop.may_decline | ~declined)[job], "must be made")
    require(shop, (run == NONE) == declined[job], "is declined only in part")
    lacks_one = np.isin(job, waiting[declined[earlier]])
    require(shop, declined[job] | ~lacks_one, "comes after a job that is declined")
    return without_jobs(shop, declined), run[run != NONE]
