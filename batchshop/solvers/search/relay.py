"""A search of one problem that reports to the search of an equivalent one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from batchshop.solvers.search.state import Limits, PlanT, Search

OuterT = TypeVar("OuterT")

_PAUSE = 20  # times as long as a translation took, before the next one


@dataclass
class _Handed:
    plans: int = 0
    pause_until: float = 0.0


class Relay(Search[PlanT], Generic[PlanT, OuterT]):
    """A search that passes its plans and bounds on to an outer one.

    `translate` gives the outer search's plan, and `worth` a tick's objective there.
    """

    def __init__(
        self,
        outer: Search[OuterT],
        evaluate: Callable[[PlanT], float],
        round_up: Callable[[float], float],
        translate: Callable[[PlanT], OuterT],
        worth: float,
    ) -> None:
        limits: Limits = {"gap": outer.gap, "workers": outer.workers, "seed": outer.seed}
        super().__init__(evaluate, round_up, lambda: outer.resolution() / worth, **limits)
        self.end_with(outer)
        self.record.warnings, self.record.log = outer.record.warnings, outer.record.log
        self._outer, self._translate, self._worth = outer, translate, worth
        self._handed = _Handed()

    @property
    def closed(self) -> bool:
        return super().closed or self._outer.closed

    def offer(self, plan: PlanT) -> float:
        value = super().offer(plan)
        if self.seconds >= self._handed.pause_until:
            self.hand_over()
        return value

    def hand_over(self) -> None:
        """Offers the outer search the best plan, unless it has had it."""
        with self._lock:
            found, started = self.record.found, self.seconds
            if len(found) > self._handed.plans:
                self._handed.plans = len(found)
                self._outer.view(found[-1].source).offer(self._translate(found[-1].plan))
                self._handed.pause_until = self.seconds + _PAUSE * (self.seconds - started)

    def prove(self, bound: float) -> None:
        super().prove(bound)
        self._outer.view(self.source).prove(self.bound_by(self.source) * self._worth)

    def retract(self, source: str | None = None) -> None:
        super().retract(source)
        self._outer.retract(source or self.source)
