"""`auto` for a shop with variants: the plain search, retiming, neighbourhoods and models."""

import math
import threading
from contextlib import suppress
from itertools import chain

from batchshop.instances.errors import InputError
from batchshop.problems.added.origin import AnyExact
from batchshop.problems.base import AnyProblem
from batchshop.problems.exact import Exact
from batchshop.problems.methods import Algorithm
from batchshop.problems.variants import retiming
from batchshop.problems.variants.lns import Neighbourhoods
from batchshop.problems.variants.proving import explore
from batchshop.problems.variants.relaxation import Relaxation
from batchshop.problems.variants.restriction import model_of
from batchshop.problems.variants.retiming import Timed
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane, run_lanes, step, surviving_faults
from batchshop.variants.shop import TwistedShop

_MOST_TINY, _MOST_PROVABLE = 24, 60  # tasks
_FULL_PLAIN, _BRIEF_PLAIN = (0.35, 60.0), (0.15, 3.0)  # its share of the time, and its most seconds
_FIRST_STEPS = 4  # of neighbourhood search, before a proof
_PATIENCE = 2  # the plain search's plan is retimed each time that the clock has grown so much
_STALLED = 3  # neighbourhoods without a gain, after which another plain plan may do better
_DRAW_SECONDS, _PROMISING = 0.7, 0.04  # for that plan; and how near the last one has to have come
_MODEL_SHARE = 0.15  # of the time, for a large shop whose only bound is the model's
_FIRST_MODEL_SHARE = 0.5  # of the time, where a lone worker has more to do


class Portfolio:
    """One solve. Its lanes share the best solution of the CP-SAT model."""

    def __init__(self, problem: AnyProblem, shop: TwistedShop, search: Search[Schedule]) -> None:
        self._problem, self._shop, self._search = problem, shop, search
        self._relaxation = Relaxation(shop)
        self._plain: Search[object] | None = None
        self._adopted: object = None  # the plain plan that was last retimed
        self._next_adoption = 0.0
        self._adopted_value = math.inf  # what that was then worth
        self._current: Timed | None = None
        self._value, self._lock = math.inf, threading.Lock()

    def run(self) -> None:
        """Searches until the time is up, or the gap is closed."""
        search, workers, tasks = self._search, self._search.workers, self._shop.ticks.task_count
        has_bound = self._relaxation.has_its_objective and not self._shop.waived
        is_brief = tasks <= (_MOST_TINY if has_bound else _MOST_PROVABLE)
        share, most = _BRIEF_PLAIN if is_brief else _FULL_PLAIN
        seconds = min(search.remaining * share, most)
        if tasks <= _MOST_TINY:
            first = self._plain_lane(seconds, workers)
            run_lanes(search, [chain(first, self._lns(0, _FIRST_STEPS), self._proof(workers))])
            return
        first = self._plain_lane(seconds, max(workers // 2, 1))
        if tasks <= _MOST_PROVABLE:
            proof = self._proof(max(workers - 1, 1), 1.0 if workers > 1 else _FIRST_MODEL_SHARE)
            first = chain(first, self._lns(0, _FIRST_STEPS), proof)
        elif not has_bound:
            first = chain(first, self._proof(1, _MODEL_SHARE))
        others = min(workers - 1, 1) if tasks <= _MOST_PROVABLE else workers - 1
        run_lanes(search, [chain(first, self._lns(others)), *map(self._lns, range(others))])

    def _plain_lane(self, seconds: float, workers: int) -> Lane:
        """Solves the plain shop, for its bound and its plan."""
        relaxation, whole = self._relaxation, self._search
        problem, shop = relaxation.problem, relaxation.shop
        plain = self._plain = relaxation.search(whole, seconds, workers)
        auto = problem.method("auto")
        assert isinstance(auto, Algorithm)
        with surviving_faults(view := plain.view("auto")):
            problem.first.run(shop, plain.view(problem.first.name))
            plain.view("bounds").prove(max(relaxation.analytic_bounds.values(), default=0.0))
            auto.run(shop, view)
        whole.record.warnings += plain.record.warnings
        if proofs := plain.record.proofs:
            best = max(proofs, key=lambda proof: proof.bound)
            whole.view(f"plain {best.source}").prove(relaxation.bound(best.bound))
        yield
        self._adopt(at_once=True)
        yield

    def _adopt(self, at_once: bool = False) -> None:
        """Retimes or repairs the plain search's best plan, if that is new and it is time to."""
        plain, search = self._plain, self._search
        with self._lock:
            is_due = at_once or search.seconds >= self._next_adoption
            if not (plain and is_due) or plain.best is None or plain.best is self._adopted:
                return
            plan = self._adopted = plain.best
            self._next_adoption = search.seconds * _PATIENCE
        self._retime(plan)

    def _draw_again(self, seed: int) -> None:
        """Retimes a new plain plan. Under a mild twist, equally good ones differ by a lot."""
        relaxation = self._relaxation
        plans = relaxation.search(self._search, _DRAW_SECONDS, 1).view("local-search", seed=seed)
        with surviving_faults(plans):
            relaxation.problem.warm_start("local-search").run(relaxation.shop, plans)
        if plans.record.found and not self._search.stopped:
            self._retime(plans.plan)

    def _retime(self, plan: object) -> None:
        view = self._search.view("retiming")
        timed = adapted(self._shop, self._relaxation.schedule(plan), view)
        self._adopted_value = self._take(timed, view)

    @property
    def _plain_plans_pay(self) -> bool:
        """Whether the last plain plan, retimed, came near the best schedule."""
        return self._adopted_value - self._value <= _PROMISING * abs(self._value)

    def _lns(self, lane: int, steps: float = math.inf) -> Lane:
        search = self._search.view("lns")
        neighbourhoods = Neighbourhoods(self._shop, search, lane)
        while steps > 0 and not search.stopped:
            steps -= 1
            self._adopt()
            if search.best is not None and search.value < self._value:  # from a start, or a model
                self._value = search.value
                self._take(retiming.with_runs_kept(self._shop, search.plan, search), search, True)
            if neighbourhoods.stalled >= _STALLED and steps == math.inf and self._plain_plans_pay:
                neighbourhoods.stalled = 0
                self._draw_again(neighbourhoods.rng.randrange(2**31))
            elif self._current is not None:
                self._take(neighbourhoods.step(self._current), search)
            elif steps == math.inf:
                step(self._proof(1, until_found=True))
                if search.best is None or self._value == search.value:
                    return
            yield

    def _take(self, timed: Timed | None, search: Search[Schedule], anyway: bool = False) -> float:
        """Offers a schedule, goes on from it if it is no worse, and returns its objective."""
        if timed is None:
            return math.inf
        with self._lock:
            value = search.offer(timed.schedule)
            if value <= self._value or anyway:
                self._current, self._value = timed, min(value, self._value)
        return value

    def _proof(self, workers: int, share: float = 1.0, until_found: bool = False) -> Lane:
        """Runs CP-SAT, and the MILP beside or after it where that may well be the better one."""
        search, names = self._search, self._models()
        whole = search.view(
            "cp-sat",
            seconds=search.remaining * share,
            until=lambda own: until_found and own.best is not None,
        )
        reasons: dict[str, list[str]] = {}

        def run(name: str, workers: int, share: float = 1.0) -> Lane:
            view = whole.view(name, seconds=whole.remaining * share, workers=workers)
            if not view.stopped:
                with surviving_faults(view):
                    reasons[name] = explore(self._exact(name), view)
            yield

        lanes: list[Lane]
        if len(names) == 1 or not model_of(self._shop).needs_lp:
            lanes = [chain(*(run(name, workers) for name in names))]
        elif workers > 1:
            lanes = [run("cp-sat", workers - 1), run("milp", 1)]
        else:
            lanes = [chain(run("milp", 1, _FIRST_MODEL_SHARE), run("cp-sat", 1))]
        run_lanes(whole, lanes)
        if not (search.closed or until_found):
            search.record.warnings += next(filter(None, reasons.values()), [])
        yield

    def _models(self) -> list[str]:
        """Returns the models that are worth a try: the MILP only if it takes a small shop."""
        if self._shop.ticks.task_count <= _MOST_PROVABLE:
            with suppress(InputError):
                self._exact("milp").require_fit(self._problem.open_scope(self._shop, None))
                return ["cp-sat", "milp"]
        return ["cp-sat"]

    def _exact(self, name: str) -> AnyExact:
        return Exact(self._problem, self._shop, self._problem.model(name))


def adapted(shop: TwistedShop, plain: Schedule, search: Search[Schedule]) -> Timed | None:
    """Returns a plain schedule retimed, or else repaired. It also tries the variants' methods."""
    shop.judge.probe(plain)
    return retiming.with_runs_kept(shop, plain, search) or retiming.repaired(shop, plain, search)
