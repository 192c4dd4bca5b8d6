"""Plans from an order of jobs, or from batches. Each run goes to the machine that ends it first."""

from collections import defaultdict, deque
from collections.abc import Sequence

from batchshop.heuristics.general.placing import Placer
from batchshop.heuristics.general.route_groups import RouteGroup, recipe, routes_of
from batchshop.instances.general import Shop, support
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.schedules.timing.general import Plan


def from_order(shop: Shop, order: Sequence[int]) -> Plan:
    """Returns the plan of an order, in which neighbouring pieces share oven runs where they may."""
    support.DECODING.require(shop)
    placer, place = Placer(shop), {job: number for number, job in enumerate(order)}
    routes = routes_of(placer.tasks)
    waiting = deque(sorted(routes, key=lambda route: place[placer.tasks[route[0]].job]))
    while waiting:
        group, own = RouteGroup(placer, waiting[0]), recipe(placer, waiting[0])
        while not group.full and len(group.routes) < len(waiting):
            route = waiting[len(group.routes)]
            if recipe(placer, route) != own or not group.join(route):
                break
        group.place()
        for _ in group.routes:
            waiting.popleft()
    return placer.plan


def from_batches(shop: Shop, batches: Sequence[Sequence[int]]) -> Plan:
    """Returns the plan in which a batch's jobs share one run at each oven stage.

    A job alone takes as many runs as it needs.
    """
    support.DECODING.require(shop)
    placer, first = Placer(shop), shop.jobs.first_task.tolist()
    for number, batch in enumerate(batches, 1):
        tasks = [task for job in batch for task in range(first[job], first[job + 1])]
        visits: dict[int, list[set[tuple[int, int]]]] = defaultdict(list)
        for run in placer.place(tasks, insist=True):
            members = [placer.tasks[task] for task in run.members]
            if placer.is_oven[members[0].stage]:
                visits[members[0].stage].append({(task.job, task.step) for task in members})
        for stage, runs in visits.items():
            steps = [job for job, _ in set().union(*runs)]
            if len(set(steps)) > 1 and len(runs) > max(map(steps.count, steps)):
                where = shop.instance.stages[stage].id
                raise InfeasiblePlan(f"batch {number} does not go into one run at {where}")
    return placer.plan
