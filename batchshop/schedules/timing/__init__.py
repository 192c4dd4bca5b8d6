"""Timing rules. A plan holds a schedule's decisions; its times follow from them.

Each problem's module has
- `Plan`;
- `objective(shop, plan)` in ticks, which raises `InfeasiblePlan` if the plan breaks a rule;
- `to_schedule(shop, plan)`, with everything as early as the plan allows;
- `from_schedule(shop, schedule)`, a plan that is no worse than the valid schedule given.
"""

from collections.abc import Iterable


class InfeasiblePlan(ValueError):
    """Decisions that no timing can turn into a valid schedule."""


def require_each_once(items: Iterable[int], count: int, noun: str) -> None:
    if sorted(items) != list(range(count)):
        raise InfeasiblePlan(f"the plan does not hold each {noun} exactly once")
