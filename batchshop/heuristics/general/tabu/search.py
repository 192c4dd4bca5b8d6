"""The neighbourhood and the tabu list.

A *block* is the tasks of a critical path that follow one another on one machine. A task moves to
an end of its block, a block's end moves inside it (the neighbourhood N7), or a task moves to its
best place on another machine. A move that would bring back a pair's old order, or a task's old
machine, is tabu for some iterations, unless it promises a new best (aspiration).
"""

from typing import NamedTuple

from batchshop.heuristics.general.tables import Tables
from batchshop.heuristics.general.tabu.graph import Graph, Node, move, ready, rest, retime
from batchshop.heuristics.randomness import Stream, below
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints
from batchshop.solvers.kernels.compiled import inlined, kernel, subkernel
from batchshop.solvers.kernels.records import Record, Table
from batchshop.solvers.kernels.references import by_reference

TABU_SLOTS = 1 << 15  # of a hash table; a collision only makes one more move tabu
_LONGEST_MOVE = 25  # places
_ALLOWED, _TABU = range(2)  # the entries of `chosen`


class Candidate(Record):
    """A move of a task to a place on a machine."""

    estimate: int  # of the longest path through the tasks that it shifts
    ties: int  # how many moves with that estimate it was drawn from; 0 if there is none
    task: int
    machine: int
    place: int


class TabuProgress(Record):
    """The values that the kernel keeps from one call to the next."""

    iteration: int
    work: int
    tenure: int  # the fewest iterations for which an order is tabu; the most is twice that
    reassignment_tenure: int  # likewise, for a task's old machine
    best_makespan: int  # the makespan of `best`


class TabuState(NamedTuple):
    """The whole state of a round."""

    shop: Tables
    graph: Graph
    stream: Stream
    until: Ints  # by a hash of what is tabu, the iteration until which it is
    path: Ints  # the critical path, from its end
    starts: Ints  # room for a move's estimates
    chosen: Table[Candidate]  # the best that is allowed, and any that is tabu
    progress: Table[TabuProgress]  # one record
    best: Table[Node]  # the nodes of the best plan


@kernel
def search(tabu: TabuState, work: int) -> None:
    """Makes the best move that is allowed, again and again, for so much work."""
    _search(by_reference(tabu), work)


@subkernel
def _search(tabu: TabuState, work: int) -> None:
    graph, progress = tabu.graph, tabu.progress[0]
    retime(graph, 0, len(graph.order) - 1)
    until = progress.work + work
    while progress.work < until:
        progress.iteration += 1
        length = _critical_path(tabu)
        progress.work += 10 + len(graph.order) // 4 + 4 * length
        if graph.nodes[tabu.path[0]].end < progress.best_makespan:
            progress.best_makespan = graph.nodes[tabu.path[0]].end
            for task in range(len(graph.order)):
                tabu.best[task] = graph.nodes[task]
        for candidate in tabu.chosen:
            candidate.estimate, candidate.ties = NEVER, 0
        last = 0
        for at in range(length):
            _try_other_machines(tabu, tabu.path[at])
            node = graph.nodes[tabu.path[at]]
            if at + 1 == length or tabu.path[at + 1] != node.before:
                _try_block(tabu, node.machine, node.place, graph.nodes[tabu.path[last]].place)
                last = at + 1
        chosen = tabu.chosen[_ALLOWED if tabu.chosen[_ALLOWED].ties else _TABU]
        if chosen.ties:
            _make(tabu, chosen)


@subkernel
def _critical_path(tabu: TabuState) -> int:
    """Lists a random critical path from its end, and returns its length."""
    graph, nodes, task, ties = tabu.graph, tabu.graph.nodes, len(tabu.graph.order), 0
    for machine in range(len(graph.lengths)):
        last = graph.sequence[machine, graph.lengths[machine] - 1]
        if nodes[last].end >= nodes[task].end:
            ties = ties + 1 if nodes[last].end == nodes[task].end else 1
            task = last if ties == 1 or below(tabu.stream, ties) == 0 else task
    for length in range(1, len(tabu.path) + 1):
        tabu.path[length - 1], node = task, nodes[task]
        start = node.end - node.time
        by_machine = nodes[node.before].end == start > 0
        by_job = nodes[node.job_before].end == start - node.min_wait > 0
        if not (by_machine or by_job):
            break
        by_machine = by_machine and not (by_job and below(tabu.stream, 2))
        task = node.before if by_machine else node.job_before
    return length


@subkernel
def _try_block(tabu: TabuState, machine: int, first: int, last: int) -> None:
    """Considers the moves of N7 in the block between two places of a machine."""
    for place in range(max(first, last - _LONGEST_MOVE), last):
        _try_shift(tabu, machine, place, last)
        if first < place < last - 1:
            _try_shift(tabu, machine, last, place)
    for place in range(first + 1, min(last, first + _LONGEST_MOVE) + 1):
        if last > first + 1:
            _try_shift(tabu, machine, place, first)
        if first + 1 < place < last:
            _try_shift(tabu, machine, first, place)


@subkernel
def _try_shift(tabu: TabuState, machine: int, origin: int, target: int) -> None:
    """Considers moving a task to another place on its machine.

    The estimate and the condition for having no cycle are those of Balas and Vazacopoulos.
    """
    graph, nodes, sequence = tabu.graph, tabu.graph.nodes, tabu.graph.sequence[machine]
    task, forwards = sequence[origin], target > origin
    node, passed = nodes[task], nodes[sequence[target]]
    if forwards:
        after = nodes[node.job_after]
        if passed.tail <= after.tail - after.time or node.job_after == sequence[target]:
            return
    else:
        before = nodes[node.job_before]
        if passed.end <= before.end - before.time or node.job_before == sequence[target]:
            return
    low, high, shift = min(origin, target), max(origin, target), 1 if forwards else -1
    end, is_tabu = nodes[sequence[low - 1]].end, False
    for place in range(low, high + 1):
        other = task if place == target else sequence[place + shift]
        tabu.starts[place - low] = max(end, ready(graph, nodes[other]))
        end = tabu.starts[place - low] + nodes[other].time
        if place != target:
            slot = _slot(other, task) if forwards else _slot(task, other)
            is_tabu |= tabu.until[slot] > tabu.progress[0].iteration
    tail, estimate = nodes[sequence[high + 1]].tail, 0
    for place in range(high, low - 1, -1):
        own = nodes[task if place == target else sequence[place + shift]]
        tail = max(tail, rest(graph, own)) + own.time
        estimate = max(estimate, tabu.starts[place - low] + tail)
    tabu.progress[0].work += (high - low) >> 1
    _consider(tabu, estimate, is_tabu, task, machine, target)


@subkernel
def _try_other_machines(tabu: TabuState, task: int) -> None:
    """Considers a task's places on its other machines.

    Between the tasks that end before it is ready and those with a shorter tail, no cycle arises.
    """
    graph, nodes, own = tabu.graph, tabu.graph.nodes, tabu.shop.tasks[task]
    head, tail = ready(graph, nodes[task]), rest(graph, nodes[task])
    for machine in range(own.machines_from, own.machines_to):
        time = tabu.shop.time[task, tabu.shop.machines[machine].column]
        if not time or machine == nodes[task].machine:
            continue
        sequence, place, high = graph.sequence[machine], 0, graph.lengths[machine]
        while place < high:
            middle = (place + high) >> 1
            if nodes[sequence[middle]].end <= head:
                place = middle + 1
            else:
                high = middle
        is_tabu = tabu.until[_slot(task, -1 - machine)] > tabu.progress[0].iteration
        while True:
            following = nodes[sequence[place]].tail
            estimate = max(head, nodes[sequence[place - 1]].end) + time + max(tail, following)
            _consider(tabu, estimate, is_tabu, task, machine, place)
            tabu.progress[0].work += 1
            if following <= tail:
                break
            place += 1


@inlined
def _slot(first: int, second: int) -> int:
    """Returns the hash of one task before another, or of a task on the machine -1 - `second`."""
    return (first * 40503 + second * 2654435761 >> 3) & (TABU_SLOTS - 1)


@inlined
def _consider(
    tabu: TabuState, estimate: int, is_tabu: bool, task: int, machine: int, place: int
) -> None:
    """Keeps a move if it is the best so far, with ties broken by chance."""
    is_tabu = is_tabu and estimate >= tabu.progress[0].best_makespan
    candidate = tabu.chosen[_TABU if is_tabu else _ALLOWED]
    estimate = 0 if is_tabu else estimate  # so that all tabu moves tie
    if estimate <= candidate.estimate:
        candidate.ties = candidate.ties + 1 if estimate == candidate.estimate else 1
        if candidate.ties == 1 or below(tabu.stream, candidate.ties) == 0:
            candidate.estimate, candidate.task = estimate, task
            candidate.machine, candidate.place = machine, place


@subkernel
def _make(tabu: TabuState, chosen: Candidate) -> None:
    """Makes a move, and makes its reversal tabu."""
    progress, task, node = tabu.progress[0], chosen.task, tabu.graph.nodes[chosen.task]
    if chosen.machine != node.machine:
        tenure = progress.reassignment_tenure + below(tabu.stream, progress.reassignment_tenure + 1)
        tabu.until[_slot(task, -1 - int(node.machine))] = progress.iteration + tenure
    else:
        until = progress.iteration + progress.tenure + below(tabu.stream, progress.tenure + 1)
        sequence = tabu.graph.sequence[node.machine]
        for place in range(node.place + 1, chosen.place + 1):
            tabu.until[_slot(task, sequence[place])] = until
        for place in range(chosen.place, node.place):
            tabu.until[_slot(sequence[place], task)] = until
    time = tabu.shop.time[task, tabu.shop.machines[chosen.machine].column]
    move(tabu.graph, task, chosen.machine, chosen.place, time)
