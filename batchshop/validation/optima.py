"""The optima of tiny instances, for searches that need thousands of them."""

from collections.abc import Callable

from batchshop.instances.base import Instance
from batchshop.pipeline.result import Result
from batchshop.pipeline.solve import solve_within
from batchshop.solvers.search import Limits


def quickly_solved(
    instance: Instance, seconds: float, enough: Callable[[float, float], bool] = lambda *_: False
) -> Result:
    """Solves on one worker, and stops early once a value and a bound are `enough`."""
    limits: Limits = {"time_limit": seconds, "gap": 0.0, "workers": 1, "seed": 0}
    result = solve_within(instance, limits, enough=enough)
    if result.interrupted:  # by the user, whose Ctrl-C the solve has caught
        raise KeyboardInterrupt
    return result
