"""A round on a rolling horizon: the jobs come in one by one, and the newest are annealed.

Where waits are tight, a full timetable is jammed. A run that is pushed drags all later ones along,
and time that is saved is lost in gaps. At the front of a growing timetable neither happens. The
newest jobs are hot and older ones ever colder, so each cools as the front moves on.

The jobs that are yet to come are felt only by shadow prices, on every job's end and on setups.
"""

import math

import numpy as np

from batchshop.heuristics.annealing import cool, cooling_progress
from batchshop.heuristics.general.dispatch import INSERTION_RULES
from batchshop.heuristics.general.lns.estimates import estimates_of
from batchshop.heuristics.general.lns.insertion import insert_routes
from batchshop.heuristics.general.lns.moves import COUNT, PUSH
from batchshop.heuristics.general.lns.state import new_state
from batchshop.heuristics.general.lns.walks import TimetableWalk, setup_rent
from batchshop.heuristics.general.priorities import made_possible
from batchshop.heuristics.randomness import Stream, new_stream
from batchshop.instances.general import Shop
from batchshop.instances.general.ticks import FAR
from batchshop.instances.grid import Ints
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane

_WINDOW = 80  # jobs
_ZONES = 4  # of the window, each with its own temperature
_HOT, _COLD = 1.6, 0.07  # times a typical move's cost, at the window's front and back
_POLISHING_HEAT = 0.25  # likewise, once all jobs are in
_ROLLING_SHARE = 0.8  # of the round
_GUIDE = 0.02  # of the rate, on every job's end
_MOST_STEPS, _MOST_WORK_A_STEP = 400, 1_000_000  # a step costs some work in Python too


def suits(shop: Shop) -> bool:
    """Returns whether the shop is a long week: many jobs, in an order of dates, with a sum."""
    jobs, price = shop.jobs, shop.price
    is_dated = jobs.release.any() or np.minimum(jobs.due, jobs.deadline).min() < FAR
    is_a_sum = price.weighted_completion or price.weighted_tardiness
    # Pinned runs would be there before their jobs have come, and a previous plan would be lost.
    is_free = "shop.fixed=pinned" not in shop.features and not price.moved
    return bool(len(shop) > 2 * _WINDOW and is_dated and is_a_sum and is_free)


class RollingWalk(TimetableWalk):
    """A walk that builds its own plan, so it needs none to start from."""

    # With little work for each task, moves have to be cheap, and to push rather than seek gaps.
    skip_chance, favoured = 0.005, {COUNT: {14: 0.2}, PUSH: {math.inf: 0.6}}

    def __init__(self, shop: Shop, search: Search[Plan]) -> None:
        self._estimates = estimates = estimates_of(shop, shop.price)
        self._state = state = new_state(shop, estimates, new_stream(0))
        super().__init__(shop, search, state, estimates)
        self.hot, self.cold = _POLISHING_HEAT * estimates.dearest, _COLD * estimates.cheapest
        turn = _order_of_arrival(shop).argsort()[shop.tasks.job]  # by task, that of its job
        state.in_turn[:] = turn.argsort(kind="stable")
        self._first_task = np.searchsorted(np.sort(turn), np.arange(len(shop) + 1))
        self._arrived = 0
        self.table.totals[0].unplaced = 0  # a job counts only once it has come
        self.progress.best_value = 0.0  # so that no part of a plan is stored

    def round(self, stream: Stream, work: float) -> Lane:
        """Rolls through the jobs, and then polishes the whole."""
        scale, table, search = self.table.scale[0], self.table, self.search
        usual, scale.guide = scale.guide, _GUIDE * self._estimates.rate
        table.setup_rent[:] = setup_rent(self.shop, self._estimates)
        seconds = _ROLLING_SHARE * search.remaining if search.workers > 1 else math.inf
        until_polishing = search.view(search.source, seconds=seconds)
        yield from self._roll(until_polishing, stream, _ROLLING_SHARE * work)
        scale.guide, table.setup_rent[:] = usual, 0.0
        if not search.stopped:
            self._admit(len(self.shop))
            self._state.stretch[:], self.progress.best_value = (0, self.shop.task_count), math.inf
            yield from cool(self, search, stream, (1 - _ROLLING_SHARE) * work)

    def _roll(self, search: Search[Plan], stream: Stream, work: float) -> Lane:
        jobs = len(self.shop)
        a_step = min(work / min(jobs, _MOST_STEPS), _MOST_WORK_A_STEP)
        heats = np.geomspace(_HOT * self._estimates.dearest, self.cold, _ZONES)
        for progress in cooling_progress(search, a_step / work):
            front = _WINDOW // 2 + int(progress * jobs)
            self._admit(min(front, jobs))
            edges = (front - np.linspace(0, _WINDOW, _ZONES + 1).astype(int)).clip(0, jobs)
            zones = zip(heats, self._first_task[edges[1:]], self._first_task[edges], strict=False)
            tasks = self._first_task[edges[0]] - self._first_task[edges[-1]]
            self.prepare()
            for heat, first, last in zones:
                if first < last:
                    self._state.stretch[:] = first, last
                    self.move(stream, heat, int(a_step * (last - first) / tasks) + 1)
            if search.stopped:
                return
            yield

    def _admit(self, count: int) -> None:
        """Inserts jobs until so many have come."""
        state, first_task = self._state, self._first_task
        tasks = state.in_turn[first_task[self._arrived] : first_task[count]]
        routes = np.array(
            [*dict.fromkeys(self.table.shop.tasks["route"][tasks].tolist())], np.int64
        )
        self.table.totals[0].unplaced += len(tasks)
        self._arrived, weights = count, state.weights[0]
        weights.end_share, weights.machine_time, weights.push, _ = INSERTION_RULES[1]
        while len(routes):
            routes = routes[insert_routes(state, routes) :]


def _order_of_arrival(shop: Shop) -> Ints:
    """Returns the jobs by the middles of their time windows."""
    jobs = shop.jobs
    date = np.minimum(jobs.due, jobs.deadline).clip(max=shop.horizon)
    return made_possible(shop, np.argsort(jobs.release + date, kind="stable"))
