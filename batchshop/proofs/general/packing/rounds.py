"""The lane, which solves ever deeper relaxations and looks for plans like their solutions."""

import math
from itertools import count
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from batchshop.instances.general import Shop
from batchshop.proofs.general.packing.completion import Assignment, with_assignment, with_runs
from batchshop.proofs.general.packing.neighbours import capacity_of
from batchshop.proofs.general.packing.relaxation import Relaxation
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.backends import cp_sat
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane

_MOST_CHOICES = 300  # a stage's tasks times its machines; a larger model is not solved in time
_LARGEST_NUMBER = 10**6  # ticks times a capacity; presolve has given false optima from 10**7 on
_FIRST_DEPTH = 2
_EFFORT = 2.0  # for each model, in CP-SAT's deterministic seconds
_PATIENCE = 3  # rounds in a row that leave the gap as it is; an unfinished one counts twice


class Outcome(NamedTuple):
    """What a relaxation has shown, and its best solution, which is empty if it has none."""

    bound: int  # on the makespan, in ticks
    is_finished: bool
    assignment: Assignment
    runs: list[list[int]]


def lane(shop: Shop, search: Search[Plan]) -> Lane:
    """Solves one stage's relaxation a step, and after each round completes the tightest.

    The next round is deeper if all were solved to the end. Else it only has another seed.
    """
    if search.best is None:
        return
    price, depth, fruitless = shop.price.makespan, _FIRST_DEPTH, 0
    stages = packed_stages(shop, round(search.value / price))
    for number in count():
        if not stages or fruitless >= _PATIENCE:
            return
        gap, outcomes = search.value - search.bound, dict[int, Outcome]()
        seeded = search.view(search.source, seed=search.seed + number)
        for stage in stages:
            makespans = range(math.floor(search.bound / price), round(search.value / price))
            if search.stopped or not makespans:
                return
            outcomes[stage] = solve(shop, stage, depth, makespans, seeded)
            if outcomes[stage].bound > makespans.start:  # up to there, it rests on other proofs
                search.prove(outcomes[stage].bound * price)
            yield
        if search.stopped:
            return
        stages = sorted(outcomes, key=lambda stage: outcomes[stage].bound, reverse=True)
        _, _, assignment, runs = outcomes[stages[0]]
        if runs:
            yield from with_runs(shop, seeded, runs)
        elif len(assignment) > 1:
            yield from with_assignment(shop, seeded, assignment, by_family=number % 2 == 0)
        is_finished = all(outcome.is_finished for outcome in outcomes.values())
        if is_finished:
            depth += 1
        if search.value - search.bound < gap:
            fruitless = 0
        else:
            fruitless += 1 if is_finished else 2


def packed_stages(shop: Shop, makespan: int) -> list[int]:
    """Returns the small stages that are one oven or have setups, the busiest first.

    On plain machines the relaxation adds little to CP-SAT's view of the whole shop. On several
    ovens it is too hard to solve.
    """
    capacities = [max(capacity_of(shop, each), 1) for each in range(len(shop.machines.stage))]
    if not shop.grid.exact or makespan * max(capacities) > _LARGEST_NUMBER:
        return []
    loads = {}
    for stage in np.unique(shop.tasks.stage).tolist():
        own, machines = shop.tasks.stage == stage, shop.machines_at(stage)
        suits = len(machines) == 1 if shop.stages.is_oven[stage] else shop.has_setups(stage)
        if suits and own.sum() * len(machines) <= _MOST_CHOICES:
            speed = sum(capacities[machine] for machine in machines)
            loads[stage] = shop.shortest[own] @ shop.tasks.size[own].clip(min=1) / speed
    return sorted(loads, key=loads.__getitem__, reverse=True)


def solve(shop: Shop, stage: int, depth: int, makespans: range, search: Search[Plan]) -> Outcome:
    """Finds the least of those makespans that a stage's relaxation allows, with limited effort."""
    relaxation = Relaxation(shop, stage, depth, makespans)
    solver = cp_sat.light_solver(_EFFORT, search.seed)
    solver.parameters.linearization_level, solver.parameters.cut_level = 2, 0
    if shop.has_setups(stage):
        solver.parameters.search_branching = cp_model.PARTIAL_FIXED_SEARCH
    status = cp_sat.run(relaxation.model, solver, search)
    if status == cp_model.INFEASIBLE:
        return Outcome(makespans.stop, True, {}, [])
    if status == cp_model.UNKNOWN:
        return Outcome(makespans.start, False, {}, [])
    solution = relaxation.tasks_by_machine(solver), relaxation.runs(solver)
    return Outcome(round(solver.best_objective_bound), status == cp_model.OPTIMAL, *solution)
