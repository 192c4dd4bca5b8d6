"""How scarce a resource is in a schedule: in all, and before a piece comes to want it."""

from collections import Counter
from itertools import pairwise

from batchshop.instances.general.parts import Resource
from batchshop.schedules.checker.general import Floor, Run, Stay
from batchshop.schedules.checker.rules import exceeds


def taken_share(floor: Floor, resource: Resource) -> float:
    """Returns the share of a resource that is taken, from `now` until all jobs are done."""
    end = max(floor.completions().values(), default=0.0)
    levels = [level for level in floor.levels(resource) if floor.now <= level.start < end]
    moments = pairwise([*(level.start for level in levels), end])
    lengths = [(level, to - since) for level, (since, to) in zip(levels, moments, strict=True)]
    amount = sum(level.amount * length for level, length in lengths)
    return sum(level.taken * length for level, length in lengths) / amount if amount else 0.0


def short_since(floor: Floor, stay: Stay, run: Run, ready: float) -> tuple[float, str]:
    """Returns since when, without a break until its piece was `ready`, a step lacked a resource.

    That resource comes with it. If nothing lacked then, they are `ready` and no name.
    """
    wanted = Counter(stay.step.holds or {}) + Counter(run.machine.needs or {})
    found = [(ready, "")]
    for resource in (each for each in floor.instance.resources or () if each.id in wanted):
        own = [use for use in floor.uses[resource.id] if use.stay.row.job == stay.row.job]
        for level in reversed([each for each in floor.levels(resource) if each.start <= ready]):
            kept = sum(use.amount for use in own if use.start <= level.settled < use.end)
            if not exceeds(level.taken - kept + wanted[resource.id], level.amount):
                break
            found.append((level.start, resource.id))
    return min(found, key=lambda each: (each[0], not each[1]))
