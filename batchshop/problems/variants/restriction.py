"""The CP-SAT model of a shop with variants, with most of a given schedule's decisions fixed."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

from ortools.sat.python import cp_model

from batchshop.models.scope import Scope
from batchshop.models.variants import cp_sat as twisted_model
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends import cp_sat
from batchshop.solvers.backends.protocol import Model, Variable
from batchshop.solvers.garbage import without_garbage_collection
from batchshop.solvers.search import PlanT, Search
from batchshop.variants.host import TaskKey
from batchshop.variants.readings import Place, Readings
from batchshop.variants.shop import TwistedShop

_HORIZONS = 5  # times the guess; bounds can creep through all of a later one
_SECONDS_FOR_EFFORT, _SECONDS_TO_LOAD = 30, 5.0  # creeping bounds take time, but count as no effort
_MOST_SHARE = 0.5  # of the time that is left
_MOST_GREEDY_CONFLICTS = 2000
_LARGEST_OBJECTIVE = 2**60


def sat_scope(shop: TwistedShop) -> Scope:
    """Returns the scope of the shop's CP-SAT model."""
    return Scope(False, shop.horizon * _HORIZONS)


def model_of(shop: TwistedShop) -> Model:
    """Returns the CP-SAT model that finds the shop's schedules. It is built once."""
    with shop.lock, without_garbage_collection():
        if "cp-sat" not in shop.kept:
            fit = twisted_model.fit_of(shop)
            shop.kept["cp-sat"] = twisted_model.on_grid(shop, sat_scope(shop), fit)
        return shop.kept["cp-sat"]


class Restriction:
    """A copy of a shop's model, in which more and more is settled as in a given schedule.

    That schedule keeps the plain shop's rules, and need not keep the variants'.
    """

    def __init__(self, shop: TwistedShop, schedule: Schedule, built: Model | None = None) -> None:
        self._shop, self._built = shop, built or model_of(shop)
        self._model = self._built.clone()
        self._variables = self._model.proto.variables
        readings = Readings(shop.host, shop.general, schedule)
        self.places = {key: readings.places[key] for key in self._built.layout.keys}
        self.is_exhausted = False  # whether the last solve saw every solution that is left

    def keep_runs(self, tasks: Iterable[TaskKey]) -> None:
        """Keeps those tasks on their machines, in their runs, and in their order."""
        built, runs = self._built, defaultdict[tuple[str, str, int], list[TaskKey]](list)
        for key in (kept := dict.fromkeys(tasks)):
            self._fix(built.on[*key, self.places[key].machine].index, 1)
            runs[self.places[key][:3]].append(key)
        for first, *others in runs.values():
            for key in others:
                self._model.add(built.start[key] == built.start[first])
                self._model.add(built.end[key] == built.end[first])
        for (earlier, before), (later, after) in pairwise(sorted(runs.items())):
            if earlier[:2] == later[:2]:
                self._model.add(built.start[after[0]] >= built.end[before[0]])
        for a, b, flag, meaning in self._relations:
            if a in kept and b in kept:
                self._settle(flag, meaning, self.places[a], self.places[b])

    def keep_apart(self, tasks: Collection[TaskKey], margin: float) -> dict[TaskKey, bool]:
        """Keeps those tasks between the ones of their stage that lie over a margin away.

        Returns for each of the latter whether it is after them, and not before.
        """
        built, places = self._built, self.places
        spans: dict[str, tuple[float, float]] = {}
        for stage, _, _, start, end, _ in (places[key] for key in tasks):
            first, last = spans.get(stage, (math.inf, -math.inf))
            spans[stage] = min(first, start - margin), max(last, end + margin)
        nearest: dict[tuple[str, str, bool], TaskKey] = {}
        sides: dict[TaskKey, bool] = {}
        for key, place in sorted(places.items(), key=lambda item: item[1].start):
            first, last = spans.get(place.stage, (-math.inf, math.inf))
            if key not in tasks and (place.end <= first or place.start >= last):
                is_after = sides[key] = place.start >= last
                if not is_after or (*place[:2], True) not in nearest:
                    nearest[*place[:2], is_after] = key
        for (stage, _, is_after), other in nearest.items():
            for key in (key for key in tasks if places[key].stage == stage):
                earlier, later = (key, other) if is_after else (other, key)
                self._model.add(built.start[later] >= built.end[earlier])
        for a, b, flag, meaning in self._relations:
            if (a in tasks and b in sides) or (b in tasks and a in sides):
                a_is_later = sides[a] if a in sides else not sides[b]
                if meaning != "precedes" or a_is_later:
                    self._fix(flag, 0)
        return sides

    def keep_order_of_starts(self, tasks: Sequence[TaskKey]) -> None:
        """Starts those tasks in that order, on any machines and in any runs."""
        for earlier, later in pairwise(tasks):
            self._model.add(self._built.start[later] >= self._built.start[earlier])

    def keep_near(self, variables: Iterable[int], solution: Sequence[int], room: float) -> None:
        """Keeps the times with those numbers within so much of their values in a solution."""
        ticks = math.ceil(room * self._built.scale)
        for number in variables:
            domain = self._variables[number].domain
            domain[0] = max(domain[0], solution[number] - ticks)
            domain[1] = min(domain[1], solution[number] + ticks)

    def move_as_one(self, variables: Sequence[int], solution: Sequence[int]) -> None:
        """Lets the times with those numbers differ from a solution only by one common shift."""
        for number in variables[1:]:
            linear, apart = (
                self._model.proto.constraints.add().linear,
                solution[number] - solution[variables[0]],
            )
            linear.vars.extend([number, variables[0]])
            linear.coeffs.extend([1, -1])
            linear.domain.extend([apart, apart])

    def keep_values(self, variables: Iterable[int], solution: Sequence[int]) -> None:
        """Keeps the variables with those numbers as they are in a solution of the model."""
        for number in variables:
            self._fix(number, solution[number])

    def search_in_time_order(self) -> None:
        """Makes the solver start next what can start soonest, as in list scheduling.

        Ties go as in the schedule, and the variants' own times go by their jobs' completions.
        """
        built, places, tasks = self._built, self.places, self._shop.host.tasks
        done = {tasks[key].job.id: places[key].end for key in sorted(places, key=lambda k: k[1])}
        ranked = [(place.start, built.start[key].index) for key, place in places.items()]
        for jobs, number, is_time in own_variables(self._shop, built):
            if is_time and jobs:
                ranked.append((max(done.get(job, 0.0) for job in jobs), number))
        variables = [self._model.get_int_var_from_proto_index(k) for _, k in sorted(ranked)]
        self._model.add_decision_strategy(
            variables, cp_model.CHOOSE_LOWEST_MIN, cp_model.SELECT_MIN_VALUE
        )

    def start_from(self, solution: Sequence[int]) -> None:
        """Lets the solver start from a solution of the model, and allows none that is worse."""
        proto, objective = self._model.proto, self._built.proto.objective
        proto.solution_hint.vars.extend(range(len(solution)))
        proto.solution_hint.values.extend(solution)
        linear = proto.constraints.add().linear
        linear.vars.extend(objective.vars)
        linear.coeffs.extend(objective.coeffs)
        linear.domain.extend([cp_model.INT_MIN, objective_of(self._built, solution)])

    def prefer_early(self, weight: int) -> None:
        """Adds the tasks' ends to the objective, whose own least step then counts as `weight`."""
        objective = self._model.proto.objective
        terms = dict(zip(objective.vars, objective.coeffs, strict=True))
        size = sum(abs(factor) for factor in terms.values()) * weight + len(self.places)
        if size * self._built.horizon * 2 < _LARGEST_OBJECTIVE:
            terms = {number: factor * weight for number, factor in terms.items()}
            for end in self._built.end.values():
                terms[end.index] = terms.get(end.index, 0) + 1
            self._model.clear_objective()
            self._model.proto.objective.vars.extend(list(terms))
            self._model.proto.objective.coeffs.extend(list(terms.values()))

    def solve(
        self, search: Search[PlanT], effort: float, seed: int = 0, first_only: bool = False
    ) -> list[int] | None:
        """Returns the best solution within that effort, as a value for each variable's number."""
        solver = cp_sat.light_solver(effort, seed)
        solver.parameters.stop_after_first_solution = first_only
        is_greedy = bool(len(self._model.proto.search_strategy))
        if is_greedy:
            solver.parameters.search_branching = cp_model.FIXED_SEARCH
            solver.parameters.cp_model_presolve = False
            solver.parameters.max_number_of_conflicts = _MOST_GREEDY_CONFLICTS
        if self._built.needs_lp:  # or a time would rise tick by tick
            solver.parameters.linearization_level = 0 if is_greedy else 2
            cp_sat.stay_stoppable(solver.parameters)
        seconds = min(
            effort * _SECONDS_FOR_EFFORT + _SECONDS_TO_LOAD, search.remaining * _MOST_SHARE
        )
        view = search.child(float, seconds=seconds, until=lambda _: search.closed)
        status = cp_sat.run(self._model, solver, view)
        self.is_exhausted = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
        return list(solver.response_proto.solution) or None

    def schedule(self, solution: Sequence[int]) -> Schedule:
        """Returns a solution's schedule."""

        def value(variable: Variable) -> float:
            return solution[variable.index]

        return twisted_model.read(self._shop, self._built, value)

    @property
    def _relations(self) -> list[tuple[TaskKey, TaskKey, int, str]]:
        """Each variable on two tasks: the tasks, its number, and what it says of them."""
        if self._built not in _relations:
            built, shared = self._built, self._shop.definitions.shared
            found = [(k[:2], k[2:4], flag.index, "joins") for k, flag in built.joins.items()]
            found += [(k[:2], k[2:], flag.index, "precedes") for k, flag in built.before.items()]
            found += [(k[:2], k[2:], flag.index, "same_run") for k, flag in built.together.items()]
            for (name, index), column in shared.items():
                if name in ("precedes", "same_run"):
                    found += [(index[:2], index[2:], k, name) for k in built.images[column].terms]
            _relations[built] = found
        return _relations[self._built]

    def _settle(self, flag: int, meaning: str, a: Place, b: Place) -> None:
        if meaning == "precedes":
            self._fix(flag, a[:2] == b[:2] and a.position < b.position)
        elif meaning == "same_run" or a[:3] != b[:3]:  # who leads a run may change
            self._fix(flag, a[:3] == b[:3])

    def _fix(self, variable: int, value: int) -> None:
        domain = self._variables[variable].domain
        if len(domain) == 2 and domain[0] <= value <= domain[1]:
            domain[0] = domain[1] = int(value)
        else:
            self._model.add(self._model.get_int_var_from_proto_index(variable) == int(value))


_relations: WeakKeyDictionary[Model, list[tuple[TaskKey, TaskKey, int, str]]] = WeakKeyDictionary()


class OwnVariable(NamedTuple):
    """One of the variants' variables or choices, with the jobs that its index names."""

    jobs: frozenset[str]
    number: int
    is_time: bool


def own_variables(shop: TwistedShop, model: Model) -> list[OwnVariable]:
    """Returns the variants' variables in the model."""
    if "own variables" not in shop.kept:
        tasks = shop.host.tasks | shop.host.task_of
        jobs = {
            name: task.job.id for (piece, _), task in tasks.items() for name in (piece, task.job.id)
        }
        shared = set(shop.statement.shared.values())
        shop.kept["own variables"] = [
            OwnVariable(frozenset(jobs[k] for k in label.index_ if k in jobs), number, not integer)
            for column, (label, _, _, integer) in enumerate(shop.statement.program.columns)
            if column not in shared
            for number in model.images[column].terms
        ]
    return shop.kept["own variables"]


def objective_of(model: Model, solution: Sequence[int]) -> int:
    """Returns a solution's objective in the model's units, less its constant."""
    objective = model.proto.objective
    return sum(f * solution[k] for k, f in zip(objective.vars, objective.coeffs, strict=True))
