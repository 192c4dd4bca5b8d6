"""Timing rules. A plan holds a schedule's decisions; its times follow from them.

`problems.base.Timing` says what each problem's module has.
"""

from collections.abc import Iterable


class InfeasiblePlan(ValueError):
    """Decisions that no timing can turn into a valid schedule."""


def require_each_once(items: Iterable[int], count: int, noun: str) -> None:
    """Raises `InfeasiblePlan` unless the items are the numbers below `count`, in any order."""
    if sorted(items) != list(range(count)):
        raise InfeasiblePlan(f"the plan does not hold each {noun} exactly once")
