"""The Lagrangian relaxation of the time-indexed formulation, and its solution for given duals.

The constraints "each task is run once" are dualised, with a multiplier `task_dual` each. The
machines then choose their runs independently, as shortest paths. A job that may be declined is, if
its tasks' multipliers come to more than its penalty.

A run whose cost no longer depends on its time is *untimed*: it is left out of the path, and may
follow any family. That "no family is followed by more runs than it has" is dualised too, with a
multiplier `setup_dual` of 0 or more. By weak duality, any multipliers give a bound.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from batchshop.bounds.general.declining import penalties
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.common import working_machines
from batchshop.proofs.general.lagrangian import shortest_paths
from batchshop.proofs.general.lagrangian.discretisation import MachineGraph, graph_of
from batchshop.proofs.general.lagrangian.task_costs import TaskCosts, costs_at
from batchshop.solvers.search.threads import checkpoint

_NOISE = 1e-12  # of the sum of the sizes of a bound's terms
_WORK_A_CALL = 4_000_000
_LEADERS_A_CALL = 256


class Solution(NamedTuple):
    """The relaxation's optimum at some multipliers."""

    bound: float
    runs: Floats  # by task, how often it is run
    uncovered: Floats  # by task, the subgradient: 1 if its job is made, less those runs
    imbalance: Floats  # by machine and state, the subgradient of its setup dual
    ends: Floats  # by task, the sum of its runs' ends; an untimed one ends where its cost is flat
    paid: Floats  # by task, the sum of its costs in them


class Relaxation:
    """All machines' subproblems on one grid."""

    def __init__(self, shop: Shop, costs: TaskCosts, price: Terms, step: int) -> None:
        # A task shorter than a step would take no time, and a path could repeat it without end.
        flat_from = np.where(shop.shortest >= step, costs.flat_from, 0)
        self.costs = costs = costs._replace(flat_from=flat_from)
        self._job, self._penalty = shop.tasks.job, penalties(replace(shop, price=price))
        self.machines = [
            MachineProblem(graph_of(shop, machine, costs, price, step), costs)
            for machine in working_machines(shop)
        ]
        self.may_be_untimed = costs.flat_from <= costs.latest_end
        self.untimed_is_free = self.may_be_untimed.copy()  # in a run that costs nothing
        for machine in self.machines:
            self.untimed_is_free[machine.graph.candidates.task] &= machine.graph.runs_are_free
        self.setup_dual_count = sum(len(machine.graph.setup_price) for machine in self.machines)

    def by_machine(self, setup_duals: Floats) -> list[Floats]:
        """Splits the setup duals into each machine's."""
        return np.split(setup_duals, np.cumsum([machine.states for machine in self.machines]))

    def solve(self, task_dual: Floats, setup_duals: Floats) -> Solution:
        """Returns the optimum at these multipliers. No setup dual may be negative."""
        timed, ends, paid = np.zeros((3, len(task_dual)))
        flat_cost = costs_at(self.costs, self.costs.flat_from)
        own_duals = iter(self.by_machine(setup_duals))
        path_values = [
            each.shortest_path(task_dual, next(own_duals), timed, ends, paid)
            for each in self.machines
        ]
        leading, untimed = self._untimed_runs(
            np.where(self.may_be_untimed, task_dual - flat_cost, -np.inf)
        )
        if_made = np.bincount(self._job, task_dual, len(self._penalty))
        total = np.minimum(if_made, self._penalty).sum() + sum(path_values) + leading.sum()
        noise = _NOISE * (np.abs(task_dual).sum() + sum(map(abs, path_values)) - leading.sum())
        imbalance = np.concatenate([machine.imbalance for machine in self.machines])
        ends += untimed * self.costs.flat_from
        paid += untimed * flat_cost
        runs, is_made = timed + untimed, (if_made <= self._penalty)[self._job]
        return Solution(float(total - noise), runs, is_made - runs, imbalance, ends, paid)

    def _untimed_runs(self, gain: Floats) -> tuple[Floats, Floats]:
        """Returns, by task, the value of the untimed run that it leads, and how many take it.

        Each task leads one at most, on the machine where that earns the most.
        """
        leading = np.where(self.untimed_is_free, -gain.clip(min=0), 0.0)
        covered, gain = (leading < 0).astype(float), np.where(self.untimed_is_free, -np.inf, gain)
        if not np.isfinite(gain).any():
            return leading, covered
        chosen = np.full(len(gain), -1)
        for number, machine in enumerate(self.machines):
            own, values = machine.graph.candidates.task, machine.untimed_values(gain)
            better = values < leading[own]
            leading[own[better]], chosen[own[better]] = values[better], number
        for number, machine in enumerate(self.machines):
            machine.run_untimed(
                gain, np.flatnonzero(chosen[machine.graph.candidates.task] == number), covered
            )
        return leading, covered


class MachineProblem:
    """One machine's subproblem, with the tables that hold its last solution."""

    def __init__(self, graph: MachineGraph, costs: TaskCosts) -> None:
        self.graph, self._costs = graph, costs
        self.states, families = graph.setup_price.shape
        nodes, types, candidates = len(graph.grid.room), len(graph.types.length), graph.candidates
        self._labels = shortest_paths.Labels(
            value=np.zeros((nodes + 1, self.states)),
            detour=np.zeros((nodes, self.states), np.int64),
            direct=np.zeros((nodes, self.states)),
            move=np.zeros((nodes, self.states), np.int64),
            started=np.zeros((nodes, families)),
            run_type=np.zeros((nodes, families), np.int64),
            price=np.zeros(types),
            stale=np.zeros(types, np.int64),
        )
        self._places = np.arange(len(candidates.task))
        most = int((self._places - candidates.first).max()) + 1
        rows = most + 1 if nodes > 1 or not graph.runs_are_free else 1  # else no run is ever packed
        table = np.empty((rows, candidates.cells + 1))
        self._knapsack = shortest_paths.Knapsack(
            np.zeros(most, np.int64), np.zeros(most), table, np.zeros(1, np.int64)
        )
        self.imbalance = np.zeros(self.states)

    def shortest_path(
        self, task_dual: Floats, setup_dual: Floats, timed: Floats, ends: Floats, paid: Floats
    ) -> float:
        """Returns the value of the timed runs of the machine and its twins.

        It adds what they do to `timed`, `ends` and `paid`. The methods for untimed runs come after
        it.
        """
        graph, nodes = self.graph, len(self.graph.grid.room)
        # An untimed run follows whichever state is cheapest, with that state's dual.
        setup_cost = graph.setup_price + setup_dual[:, None]
        self._setup_dual = setup_dual
        self._best_before, self._best_setup = setup_cost.argmin(axis=0), setup_cost.min(axis=0)
        prices = shortest_paths.Prices(task_dual, graph.run_price, graph.setup_price, setup_dual)
        parts = (
            graph.candidates,
            graph.types,
            graph.grid,
            self._costs,
            prices,
            self._knapsack,
            self._labels,
        )
        self._labels.value[nodes], self._labels.stale[:] = -setup_dual, NEVER
        nodes_a_call = max(int(_WORK_A_CALL / graph.node_work), 1)
        for last in range(nodes, 0, -nodes_a_call):
            checkpoint()
            shortest_paths.sweep(*parts, max(last - nodes_a_call, 0), last)
        self.imbalance = np.zeros(self.states)
        usage = shortest_paths.Usage(timed, ends, paid, self.imbalance)
        shortest_paths.follow(*parts, graph.start, graph.copies, usage)
        return graph.copies * float(self._labels.value[0, graph.start])

    def untimed_values(self, gain: Floats) -> Floats:
        """Returns, for each candidate, the value of the best untimed run that it leads."""
        candidates = self.graph.candidates
        leaders = np.flatnonzero(np.isfinite(gain[candidates.task]))
        earned = self._fill_untimed(gain, leaders, np.zeros(len(gain)))
        setup = (self._best_setup - self._setup_dual[:-1])[candidates.state]
        return self.graph.run_price * candidates.time + setup - earned

    def run_untimed(self, gain: Floats, leaders: Ints, covered: Floats) -> None:
        """Counts these leaders' untimed runs in `covered` and in `imbalance`."""
        self._fill_untimed(gain, leaders, covered)
        runs = np.bincount(self.graph.candidates.state[leaders], minlength=self.states - 1)
        self.imbalance += np.bincount(self._best_before, runs, self.states)
        self.imbalance[:-1] -= runs

    def _fill_untimed(self, gain: Floats, leaders: Ints, covered: Floats) -> Floats:
        earned = np.full(len(self._places), -np.inf)
        for first in range(0, len(leaders), _LEADERS_A_CALL):
            checkpoint()
            some = leaders[first : first + _LEADERS_A_CALL]
            shortest_paths.fill_untimed(
                self.graph.candidates,
                self._costs.max_time,
                gain,
                some,
                self._knapsack,
                earned,
                covered,
            )
        return earned
