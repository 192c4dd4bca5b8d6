"""Looking for plans that keep a part of a relaxation's solution. None of this proves anything."""

import math
import random
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise

import numpy as np
from ortools.sat.python import cp_model

from batchshop.heuristics.general.local_search import whole_rounds
from batchshop.instances.general import Shop
from batchshop.models.general import cp_sat as shop_model
from batchshop.models.general.latest import scope_of
from batchshop.schedules.timing.general import Plan, from_schedule, objective
from batchshop.solvers.backends import cp_sat
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane

_KEPT_SHARES = 1.0, 0.7  # of the runs, solve by solve
_EFFORT = 0.2  # for each, in CP-SAT's deterministic seconds
_SEARCH_ROUNDS = 7  # of local search, which take a second or so

Assignment = dict[int, list[int]]  # by machine of one stage, its tasks


def with_runs(shop: Shop, search: Search[Plan], runs: list[list[int]]) -> Lane:
    """Solves the whole shop's model with those runs kept, and then with some of them, one a step.

    The runs may suit their own stage and yet, in any order, leave another one idle.
    """
    draw = random.Random(search.seed)
    for share in _KEPT_SHARES:
        if search.stopped:
            return
        model = shop_model.build(shop, scope_of(shop, search.best))
        model.add(model.makespan >= model.span(math.floor(search.bound / shop.price.makespan)))
        for run in draw.sample(runs, round(share * len(runs))):
            for task, other in pairwise(run):
                model.add(model.start_of(task) == model.start_of(other))
        solver = cp_sat.light_solver(_EFFORT, search.seed)
        status = cp_sat.run(model, solver, search)
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            search.offer(from_schedule(shop, shop_model.read(shop, model, solver.value)))
        yield


def with_assignment(
    shop: Shop, search: Search[Plan], assignment: Assignment, by_family: bool
) -> Lane:
    """Searches afresh among the plans that keep an assignment, a round a step.

    Local search seldom moves a whole family to another machine by itself.
    """
    near = search.child(partial(objective, shop), until=lambda _: search.closed)
    for _ in islice(whole_rounds(confined(shop, assignment, by_family), near, 0), _SEARCH_ROUNDS):
        if near.best is not None:
            search.offer(near.plan)
        yield
    if near.best is not None:  # a round that is cut short does not yield
        search.offer(near.plan)


def confined(shop: Shop, assignment: Assignment, by_family: bool) -> Shop:
    """Returns the shop in which those machines take only those tasks, or only their families."""
    machines, family = np.arange(len(shop.machines.stage)), shop.tasks.family
    time = np.column_stack([shop.time_on(machine) for machine in machines.tolist()])
    label = family if by_family else np.arange(shop.task_count)
    for machine, tasks in assignment.items():
        time[~np.isin(label, label[tasks]), machine] = 0
    return replace(
        shop,
        tasks=shop.tasks._replace(time=time),
        machines=shop.machines._replace(column=machines, twin=machines),
    )
