"""`auto` for a shop with variants: the plain search, retiming, neighbourhoods and models."""

import math
import threading
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

from batchshop.instances.errors import InputError
from batchshop.instances.general import General
from batchshop.problems.base import AnyProblem
from batchshop.problems.methods import Algorithm
from batchshop.problems.variants import retiming
from batchshop.problems.variants.lns import Neighbourhoods
from batchshop.problems.variants.proving import MOST_PROVABLE, exact_of, exploration, run_models
from batchshop.problems.variants.relaxation import Guide, Relaxation
from batchshop.problems.variants.retiming import Timed
from batchshop.problems.variants.surrogate import surrogate
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane, run_lanes, step, surviving_faults
from batchshop.variants.shop import TwistedShop


class _Time(NamedTuple):
    share: float  # of what is left
    most_seconds: float

    def of(self, search: Search[Schedule]) -> float:
        return min(search.remaining * self.share, self.most_seconds)


_MOST_TINY = 24  # tasks
_FULL_PLAIN, _BRIEF_PLAIN = _Time(0.3, 60.0), _Time(0.15, 3.0)
_OVERRUN, _NEAR = 2, 0.9  # it may take so much longer, until its bound is so near its plan
_PLAIN_PLANS = 4  # of its best are retimed, since a twist can rank near ones either way
_FAR = 1.3  # times the plain objective
_FIRST_STEPS = 4  # of neighbourhood search, before a proof
_MODEL_SHARE = 0.15  # of the time, for a large shop whose only bound is the model's


class Portfolio:
    """One solve. Its lanes share the best solution of the CP-SAT model."""

    def __init__(self, problem: AnyProblem, shop: TwistedShop, search: Search[Schedule]) -> None:
        self._problem, self._shop, self._search = problem, shop, search
        self._relaxation = Relaxation(shop)
        self._current: Timed | None = None
        self._value, self._lock = math.inf, threading.Lock()

    def run(self) -> None:
        """Searches until the time is up, or the gap is closed."""
        tasks = self._shop.ticks.task_count
        if tasks <= _MOST_TINY:
            lanes = self._for_a_tiny_shop()
        elif tasks <= MOST_PROVABLE:
            lanes = self._for_a_small_shop()
        elif self._search.workers > 1 and self._is_far_from_plain:
            lanes = self._under_a_strong_twist()
        else:
            lanes = self._under_a_mild_twist()
        run_lanes(self._search, lanes)

    def _for_a_tiny_shop(self) -> list[Lane]:
        workers = self._search.workers
        plans = self._solve_plain(_BRIEF_PLAIN, workers)
        return [chain(self._retiming(plans[:1]), self._lns(0, _FIRST_STEPS), self._proof(workers))]

    def _for_a_small_shop(self) -> list[Lane]:
        """Returns a lane for the proof, and one for schedules. A lone worker gives each half."""
        workers = self._search.workers
        plans = self._solve_plain(
            _FULL_PLAIN if self._relaxation.has_its_bounds else _BRIEF_PLAIN, workers
        )
        proof = self._proof(workers - 1) if workers > 1 else self._proof(1, share=0.5)
        first = chain(self._retiming(plans[:1]), self._lns(0, _FIRST_STEPS), proof, self._lns(0))
        return [first, chain(self._retiming(plans[1:]), self._lns(1))] if workers > 1 else [first]

    def _under_a_mild_twist(self) -> list[Lane]:
        """Returns lanes that rely on the plain search, which is far quicker than neighbourhoods."""
        workers = self._search.workers
        plans = self._solve_plain(self._plain_time, workers)
        lanes = [
            chain(self._retiming(plans[k + 1 :: workers]), self._lns(k)) for k in range(workers)
        ]
        lanes[-1] = chain(self._model_bound(), lanes[-1])
        lanes[0] = chain(self._retiming(plans[:1]), self._imitation(), lanes[0])
        return list(lanes)

    def _under_a_strong_twist(self) -> list[Lane]:
        """Returns lanes in which the plain shop gets one worker only, and mostly for its bound."""

        def plain() -> Lane:
            yield from self._retiming(self._solve_plain(self._plain_time, 1)[:1])

        first = chain(plain(), self._model_bound(), self._lns(0))
        return [first, *map(self._lns, range(1, self._search.workers))]

    @property
    def _plain_time(self) -> _Time:
        return _FULL_PLAIN if self._relaxation.has_its_objective else _BRIEF_PLAIN

    @property
    def _is_far_from_plain(self) -> bool:
        """Whether plain plans have another objective, or a repair makes them far worse."""
        relaxation, shop = self._relaxation, self._shop
        if not relaxation.has_its_objective:
            return True
        if (plan := relaxation.problem.first_plan(relaxation.shop)) is None:
            return False
        schedule = relaxation.schedule(plan)
        own = relaxation.problem.checker.objective(relaxation.instance, schedule)
        is_far = self._search.value > _FAR * own
        return is_far and retiming.with_runs_kept(shop, schedule, self._search) is None

    def _solve_plain(self, time: _Time, workers: int) -> list[Schedule]:
        """Solves the plain shop for its bound, and returns its best schedules, the best first."""
        relaxation, whole = self._relaxation, self._search
        problem, shop = relaxation.problem, relaxation.shop
        if whole.stopped:
            return []
        seconds = time.of(whole)
        may_overrun = (
            self._relaxation.has_its_bounds and self._shop.ticks.task_count > MOST_PROVABLE
        )
        plain = relaxation.search(whole, seconds * (_OVERRUN if may_overrun else 1), workers)
        auto = problem.method("auto")
        assert isinstance(auto, Algorithm)

        def has_done_enough(own: Search[object]) -> bool:
            return own.seconds >= seconds and own.bound >= _NEAR * own.value

        with surviving_faults(view := plain.view("auto", until=has_done_enough)):
            problem.first.run(shop, plain.view(problem.first.name))
            plain.view("bounds").prove(max(relaxation.analytic_bounds.values(), default=0.0))
            auto.run(shop, view)
        whole.record.warnings += plain.record.warnings
        if proofs := plain.record.proofs:
            best = max(proofs, key=lambda proof: proof.bound)
            whole.view(f"plain {best.source}").prove(relaxation.bound(best.bound))
        schedules = relaxation.best_schedules(plain, _PLAIN_PLANS)
        for schedule in schedules[:1]:
            self._shop.judge.probe(schedule)
        return schedules

    def _imitation(self) -> Lane:
        """Searches a plain shop that imitates the twist, and retimes its best plans."""
        search, plain = self._search, self._relaxation.instance
        if not (isinstance(plain, General) and self._relaxation.has_its_objective and search.best):
            return
        if (imitating := surrogate(self._shop, plain, search.best)) is not None:
            guide = Guide(imitating)
            plans = guide.search(search, _FULL_PLAIN.of(search), 1)
            with surviving_faults(view := plans.view("local-search")), suppress(InputError):
                guide.problem.warm_start("local-search").run(guide.shop, view)
            yield from self._retiming(guide.best_schedules(plans, _PLAIN_PLANS))

    def _retiming(self, schedules: list[Schedule]) -> Lane:
        search = self._search.view("retiming")
        for schedule in schedules:
            self._take(retiming.adapted(self._shop, schedule, search), search)
            yield

    def _lns(self, lane: int, steps: float = math.inf) -> Lane:
        search = self._search.view("lns")
        neighbourhoods = Neighbourhoods(self._shop, search, lane)
        while steps > 0 and not search.stopped:
            steps -= 1
            if search.best is not None and search.value < self._value:  # from a start, or a model
                self._value = search.value
                self._take(retiming.with_runs_kept(self._shop, search.plan, search), search, True)
            if self._current is not None:
                self._take(neighbourhoods.step(self._current), search)
            elif steps == math.inf:
                step(self._proof(1, until_found=True))
                if search.best is None or self._value == search.value:
                    return
            yield

    def _take(self, timed: Timed | None, search: Search[Schedule], anyway: bool = False) -> None:
        """Offers a schedule, and goes on from it if it is no worse."""
        if timed is not None:
            with self._lock:
                value = search.offer(timed.schedule)
                if value <= self._value or anyway:
                    self._current, self._value = timed, min(value, self._value)

    def _proof(self, workers: int, share: float = 1.0, until_found: bool = False) -> Lane:
        search = self._search
        view = search.view(
            "cp-sat",
            seconds=search.remaining * share,
            until=lambda own: until_found and own.best is not None,
            workers=workers,
        )
        reasons = run_models(self._problem, self._shop, view)
        if not (search.closed or until_found):
            search.record.warnings += reasons
        yield

    def _model_bound(self) -> Lane:
        """Gives CP-SAT a turn at a large shop, if nothing else has a bound."""
        search = self._search
        if not self._relaxation.has_its_bounds:
            view = search.view("cp-sat", seconds=search.remaining * _MODEL_SHARE, workers=1)
            with surviving_faults(view), suppress(InputError):  # it may be too large
                exploration(exact_of(self._problem, self._shop, "cp-sat"), view).settle()
            yield
