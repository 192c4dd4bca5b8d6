"""Simulated annealing, in rounds that each start from the best plan and last longer."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import Protocol, TypeVar, runtime_checkable

from batchshop.heuristics.randomness import Stream, new_stream
from batchshop.instances.fields import Count
from batchshop.solvers.kernels.compiled import inlined
from batchshop.solvers.search import PlanT, Search
from batchshop.solvers.search.clock import spend
from batchshop.solvers.search.threads import Lane, run_lanes

_STEPS = 20  # temperatures in the first round
_GROWTH = 1.6  # of a round's moves
_WORK_PER_CALL = 4_000_000  # about 10 ms in a kernel, between looks at the clock
_SECONDS_FOR_WORK = 0.01 / _WORK_PER_CALL
_PACE = 0.97  # the share of the time that is left, within which a round is to end
_ROUNDING = 1e-12  # the share of an objective that may be the error of its floats


class Walk(Protocol):
    """A problem's state, moves and temperatures for one round."""

    moves: int  # in the first round
    work: int  # in one move, roughly in inner-loop steps
    hot: float
    cold: float

    def anneal(self, stream: Stream, temperature: float, moves: int) -> None:
        """Tries that many moves, and offers the search any better plan that it meets."""


@runtime_checkable
class Deferring(Protocol):
    """A walk whose plans take long to offer, so that it keeps some back."""

    @property
    def spent(self) -> bool:
        """Whether the rest of its round would be wasted."""

    def hand_in(self) -> None:
        """Offers what it has kept back."""


ShopT = TypeVar("ShopT")
NewWalk = Callable[[ShopT, Search[PlanT], int], Walk]
"""Makes the walk of a given round, for a shop, from the search's best plan."""


@inlined
def improves(value: float, best_value: float) -> bool:
    """Returns whether an objective is below the best by more than a rounding error."""
    return value < best_value * (1 - _ROUNDING)


def length(first: float, number: int) -> float:
    """Returns the moves in a round, given those in the first."""
    return first * _GROWTH**number


def annealing_rounds(
    shop: ShopT, search: Search[PlanT], new_walk: NewWalk[ShopT, PlanT], lane: int = 0
) -> Lane:
    """Anneals until the search stops, and yields after each round."""
    stream = stream_of(search, lane)
    for number in itertools.count():
        if search.stopped:
            return
        walk = new_walk(shop, search, number + lane)
        for _ in cool(walk, search, stream, length(walk.moves, number)):
            pass
        if not search.stopped:
            yield


def cool(walk: Walk, search: Search[PlanT], stream: Stream, moves: float) -> Lane:
    """Runs one round, from hot to cold, and yields after every few milliseconds of work."""
    per_call = max(int(min(moves / _STEPS, _WORK_PER_CALL / walk.work)), 1)
    deferring = walk if isinstance(walk, Deferring) else None
    for progress in cooling_progress(search, per_call / moves):
        walk.anneal(stream, walk.hot * (walk.cold / walk.hot) ** progress, per_call)
        spend(per_call * walk.work * _SECONDS_FOR_WORK)
        if search.stopped or (deferring and deferring.spent):
            break
        yield
    if deferring:
        deferring.hand_in()


def stream_of(search: Search[PlanT], lane: int) -> Stream:
    """Returns a lane's own random stream."""
    return new_stream(search.seed + (lane << 63))


def method(
    new_walk: NewWalk[ShopT, PlanT], *starts: Callable[[ShopT, Search[PlanT]], None]
) -> Callable[[ShopT, Search[PlanT]], None]:
    """Returns a problem's local search: the heuristics that it starts from, and then annealing."""

    def local_search(
        shop: ShopT,
        search: Search[PlanT],
        *,
        patience: Count | None = 8,
        rounds: Count | None = None,
    ) -> None:
        for start in starts:
            start(shop, search)
        run(search, partial(annealing_rounds, shop, search, new_walk), patience, rounds)

    return local_search


def run(
    search: Search[PlanT], rounds_of: Callable[[int], Lane], patience: int | None, most: int | None
) -> None:
    """Anneals on every worker for `most` rounds, or until `patience` in a row bring nothing."""

    def until_stalled(lane: int) -> Lane:
        best, stalled = search.value, 0
        for number, _ in enumerate(rounds_of(lane), 1):
            best, stalled = search.value, stalled + 1 if search.value == best else 0
            if lane == 0:
                search.converge(number, best)
            if stalled == patience or number == most:
                return
            yield

    search.converge(0, search.value)
    run_lanes(search, [until_stalled(lane) for lane in range(search.workers)])


def cooling_progress(search: Search[PlanT], step: float) -> Iterator[float]:
    """Yields a round's progress, from 0 to 1.

    A round that would outlast the limit goes by the clock, so that it still ends cold. One worker
    never does so, because its runs are to be repeatable.
    """
    started, available = search.seconds, search.remaining * _PACE
    progress = 0.0
    while progress < 1:
        yield progress
        progress += step
        if search.workers > 1 and available:
            progress = max(progress, (search.seconds - started) / available)
