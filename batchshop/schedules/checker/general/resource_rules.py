"""The rule for a resource: from `now` on, no more is taken than there is."""

from collections import deque
from collections.abc import Iterator

from batchshop.instances.general.parts import Resource
from batchshop.schedules.checker.general.floor import Floor
from batchshop.schedules.checker.general.usage import Level, Use
from batchshop.schedules.checker.rules import Violation, exceeds

_TAKES = {
    "run": "its run needs",
    "setup": "its setup needs",
    "piece": "holds",
    "waiting piece": "while it waits for this step, it keeps",
}


def violations(floor: Floor) -> Iterator[Violation]:
    """Yields a violation for each spell of shortage, which names the use that began last."""
    when = floor.instance.when
    for resource in floor.instance.resources or ():
        coming, begun = deque(floor.uses[resource.id]), list[Use]()
        for level in _shortages(floor, resource):
            while coming and coming[0].start <= level.settled:
                begun.append(coming.popleft())
            while begun[-1].end <= level.settled:
                begun.pop()
            use = begun[-1]
            message = (
                f"{_TAKES[use.by]} {use.amount:.12g} of {resource.id}, which brings its use "
                f"at {when(level.start)} to {level.taken:.12g}, "
                f"over the amount of {level.amount:.12g}"
            )
            yield floor.broken("resource", use.stay.row, message)


def _shortages(floor: Floor, resource: Resource) -> Iterator[Level]:
    """Yields the first level of each spell of shortage."""
    levels = [level for level in floor.levels(resource) if level.start >= floor.now]
    was_short = False
    for level in levels:
        is_short = exceeds(level.taken, level.amount)
        if is_short and not was_short:
            yield level
        was_short = is_short
