"""Growing cores round the late jobs of the best plan, and proving them with CP-SAT.

`proofs.general.cores` says why they bound the whole. Most candidates cost nothing by themselves,
which a short local search shows at a fraction of a model's cost. The same search then tells which
of a candidate's jobs can be left out.
"""

from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from batchshop.bounds.general import lower_bounds
from batchshop.bounds.general.declining import least_costs
from batchshop.heuristics.annealing import cool, stream_of
from batchshop.heuristics.general.lns.walks import ReheatingWalk
from batchshop.instances.general import General, Shop, support
from batchshop.instances.grid import Floats, Ints
from batchshop.problems.base import Problem
from batchshop.problems.lanes import SolverTurn, model_lane
from batchshop.proofs.general import cores
from batchshop.proofs.general.decomposition import ascent
from batchshop.proofs.general.subshops import projected, with_jobs
from batchshop.schedules.timing.general import Plan, Timeline, objective, timeline
from batchshop.solvers.search import Search
from batchshop.solvers.search.state import PartBound
from batchshop.solvers.search.threads import Lane, step


class Level(NamedTuple):
    """The effort with which cores are sought."""

    tasks: int  # in a candidate, at most
    seeds: int  # how many of the dearest jobs get one
    effort: float  # of a proof, in CP-SAT's deterministic seconds


LEVELS = tuple(Level(int(32 * 1.4**n), 8 + 2 * n, 0.2 * 1.5**n) for n in range(7))

_PATIENCE = 0.07  # of the time limit
_MOST_FAILURES = 2  # of proofs, in one level
_LEAST_GAIN = 0.005  # of the gap, that a core must promise
_SEARCHES = (10_000, 1.2), (25_000, 12.0), (25_000, 3.0)  # on a candidate: work a task, and heat
_KEPT_GAIN = 0.7  # of a candidate's, when it is shrunk
_FIRST_CUT, _CUTS_OF_A_SIZE = 0.25, 12  # the share of its jobs that go at once; how often
_REMAINDER_ROUNDS = 2  # of the decomposition
_NOISE = 1e-9


class _Candidate(NamedTuple):
    """Some jobs, with the best plan that is known of them by themselves."""

    jobs: Ints  # in rising order
    shop: Shop
    plan: Plan
    times: Timeline


class Cores:
    """The cores of one shop, as far as they are `proven`. It needs a plan."""

    def __init__(
        self, problem: Problem[General, Shop, Plan], shop: Shop, search: Search[Plan]
    ) -> None:
        self._problem, self._shop, self._search = problem, shop, search
        self._sums, self._stream = cores.only_sums(shop), stream_of(search, 1)
        self._least = least_costs(shop)
        self._efforts: dict[bytes, float] = {}  # by set of jobs, the most that CP-SAT has had
        self.proven: list[PartBound] = []

    def lane(self) -> Lane:
        """Yields after each level, and gives up once levels have long raised no bound.

        Most of their work is in Python, and so holds up the other workers' searches too.
        """
        search, idle = self._search, 0.0
        patience = _PATIENCE * (search.seconds + search.remaining) if search.workers > 1 else np.inf
        for level in LEVELS:
            began, bound = search.seconds, search.bound
            self._search = search.view(search.source, seconds=patience - idle)
            self.seek(level)
            idle = 0.0 if search.bound > bound else idle + search.seconds - began
            if search.stopped or idle >= patience:
                return
            yield

    def seek(self, level: Level) -> None:
        """Tries a core round each of the dearest jobs, and proves what all cores give together."""
        search, whole, proven = self._search, self._whole(), len(self.proven)
        costs = cores.costs_in(self._shop, whole.times)
        expected, failures = self._expected_costs(costs), 0
        is_open = (np.diff(self._shop.jobs.first_task) > 0) & (costs > expected)
        for _ in range(level.seeds):
            if search.stopped or failures == _MOST_FAILURES or not is_open.any():
                break
            jobs = self._grown(int(np.argmax((costs - expected) * is_open)), level)
            _, known = cores.best_shares(self.proven, expected)
            least_gain = _LEAST_GAIN * (search.value - search.bound)
            failures += not self._try(whole, jobs, level, known, least_gain)
            is_open[jobs[: (len(jobs) + 1) // 2]] = False  # their cores would be much the same
        if len(self.proven) > proven:
            self._prove_together(self._least, decompose=False)
            if (expected > self._least).any():
                self._prove_together(expected, decompose=True)

    def around(self, job: int) -> PartBound | None:
        """Returns the core with that job which proves most, of those that are quick to prove."""
        whole = self._whole()
        for level in LEVELS:
            jobs, gain = self._grown(job, level), max(map(self._gain, self.proven), default=0.0)
            is_settled = self._try(whole, jobs, level, self._least, gain)
            if not is_settled or len(jobs) == len(self._shop) or not self._search.remaining:
                break
        return self.proven[-1] if self.proven else None

    def _whole(self) -> _Candidate:
        plan = self._search.plan
        return _Candidate(np.arange(len(self._shop)), self._sums, plan, timeline(self._shop, plan))

    def _gain(self, core: PartBound) -> float:
        return float(core.bound - self._least[core.members].sum())

    def _expected_costs(self, costs: Floats) -> Floats:
        """Returns about what other methods prove of each job: the same share of every delay."""
        search, delays = self._search, (costs - self._least).clip(min=0)
        others = (proof.bound for proof in search.record.proofs if proof.source != search.source)
        gap = search.value - max(others, default=0.0)
        return self._least + delays * max(1 - gap / max(delays.sum(), _NOISE), 0.0)

    def _grown(self, seed: int, level: Level) -> Ints:
        """Returns a candidate's jobs, from the seed outwards."""
        jobs = np.array([*islice(cores.growth(self._shop, seed), level.tasks)])
        tasks = np.diff(self._shop.jobs.first_task)[jobs].cumsum()
        return jobs[: max(np.searchsorted(tasks, level.tasks, "right"), 1)]

    def _try(self, whole: _Candidate, jobs: Ints, level: Level, known: Floats, gain: float) -> bool:
        """Keeps a core of these jobs if it gains so much over their `known` costs.

        Returns False if that stays open.
        """
        if (core := self._dear(whole, np.sort(jobs), known, gain)) is None:
            return True
        core = self._shrunk(core, jobs[:0:-1], known, gain)
        if self._efforts.get(key := core.jobs.tobytes(), 0.0) >= level.effort:
            return True
        to_beat = known[core.jobs].sum() + gain
        search = self._search_of(core.shop, core.plan, to_beat)
        turn = SolverTurn(level.effort, {"lp": False})
        if not search.stopped:
            step(model_lane(self._problem, core.shop, search, "cp-sat", [turn]))
        self._search.record.warnings += search.record.warnings
        if search.bound > to_beat:
            self.proven.append(PartBound(core.jobs, search.bound))
        is_settled = search.closed or search.value <= to_beat
        self._efforts[key] = np.inf if is_settled else level.effort
        return is_settled

    def _shrunk(self, core: _Candidate, outside_in: Ints, known: Floats, gain: float) -> _Candidate:
        """Leaves out ever fewer jobs at a time, as long as the others stay about as dear."""
        gain = max(_KEPT_GAIN * (objective(core.shop, core.plan) - known[core.jobs].sum()), gain)
        size = max(int(_FIRST_CUT * len(outside_in)), 1)
        while size and self._search.remaining:
            left = outside_in[np.isin(outside_in, core.jobs)]
            for at in range(0, len(left), size)[:_CUTS_OF_A_SIZE]:
                fewer = np.setdiff1d(core.jobs, left[at : at + size])
                core = self._dear(core, fewer, known, gain) or core
            size //= 2
        return core

    def _dear(self, among: _Candidate, jobs: Ints, known: Floats, gain: float) -> _Candidate | None:
        """Returns some of a candidate's jobs, unless a short search shows that they gain less."""
        own, to_beat = np.searchsorted(among.jobs, jobs), known[jobs].sum() + gain
        shop = with_jobs(among.shop, own)
        search = self._search_of(shop, projected(among.shop, among.times, own, shop), to_beat)
        for work, heat in _SEARCHES:
            if not search.stopped:
                walk = ReheatingWalk(shop, search, work * shop.task_count, heat)
                for _ in cool(walk, search, self._stream, work * shop.task_count):
                    pass
        if search.value <= to_beat or not self._search.remaining:
            return None
        return _Candidate(jobs, shop, search.plan, timeline(shop, search.plan))

    def _search_of(self, shop: Shop, plan: Plan, to_beat: float = -np.inf) -> Search[Plan]:
        """Returns a search of another shop from that plan, which ends at a plan so cheap."""
        search = self._search.child(partial(objective, shop), until=lambda it: it.value <= to_beat)
        search.offer(plan)
        return search

    def _prove_together(self, known: Floats, decompose: bool) -> None:
        """Adds the cores that gain over those costs to a bound on the remainder."""
        search, (shares, _) = self._search, cores.best_shares(self.proven, known)
        of_cores, rest = cores.remainder(self._shop, self.proven, shares)
        of_rest = self._search_of(rest, search.plan)
        of_rest.prove(max(lower_bounds(rest).values()))
        if decompose and shares.any() and support.DECOMPOSITION.admits(rest):
            for _ in islice(ascent.lane(rest, of_rest), _REMAINDER_ROUNDS):
                pass
        before = search.bound_by(search.source)
        search.prove((of_cores + of_rest.bound) * (1 - _NOISE))
        if search.bound_by(search.source) > before:
            used = (core for core, share in zip(self.proven, shares, strict=True) if share > _NOISE)
            search.record.parts[search.source] = sorted(used, key=self._gain, reverse=True)
