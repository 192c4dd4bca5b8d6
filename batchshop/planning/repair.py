"""A start for replanning: the old plan, with the orders that no longer fit put into its gaps.

A search that builds its own start lets each displaced order take another's place, and so on down
the week. It rarely finds its way back, since a step counts as unmoved only at its exact old start.
"""

import math
from dataclasses import replace
from statistics import fmean

from batchshop.instances.general import General
from batchshop.pipeline.result import Result
from batchshop.pipeline.solve import solve
from batchshop.planning import pins as pinning
from batchshop.planning.carrying import Placed, jobs_by_piece

_ROOM = (0, 1, 4, 16)  # average steps after now, in which orders under way may need the machines


def repaired(shop: General, old: Placed, seconds: float) -> Result:
    """Returns a quick plan in which every order that can stay where it was does so.

    While that gives no plan, ever more of the orders that come next are let go.
    """
    jobs, now = jobs_by_piece(shop), shop.now or 0.0
    coming = pinning.imminent(shop, old, math.inf)
    possible = pinning.plainly_possible(shop, coming)
    displaced = {jobs[piece].id for piece, _ in coming.keys() - possible.keys()}
    mean_step, spent = fmean([row.end - row.start for row in old.values()] or [0.0]), 0.0
    for room in _ROOM:
        soon = now + room * mean_step
        near = {jobs[row.job].id for row in possible.values() if row.start < soon}
        free = displaced | near
        held = {key: row for key, row in possible.items() if jobs[row.job].id not in free}
        result = solve(pinning.pinned(shop, held), "dispatch", time_limit=seconds / len(_ROOM))
        spent += result.seconds
        if result.schedule is not None or result.interrupted or not held:
            break
    return replace(result, seconds=spent)
