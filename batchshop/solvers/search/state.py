"""The state of one solve, which every method reports to: best plan, best bound, time left."""

import copy
import math
import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, Self, TypedDict, TypeVar

import numpy as np
from numpy.typing import NDArray

from batchshop.solvers.search.clock import counts_work, now, real_time, spend

PlanT = TypeVar("PlanT")
ChildT = TypeVar("ChildT")
Flag = NDArray[np.uint8]
Condition = Callable[["Search[PlanT]"], bool]

OPTIMALITY_GAP = 1e-6
FLOAT_GAP = 1e-13  # below it, sums of floats cannot be told apart
_WORK_OF_A_LOOK, _WORK_OF_AN_OFFER = (5e-5, 0.0), (3e-4, 4e-6)  # seconds, and more for each step


class Limits(TypedDict, total=False):
    """The settings of a solve that every method obeys."""

    time_limit: float
    gap: float
    workers: int
    seed: int


class Found(NamedTuple, Generic[PlanT]):
    """A plan that was the best so far."""

    seconds: float
    source: str
    value: float
    plan: PlanT


class Proof(NamedTuple):
    """A lower bound, and the method that it comes from."""

    seconds: float
    source: str
    bound: float


class PartBound(NamedTuple):
    """A lower bound on what some members of the problem, such as jobs, cost together."""

    members: NDArray[np.int64]
    bound: float


@dataclass
class Record(Generic[PlanT]):
    """What has happened in a solve. Every view of the search shares it."""

    found: list[Found[PlanT]] = field(default_factory=list)
    proofs: list[Proof] = field(default_factory=list)
    parts: dict[str, list[PartBound]] = field(default_factory=dict)  # of a method's best bound
    convergence: list[tuple[int, float]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    discredited: set[str] = field(default_factory=set)
    warm_start: Found[PlanT] | None = None
    start_accepted: bool | None = None
    phase: str = ""
    nodes: Counter[str] = field(default_factory=Counter)  # of solvers, by the method that ran them
    log: Callable[[str], object] | None = None  # takes each line of a solver's log


class Search(Generic[PlanT]):
    """Methods `offer` plans and `prove` bounds, from any thread, until the search is `stopped`.

    `evaluate` gives a plan's objective, and `round_up` raises a bound to the objective's grid.
    A gap above `resolution()` is never closed, however small a share of the objective it is.
    Its time is up early while `until` holds of it. The bound starts from `least`, which is
    minus infinity where an objective may be negative.
    """

    def __init__(
        self,
        evaluate: Callable[[PlanT], float],
        round_up: Callable[[float], float] = float,
        resolution: Callable[[], float] = lambda: math.inf,
        *,
        time_limit: float = math.inf,
        gap: float = 0.0,
        workers: int = 1,
        seed: int = 0,
        until: "Condition[PlanT] | None" = None,
        least: float = 0.0,
    ) -> None:
        self.gap, self.workers, self.seed, self.least = gap, workers, seed, least
        self.source = ""
        self.record: Record[PlanT] = Record()
        self.halt: Flag = np.zeros(1, dtype=np.uint8)  # an array, so that kernels can watch it
        self._evaluate, self._round_up, self.resolution = evaluate, round_up, resolution
        self._started, self._really_started = now(), real_time()
        self._deadline = self._started + time_limit
        self._conditions: tuple[Condition[PlanT], ...] = (until,) if until else ()
        self._lock = threading.RLock()

    def view(
        self,
        source: str,
        *,
        seconds: float = math.inf,
        until: "Condition[PlanT] | None" = None,
        workers: int | None = None,
        seed: int | None = None,
    ) -> Self:
        """Returns the same search for another method, perhaps with less time or other settings."""
        view = copy.copy(self)
        view.source = self.record.phase = source
        view.workers = self.workers if workers is None else workers
        view.seed = self.seed if seed is None else seed
        view._deadline = min(self._deadline, now() + seconds)
        view._conditions += (until,) if until else ()
        return view

    def child(
        self,
        evaluate: Callable[[ChildT], float],
        resolution: Callable[[], float] = lambda: math.inf,
        *,
        seconds: float = math.inf,
        workers: int = 1,
        until: "Condition[ChildT] | None" = None,
        least: float = 0.0,
    ) -> "Search[ChildT]":
        """Returns a search of a side problem, with plans and bounds of its own.

        Its time is up when this one's is, after those `seconds`, or once `until` holds of it.
        """
        child = Search(
            evaluate,
            float,
            resolution,
            time_limit=seconds,
            workers=workers,
            seed=self.seed,
            until=until,
            least=least,
        )
        child.end_with(self)
        return child

    def end_with(self, parent: "Search[ChildT]") -> None:
        """Makes this search's time end no later than the parent's, for whatever reason."""
        self._conditions += (lambda _: not parent.remaining,)
        self.halt, self._deadline = parent.halt, min(self._deadline, parent._deadline)

    @property
    def seconds(self) -> float:
        """The time since the search began, which under a work limit is the work."""
        return now() - self._started

    @property
    def elapsed(self) -> float:
        """The real seconds since the search began. They are for reports."""
        return real_time() - self._really_started

    @property
    def solver_seconds(self) -> float:
        """The limit for a solver's own timer. Under a work limit, that must end no solve."""
        return math.inf if counts_work() and self.remaining else self.remaining

    @property
    def remaining(self) -> float:
        """The seconds that are left, which are 0 once the search has been told to end."""
        if self.halt[0] or any(holds(self) for holds in self._conditions):
            return 0.0
        return max(self._deadline - now(), 0.0)

    @property
    def value(self) -> float:
        """The best plan's objective, or infinity."""
        return self.record.found[-1].value if self.record.found else math.inf

    @property
    def plan(self) -> PlanT:
        """The best plan, which must exist."""
        return self.record.found[-1].plan

    @property
    def best(self) -> PlanT | None:
        """The best plan, or None if there is none yet."""
        return self.plan if self.record.found else None

    @property
    def infeasible(self) -> bool:
        """Whether it is proven that there is no schedule."""
        return self.bound == math.inf

    @property
    def bound(self) -> float:
        """The best lower bound of any method."""
        return max((proof.bound for proof in self.record.proofs), default=self.least)

    @property
    def closed(self) -> bool:
        """Whether the gap is as small as was asked for."""
        return self._closed_by(self.bound)

    @property
    def closed_alone(self) -> bool:
        """Whether this method's own bound makes the gap as small as was asked for."""
        return self._closed_by(self.bound_by(self.source))

    def _closed_by(self, bound: float) -> bool:
        return self.value <= bound + self.gap * abs(bound) or self.at_most(self.value, bound)

    def at_most(self, value: float, limit: float) -> bool:
        """Returns whether the value is at most the limit, within the tolerance of `optimal`."""
        # Where terms can cancel, the noise does not shrink with their sum.
        size = max(abs(limit), 1.0) if self.least < 0 else limit
        if value <= limit + size * FLOAT_GAP:
            return True
        return value <= limit + size * OPTIMALITY_GAP and value - limit <= self.resolution()

    def bound_by(self, source: str | None) -> float:
        """Returns the best lower bound of one method."""
        own = (proof.bound for proof in self.record.proofs if proof.source == source)
        return max(own, default=self.least)

    @property
    def stopped(self) -> bool:
        """Whether methods are to return: time is up, or the gap is closed."""
        spend(*_WORK_OF_A_LOOK)  # so that every loop comes to an end
        return not self.remaining or self.closed

    def offer(self, plan: PlanT) -> float:
        """Keeps a plan if it is the best so far, and returns its objective."""
        value = self._evaluate(plan)
        spend(*_WORK_OF_AN_OFFER)
        with self._lock:
            if value < self.value:
                self.record.found.append(Found(self.elapsed, self.source, value, plan))
                self.refute(value)
        return value

    def prefer(self, plan: PlanT) -> None:
        """Takes a plan in place of the best one, if it is no worse."""
        value = self.offer(plan)
        with self._lock:
            if value <= self.value + abs(self.value) * 1e-12:
                self.record.found.append(self.record.found[-1]._replace(plan=plan))

    def prove(self, bound: float) -> None:
        """Records that no schedule is better than `bound`."""
        bound = self._round_up(bound)
        with self._lock:
            if self.source not in self.record.discredited and bound > self.bound_by(self.source):
                self.record.proofs.append(Proof(self.elapsed, self.source, bound))
                self.refute(self.value)

    def prove_infeasible(self) -> None:
        """Records that there is no schedule. It is a bound like any other, which a plan refutes."""
        self.prove(math.inf)

    def note_warm_start(self) -> PlanT | None:
        """Returns the best plan so far, and notes that an exact method starts from it."""
        if not self.record.found:
            return None
        found = self.record.found[-1]
        if self.record.start_accepted is None:
            self.record.warm_start = found
        return found.plan

    def note_start(self, accepted: bool) -> None:
        """Notes whether the first solver took its warm start."""
        if self.record.start_accepted is None:
            self.record.start_accepted = accepted

    def converge(self, iteration: int, value: float) -> None:
        """Notes a heuristic's best objective after an iteration, for convergence plots."""
        self.record.convergence.append((iteration, value))

    def refute(self, value: float) -> None:
        """Discredits each method whose bound is above a schedule's objective.

        Such a bound is a fault, never a proof.
        """
        for proof in self.record.proofs:
            if not self.at_most(proof.bound, value):
                self.discredit(proof.source, "claimed a bound above a schedule's objective")

    def discredit(self, source: str, reason: str) -> None:
        """Drops all that a faulty method has proven, and whatever it goes on to prove."""
        with self._lock:
            record = self.record
            if source not in record.discredited:
                record.discredited.add(source)
                record.warnings.append(f"{source} {reason}; its bounds are not used")
                self.retract(source)

    def retract(self, source: str | None = None) -> None:
        """Drops what a method, by default this one, has proven so far."""
        with self._lock:
            kept = (p for p in self.record.proofs if p.source != (source or self.source))
            self.record.proofs = list(kept)
            self.record.parts.pop(source or self.source, None)
