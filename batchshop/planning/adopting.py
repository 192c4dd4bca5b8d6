"""Giving a result a plan that was found elsewhere."""

from dataclasses import replace

from batchshop.pipeline.result import Result
from batchshop.schedules.schedule import Schedule
from batchshop.validation.schedules import evaluate


def adopting(result: Result, schedule: Schedule, objective: float) -> Result:
    """Returns the result with that valid schedule, and with its own cost and values, if any."""
    bound = min(result.lower_bound, objective)
    result = replace(result, schedule=schedule, objective=objective, lower_bound=bound)
    if not result.instance.variants:
        return result
    given = evaluate(result.instance, list(schedule))
    warnings = tuple(dict.fromkeys(result.warnings + given.warnings))
    return replace(result, cost=given.cost, values=given.values, warnings=warnings)
