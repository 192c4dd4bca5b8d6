"""Running a table of phases, each of which gives a worker to some engines for a while."""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from itertools import chain, islice, takewhile
from typing import NamedTuple

from batchshop.instances.general import General, Shop
from batchshop.problems.base import Problem
from batchshop.problems.general.engines import Engine, Setting, Shared
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search, sharing
from batchshop.solvers.search.threads import Lane, run_lanes, step, surviving_faults


class Worker(Enum):
    """Who runs a phase. A lone worker is both the first and the last, by turns."""

    OPENING = auto()  # the first worker, before the others start
    FIRST = auto()
    MIDDLE = auto()  # each of those between the first and the last
    LAST = auto()


LaneOf = Callable[[Engine], Lane]
Work = Callable[[Search[Plan], LaneOf], Lane]
"""Some engines, and how they share a worker."""

Length = Callable[[Search[Plan], Lane], Lane]
"""Takes as many of a lane's steps as its phase is to last."""


def run(*engines: Engine) -> Work:
    """Runs each engine to its end, and then the next."""
    return lambda search, lane_of: chain.from_iterable(map(lane_of, engines))


def in_turns(main: Engine, other: Engine) -> Work:
    """Alternates between two engines, until the first ends."""
    return lambda search, lane_of: sharing.in_turns(lane_of(main), lane_of(other))


def by_gain(*bounds: Engine, spare: Engine) -> Work:
    """Gives each step to the bound, or the spare search, that is closing the gap fastest."""
    return lambda search, lane_of: sharing.by_gain(
        search, {bound.source: lane_of(bound) for bound in bounds}, lane_of(spare)
    )


def unless_outrun(main: Engine, *, by: Engine, spare: Engine) -> Work:
    """Runs an engine, but joins another while that halves the gap that all others leave.

    The spare search takes turns with that other one, which cannot always use a second worker.
    """

    def work(search: Search[Plan], lane_of: LaneOf) -> Lane:
        def is_outrun() -> bool:
            others = (proof.bound for proof in search.record.proofs if proof.source != by.source)
            return 2 * search.bound_by(by.source) >= max(others, default=0.0) + search.value

        while True:
            ahead = takewhile(lambda _: is_outrun(), lane_of(by)) if is_outrun() else iter(())
            yield from sharing.in_turns(ahead, lane_of(spare))
            if not step(lane_of(main)):
                return
            yield

    return work


def steps(count: int) -> Length:
    """Lasts for so many steps."""
    return lambda search, lane: islice(lane, count)


def while_it_gains(most: int) -> Length:
    """Lasts until two steps in a row bring no better plan, and for so many steps at most."""

    def length(search: Search[Plan], lane: Lane) -> Lane:
        values = [search.value]
        for _ in islice(lane, most):
            yield
            values.append(search.value)
            if values[-3:] == [search.value] * 3:
                return

    return length


def until_a_plan(search: Search[Plan], lane: Lane) -> Lane:
    """Lasts until some engine, on any worker, has found a plan."""
    while search.best is None and step(lane):
        yield


def to_the_end(search: Search[Plan], lane: Lane) -> Lane:
    """Lasts until its engines have nothing left to do."""
    return lane


class Phase(NamedTuple):
    """One row of the table. Whether it applies is asked when its turn comes."""

    worker: Worker
    applies: Callable[["Portfolio"], bool]
    work: Work
    length: Length


class Portfolio:
    """The engines of one solve. In a later phase, each goes on from where it stopped."""

    def __init__(
        self, problem: Problem[General, Shop, Plan], shop: Shop, search: Search[Plan]
    ) -> None:
        self.shop, self.search, self._problem = shop, search, problem
        self.have_stepped = set[Engine]()
        self._shared = Shared(problem, shop, search)
        self._lanes: dict[tuple[Engine, int | None], Lane] = {}

    def run(self, phases: Sequence[Phase]) -> None:
        """Runs each worker's phases from top to bottom, until the search stops."""
        self.search.note_warm_start()
        for _ in self._work_of(Worker.OPENING, 0, phases):
            pass
        if not self.search.stopped:
            self.search.note_warm_start()
            middle = [Worker.MIDDLE] * max(self.search.workers - 2, 0)
            workers = enumerate([Worker.FIRST, *middle, Worker.LAST])
            run_lanes(self.search, [self._work_of(who, number, phases) for number, who in workers])

    def _work_of(self, worker: Worker, number: int, phases: Sequence[Phase]) -> Lane:
        def lane_of(engine: Engine) -> Lane:
            key = engine, number if worker is Worker.MIDDLE else None
            return self._lanes.setdefault(key, self._lane(engine, number))

        for phase in phases:
            if phase.worker is worker and not self.search.stopped and phase.applies(self):
                yield from phase.length(self.search, phase.work(self.search, lane_of))

    def _lane(self, engine: Engine, worker: int) -> Lane:
        """Runs an engine step by step. If it fails, only its own bounds are lost."""
        if engine.support.admits(self.shop) and not self.search.stopped:
            with surviving_faults(view := self.search.view(engine.source)):
                setting = Setting(self._problem, self.shop, view, worker, self._shared)
                for _ in engine.lane(setting):
                    self.have_stepped.add(engine)
                    yield
