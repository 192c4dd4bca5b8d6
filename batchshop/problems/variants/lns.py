"""Large neighbourhood search: some jobs are freed, and CP-SAT places them among the others."""

import random
from dataclasses import dataclass
from itertools import product

from batchshop.problems.variants.restriction import Restriction, model_of, objective_of, own_variables
from batchshop.problems.variants.retiming import Timed, checked
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.search import Search
from batchshop.variants.shop import TwistedShop

import os
_EFFORT = float(os.environ.get("EFF",0.05))  # deterministic seconds for a neighbourhood
_FIRST_SIZE, _LEAST_SIZE = 5.0, 2.0  # jobs
_GROWTH = 1.2
_MEMORY = 0.7  # of a kind's success, from one try to the next
_LEAST_WEIGHT = 0.15
_SUMS = ("weighted_completion", "weighted_earliness", "energy_cost", "moved")


@dataclass
class _Kind:
    """A way to choose the free jobs, with the size that CP-SAT can just finish."""

    is_window: bool  # jobs that follow each other, and not any
    keeps_choices: bool  # the variant's own, between jobs that are not free
    size: float = _FIRST_SIZE
    success: float = 1.0


class Neighbourhoods:
    """One worker's search. It learns which kinds of neighbourhood pay, and at what size."""

    def __init__(self, shop: TwistedShop, search: Search[Schedule], lane: int) -> None:
        self._shop, self._search = shop, search
        self._rng = random.Random(f"{search.seed} {lane}")
        self._own = own_variables(shop, model_of(shop))
        self._choices = [each for each in self._own if len(each.jobs) > 1 and not each.is_time]
        keeping = (False, True) if self._choices else (False,)
        self._kinds = [_Kind(*each) for each in product((True, False), keeping)]

    def step(self, current: Timed) -> Timed | None:
        """Returns the best schedule of a random neighbourhood, if that is another and no worse."""
        shop, rng = self._shop, self._rng
        (kind,) = rng.choices(self._kinds, [each.success + _LEAST_WEIGHT for each in self._kinds])
        restriction = Restriction(shop, current.schedule)
        self._restrict(restriction, kind, current.solution)
        solution = restriction.solve(self._search, _EFFORT, rng.randrange(2**31))
        size = kind.size * _GROWTH if restriction.is_exhausted else kind.size / _GROWTH
        kind.size = min(max(size, _LEAST_SIZE), len(shop))
        model = model_of(shop)
        has_gained = solution and objective_of(model, solution) < objective_of(
            model, current.solution
        )
        kind.success = kind.success * _MEMORY + bool(has_gained) * (1 - _MEMORY)
        return None if solution == current.solution else checked(shop, restriction, solution)

    def _restrict(self, restriction: Restriction, kind: _Kind, solution: list[int]) -> None:
        shop, rng, places = self._shop, self._rng, restriction.places
        job_of = {key: shop.host.tasks[key].job.id for key in places}
        stage = rng.choice(list(places.values())).stage
        line = sorted(
            (key for key in places if places[key].stage == stage), key=lambda k: places[k].start
        )
        jobs = list(dict.fromkeys(job_of[key] for key in line))
        count = min(round(kind.size), len(jobs))
        if kind.is_window:
            first = min(
                max(rng.randint(1 - count // 2, len(jobs) - count // 2), 0), len(jobs) - count
            )
            free = set(jobs[first : first + count])
        else:
            free = set(rng.sample(jobs, count))
        tasks = {key: None for key in places if job_of[key] in free}
        margin = 2 * max(places[key].end - places[key].start for key in tasks)
        restriction.keep_runs(key for key in places if key not in tasks)
        sides = restriction.keep_apart(tasks, margin * float(os.environ.get("X2") and 0.25 or 1)) if kind.is_window else {}
        if kind.keeps_choices:
            settled = (each.number for each in self._choices if free.isdisjoint(each.jobs))
            restriction.keep_values(settled, solution)
        starts = model_of(shop).start
        times = [starts[key].index for key in places if key not in tasks]
        times += [v.number for v in self._own if v.is_time and v.jobs and free.isdisjoint(v.jobs)]
        restriction.keep_near(times, solution, 2 * margin)
        for is_after in (False, True) if os.environ.get("X1") else ():
            among = set(job_of.values()) - {job_of[k] for k in places if sides.get(k) != is_after}
            times = [starts[key].index for key in places if job_of[key] in among]
            times += [v.number for v in self._own if v.is_time and v.jobs and v.jobs <= among]
            (restriction.move_as_one if is_after else restriction.keep_values)(times, solution)
        restriction.start_from(solution)
        if shop.term_weights.keys().isdisjoint(_SUMS):  # most moves would tie
            restriction.prefer_early(len(places))
