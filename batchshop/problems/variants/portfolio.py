"""`auto` for a shop with variants: the plain search, retiming, neighbourhoods and models."""

import math
import threading
from contextlib import suppress
from itertools import chain

from batchshop.instances.errors import InputError
from batchshop.instances.general import General
from batchshop.problems.added.origin import AnyExact
from batchshop.problems.base import AnyProblem
from batchshop.problems.exact import Exact
from batchshop.problems.methods import Algorithm
from batchshop.problems.variants import retiming
from batchshop.problems.variants.lns import Neighbourhoods
from batchshop.problems.variants.proving import explore
from batchshop.problems.variants.relaxation import Guide, Relaxation
from batchshop.problems.variants.restriction import model_of
from batchshop.problems.variants.retiming import Timed
from batchshop.problems.variants.surrogate import surrogate
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane, run_lanes, step, surviving_faults
from batchshop.variants.shop import TwistedShop

_MOST_TINY, _MOST_PROVABLE = 24, 60  # tasks
_FULL_PLAIN, _BRIEF_PLAIN = (0.3, 60.0), (0.15, 3.0)  # its share of the time, and its most seconds
_PLAIN_PLANS = 4  # of its best are retimed, since a twist can rank near ones either way
_FAR = 1.3  # times the plain objective
_FIRST_STEPS = 4  # of neighbourhood search, before a proof
_MODEL_SHARE = 0.15  # of the time, for a large shop whose only bound is the model's
_FIRST_MODEL_SHARE = 0.5  # of the time, where a lone worker has more to do


class Portfolio:
    """One solve. Its lanes share the best solution of the CP-SAT model."""

    def __init__(self, problem: AnyProblem, shop: TwistedShop, search: Search[Schedule]) -> None:
        self._problem, self._shop, self._search = problem, shop, search
        self._relaxation = Relaxation(shop)
        self._current: Timed | None = None
        self._value, self._lock = math.inf, threading.Lock()

    def run(self) -> None:
        """Searches until the time is up, or the gap is closed."""
        search, workers, tasks = self._search, self._search.workers, self._shop.ticks.task_count
        has_bound = self._relaxation.has_its_objective and not self._shop.waived
        is_guide = self._relaxation.has_its_objective and tasks > _MOST_PROVABLE
        is_brief = tasks <= _MOST_TINY or not (has_bound or is_guide)
        share, most = _BRIEF_PLAIN if is_brief else _FULL_PLAIN
        seconds = min(search.remaining * share, most)
        if tasks > _MOST_PROVABLE and workers > 1 and self._is_far_from_plain:
            others = [self._lns(lane) for lane in range(1, workers)]
            run_lanes(search, [self._beside_the_others(seconds, has_bound), *others])
            return
        plans = self._solve_plain(seconds, workers)
        if tasks <= _MOST_TINY:
            lanes = [
                chain(self._retiming(plans[:1]), self._lns(0, _FIRST_STEPS), self._proof(workers))
            ]
        elif tasks <= _MOST_PROVABLE:
            proof = self._proof(max(workers - 1, 1), 1.0 if workers > 1 else _FIRST_MODEL_SHARE)
            first = chain(
                self._retiming(plans[:1]), self._lns(0, _FIRST_STEPS), proof, self._lns(0)
            )
            lanes = [first, chain(self._retiming(plans[1:]), self._lns(1))][:workers]
        else:
            lanes = [
                chain(self._retiming(plans[k + 1 :: workers]), self._lns(k)) for k in range(workers)
            ]
            lanes[0] = chain(self._retiming(plans[:1]), self._imitation(), lanes[0])
            if not has_bound:
                lanes[-1] = chain(self._proof(1, _MODEL_SHARE), lanes[-1])
        run_lanes(search, lanes)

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
        return self._search.value > _FAR * own and not retiming.with_runs_kept(
            shop, schedule, self._search
        )

    def _beside_the_others(self, seconds: float, has_bound: bool) -> Lane:
        """Gives the plain shop one worker only, and mostly for its bound."""
        yield from self._retiming(self._solve_plain(seconds, 1)[:1])
        if not has_bound:
            yield from self._proof(1, _MODEL_SHARE)
        yield from self._lns(0)

    def _solve_plain(self, seconds: float, workers: int) -> list[Schedule]:
        """Solves the plain shop for its bound, and returns its best schedules, the best first."""
        relaxation, whole = self._relaxation, self._search
        problem, shop = relaxation.problem, relaxation.shop
        if whole.stopped:
            return []
        plain, auto = relaxation.search(whole, seconds, workers), problem.method("auto")
        assert isinstance(auto, Algorithm)
        with surviving_faults(view := plain.view("auto")):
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
            guide, (share, most) = Guide(imitating), _FULL_PLAIN
            plans = guide.search(search, min(search.remaining * share, most), 1)
            with surviving_faults(view := plans.view("local-search")), suppress(InputError):
                guide.problem.warm_start("local-search").run(guide.shop, view)
            yield from self._retiming(guide.best_schedules(plans, _PLAIN_PLANS))

    def _retiming(self, schedules: list[Schedule]) -> Lane:
        search = self._search.view("retiming")
        for schedule in schedules:
            self._take(adapted(self._shop, schedule, search), search)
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
    """Returns a plain schedule retimed, or else repaired."""
    return retiming.with_runs_kept(shop, plain, search) or retiming.repaired(shop, plain, search)
