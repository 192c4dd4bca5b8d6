"""What runs, setups and pieces take of the resources, and when."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Literal, NamedTuple

from batchshop.instances.general.values import Changes
from batchshop.schedules.checker.general.runs import Run, Stay
from batchshop.schedules.checker.rules import exceeds

_BITS = 100  # amounts are summed as fixed-point integers, so that giving one back leaves no residue


class Use(NamedTuple):
    """An amount that is taken over `[start, end)`.

    A run or its setup is named by its first stay. A piece holds an amount during its stay, or keeps
    it while it waits for that stay.
    """

    resource: str
    amount: float
    start: float
    end: float
    by: Literal["run", "setup", "piece", "waiting piece"]
    stay: Stay


class Level(NamedTuple):
    """How much of a resource is taken, and how much there is, until the next level starts."""

    start: float
    taken: float
    amount: float
    settled: float  # the last of the moments, all but equal, at which it starts


def uses_by_runs(runs: Iterable[Run]) -> Iterator[Use]:
    """Yields what the runs and their setups need."""
    for run in runs:
        for name, amount in (run.machine.setup_needs or {}).items():
            yield Use(name, amount, run.setup_start, run.start, "setup", run.stays[0])
        for name, amount in (run.machine.needs or {}).items():
            yield Use(name, amount, run.start, run.end, "run", run.stays[0])


def uses_by_pieces(stays: Mapping[tuple[str, int], Stay]) -> Iterator[Use]:
    """Yields what the pieces hold in their stays, and keep between them."""
    for (piece, step), stay in stays.items():
        for name, amount in (stay.step.holds or {}).items():
            if (before := stays.get((piece, step - 1))) and before.step.holds:
                kept = min(amount, before.step.holds.get(name, 0.0))
                yield Use(name, kept, before.row.end, stay.row.start, "waiting piece", stay)
            yield Use(name, amount, stay.row.start, stay.row.end, "piece", stay)


def levels_of(uses: Iterable[Use], amounts: Changes, now: float) -> list[Level]:
    """Returns a level for `now` and for each change. Moments within the tolerance count as one."""
    amount_from = dict(amounts)
    change_at = defaultdict(int, dict.fromkeys([now, *amount_from], 0))
    for use in uses:
        units = int(math.ldexp(use.amount, _BITS))
        change_at[use.start] += units
        change_at[use.end] -= units
    moments = sorted(change_at)
    levels, since, taken, amount = [], moments[0], 0, amounts[0][1]
    for moment, following in pairwise([*moments, math.inf]):
        taken += change_at[moment]
        amount = amount_from.get(moment, amount)
        if exceeds(following, moment):
            start = now if since <= now <= moment else since
            levels.append(Level(start, math.ldexp(taken, -_BITS), amount, moment))
            since = following
    return levels
