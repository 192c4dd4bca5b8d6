"""The rounds of the search: those that improve a plan, and those that seek a first one."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from batchshop.heuristics.general.lns.adaptation import adapt
from batchshop.heuristics.general.lns.annealing import Annealer, Goal, anneal
from batchshop.heuristics.general.lns.estimates import (
    MOST_CONGESTION,
    Estimates,
    congestion,
    estimates_of,
)
from batchshop.heuristics.general.lns.moves import KINDS, mover_of
from batchshop.heuristics.general.lns.state import State, new_state
from batchshop.heuristics.general.timetable.snapshots import Snapshot, load
from batchshop.heuristics.general.timetable.state import UNUSED, Timetable
from batchshop.heuristics.general.walking import BaseWalk
from batchshop.heuristics.randomness import Stream, new_stream
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import NO_TERMS, Terms
from batchshop.instances.general.ticks import NEVER
from batchshop.schedules.timing.general import Plan, objective, timeline
from batchshop.solvers.search import Search

_BLINK = 0.03
_GUIDE = 0.003  # of the rate, on every job's end, which leads across plateaus
_OVERRUN = 0.2  # of the maxima's price, for each job that is within a typical task of them
_PENALTY = 3.0  # times the rate, for a tick of a broken rule
_UNPLACED = 30  # typical tasks' time
_MORE_URGENT, _LESS_URGENT, _MOST_URGENT = 1.07, 0.97, 1e6
_TASKS_AT_FULL_PACE = 500  # with more, the moves need longer to answer each change of the prices
_HOT, _COLD = 2.0, 0.08  # times a typical move's cost
AMPLE_WORK = 500_000  # for each task; a shorter round is kept cooler
_REHEATS = 1.2, 2.4, 0.7, 12.0  # times a typical move's cost
_SEEKING_HEAT = 0.1


class _TimetableWalk(BaseWalk):
    """Rules that a timetable can break are priced. The price of each rises while it is broken."""

    work = 4

    def __init__(self, shop: Shop, search: Search[Plan], state: State, guess: Estimates) -> None:
        super().__init__(shop, search)
        self.table, goal = state.table, Goal.table(1, record=math.inf)
        self.goal = goal[0]
        self.table.scale[0].guide = _GUIDE * guess.rate
        self.table.scale[0].overrun = _OVERRUN * (shop.price.makespan + shop.price.max_tardiness)
        self.table.scale[0].per_excess = _PENALTY * guess.rate
        self._per_unplaced = _UNPLACED * guess.length * self.table.scale[0].per_excess
        state.style[0].blink, state.style[0].per_excess = _BLINK, _PENALTY
        margins = np.full(KINDS, guess.dearest)
        self._annealer = Annealer(mover_of(shop, state), Snapshot.of(self.table), goal, margins)

    def step(self, stream: Stream, temperature: float, moves: int) -> bool:
        mover, record = self._annealer.mover, self.goal.record
        self._weigh_broken_rules()
        self._aim_below_maxima()
        mover.state.stream[:] = stream
        anneal(self._annealer, temperature, moves)
        stream[:] = mover.state.stream
        adapt(mover.choices)
        return bool(self.goal.record < record)

    def best(self) -> Plan:
        return self._annealer.best.plan()

    def _aim_below_maxima(self) -> None:
        """Most moves leave a maximum as it is. So the guide counts every job that comes near it."""
        table, price, jobs = self.table, self.shop.price, self.shop.jobs
        if not (price.makespan or price.max_tardiness):
            return
        tardiness = max((table.done - jobs.due).max(), 0)
        by_makespan = table.done.max() if price.makespan else NEVER
        by_tardiness = jobs.due + tardiness if price.max_tardiness else NEVER
        table.target[:] = np.minimum(by_makespan, by_tardiness) - table.scale[0].length
        steps = self._annealer.mover.state.steps
        steps["target"] = table.target[self.shop.tasks.job] - table.shop.tasks["tail"]

    def _weigh_broken_rules(self) -> None:
        """Dynamic weighting, as in the breakout method. It also tells the moves where to aim."""
        table, tasks, troubled = self.table, self.shop.tasks, self._annealer.mover.troubled
        run = table.members["run"]
        late, faulty = table.done > self.shop.jobs.deadline, table.runs["excess"] > 0
        at_fault = np.bincount(table.runs["machine"][faulty], minlength=len(table.fingers)) > 0
        pace = min(_TASKS_AT_FULL_PACE / len(run), 1.0)
        more, less = _MORE_URGENT**pace, _LESS_URGENT**pace
        for urgency, broken in (table.urgency, late), (table.machine_urgency, at_fault):
            urgency *= np.where(broken, more, less)
            urgency.clip(1.0, _MOST_URGENT, out=urgency)
        scale, is_short = table.scale[0], table.totals[0].short > 0
        scale.urgency = np.clip(scale.urgency * (more if is_short else less), 1, _MOST_URGENT)
        faulty |= _in_a_shortage(table) if is_short else False
        most = max(table.urgency.max(), table.machine_urgency.max(), scale.urgency)
        self.goal.per_unplaced = self._per_unplaced * most
        listed = np.flatnonzero(late[tasks.job] | faulty[run] | (table.runs["count"][run] == 0))
        troubled[0], troubled[1 : len(listed) + 1] = len(listed), listed


def _in_a_shortage(table: Timetable) -> NDArray[np.bool_]:
    """By run, whether a resource is overdrawn from some time in it or in its setup."""
    levels, runs = table.levels, table.runs
    since = np.sort(levels["since"][(levels["free"] < 0) & (levels["resource"] != UNUSED)])
    return np.searchsorted(since, runs["start"] - runs["setup"]) < np.searchsorted(
        since, runs["end"]
    )


class LnsWalk(_TimetableWalk):
    """From the search's best plan, for so much work. Its steps suit the prices `by`."""

    def __init__(
        self,
        shop: Shop,
        search: Search[Plan],
        work: float,
        heat: float = 1.0,
        by: Terms | None = None,
    ) -> None:
        plan, guess = search.plan, estimates_of(shop, by or shop.price)
        state = new_state(shop, guess, new_stream(0))
        load(state.table, plan, times := timeline(shop, plan))
        super().__init__(shop, search, state, guess)
        self.goal.record = objective(shop, plan)
        plenty = work / shop.task_count / AMPLE_WORK
        effort, queues = min(plenty, 1.0), 1.0
        if not (by or shop.price.moved):  # given long enough, a queue is reordered with less heat
            queues = max(congestion(shop, times) / max(plenty, 1.0) ** 0.5, 1.0)
        self.cold = _COLD * guess.cheapest * (max(effort, 0.1) * queues) ** 0.5
        hot, heat = guess.dearest * effort**0.5, min(heat * queues, MOST_CONGESTION)
        if shop.price.moved and by is None:  # a step that has left its start seldom finds it again
            hot = min(hot, shop.price.moved)
        self.hot = max(_HOT * heat * hot, 2 * self.cold)


class ReheatingWalk(LnsWalk):
    """One of many ample rounds. They try a wide range of heats, whatever the queues."""

    def __init__(self, shop: Shop, search: Search[Plan], work: float, number: int) -> None:
        super().__init__(shop, search, work)
        heat = _REHEATS[number % len(_REHEATS)]
        self.hot = max(heat * estimates_of(shop, shop.price).dearest, 2 * self.cold)


class FeasibilityWalk(_TimetableWalk):
    """From a draft that breaks rules, until there is a plan. Only those rules count."""

    def __init__(self, shop: Shop, search: Search[Plan], draft: State) -> None:
        free = replace(shop, price=NO_TERMS)
        guess = estimates_of(shop, NO_TERMS)
        table = draft.table._replace(shop=draft.table.shop._replace(price=NO_TERMS))
        table.runs["cost"] = table.runs["setup_price"] = 0.0
        table.runs["wish"] = draft.style[0].per_overrun = draft.style[0].per_move = 0
        super().__init__(free, search, draft._replace(table=table), guess)
        self.hot = self.cold = _SEEKING_HEAT * self.table.scale[0].per_excess * guess.length

    @property
    def spent(self) -> bool:
        return self.search.best is not None
