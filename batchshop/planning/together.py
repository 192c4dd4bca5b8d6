"""What a job and those in its way cannot avoid together."""

from collections.abc import Iterable
from contextlib import suppress
from typing import cast

from batchshop.instances.general import Shop, support
from batchshop.instances.general.arrays import NO_TERMS
from batchshop.instances.general.parts import Job
from batchshop.instances.wording import tidy
from batchshop.pipeline.ledger import Ledger
from batchshop.pipeline.solve import checked_limits
from batchshop.problems.general import PROBLEM
from batchshop.results.cores import Core
from batchshop.schedules.checker.general import Floor, tardiness
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing.general import Plan
from batchshop.schedules.timing.general.costs import job_cost
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import OutOfTime, supervise


def core_with(floor: Floor, schedule: Schedule, job: Job, time_limit: float | None) -> Core | None:
    """Returns a core with a job that costs something in the schedule, if one is quick to prove."""
    instance, found = floor.instance, list[Core]()
    if instance.variants or not cost_of(floor, [job.id]):
        return None
    ledger = Ledger(instance, **checked_limits(time_limit, gap=0, workers=1, seed=0))

    def seek() -> None:
        from batchshop.problems.general.cores import Cores

        shop, search = cast(Shop, ledger.shop), cast(Search[Plan], ledger.search)
        with suppress(OutOfTime):
            ledger.offer_start(schedule)
            if search.best is not None and support.CORES.admits(shop):
                part = Cores(PROBLEM, shop, search).around(instance.jobs.index(job))
                found.extend([Core.of(instance, part, ledger.value(1))] if part else [])

    if supervise(ledger.search, seek, lambda: None):
        raise KeyboardInterrupt
    return next(iter(found), None)


def cost_of(floor: Floor, jobs: Iterable[str]) -> float:
    """Returns what those jobs add to the terms of the objective that cores bound."""
    price = NO_TERMS._replace(**floor.instance.multipliers)
    done, named = floor.completions(), set(jobs)
    costs = (
        job_cost(price, job.weight, done[job.id] - tardiness(job, done[job.id]), done[job.id])
        for job in floor.made
        if job.id in named
    )
    penalties = (job.penalty or 0.0 for name, job in floor.declined.items() if name in named)
    return tidy(sum(costs) + sum(penalties))
