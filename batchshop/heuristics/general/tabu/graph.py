"""The disjunctive graph of a plan, with its heads, its tails and a topological order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.general import Shop
from batchshop.instances.grid import Ints
from batchshop.schedules.timing.general import Plan, timeline
from batchshop.solvers.kernels.compiled import inlined, subkernel
from batchshop.solvers.kernels.records import Index, Record, Small, Table


class Node(Record):
    """A task. One more node, the last, stands for no task: it takes no time and has no tail."""

    end: int  # its earliest
    tail: int  # the longest path from its start to the end of the schedule
    time: int  # on its present machine
    release: int  # its job's; at the first step, with its min_wait
    min_wait: int
    job_before: Index  # in its route
    job_after: Index
    before: Index  # on its machine
    after: Index
    machine: Index
    place: Small  # on its machine
    rank: Small  # in the topological order
    marked: bool  # whether `_shift` has set it aside


class Graph(NamedTuple):
    """The tasks, each machine's sequence, and a topological order of them all."""

    nodes: Table[Node]
    sequence: Ints  # by machine and place; places -1 and past the last hold the node of no task
    lengths: Ints  # of those sequences
    order: NDArray[np.uint32]  # by rank
    aside: Ints  # room for a list of nodes


def graph_of(shop: Shop, plan: Plan) -> Graph:
    """Returns a plan's graph, which `retime` has yet to give its heads and tails."""
    tasks, count, machines = shop.tasks, shop.task_count, len(shop.machines.stage)
    runs, start, _, _ = timeline(shop, plan)
    machine, order = plan.machine[plan.run], np.argsort(start[plan.run], kind="stable")
    place = plan.run - np.searchsorted(plan.machine, machine)
    sequence = np.full((machines, np.bincount(tasks.stage).max() + 2), count)
    sequence[machine, place] = np.arange(count)
    nodes = Node.table(count + 1)
    for field, column in {
        "time": runs.length[plan.run],
        "release": shop.jobs.release[tasks.job] + np.where(tasks.step == 0, tasks.min_wait, 0),
        "min_wait": tasks.min_wait,
        "job_before": np.where(tasks.step > 0, tasks.before[:, 0], count),
        "job_after": np.where(tasks.after[:, 0] < tasks.after[:, 1], tasks.after[:, 0], count),
        "before": sequence[machine, place - 1],
        "after": sequence[machine, place + 1],
        "machine": machine,
        "place": place,
        "rank": np.argsort(order),
    }.items():
        nodes[field][:count] = column
    return Graph(
        nodes, sequence, np.bincount(machine, minlength=machines), order.astype(np.uint32), order
    )


@inlined
def ready(graph: Graph, node: Node) -> int:
    """Returns a task's earliest start, by its job alone."""
    return max(graph.nodes[node.job_before].end + node.min_wait, node.release)


@inlined
def rest(graph: Graph, node: Node) -> int:
    """Returns the longest path from a task's end on, through its job's next step."""
    after = graph.nodes[node.job_after]
    return after.min_wait + after.tail


@subkernel
def retime(graph: Graph, first: int, last: int) -> None:
    """Works out the ends and the tails anew, after a change between those ranks."""
    nodes = graph.nodes
    for rank in range(first, len(graph.order)):
        node = nodes[graph.order[rank]]
        node.end = max(ready(graph, node), nodes[node.before].end) + node.time
    for rank in range(last, -1, -1):
        node = nodes[graph.order[rank]]
        node.tail = max(rest(graph, node), nodes[node.after].tail) + node.time


@subkernel
def move(graph: Graph, task: int, machine: int, place: int, time: int) -> None:
    """Puts a task at that place of a machine's sequence, which must not close a cycle."""
    nodes, node, none = graph.nodes, graph.nodes[task], len(graph.order)
    first, last = node.rank, node.rank
    left, left_after = node.before, node.after
    nodes[left].after, nodes[left_after].before = left_after, left
    sequence = graph.sequence[node.machine]
    for at in range(node.place, graph.lengths[node.machine]):
        sequence[at] = sequence[at + 1]
        nodes[sequence[at]].place = at
    graph.lengths[node.machine] -= 1
    sequence = graph.sequence[machine]
    for at in range(graph.lengths[machine], place, -1):
        sequence[at] = sequence[at - 1]
        nodes[sequence[at]].place = at
    graph.lengths[machine] += 1
    sequence[place], node.machine, node.place, node.time = task, machine, place, time
    node.before, node.after = sequence[place - 1], sequence[place + 1]
    nodes[node.before].after = nodes[node.after].before = task
    if node.before != none and nodes[node.before].rank > node.rank:
        last = nodes[node.before].rank
        _shift(graph, first, last, 1)
    elif node.after != none and nodes[node.after].rank < node.rank:
        first = nodes[node.after].rank
        _shift(graph, last, first, -1)
    retime(graph, first, last)


@subkernel
def _shift(graph: Graph, origin: int, target: int, direction: int) -> None:
    """Mends the order: the node at one rank goes past the other, with all that depend on it."""
    nodes, order, count, free = graph.nodes, graph.order, 0, origin
    for rank in range(origin, target + direction, direction):
        node = nodes[order[rank]]
        in_job, on_machine = (
            (node.job_before, node.before) if direction > 0 else (node.job_after, node.after)
        )
        if rank == origin or nodes[in_job].marked or nodes[on_machine].marked:
            node.marked, graph.aside[count], count = True, order[rank], count + 1
        else:
            order[free], node.rank, free = order[rank], free, free + direction
    for at in range(count):
        node = nodes[graph.aside[at]]
        order[free], node.rank, node.marked, free = graph.aside[at], free, False, free + direction
