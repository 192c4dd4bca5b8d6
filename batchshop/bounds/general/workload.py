"""What the work of one pool forces on the jobs' completions."""

import numpy as np

from batchshop.bounds.general.heads_and_tails import HeadsAndTails
from batchshop.bounds.general.preemptive import Pool, serve
from batchshop.bounds.general.run_counts import RunCounter, Setups
from batchshop.instances.general import Shop
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints

_TASKS_IN_SUBSETS = 100_000  # over all the subsets that are tried, in the whole shop
_FEWEST_SUBSETS, _MOST_SUBSETS = 2, 40
_TARDINESS_ROUNDS = 3
_STRETCHES = 100
_NOISE = 1e-9


class Workload:
    def __init__(self, shop: Shop, limits: HeadsAndTails, counter: RunCounter, pool: Pool) -> None:
        self._shop, self._limits, self._counter, self._pool = shop, limits, counter, pool
        self._job = shop.tasks.job[pool.tasks]
        self._head, self._tail = limits.head[pool.tasks], limits.tail[pool.tasks]
        self._due = shop.jobs.due[self._job]
        self._visits = np.bincount(self._job, minlength=len(shop.jobs.due))

    def bounds(self) -> dict[str, float]:
        """Returns a bound on each of the objective's terms that depend on completions."""
        terms = (
            self.makespan,
            self.weighted_completion,
            self.weighted_tardiness,
            self.tardy_jobs,
            self.max_tardiness,
        )
        return {term.__name__: term() for term in terms if getattr(self._shop.price, term.__name__)}

    def makespan(self) -> float:
        return self._last_delivery(np.arange(len(self._job)), self._tail)

    def max_tardiness(self) -> float:
        dated = np.flatnonzero(self._due < NEVER)
        return self._last_delivery(dated, self._tail - self._due) if dated.size else 0.0

    def weighted_completion(self) -> float:
        weight = self._shop.jobs.weight
        backlog = self._backlog(np.zeros(len(weight)))
        return max(float(weight @ self._mean_completions(weight)), backlog)

    def weighted_tardiness(self) -> float:
        """Tardiness is at least lateness, for any choice of jobs. Those found early are dropped."""
        weight, due = self._shop.jobs.weight, self._shop.jobs.due
        alone, chosen, best = (self._limits.done - due).clip(min=0), due < NEVER, 0.0
        for _ in range(_TARDINESS_ROUNDS):
            done = self._mean_completions(weight * chosen)
            lateness = done * (1 - _NOISE) - due
            best = max(best, float(weight @ np.where(chosen, lateness, alone)))
            if (lateness[chosen] >= alone[chosen]).all():
                break
            chosen &= lateness >= alone
        return max(best, self._backlog(due))

    def tardy_jobs(self) -> float:
        """Where more work is due than fits, the jobs that shed it most cheaply are late."""
        pool, weight = self._pool, self._shop.jobs.weight
        doomed = self._limits.done > self._shop.jobs.due
        limit = self._due - self._tail
        own = np.flatnonzero(~doomed[self._job] & (limit < self._shop.horizon) & (pool.work > 0))
        if not own.size:
            return float(weight @ doomed)
        own = own[np.argsort(limit[own], kind="stable")]
        opened = pool.supply(np.minimum.accumulate(self._head[own]))
        excess = pool.work[own].cumsum() + opened - pool.supply(limit[own]) * (1 + _NOISE)
        own = own[: excess.argmax() + 1]
        loss = weight[self._job[own]] / self._visits[self._job[own]]
        order = np.argsort(loss / pool.work[own], kind="stable")
        shed, lost = np.r_[0, pool.work[own][order].cumsum()], np.r_[0, loss[order].cumsum()]
        return float(weight @ doomed + np.interp(excess.max(), shed, lost))

    def _backlog(self, due: Ints | Floats) -> float:
        """Weighted time past these dates: at each moment, the least weight that is overdue.

        Tasks that should have ended and hold more work than the open windows so far cannot all be
        done. Over a stretch of time, this counts those due at its start against all its windows.
        """
        pool, weight = self._pool, self._shop.jobs.weight
        done = np.maximum(self._limits.done, due)  # until then, a job pays in any case
        forced, limit = float(weight @ (done - due)), done[self._job] - self._tail
        own = np.flatnonzero((limit < self._shop.horizon) & (pool.work > 0))
        if not own.size:
            return forced
        share = weight[self._job] / self._visits[self._job]
        own = own[np.argsort(share[own] / pool.work[own], kind="stable")]
        opened = pool.supply(self._head[own].min(keepdims=True))
        cleared = pool.moment(opened + pool.work[own].sum())[0]
        moments = np.linspace(min(limit[own].min(), cleared), cleared, _STRETCHES + 1)
        supply, overdue = pool.supply(moments[1:]) * (1 + _NOISE) - opened, 0.0
        for moment, possible in zip(moments, supply.clip(min=0), strict=False):
            late = own[limit[own] <= moment]
            shed, lost = np.r_[0, pool.work[late].cumsum()], np.r_[0, share[late].cumsum()]
            overdue += np.interp(shed[-1] - possible, shed, lost)
        return forced + float(overdue * (moments[1] - moments[0]))

    def _mean_completions(self, weight: Floats) -> Floats:
        """Times whose weighted sum bounds that of the completions.

        Smith's rule with interruptions minimises the weighted mean moments of work (Goemans, 1997),
        and a task ends half its time after that moment or later. A job's tasks share its weight.
        """
        pool, share = self._pool, weight[self._job] / self._visits[self._job]
        rank = np.divide(pool.work, share, out=np.full(len(share), np.inf), where=share > 0)
        middle = serve(self._head.astype(float), pool.work / pool.speed, rank).middle
        done = middle + self._shop.shortest[pool.tasks] / 2 + self._tail
        mean = np.bincount(self._job, done, len(weight)) / self._visits.clip(min=1)
        return np.where(self._visits > 0, mean, self._limits.done)

    def _last_delivery(self, own: Ints, tail: Ints) -> float:
        """The least that the largest sum of a task's end and its tail can be."""
        pool, head = self._pool, self._head
        served = serve(pool.supply(head[own]), pool.work[own], -tail[own].astype(float))
        best = float((pool.moment(served.end) + tail[own]).max())  # Jackson's rule
        if pool.machines is None:
            return best
        stage, machines = int(self._shop.machines.stage[pool.machines[0]]), len(pool.machines)
        setups = Setups(self._shop, stage, self._shop.stages.setup_time)
        count = np.clip(_TASKS_IN_SUBSETS // self._shop.task_count, _FEWEST_SUBSETS, _MOST_SUBSETS)
        for key in head[own], tail[own]:
            limits = np.unique(key)
            for limit in limits[:: -(-len(limits) // count)]:
                best = max(best, self._shared_out(own[key >= limit], tail, setups, machines))
        return best

    def _shared_out(self, own: Ints, tail: Ints, setups: Setups, machines: int) -> float:
        """Each machine waits for a head, does its runs and setups, and leaves a tail.

        An idle machine could take over another's last run at no loss, so as many as there are runs
        count as used (Carlier, 1987).
        """
        runs = self._counter.fewest(self._pool.tasks[own])
        used, least = min(machines, len(runs.length)), tail[own].min()
        waits = np.sort(self._head[own])[:used] + np.sort(tail[own] - least)[:used]
        busy = runs.length.sum() + setups.least(runs, free=machines)
        return float((waits.sum(dtype=float) + busy) / machines + least)
