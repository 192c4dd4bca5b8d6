"""A shop with variants in outline: only the rows that say how late its times may have to be.

After the last moment that the plain shop's data single out, a stretch that no run, setup or least
wait needs can be cut out of a schedule. That keeps every plain rule, and raises no term. So the
plain shop comes down to a few rows a task, whatever its rules are, and `Reach` does the rest.
"""

import math

import numpy as np

from batchshop.models.general.layout import task_keys
from batchshop.solvers.backends.disjunctive import Column, Label, Row, Terms
from batchshop.solvers.backends.reach import LinearReach, Nearest, Reach
from batchshop.variants.shop import TwistedShop

_LATEST_TERMS = ("makespan", "max_tardiness")  # each is a time itself
_FALLING = ("max_tardiness", "weighted_completion", "weighted_tardiness")  # with a cut


def reach_of(shop: TwistedShop, per_unit: float, per_objective: float) -> Reach:
    """Returns how late a model's variables may have to be, in its own units."""
    outline = _Outline(shop)
    matrix = outline.program.matrix([*outline.certain, *outline.possible])
    matrix.cost = [cost * per_objective for cost in matrix.cost]
    matrix.offset *= per_objective
    speeds, movable = np.full(len(matrix.cost), 1 / per_unit), np.zeros(len(matrix.cost), bool)
    for number, column in enumerate(outline.program.columns):
        if number not in outline.kept:
            is_open = column.upper == math.inf or column.lower == -math.inf
            matrix.time[number] = is_open and number != outline.origin
            movable[number] = outline.may_cut and not column.integer and column.lower < column.upper
    certain = np.arange(len(matrix.row_lower)) < len(outline.certain)
    early = shop.ticks.grid.value(shop.ticks.horizon) * per_unit
    mirrored = np.isinf(matrix.lower) & matrix.time
    reach = Reach(matrix, certain, speeds, early, mirrored=mirrored, movable=movable)
    relaxation = outline.program.matrix(outline.certain)
    relaxation.time = matrix.time
    return Nearest(reach, LinearReach(relaxation, per_unit, per_objective))


class _Outline:
    """The program's rows and the plain shop's. A `possible` row may or may not hold."""

    def __init__(self, shop: TwistedShop) -> None:
        self._shop, self.program = shop, shop.definitions.program.copy()
        self._shared = dict(shop.definitions.shared)
        self.certain = [row for row in self.program.rows if not row.when]
        self.possible = [row for row in self.program.rows if row.when]
        self.kept: set[int] = set()  # sums, which keep their values and have no horizon
        self.may_cut = True  # no term is rewarded that a cut would lower
        self._rewarded = self.program.rewarded()
        self.origin = self._column("origin")  # a time after all that the data single out
        self._add_tasks()
        for (name, index), number in shop.definitions.shared.items():
            if name == "terms":
                self._add_term(str(index[0]), number)
            elif name == "normal_length" and self.program.columns[number].upper == math.inf:
                self.kept.add(number)
                self._limit(number, shop.ticks.grid.value(shop.ticks.tasks.time.max(initial=0) + 1))

    def _add_tasks(self) -> None:
        shop, ticks = self._shop, self._shop.ticks
        span, free = ticks.grid.value, shop.host.free_lengths
        keys, tasks, slack = task_keys(ticks), ticks.tasks, 2 * ticks.clock.rounded
        own, before = tasks.time.max(axis=1, initial=0), ticks.longest_setup + tasks.min_wait
        last = span(ticks.horizon - int((own + before).sum()) + 1)
        at_stage = np.zeros(len(ticks.stages.is_oven), np.int64)
        np.maximum.at(at_stage, tasks.stage, own)
        longest = np.where(ticks.stages.is_oven[tasks.stage], at_stage[tasks.stage], own) + slack
        if self._shared.get(Label("terms", ("tardy_jobs",))) in self._rewarded:
            last = max([last, *((job.due or 0.0) + span(1) for job in shop.general.jobs)])
        self._row({self.origin: 1}, last, certain=False)
        for task, key in enumerate(keys):
            start, end = self._column("start", *key), self._column("end", *key)
            self._row({end: 1, start: -1}, 0 if free else span(ticks.shortest[task]))
            self._row({end: 1, start: -1}, 0 if free else span(longest[task]), certain=False)
            self._row({start: 1, self.origin: -1}, span(before[task] + slack), certain=False)
            for time in start, end:  # no task may be moved onto one that keeps its times
                self._row({self.origin: 1, time: -1}, 0, certain=False)
            for earlier in range(*tasks.before[task]):
                wait = {start: 1, self._column("end", *keys[earlier]): -1}
                self._row(wait, span(tasks.min_wait[task]))
            if not (free or ticks.hours.pauses.any()):
                self._row({start: 1, end: -1}, -span(longest[task]))
        for number, job in enumerate(shop.general.jobs):
            done, ends = self._column("done", job.id), ticks.last_tasks(number)
            is_sole = len(ends) == 1 and not ticks.jobs.floor[number]
            for end in (self._column("end", *keys[task]) for task in ends):
                self._row({done: 1, end: -1}, 0)
                self._row({end: 1, done: -1}, 0, certain=is_sole)
                if job.deadline is not None:
                    self._row({end: -1}, -job.deadline)

    def _add_term(self, name: str, term: int) -> None:
        """Adds what limits the jobs' ends. A term that nothing rewards may stay above its value."""
        jobs, is_rewarded = self._shop.general.jobs, term in self._rewarded
        if name not in _LATEST_TERMS:
            self.kept.add(term)
        due = {j.id: j.due if "tardiness" in name else 0.0 for j in jobs}
        counted = [(self._column("done", j.id), j.weight, due[j.id]) for j in jobs]
        counted = [(done, weight, late) for done, weight, late in counted if late is not None]
        if name in _LATEST_TERMS:
            for done, _, late in counted:
                self._row({term: 1, done: -1}, -(late or 0.0))
                self._row({done: 1, term: -1}, 0, certain=False)
        elif name in ("weighted_completion", "weighted_tardiness"):
            for done, weight, late in counted:
                self._row({term: 1, done: -weight}, -weight * (late or 0.0))
        falls = name in _FALLING or (name == "energy_cost" and self._shop.host.free_lengths)
        self.may_cut = self.may_cut and not (is_rewarded and falls)

    def _column(self, name: str, *index: object) -> int:
        label = Label(name, index)
        if label not in self._shared:
            self._shared[label] = self.program.add(Column(label))
        return self._shared[label]

    def _limit(self, column: int, upper: float) -> None:
        self.program.columns[column] = self.program.columns[column]._replace(upper=upper)

    def _row(self, terms: Terms, least: float, certain: bool = True) -> None:
        (self.certain if certain else self.possible).append(Row(Label("plain"), terms, least))
