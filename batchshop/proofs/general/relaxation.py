"""The time-indexed Lagrangian relaxation of a general shop.

Machines choose their runs independently. That each task is run once is not required but rewarded,
by its *prize*. An untimed run may follow any family: it pays that family's *toll*, which each run
that leaves the machine in that family earns back. In a real schedule prizes cancel and tolls earn
no less than they cost, so any multipliers give a bound.
"""

from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general import paths
from batchshop.proofs.general.charges import Charges, costs
from batchshop.proofs.general.lines import Line, line_of
from batchshop.solvers.threads import checkpoint

_NOISE = 1e-12  # of the sum of the sizes of a bound's terms
_WORK_A_CALL = 4_000_000
_LEADERS_A_CALL = 256


class Solution(NamedTuple):
    bound: float
    uncovered: Floats  # by task, 1 less how often it is run
    tolled: Floats  # by line and state, how much more often its toll is paid than earned
    ends: Floats  # by task, the sum of its runs' ends; an untimed one ends when it is settled
    paid: Floats  # by task, the sum of its costs in them


def working_machines(shop: Shop) -> list[int]:
    """One of each set of twins that can take a task."""
    stage, first = shop.machines.stage, shop.stages.first_machine
    return [
        machine
        for machine in np.unique(shop.twin).tolist()
        if shop.tasks.time[
            shop.tasks.stage == stage[machine], machine - first[stage[machine]]
        ].any()
    ]


class Relaxation:
    def __init__(self, shop: Shop, charge: Charges, price: Terms, step: int) -> None:
        # A task shorter than a step would take no time, and a path could repeat it without end.
        self.charge = charge = charge._replace(settled=charge.settled * (shop.shortest >= step))
        self.machines = [
            Machine(line_of(shop, machine, charge, price, step), charge)
            for machine in working_machines(shop)
        ]
        self.may_settle = charge.settled <= charge.latest_end
        self.settles_freely = self.may_settle.copy()  # in a run that costs nothing
        for machine in self.machines:
            self.settles_freely[machine.line.load.task] &= machine.line.runs_are_free
        self.toll_count = sum(len(machine.line.setup_price) for machine in self.machines)

    def by_machine(self, tolls: Floats) -> list[Floats]:
        return np.split(tolls, np.cumsum([machine.states for machine in self.machines]))

    def solve(self, prize: Floats, tolls: Floats) -> Solution:
        """No toll may be negative."""
        timed, ends, paid = np.zeros((3, len(prize)))
        settled_cost = costs(self.charge, self.charge.settled)
        own_tolls = iter(self.by_machine(tolls))
        routes = [each.route(prize, next(own_tolls), timed, ends, paid) for each in self.machines]
        leading, untimed = self._lead(np.where(self.may_settle, prize - settled_cost, -np.inf))
        total = prize.sum() + sum(routes) + leading.sum()
        noise = _NOISE * (np.abs(prize).sum() + sum(map(abs, routes)) - leading.sum())
        tolled = np.concatenate([machine.tolled for machine in self.machines])
        ends += untimed * self.charge.settled
        paid += untimed * settled_cost
        return Solution(float(total - noise), 1 - timed - untimed, tolled, ends, paid)

    def _lead(self, gain: Floats) -> tuple[Floats, Floats]:
        """Each task leads one untimed run at most, on the machine where that earns the most."""
        leading = np.where(self.settles_freely, -gain.clip(min=0), 0.0)
        covered, gain = (leading < 0).astype(float), np.where(self.settles_freely, -np.inf, gain)
        if not np.isfinite(gain).any():
            return leading, covered
        chosen = np.full(len(gain), -1)
        for number, machine in enumerate(self.machines):
            own, values = machine.line.load.task, machine.untimed_values(gain)
            better = values < leading[own]
            leading[own[better]], chosen[own[better]] = values[better], number
        for number, machine in enumerate(self.machines):
            machine.run_untimed(
                gain, np.flatnonzero(chosen[machine.line.load.task] == number), covered
            )
        return leading, covered


class Machine:
    """One line with its tables, which hold the last solution."""

    def __init__(self, line: Line, charge: Charges) -> None:
        self.line, self._charge = line, charge
        self.states, families = line.setup_price.shape
        nodes, kinds, load = len(line.track.room), len(line.kinds.length), line.load
        self.paths = paths.Paths(
            value=np.zeros((nodes + 1, self.states)),
            detour=np.zeros((nodes, self.states), np.int64),
            direct=np.zeros((nodes, self.states)),
            move=np.zeros((nodes, self.states), np.int64),
            started=np.zeros((nodes, families)),
            kind=np.zeros((nodes, families), np.int64),
            price=np.zeros(kinds),
            stale=np.zeros(kinds, np.int64),
        )
        self._places = np.arange(len(load.task))
        most = int((self._places - load.first).max()) + 1
        packs = nodes > 1 or not line.runs_are_free
        table = np.empty((most * packs + 1, load.cells + 1))
        self._sack = paths.Sack(
            np.zeros(most, np.int64), np.zeros(most), table, np.zeros(1, np.int64)
        )
        self.tolled = np.zeros(self.states)

    def route(
        self, prize: Floats, toll: Floats, timed: Floats, ends: Floats, paid: Floats
    ) -> float:
        """The value of its and its twins' timed runs."""
        line, nodes = self.line, len(self.line.track.room)
        tolled = line.setup_price + toll[:, None]
        self._toll, self._before, self._entry = toll, tolled.argmin(axis=0), tolled.min(axis=0)
        tariff = paths.Tariff(prize, line.run_price, line.setup_price, toll)
        parts = line.load, line.kinds, line.track, self._charge, tariff, self._sack, self.paths
        self.paths.value[nodes], self.paths.stale[:] = -toll, NEVER
        stride = max(int(_WORK_A_CALL / line.node_work), 1)
        for last in range(nodes, 0, -stride):
            checkpoint()
            paths.sweep(*parts, max(last - stride, 0), last)
        self.tolled = np.zeros(self.states)
        tally = paths.Tally(timed, ends, paid, self.tolled)
        paths.follow(*parts, line.start, line.copies, tally)
        return line.copies * float(self.paths.value[0, line.start])

    def untimed_values(self, gain: Floats) -> Floats:
        """By place in the load, of the best untimed run that it leads."""
        load = self.line.load
        leaders = np.flatnonzero(np.isfinite(gain[load.task]))
        earned = self._lead(gain, leaders, np.zeros(len(gain)))
        setup = (self._entry - self._toll[:-1])[load.state]
        return self.line.run_price * load.time + setup - earned

    def run_untimed(self, gain: Floats, leaders: Ints, covered: Floats) -> None:
        self._lead(gain, leaders, covered)
        runs = np.bincount(self.line.load.state[leaders], minlength=self.states - 1)
        self.tolled += np.bincount(self._before, runs, self.states)
        self.tolled[:-1] -= runs

    def _lead(self, gain: Floats, leaders: Ints, covered: Floats) -> Floats:
        earned = np.full(len(self._places), -np.inf)
        for first in range(0, len(leaders), _LEADERS_A_CALL):
            checkpoint()
            some = leaders[first : first + _LEADERS_A_CALL]
            paths.lead(
                self.line.load, self._charge.longest, gain, some, self._sack, earned, covered
            )
        return earned
