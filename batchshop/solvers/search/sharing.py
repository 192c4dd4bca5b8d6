"""Sharing one worker among several lanes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count

from batchshop.solvers.search.state import PlanT, Search
from batchshop.solvers.search.threads import Lane, step

_FIRST_TURN, _GROWTH = 10, 2.5
_TRIAL_STEPS, _TRIAL_SHARE = 3, 0.06  # of all time; until then, a bound is not judged
_DIMINISHING = 0.5  # a lane's next step is expected to gain this share of its last one's gain
_SECOND_SEARCH = 0.05  # what one more search adds, as a share of what the others are gaining
_RECENT = 0.6  # of the time so far, after which the searches' gains count


def in_turns(main: Lane, other: Lane) -> Lane:
    """Runs short steps of two lanes by turns, until the first ends.

    It yields after ever longer turns, as lanes of rounds do.
    """
    for number in count():
        for _ in range(int(_FIRST_TURN * _GROWTH**number)):
            if not step(main):
                return
            next(other, None)
        yield


@dataclass(eq=False)
class _Account:
    lane: Lane
    source: str | None
    seconds: float = 0.0
    steps: int = 0
    promise: float = 0.0  # the bound that its next step is expected to reach
    last_seconds: float = 1.0


def by_gain(search: Search[PlanT], bounds: Mapping[str, Lane], spare_search: Lane) -> Lane:
    """Gives each step to the lane that is expected to close the gap fastest.

    Bounds are named by their sources. Without a plan, the lane that has had least time is next.
    A lone worker gives them steps in turn, since the clock must not decide what it does.
    """
    accounts = [_Account(lane, name) for name, lane in bounds.items()]
    accounts.append(_Account(spare_search, None))
    while accounts and not search.stopped:
        if search.workers == 1:
            account = min(accounts, key=lambda each: each.steps)
        elif search.best is None:
            account = min(accounts, key=lambda each: each.seconds)
        else:
            account = max(accounts, key=lambda each: (_rate(search, each), -each.seconds))
        if _step(search, account):
            yield
        else:
            accounts.remove(account)


def _step(search: Search[PlanT], account: _Account) -> bool:
    """Runs the lane's next step and books it. Returns whether it had one."""
    started, before = search.seconds, search.bound_by(account.source)
    if not step(account.lane):
        return False
    reached = search.bound_by(account.source)
    account.promise = reached + _DIMINISHING * (reached - before)
    account.last_seconds = max(search.seconds - started, 1e-6)
    account.seconds, account.steps = account.seconds + account.last_seconds, account.steps + 1
    return True


def _rate(search: Search[PlanT], account: _Account) -> float:
    if account.source is not None:
        trial = _TRIAL_SHARE * (search.seconds + search.remaining)
        if account.steps < _TRIAL_STEPS and account.seconds < trial:
            return math.inf
        return max(account.promise - search.bound, 0.0) / account.last_seconds
    found, since = search.record.found, _RECENT * search.elapsed
    then = next((each.value for each in reversed(found) if each.seconds <= since), found[0].value)
    return _SECOND_SEARCH * (then - search.value) / (search.elapsed - since)
