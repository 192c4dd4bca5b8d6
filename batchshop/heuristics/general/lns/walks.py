"""A round of the search: its temperatures, penalties and rents, between the kernel's calls."""

import math
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from batchshop.heuristics.general.lns.adaptation import adapt
from batchshop.heuristics.general.lns.annealing import Annealer, LnsProgress, anneal
from batchshop.heuristics.general.lns.estimates import (
    MOST_CONGESTION,
    Estimates,
    congestion,
    estimates_of,
)
from batchshop.heuristics.general.lns.moves import KINDS, Priors, mover_of
from batchshop.heuristics.general.lns.state import InsertionState, new_state
from batchshop.heuristics.general.timetable.snapshots import Snapshot, load
from batchshop.heuristics.general.timetable.state import DECLINED, NO_RUN, UNUSED, Timetable
from batchshop.heuristics.general.walking import BaseWalk
from batchshop.heuristics.randomness import Stream, new_stream
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats
from batchshop.schedules.timing.general import Plan, objective, timeline
from batchshop.solvers.search import Search

_GUIDE = 0.003  # of the rate, on every job's end, which leads across plateaus
_RENT = 1.5  # times the rate, for a tick of setup at the bottleneck, which all that follow wait for
_RENT_FROM = 3.0  # times the last temperature; below that, the rent fades
_OVERRUN = 0.2  # of the maxima's price, for each job that is within a typical task of them
_PENALTY = 3.0  # times the rate, for a tick of a broken rule
_UNPLACED = 30  # typical tasks' time of violation, for a task that has no place
_RAISE, _LOWER = 1.07, 0.97  # a penalty's factor at each step, if its rule is broken or kept
_MOST_PENALTY = 1e6
_TASKS_AT_FULL_PACE = 500  # with more, the moves need longer to answer each change of the prices
_HOT, _COLD = 2.0, 0.08  # times a typical move's cost
AMPLE_WORK = 500_000  # for each task; a shorter round is kept cooler
_LEAST_EFFORT = 0.1  # of ample work: a still shorter round ends no colder


class TimetableWalk(BaseWalk):
    """The search on a timetable whose soft rules are priced. Its `moves` are units of work."""

    work = 4  # inner-loop steps in a unit of the timetable's work
    skip_chance = 0.03  # of a better placement, so that the same ruin need not end the same way
    favoured: ClassVar[Priors] = {}

    def __init__(
        self, shop: Shop, search: Search[Plan], state: InsertionState, estimates: Estimates
    ) -> None:
        super().__init__(shop, search)
        self.table, progress = state.table, LnsProgress.table(1, best_value=math.inf)
        self.progress = progress[0]
        self.table.scale[0].guide = _GUIDE * estimates.rate
        self.table.scale[0].overrun = _OVERRUN * (shop.price.makespan + shop.price.max_tardiness)
        self.table.scale[0].per_violation = _PENALTY * estimates.rate
        self._per_unplaced = _UNPLACED * estimates.length * self.table.scale[0].per_violation
        state.weights[0].skip_chance, state.weights[0].per_violation = self.skip_chance, _PENALTY
        margins = np.full(KINDS, estimates.dearest)
        mover = mover_of(shop, state, self.favoured)
        self._annealer = Annealer(mover, Snapshot.of(self.table), progress, margins)

    @property
    def best_value(self) -> float:
        return self.progress.best_value

    def try_moves(self, stream: Stream, temperature: float, moves: int) -> None:
        self.prepare()
        self.move(stream, temperature, moves)

    def prepare(self) -> None:
        """Adapts the choices, penalties and targets to the moves so far."""
        adapt(self._annealer.mover.choices)
        self._adapt_penalties()
        self._list_troubled_tasks()
        self._aim_below_maxima()

    def move(self, stream: Stream, temperature: float, work: int) -> None:
        """Runs the kernel for that much work."""
        own_stream = self._annealer.mover.state.stream
        own_stream[:] = stream
        anneal(self._annealer, temperature, work)
        stream[:] = own_stream

    def best(self) -> Plan:
        return self._annealer.best.plan()

    def _aim_below_maxima(self) -> None:
        """Sets each job's target just below the present maximum.

        Most moves leave a maximum as it is. So the guide counts every job that comes near it.
        """
        table, price, jobs = self.table, self.shop.price, self.shop.jobs
        if not (price.makespan or price.max_tardiness):
            return
        tardiness = max((table.done - jobs.due).max(), 0)
        by_makespan = table.done.max(initial=0) if price.makespan else NEVER
        by_tardiness = jobs.due + tardiness if price.max_tardiness else NEVER
        table.target[:] = np.minimum(by_makespan, by_tardiness) - table.scale[0].length
        notes = self._annealer.mover.state.notes
        notes["target"] = table.target[self.shop.tasks.job] - table.shop.tasks["tail"]

    def _adapt_penalties(self) -> None:
        """Raises the penalties of the broken rules, and lowers the others."""
        table, scale = self.table, self.table.scale[0]
        at_fault = np.zeros(len(table.machine_penalty), bool)
        at_fault[table.runs["machine"][table.runs["violation"] > 0]] = True
        table.job_penalty[:] = self._job_penalties(table.done > self.shop.jobs.deadline)
        table.machine_penalty[:] = self._adapted(table.machine_penalty, at_fault)
        is_short = table.totals[0].short_ticks > 0
        scale.overuse_penalty = float(self._adapted(scale.overuse_penalty, is_short))
        most = max(table.job_penalty.max(), table.machine_penalty.max(), scale.overuse_penalty)
        self.progress.per_unplaced = self._per_unplaced * most

    def _job_penalties(self, is_overdue: NDArray[np.bool_]) -> Floats:
        return self._adapted(self.table.job_penalty, is_overdue)

    def _adapted(self, penalty: ArrayLike, is_broken: ArrayLike) -> Floats:
        pace = min(_TASKS_AT_FULL_PACE / self.shop.task_count, 1.0)
        factor = np.where(is_broken, _RAISE**pace, _LOWER**pace)
        return np.clip(penalty * factor, 1.0, _MOST_PENALTY)

    def _list_troubled_tasks(self) -> None:
        """Lists the tasks that break a rule or have no place, for the moves to begin at."""
        table, troubled = self.table, self._annealer.mover.troubled
        is_faulty = table.runs["violation"] > 0
        is_faulty[NO_RUN] = table.totals[0].unplaced > 0
        if table.totals[0].short_ticks > 0:
            is_faulty |= _in_a_shortage(table)
        is_late = table.done > self.shop.jobs.deadline
        job = self.shop.tasks.job
        is_made = (table.done != DECLINED)[job]
        listed = np.flatnonzero(is_late[job] | (is_faulty[table.members["run"]] & is_made))
        troubled[0], troubled[1 : len(listed) + 1] = len(listed), listed


def _in_a_shortage(table: Timetable) -> NDArray[np.bool_]:
    """Returns by run whether a resource becomes overdrawn during it or its setup."""
    levels, runs = table.levels, table.runs
    since = np.sort(levels["since"][(levels["free"] < 0) & (levels["resource"] != UNUSED)])
    begins = runs["start"] - runs["setup"]
    return np.searchsorted(since, begins) < np.searchsorted(since, runs["end"])


def setup_rent(shop: Shop, estimates: Estimates) -> Floats:
    """Returns by machine the shadow price of a tick of setup.

    A move that saves a setup mostly leaves a gap, and gains nothing until other moves have used
    that. The rent rewards it at once.
    """
    is_a_sum = bool(shop.price.weighted_completion or shop.price.weighted_tardiness)
    return _RENT * estimates.rate * estimates.scarcity * is_a_sum


class LnsWalk(TimetableWalk):
    """A round from the search's best plan, with temperatures that suit so much `work`.

    `heat` scales the first temperature. `by` gives the prices that the temperatures are to suit, if
    they are not the shop's own, as when ties are broken.
    """

    def __init__(
        self,
        shop: Shop,
        search: Search[Plan],
        work: float,
        heat: float = 1.0,
        by: Terms | None = None,
    ) -> None:
        plan, estimates = search.plan, estimates_of(shop, by or shop.price)
        state = new_state(shop, estimates, new_stream(0))
        times = timeline(shop, plan)
        load(state.table, plan, times)
        super().__init__(shop, search, state, estimates)
        self.progress.best_value = objective(shop, plan)
        plenty = work / shop.task_count / AMPLE_WORK
        effort, queues = min(plenty, 1.0), 1.0
        if not (by or shop.price.moved):  # given long enough, a queue is reordered with less heat
            queues = max(congestion(shop, times) / max(plenty, 1.0) ** 0.5, 1.0)
        self.cold = _COLD * estimates.cheapest * (max(effort, _LEAST_EFFORT) * queues) ** 0.5
        hot, heat = estimates.dearest * effort**0.5, min(heat * queues, MOST_CONGESTION)
        if shop.price.moved and by is None:  # a step that has left its start seldom finds it again
            hot = min(hot, shop.price.moved)
        self.hot = max(_HOT * heat * hot, 2 * self.cold)
        self._rent = setup_rent(shop, estimates) * (by is None)

    def try_moves(self, stream: Stream, temperature: float, moves: int) -> None:
        share = min((temperature / self.cold - 1) / (_RENT_FROM - 1), 1.0)
        self.table.setup_rent[:] = share * self._rent
        super().try_moves(stream, temperature, moves)


class ReheatingWalk(LnsWalk):
    """A small shop's round, from `heat` times a typical move's cost, whatever the queues."""

    def __init__(self, shop: Shop, search: Search[Plan], work: float, heat: float) -> None:
        super().__init__(shop, search, work)
        self.hot = max(heat * estimates_of(shop, shop.price).dearest, 2 * self.cold)
        self._rent[:] = 0.0  # with ample work, the best order is found without it
