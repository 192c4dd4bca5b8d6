"""Solving a general shop that is one of the papers' with that problem's own `auto`."""

from collections import defaultdict
from functools import partial

from batchshop.instances.base import Instance
from batchshop.instances.general import Shop
from batchshop.problems import problem_of
from batchshop.problems.methods import Algorithm
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.search.relay import Relay


def solve_as(instance: Instance, shop: Shop, search: Search[Plan]) -> None:
    """Runs `auto` on the shop's `paper_instance`, and relays its plans and bounds to the search."""
    problem = problem_of(instance)
    twin, timing, auto = problem.shop(instance), problem.timing, problem.method("auto")
    assert isinstance(auto, Algorithm)
    relay = Relay(
        search,
        partial(timing.objective, twin),
        twin.objective_grid.round_up,
        translate=lambda plan: _plan_of(shop, timing.to_schedule(twin, plan)),
        worth=twin.objective_grid.value(max(shop.price)),
    )
    try:
        problem.first.run(twin, relay.view(problem.first.name))
        relay.view("bounds").prove(max(problem.lower_bounds(twin).values()))
        auto.run(twin, relay.view(search.source))
    finally:
        relay.hand_over()


def _plan_of(shop: Shop, schedule: Schedule) -> Plan:
    """Translates a schedule of the paper's instance, whose jobs are named for their first tasks."""
    runs: list[dict[str, set[int]]] = [defaultdict(set) for _ in shop.machines.stage]
    for row in sorted(schedule, key=lambda row: row.start):
        if row.stage <= len(shop.stages.is_oven):
            first_task, _, piece = row.job.partition("#")
            task = int(first_task)
            if row.stage > 1:  # the first stage has one task, and the second one for each piece
                task += int(piece or 1)
            machine = shop.machines_at(row.stage - 1)[row.machine - 1]
            runs[machine][row.batch or row.job].add(task)
    return Plan.of([[sorted(run) for run in own.values()] for own in runs])
