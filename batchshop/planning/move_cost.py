"""The default price of moving a step, from the shop's own times, weights and objective."""

from collections.abc import Iterable
from statistics import fmean

from batchshop.instances.general import General
from batchshop.instances.general.parts import Step
from batchshop.instances.general.values import Term, changes_of

_DELAY_SHARE = 0.25  # of an average step: the delay that is as bad as a move


def default_move_cost(shop: General) -> float:
    """Returns what the objective would lose if an average order took a quarter of a step longer.

    The price has one significant digit, so that the objective's values stay on a coarse grid.
    """
    jobs, lots = shop.jobs, {stage.id for stage in shop.stages if stage.kind == "lot"}
    routes = [
        [_time(step, job.count if step.stage in lots else 1) for step in job.steps] for job in jobs
    ]
    delay = _DELAY_SHARE * fmean(time for route in routes for time in route)
    weight = _mean_above_0(job.weight for job in jobs)
    power = _mean_above_0(each.power or 0.0 for stage in shop.stages for each in stage.equipped())
    tariff = _mean_above_0(price for _, price in changes_of(shop.tariff or 1.0))
    setups = (cost for stage in shop.stages for cost in stage.setup_values("setup_cost"))
    worth: dict[Term, float] = {
        # All orders share the one latest end.
        "makespan": delay / len(jobs),
        "max_tardiness": delay / len(jobs),
        "weighted_completion": delay * weight,
        "weighted_tardiness": delay * weight,
        "weighted_earliness": delay * weight,
        "tardy_jobs": weight * delay / fmean(map(sum, routes)),
        "oven_time": delay,
        "setup_time": delay,
        "setup_cost": _DELAY_SHARE * _mean_above_0(setups),
        "energy_cost": delay * power * tariff,
    }
    # The least term sets the price, so that no goal of the user's is drowned.
    least = min(factor * worth[term] for term, factor in shop.multipliers.items())
    # An order of many pieces moves many steps at once.
    return float(f"{least * len(jobs) / shop.job_count:.1g}")


def _time(step: Step, pieces: int) -> float:
    """Returns the step's time for so many pieces, as a mean over its machines."""
    time = step.time if isinstance(step.time, float) else fmean(step.time.values())
    return time * pieces + (step.lot_time or 0.0)


def _mean_above_0(values: Iterable[float]) -> float:
    """Returns the mean of the positive values, or 1 if there are none."""
    return fmean([value for value in values if value > 0] or [1.0])
