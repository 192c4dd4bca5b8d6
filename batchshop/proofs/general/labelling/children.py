"""Making the label that a run leads to."""

from batchshop.instances.general.setups import NO_FAMILY
from batchshop.proofs.general.labelling.bounding import settle
from batchshop.proofs.general.labelling.encoding import pack
from batchshop.proofs.general.labelling.state import NONE, WORD, Candidate, Workspace
from batchshop.schedules.timing.general.costs import job_cost
from batchshop.solvers.kernels.compiled import inlined, subkernel

_BUCKET_BITS = 23  # of a key; the rest choose its bin


@subkernel
def add_child(space: Workspace, items: int, bound: float) -> None:
    """Runs the items that are taken, and keeps the child if its own bound allows."""
    counters, run, children = space.counters[0], space.run[0], space.children
    layer, fill = counters.layer + space.items[items].taken, space.children.fill[0]
    if bound >= space.cutoffs[layer]:
        return
    _copy_parent(space)
    for number in range(items):
        if space.items[number].is_taken:
            _finish(space, space.candidates[space.items[number].candidate], run.start + run.length)
    _drop_finished_jobs(space)
    _occupy(space)
    bound = max(bound, settle(space, space.child))
    if bound >= space.cutoffs[layer]:
        return
    if fill.labels == len(children.labels):
        counters.last_work = NONE  # so the parent is given up
        return
    label = children.labels[fill.labels]
    label.place, label.bound, label.parent = fill.cells, bound, counters.parent
    label.machine, label.start = space.parent.machines[run.machine].number, run.start
    pack(space, space.child, label, children.cells)
    label.bin = layer * counters.shards + (label.key >> _BUCKET_BITS) % counters.shards
    fill.labels, fill.cells = fill.labels + 1, fill.cells + label.cells
    counters.work += 10 + space.child.totals[0].routes // 2


@inlined
def _copy_parent(space: Workspace) -> None:
    parent, child = space.parent, space.child
    child.totals[0] = parent.totals[0]
    child.totals[0].cost += space.run[0].cost
    for word in range(len(parent.done)):
        child.done[word] = parent.done[word]
    for number in range(parent.totals[0].routes):
        child.routes[number] = parent.routes[number]
    for number in range(len(parent.machines)):
        child.machines[number] = parent.machines[number]


@inlined
def _finish(space: Workspace, candidate: Candidate, end: int) -> None:
    """Moves the candidate's routes on to their next legs."""
    space.child.done[candidate.task // WORD] |= 1 << candidate.task % WORD
    for machine in range(len(space.child.machines)):
        space.child.machines[machine].left &= ~space.estimates.bit[machine, candidate.task]
    for number in range(candidate.first_route, candidate.last_route):
        route = space.child.routes[number]
        route.end = max(end, route.end) if space.shop.legs[route.leg].is_beside else end
        route.leg += 1
        leg = space.shop.legs[route.leg]
        if not leg.is_beside:
            route.ready = max(route.end + leg.min_wait, leg.earliest)


@inlined
def _drop_finished_jobs(space: Workspace) -> None:
    """Adds their costs. In other jobs, the finished pieces all count as ending with the last."""
    shop, routes, totals = space.shop, space.child.routes, space.child.totals[0]
    first = kept = 0
    while first < totals.routes:
        job = shop.jobs[shop.legs[routes[first].leg].job]
        last, done, is_finished = first + job.last_route - job.first_route, 0, True
        for number in range(first, last):
            done = max(done, routes[number].ready)
            is_finished &= shop.legs[routes[number].leg].task == NONE
        if is_finished and done <= job.deadline:
            done = max(done, job.floor)
            totals.cost += job_cost(shop.price, job.weight, job.due, done)
            totals.makespan = max(totals.makespan, done)
            totals.tardiness = max(totals.tardiness, done - job.due)
        else:
            for number in range(first, last):
                routes[kept] = routes[number]
                if shop.legs[routes[kept].leg].task == NONE:
                    routes[kept].ready = done
                kept += 1
        first = last
    totals.routes = kept


@inlined
def _occupy(space: Workspace) -> None:
    """Gives the machine its run, and keeps those idle that are not to start before it."""
    shop, run, machines = space.shop, space.run[0], space.child.machines
    own = shop.machines[run.machine]
    has_setups = shop.stages[own.stage].has_setups
    for number in range(len(machines)):
        other = shop.machines[number]
        if run.is_first or (other.twin == own.twin and not has_setups):
            idle_until = run.start - shop.stages[other.stage].longest_setup
            machines[number].free = max(machines[number].free, idle_until)
    machines[run.machine].free = run.start + run.length
    machines[run.machine].family = run.family if has_setups else NO_FAMILY
