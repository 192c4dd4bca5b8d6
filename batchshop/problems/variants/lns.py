"""Large neighbourhood search: some jobs are freed, and CP-SAT places them among the others."""

import random
from collections.abc import Mapping
from dataclasses import dataclass

from batchshop.problems.variants.restriction import (
    Restriction,
    model_of,
    objective_of,
    own_variables,
)
from batchshop.problems.variants.retiming import Timed, checked
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.search import Search
from batchshop.variants.host import TaskKey
from batchshop.variants.readings import Place
from batchshop.variants.shop import TwistedShop

_LEAST_EFFORT, _MOST_EFFORT = 0.03, 0.15  # deterministic seconds for a neighbourhood
_FIRST_SIZE, _LEAST_SIZE = 5.0, 2.0  # jobs
_GROWTH = 1.2
_ROOM = 4  # by which the other tasks may move, in the length of the longest free one
_MEMORY = 0.7  # of a kind's success, from one try to the next
_LEAST_WEIGHT = 0.15
_SUMS = ("weighted_completion", "weighted_earliness", "energy_cost", "moved")


@dataclass
class _Kind:
    """A way to choose the free jobs, with the size that CP-SAT can just finish."""

    is_window: bool  # jobs that follow each other, and not any
    is_rigid: bool = False  # the jobs before it stay, and those after it move only as one
    keeps_choices: bool = False  # the variant's own, between jobs that are not free
    size: float = _FIRST_SIZE
    success: float = 1.0
    effort: float = _LEAST_EFFORT


class Neighbourhoods:
    """One worker's search. It learns which kinds of neighbourhood pay, and at what size."""

    def __init__(self, shop: TwistedShop, search: Search[Schedule], lane: int) -> None:
        self._shop, self._search, self._model = shop, search, model_of(shop)
        self._rng = random.Random(f"{search.seed} {lane}")
        self._own = [each for each in own_variables(shop, self._model) if each.jobs]
        self._job_of = {key: shop.host.tasks[key].job.id for key in self._model.layout.keys}
        self._choices = [each for each in self._own if len(each.jobs) > 1 and not each.is_time]
        self._kinds = [_Kind(True, True), _Kind(True), _Kind(False, size=_LEAST_SIZE)]
        if self._choices:
            self._kinds += [_Kind(True, keeps_choices=True), _Kind(False, False, True, _LEAST_SIZE)]

    def step(self, current: Timed) -> Timed | None:
        """Returns the best schedule of a random neighbourhood, if that is another and no worse."""
        shop, rng, before = self._shop, self._rng, current.solution
        (kind,) = rng.choices(self._kinds, [each.success + _LEAST_WEIGHT for each in self._kinds])
        restriction = Restriction(shop, current.schedule)
        self._restrict(restriction, kind, before)
        solution = restriction.solve(self._search, kind.effort, rng.randrange(2**31)) or before
        has_gained = objective_of(self._model, solution) < objective_of(self._model, before)
        if restriction.is_exhausted:
            kind.size = min(kind.size * _GROWTH, len(shop))
        elif has_gained:  # and might have gained more, for the same cost of loading the model
            kind.effort = min(kind.effort * _GROWTH, _MOST_EFFORT)
        else:
            kind.effort = max(kind.effort / _GROWTH, _LEAST_EFFORT)
            kind.size = max(kind.size / _GROWTH, _LEAST_SIZE)
        kind.success = kind.success * _MEMORY + has_gained * (1 - _MEMORY)
        return None if solution == before else checked(shop, restriction, solution)

    def _free_jobs(self, places: Mapping[TaskKey, Place], kind: _Kind) -> set[str]:
        """Draws jobs of one stage."""
        stage = self._rng.choice(list(places.values())).stage
        line = sorted((place.start, key) for key, place in places.items() if place.stage == stage)
        jobs = list(dict.fromkeys(self._job_of[key] for _, key in line))
        count = min(round(kind.size), len(jobs))
        if not kind.is_window:
            return set(self._rng.sample(jobs, count))
        middle = self._rng.randrange(len(jobs))
        first = min(max(middle - count // 2, 0), len(jobs) - count)
        return set(jobs[first : first + count])

    def _restrict(self, restriction: Restriction, kind: _Kind, solution: list[int]) -> None:
        places, job_of = restriction.places, self._job_of
        free = self._free_jobs(places, kind)
        tasks = {key: None for key in places if job_of[key] in free}
        longest = max(places[key].end - places[key].start for key in tasks)
        restriction.keep_runs(key for key in places if key not in tasks)
        restriction.keep_near(self._times(set(job_of.values()) - free), solution, _ROOM * longest)
        sides = restriction.keep_apart(tasks, longest) if kind.is_window else {}
        if kind.keeps_choices:
            settled = (each.number for each in self._choices if free.isdisjoint(each.jobs))
            restriction.keep_values(settled, solution)
        for is_after in (False, True) if kind.is_rigid else ():
            jobs = set(job_of.values()) - {job_of[k] for k in places if sides.get(k) != is_after}
            settled = (each.number for each in self._own if not each.is_time and each.jobs <= jobs)
            restriction.keep_values(settled, solution)
            hold = restriction.move_as_one if is_after else restriction.keep_values
            hold(self._times(jobs), solution)
        restriction.start_from(solution)
        if self._shop.term_weights.keys().isdisjoint(_SUMS):  # most moves would tie
            restriction.prefer_early(len(places))

    def _times(self, jobs: set[str]) -> list[int]:
        """Returns the numbers of those jobs' starts and ends, and of the variants' own times."""
        keys = [key for key, job in self._job_of.items() if job in jobs]
        times = [table[key].index for table in (self._model.start, self._model.end) for key in keys]
        return times + [each.number for each in self._own if each.is_time and each.jobs <= jobs]
