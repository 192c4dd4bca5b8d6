"""Quick rules. In dispatching, a machine that falls free takes the most urgent work that waits."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from batchshop.heuristics.general.convoys import Convoy, legs, recipe
from batchshop.heuristics.general.insertion import inserted
from batchshop.heuristics.general.placing import Placer
from batchshop.instances.general import Shop
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search

_TASKS_IN_ALL = 5000  # over all rules, so that a large shop tries fewer
_BLOCKS = 8  # the more, the shorter the blocks of jobs that are sorted by family
_MISFITS = 8  # that are passed over while an oven is filled

_Heap = list[tuple[float, int]]


class Rule(NamedTuple):
    urgency: Floats  # by task, as a time: the lowest goes first
    patience: float  # a machine keeps to its family for work that is so many setups less urgent


def run(shop: Shop, search: Search[Plan]) -> None:
    for number, plan in enumerate(_plans(shop), 1):
        with suppress(InfeasiblePlan):
            search.offer(plan)
        enough = _TASKS_IN_ALL * (1 if search.record.found else 2)
        if search.stopped or (number + 1) * shop.task_count > enough:
            return


def _plans(shop: Shop) -> Iterator[Plan]:
    """Insertion is mostly the better where jobs have several steps, but knows no minimum load."""
    inserts_first = shop.tasks.step.any() and not shop.machines.min_load.any()
    for rule in rules(shop):
        if inserts_first:
            yield inserted(shop, _job_order(shop, rule))
        yield draft(shop, rule)
        if not inserts_first:
            yield inserted(shop, _job_order(shop, rule))


def _job_order(shop: Shop, rule: Rule) -> list[int]:
    """By urgency, and by family within blocks that grow with the patience.

    Setups fall with a block's length and delays rise with it, so it goes by a square root.
    """
    first = shop.jobs.first_task[:-1]
    rank, family = rule.urgency[first].argsort(kind="stable").argsort(), shop.tasks.family[first]
    length = np.sqrt(rule.patience * len(shop) * len(np.unique(family)) / _BLOCKS)
    block = rank // max(length, 1.0)
    return np.lexsort((rank, np.where(block % 2, -family, family), block)).tolist()


def rules(shop: Shop) -> Iterator[Rule]:
    """The one that suits the objective comes first."""
    tasks, jobs, price = shop.tasks, shop.jobs, shop.price
    first_piece = (tasks.piece == 0) * (shop.shortest + tasks.min_wait)
    after = first_piece[::-1].cumsum()[::-1].astype(float)
    left = after - np.append(after, 0)[jobs.first_task[1:]][tasks.job]
    left += (tasks.piece > 0) * shop.shortest
    far = float(shop.horizon)
    latest_start = np.minimum(
        jobs.deadline[tasks.job] - left,
        np.where(tasks.step == 0, jobs.release[tasks.job] + tasks.max_wait, NEVER),
    )
    by_due = np.minimum(jobs.due[tasks.job], far) - left
    weight = jobs.weight[tasks.job] / (jobs.weight.mean() or 1)
    by_worth = left / np.maximum(weight, 1e-3)
    by_tail = 2 * shop.shortest - left

    urgencies = [by_due, by_due + by_worth, by_worth, by_tail]
    if not (price.weighted_tardiness or price.tardy_jobs or price.max_tardiness):
        urgencies = [by_worth, by_tail] if price.weighted_completion else [by_tail, by_worth]
    if latest_start.min() < far:  # what must be kept goes before what is only wished for
        pressing = latest_start < far
        urgencies[1:1] = [np.minimum(urgencies[0], latest_start)]
        urgencies[:0] = [np.where(pressing, latest_start - 2 * far, urgencies[0])]
    for patience in (20.0, 0.0, np.inf) if shop.stages.setup_time.used.any() else (0.0,):
        yield from (Rule(urgency, patience) for urgency in urgencies)


def draft(shop: Shop, rule: Rule | None = None) -> Plan:
    """Each run is one that its machine can do. Deadlines, waits and loads may be broken."""
    return _Dispatcher(shop, rule or next(rules(shop))).plan()


class _Dispatcher:
    """Legs wait at their first stage: in a heap of all, one for each family and for each recipe."""

    def __init__(self, shop: Shop, rule: Rule) -> None:
        placer = self._placer = Placer(shop)
        self._legs = legs(placer.tasks, tied=lambda task: task.max_wait < NEVER)
        self._leg_of = {task: number for number, leg in enumerate(self._legs) for task in leg}
        self._lead = [placer.tasks[leg[0]] for leg in self._legs]
        self._recipe = [
            (self._lead[k].stage, recipe(placer, leg)) for k, leg in enumerate(self._legs)
        ]
        self._urgency = rule.urgency[[leg[0] for leg in self._legs]].tolist()
        self._patience = rule.patience
        self._machines = [shop.machines_at(stage) for stage in range(len(placer.is_oven))]
        self._clock = [0] * len(self._machines)
        self._coming: dict[int, _Heap] = defaultdict(list)
        self._waiting: dict[object, _Heap] = defaultdict(list)
        self._placed = [False] * len(self._legs)
        self._awaited = [
            sum(
                self._leg_of[other] != number for task in leg for other in placer.tasks[task].before
            )
            for number, leg in enumerate(self._legs)
        ]

    def plan(self) -> Plan:
        for number, awaited in enumerate(self._awaited):
            if not awaited:
                self._announce(number)
        while moments := [(at, s) for s in self._coming if (at := self._moment(s)) is not None]:
            moment, stage = min(moments)
            while self._coming[stage] and self._coming[stage][0][0] <= moment:
                self._arrive(stage)
            self._serve(stage)
        return self._placer.plan

    def _announce(self, leg: int) -> None:
        heappush(self._coming[self._lead[leg].stage], (self._placer.ready(self._legs[leg][0]), leg))

    def _arrive(self, stage: int) -> None:
        _, leg = heappop(self._coming[stage])
        for key in (stage, (stage, self._lead[leg].family), self._recipe[leg]):
            heappush(self._waiting[key], (self._urgency[leg], leg))

    def _top(self, key: object) -> int | None:
        heap = self._waiting[key]
        while heap and self._placed[heap[0][1]]:
            heappop(heap)
        return heap[0][1] if heap else None

    def _moment(self, stage: int) -> float | None:
        """When the stage next has to choose."""
        own = self._machines[stage]
        free = max(min(self._placer.free[own.start : own.stop]), self._clock[stage])
        if self._top(stage) is not None:
            return free
        return max(free, self._coming[stage][0][0]) if self._coming[stage] else None

    def _choose(self, stage: int) -> int:
        urgent = self._waiting[stage][0][1] if self._top(stage) is not None else -1
        machine = min(self._lead[urgent].time, key=self._placer.free.__getitem__)
        alike = self._top((stage, self._placer.family[machine]))
        if alike is not None and (setup := self._placer.setup(machine, self._lead[urgent])):
            sooner = self._urgency[alike] - self._urgency[urgent]
            return alike if sooner <= self._patience * setup else urgent
        return urgent

    def _serve(self, stage: int) -> None:
        lead = self._choose(stage)
        convoy, tried = Convoy(self._placer, self._legs[lead]), {lead}
        for leg in self._mates(lead, convoy):
            tried.add(leg)
            convoy.join(self._legs[leg])
            if len(tried) > len(convoy.legs) + _MISFITS:
                break
        self._clock[stage] = max(self._clock[stage], convoy.place()[0].start)
        for tasks in convoy.legs:
            self._finish(self._leg_of[tasks[0]])
        for leg in tried - {lead}:
            heappush(self._waiting[self._recipe[lead]], (self._urgency[leg], leg))

    def _mates(self, lead: int, convoy: Convoy) -> Iterator[int]:
        """Those that wait, and for a minimum load also those that are on their way."""
        key, stage = self._recipe[lead], self._lead[lead].stage
        while not convoy.full:
            if (leg := self._top(key)) is not None:
                heappop(self._waiting[key])
                if leg != lead:
                    yield leg
            elif convoy.short and self._coming[stage]:
                self._arrive(stage)
            else:
                return

    def _finish(self, leg: int) -> None:
        self._placed[leg] = True
        for task in self._legs[leg]:
            for later in map(self._leg_of.__getitem__, self._placer.tasks[task].after):
                if later != leg:
                    self._awaited[later] -= 1
                    if not self._awaited[later]:
                        self._announce(later)
