"""Plans from an order of jobs, or from batches. Each run goes to the machine that ends it first."""

from collections import defaultdict, deque
from collections.abc import Sequence

from batchshop.heuristics.general.convoys import Convoy, legs, recipe
from batchshop.heuristics.general.placing import Placer
from batchshop.instances.general import Shop, support
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.schedules.timing.general import Plan


def from_order(shop: Shop, order: Sequence[int]) -> Plan:
    """Pieces that follow one another share their oven runs, as far as the rules allow."""
    support.DECODING.require(shop)
    placer, place = Placer(shop), {job: number for number, job in enumerate(order)}
    routes = legs(placer.tasks, tied=lambda task: True)
    waiting = deque(sorted(routes, key=lambda leg: place[placer.tasks[leg[0]].job]))
    while waiting:
        convoy, own = Convoy(placer, waiting[0]), recipe(placer, waiting[0])
        while not convoy.full and len(convoy.legs) < len(waiting):
            leg = waiting[len(convoy.legs)]
            if recipe(placer, leg) != own or not convoy.join(leg):
                break
        convoy.place()
        for _ in convoy.legs:
            waiting.popleft()
    return placer.plan


def from_batches(shop: Shop, batches: Sequence[Sequence[int]]) -> Plan:
    """A batch's jobs share one run at each oven stage. A job alone takes as many as it needs."""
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
