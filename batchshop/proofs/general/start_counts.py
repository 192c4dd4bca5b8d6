"""The time-indexed MILP of a shop whose jobs are one task each, with like jobs and machines merged.

It is for a tariff and for earliness, which make the start of every run a choice. A whole number
says how many jobs of a kind take a slot on a pool of twins.

**Why nothing is lost.** Jobs are of one kind if they may take the same slots at the same costs, so
they can change places. Without setups, runs fit on k twins just if no more than k are under way at
any tick: taken in order of their starts, each finds a twin that is free. And with data in whole
ticks, some optimum has whole times.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from batchshop.instances.general import Shop
from batchshop.models.general.latest import scope_of
from batchshop.models.general.layout import Layout, Station
from batchshop.models.general.slots import Slot, slots_of, windows
from batchshop.models.scope import Scope
from batchshop.proofs.general.common import TooLarge
from batchshop.schedules.timing.general import Plan
from batchshop.schedules.timing.general.costs import early_cost, job_cost, tariff_over
from batchshop.solvers.backends.matrix import Matrix
from batchshop.solvers.backends.protocol import Request, SolverFault, Value
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane

_MOST_TASKS = 500  # each is listed in each slot, before like ones are merged
_MOST_NONZEROS, _MOST_NODES = 20_000, 100  # so that HiGHS holds up the search for a second or so
_LARGEST_COST = 1e9  # past which a solver's tolerances could hide a tick


def suits(shop: Shop) -> bool:
    """Returns whether each job is one task, a delay can pay, and the objective is whole."""
    return shop.task_count == len(shop) <= _MOST_TASKS and shop.rewards_delay and shop.whole


def lane(shop: Shop, search: Search[Plan]) -> Lane:
    """Solves the model in one step, if the shop suits it and the model is not too large."""
    if not suits(shop):
        return
    try:
        model = StartCounts(shop, scope_of(shop, search.best))
    except TooLarge:
        return
    from batchshop.solvers.backends import highs
    from batchshop.solvers.backends.trust import Scaled

    def offer(value: Value) -> None:
        search.offer(model.plan(value))

    request = Request(offer, search.prove, enough=lambda: search.closed, effort=_MOST_NODES)
    alone = search.view(search.source, workers=1)
    if model.lacks_a_slot or highs.solve(Scaled(model.matrix, None), alone, request).infeasible:
        if search.best is not None:
            raise SolverFault("the solver called the model infeasible, but a schedule exists")
        search.prove_infeasible()
    yield


def _nonzeros(shop: Shop, scope: Scope) -> float:
    """Estimates the model's size, from the ticks at which each kind of job can start."""
    jobs, (earliest, latest) = shop.jobs, windows(shop, scope)
    starts = (latest - earliest - shop.shortest + 1).clip(min=0)
    traits = [shop.options.time, earliest, latest, shop.latest_start, shop.tasks.pin_machine]
    table = np.column_stack(traits)
    if any(shop.price._replace(energy_cost=0.0)):
        table = np.column_stack([table, jobs.due, jobs.weight])
    _, kinds = np.unique(table, axis=0, return_index=True)
    return float(starts[kinds].astype(float) @ shop.options.time[kinds].sum(axis=1))


class StartCounts:
    """The model: a column for each kind of job in each slot that it may take."""

    def __init__(self, shop: Shop, scope: Scope) -> None:
        if _nonzeros(shop, scope) > _MOST_NONZEROS:
            raise TooLarge
        self._shop, self.matrix = shop, Matrix()
        self._slots = list(slots_of(Layout(shop, scope, pooled=True), scope))
        kinds = self._kinds()
        self.lacks_a_slot = () in kinds
        self._columns: list[tuple[Slot, int]] = []  # each with the number of its kind
        self._tasks = list(kinds.values())
        for kind, (choices, tasks) in enumerate(kinds.items()):
            columns = [self._add_column(self._slots[at], kind, cost) for at, cost in choices]
            self.matrix.add_row(((column, 1) for column in columns), len(tasks), len(tasks))
        if max(self.matrix.cost, default=0) > _LARGEST_COST:
            raise TooLarge
        self._limit_pools()

    def _kinds(self) -> dict[tuple[tuple[int, float], ...], list[int]]:
        """Groups the tasks by their choices, each of which is a slot's number with its cost."""
        choices: list[list[tuple[int, float]]] = [[] for _ in range(self._shop.task_count)]
        for number, (slot, costs) in enumerate(zip(self._slots, self._costs(), strict=True)):
            for task, cost in zip(slot.tasks, costs, strict=True):
                choices[task].append((number, cost))
        kinds = defaultdict(list)
        for task, own in enumerate(choices):
            kinds[tuple(own)].append(task)
        return kinds

    def _costs(self) -> Iterator[list[float]]:
        """Yields for each slot what each of its tasks would cost there."""
        shop, jobs, hours = self._shop, self._shop.jobs, self._shop.hours.as_lists()
        by_end = {
            end: job_cost(shop.price, jobs.weight, jobs.due, end)
            + early_cost(shop.price, jobs.weight, jobs.early_before, end)
            for end in {slot.end for slot in self._slots}
        }
        price = shop.price.energy_cost * np.asarray(shop.machines.power)
        for slot in self._slots:
            energy = tariff_over(shop.tariff, hours, slot.machine, slot.start, slot.end)
            yield (by_end[slot.end][slot.tasks] + price[slot.machine] * energy).tolist()

    def _add_column(self, slot: Slot, kind: int, cost: float) -> int:
        self._columns.append((slot, kind))
        most = min(len(self._tasks[kind]), len(slot.station.machines))
        return self.matrix.add_column(cost, upper=most, integer=True)

    def _limit_pools(self) -> None:
        """Lets no more runs be under way in a pool than it has machines, at any start of one."""
        starts = defaultdict[Station, set[int]](set)
        for slot in self._slots:
            starts[slot.station].add(slot.start)
        under_way = defaultdict[tuple[Station, int], list[int]](list)
        for column, (slot, _) in enumerate(self._columns):
            for tick in starts[slot.station].intersection(range(slot.start, slot.end)):
                under_way[slot.station, tick].append(column)
        for (pool, _), columns in under_way.items():
            self.matrix.add_row(((column, 1) for column in columns), upper=len(pool.machines))

    def plan(self, value: Value) -> Plan:
        """Returns a solution as a plan, in which each run is on the first twin that is free."""
        chosen = [
            pair for column, pair in enumerate(self._columns) for _ in range(round(value(column)))
        ]
        waiting = [iter(tasks) for tasks in self._tasks]
        runs: list[list[tuple[Slot, int]]] = [[] for _ in self._shop.machines.stage]
        for slot, kind in sorted(chosen, key=lambda pair: pair[0].start):
            twins = (runs[machine] for machine in slot.station.machines)
            free = next(own for own in twins if not own or own[-1][0].end <= slot.start)
            free.append((slot, next(waiting[kind])))
        return Plan.of(
            [[[task] for _, task in own] for own in runs],
            [slot.start for own in runs for slot, _ in own],
            [slot.end for own in runs for slot, _ in own],
        )
