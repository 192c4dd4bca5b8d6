"""A minimal conflict, or irreducible infeasible subset of rules, by a deletion filter.

It starts as all rules that can clash, and loses some only where it is proven that the rest still
leave no schedule. So it is valid whenever the search is stopped.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.grid import Ints
from batchshop.proofs.general.infeasibility.detection import QUICK_EFFORT, has_schedule, suspects
from batchshop.proofs.general.infeasibility.messages import in_words
from batchshop.proofs.general.infeasibility.subinstances import (
    Limit,
    limits_of,
    with_only,
)
from batchshop.proofs.general.subshops import with_jobs
from batchshop.schedules.conflict import ConflictingRule
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search

_EFFORTS = (QUICK_EFFORT, 2.0, 16.0)  # for each question, in CP-SAT's deterministic seconds
_MOST_QUESTIONS = 400  # of one round, so that a conflict of thousands of rules comes to an end
_MOST_TASKS = 300  # up to which a part's conflict is tried again in the whole shop


def conflicts(
    shop: Shop, search: Search[Plan], proven: bool = True
) -> Iterator[tuple[ConflictingRule, ...]]:
    """Yields ever smaller conflicts. The first comes at once if infeasibility is `proven`."""
    if proven or has_schedule(shop, search, _EFFORTS[1]) is False:
        yield from (in_words(shop, limits) for limits in _shrinking(shop, search))


def _shrinking(shop: Shop, search: Search[Plan]) -> Iterator[list[Limit]]:
    """Yields ever fewer rules that leave no schedule, first for a few jobs if those suffice."""
    limits, everything = limits_of(shop), np.arange(len(shop))
    yield limits
    parts = [everything]
    if (jobs := _impossible_part(shop, search)) is not None:
        own = set(jobs.tolist())
        limits = [limit for limit in limits if not limit.of_job or limit.owner in own]
        parts = [jobs, everything] if shop.task_count <= _MOST_TASKS else [jobs]
        yield limits
    for jobs in parts:
        needed: set[Limit] = set()
        for effort in _EFFORTS:
            for fewer in _lift_some(shop, jobs, limits, needed, search, effort):
                limits = fewer
                yield limits
            if len(limits) > _MOST_QUESTIONS / 4:
                break


def _impossible_part(shop: Shop, search: Search[Plan]) -> Ints | None:
    """Returns a few jobs that have no schedule by themselves, if it finds such."""
    for jobs in suspects(shop):
        if not search.remaining:
            break
        if has_schedule(with_jobs(shop, jobs), search, QUICK_EFFORT) is False:
            return jobs
    return None


def _lift_some(
    shop: Shop,
    jobs: Ints,
    limits: list[Limit],
    needed: set[Limit],
    search: Search[Plan],
    effort: float,
) -> Iterator[list[Limit]]:
    """Tries to lift halves, then quarters, down to single rules. Adds to the `needed` ones.

    A rule without which there is a schedule stays needed, whichever others are lifted later.
    """
    groups = [[limit for limit in limits if limit not in needed]]
    for group in islice(groups, _MOST_QUESTIONS):
        if not group or not search.remaining:
            return
        lifted = set(group)
        rest = [limit for limit in limits if limit not in lifted]
        is_feasible = not rest or has_schedule(
            with_jobs(with_only(shop, rest), jobs), search, effort
        )
        if is_feasible is False:
            limits = rest
            yield limits
        elif len(group) > 1:
            groups += [group[len(group) // 2 :], group[: len(group) // 2]]
        elif is_feasible:
            needed |= lifted
