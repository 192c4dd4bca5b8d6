"""A plain shop that imitates a twist, so that the plain search's plans suit the twist better.

It is fitted to a valid schedule. At each stage, times are stretched as that schedule's runs are,
and lengthened by the mean time for which a machine stood idle with its next run at hand. A mean
wait that no machine explains becomes a least wait. Nothing is proven from it.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from batchshop.instances.general import General
from batchshop.instances.general.parts import Step
from batchshop.schedules.checker.general import Floor
from batchshop.schedules.schedule import Schedule
from batchshop.variants.readings import normal_length
from batchshop.variants.shop import TwistedShop

_PARTS = 4  # of a tick, to which its times are rounded


@dataclass
class _Effect:
    """What the twist has done to one stage's runs, in all."""

    runs: int = 0
    length: float = 0.0
    normal_length: float = 0.0
    idle: float = 0.0
    waited: float = 0.0


def surrogate(shop: TwistedShop, plain: General, schedule: Schedule) -> General | None:
    """Returns the plain shop with the times that the schedule suggests, if any of them differ."""
    effects, tick = _effects(plain, schedule), shop.ticks.grid.value(1) / _PARTS

    def changed(step: Step) -> Step:
        effect = effects[step.stage]
        if not effect.normal_length:
            return step
        stretch, idle = effect.length / effect.normal_length, effect.idle / effect.runs

        def longer(time: float) -> float:
            return max(round((time * stretch + idle) / tick), 1) * tick

        time = step.time
        times = (
            {m: longer(t) for m, t in time.items()} if isinstance(time, Mapping) else longer(time)
        )
        wait = step.min_wait + round(effect.waited / effect.runs / tick) * tick
        return step.model_copy(
            update={
                "time": times,
                "min_wait": wait,
                "max_time": None,
                "max_wait": None,
                "within": None,
            }
        )

    if not any(
        each.idle or each.waited or each.length != each.normal_length for each in effects.values()
    ):
        return None
    jobs = (job.model_copy(update={"steps": tuple(map(changed, job.steps))}) for job in plain.jobs)
    return plain.model_copy(update={"jobs": tuple(jobs)})


def _effects(plain: General, schedule: Schedule) -> dict[str, _Effect]:
    floor, effects = Floor(plain, schedule), defaultdict[str, _Effect](_Effect)
    for runs in floor.sequences:
        free = floor.now
        for run in runs:
            arrivals = []
            for row, job, step in run.stays:
                earlier = floor.stays.get((row.job, row.step - 1))
                arrivals.append((earlier.row.end if earlier else job.release) + step.min_wait)
            if not run.is_history:
                effect, ready = effects[run.stage.id], free + run.setup_time
                effect.runs += 1
                effect.length += run.working_time
                effect.normal_length += normal_length(run)
                if ready >= max(arrivals):
                    effect.idle += run.start - ready
                else:
                    effect.waited += run.start - max(arrivals)
            free = run.end
    return effects
