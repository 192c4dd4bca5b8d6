"""A dynamic programme over the sets of jobs that are done, which takes all machines along at once.

A *label* is a partial schedule, with a node for each machine. In each layer, the machine that is
free first takes an arc or stops. Each layer is kept in the lexicographic order of those choices.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.sublimation.network import (
    STEP,
    Network,
    Priced,
    Work,
    arc_cost,
    is_cheaper,
)
from batchshop.proofs.general.sublimation.stage import Stage
from batchshop.solvers.kernels.compiled import inlined, kernel
from batchshop.solvers.kernels.records import Index, Record, Table

_WORD = 63  # jobs, in each word of a set
_STOPPED = 2**32 - 1  # in place of a machine's node
_BUFFER = 3  # times the width: the labels that a layer gathers before it is cut
_LABEL_WORK = 60  # of making or sifting a label, in arcs scanned
_MIX = 0x1E3779B97F4A7C15  # odd, with irregular bits


class _Label(Record):
    cost: float
    bound: float  # on the schedules that begin with it; infinite once it is dominated
    parent: Index
    choice: Index  # the node that it went to, or _STOPPED
    rival: Index  # 1 more than the label before it in its bucket; 0 if there is none


class _Layer(NamedTuple):
    labels: Table[_Label]
    at: NDArray[np.uint32]  # by label, the machines' nodes in order
    left: Ints  # by label, the words of the jobs that are still to run

    def take(self, chosen: Ints) -> "_Layer":
        """Returns a copy of some labels."""
        return _Layer(self.labels[chosen], self.at[chosen], self.left[chosen])


class Outcome(NamedTuple):
    """What a beam search has come to."""

    sequences: list[list[int]]  # each machine's jobs in the best schedule found; empty if none was
    cost: float  # that schedule's; infinite if none was found
    bound: float  # the least of the labels that found no room; the limit if all did


def label_size(stage: Stage) -> int:
    """Returns the bytes that a search takes for each unit of its width."""
    label = _Label.itemsize() + 4 * stage.machines + 8 * (len(stage.time) // _WORD + 1)
    trail = 8 * (len(stage.time) + stage.machines)
    return (_BUFFER + 2) * label + 40 * _BUFFER + trail  # 40 for the buckets and for sorting


def beam_search(stage: Stage, priced: Priced, limit: float, width: int) -> Work[Outcome]:
    """Searches for the best schedule below the limit, with at most so many labels in a layer."""
    jobs, network = len(stage.time), priced.network
    words, room = jobs // _WORD + 1, _BUFFER * width + jobs + 1
    reach = np.zeros((len(network.nodes), words), np.int64)
    for low, high, work in reversed(network.spans(2 * words)):
        _find_reach(network, reach, low, high)
        yield work
    buffer = _Layer(
        _Label.table(room),
        np.zeros((room, stage.machines), np.uint32),
        np.zeros((room, words), np.int64),
    )
    layer = buffer.take(np.array([0]))
    layer.labels["bound"] = priced.bound
    layer.left[0] = [2 ** min(jobs - word * _WORD, _WORD) - 1 for word in range(words)]
    trail, dropped = [], limit
    for _ in range(jobs + stage.machines):
        parent, count, ceiling = 0, 0, limit
        while parent < len(layer.labels):
            prices = priced.multipliers, priced.onward, ceiling
            parent, count, work = _grow(
                stage, network, *prices, reach, layer, parent, buffer, count
            )
            yield work
            if parent == len(layer.labels) or count + jobs >= room:
                count, ceiling = yield from _cut(stage, network, buffer, count, width, ceiling)
        dropped = min(dropped, ceiling)
        if not count:
            return Outcome([], np.inf, dropped)
        layer = buffer.take(np.arange(count))
        trail.append((layer.labels["parent"].copy(), layer.labels["choice"].copy()))
    label, choices = layer.labels["cost"].argmin(), []
    for parents, chosen in reversed(trail):
        choices.append(int(chosen[label]))
        label = parents[label]
    return Outcome(_replay(stage, network, choices[::-1]), layer.labels["cost"].min(), dropped)


def _cut(
    stage: Stage, network: Network, layer: _Layer, count: int, width: int, ceiling: float
) -> Work[tuple[int, float]]:
    """Keeps the best undominated labels. Returns their number, and the ceiling on later ones."""
    buckets, stride = np.zeros(1 << count.bit_length(), np.uint32), STEP // _LABEL_WORK
    for low in range(0, count, stride):
        _sift(stage, network, layer, buckets, low, min(low + stride, count))
        yield _LABEL_WORK * min(stride, count - low)
    bound = layer.labels["bound"][:count]
    kept = np.flatnonzero(bound < np.inf)
    if len(kept) > width:
        order = np.argpartition(bound[kept], width)
        ceiling, kept = min(ceiling, float(bound[kept[order[width]]])), np.sort(kept[order[:width]])
    for column in map(np.asarray, layer):
        column[: len(kept)] = column[kept]
    return len(kept), ceiling


def _replay(stage: Stage, network: Network, choices: list[int]) -> list[list[int]]:
    """Returns each machine's jobs, from the nodes that were chosen one after another."""
    at, sequences = [0] * stage.machines, [list[int]() for _ in range(stage.machines)]
    for choice in choices:
        machine = at.index(min(at))
        at[machine] = choice
        if choice != _STOPPED:
            sequences[machine].append(int(network.nodes[choice].job))
    return sequences


@kernel
def _find_reach(network: Network, reach: Ints, low: int, high: int) -> None:
    """Finds the jobs that some path runs after each node."""
    nodes, heads = network
    for tail in range(high - 1, low - 1, -1):
        for arc in range(nodes[tail].first, nodes[tail].last):
            job = nodes[heads[arc]].job
            reach[tail, job // _WORD] |= 1 << job % _WORD
            for word in range(reach.shape[1]):
                reach[tail, word] |= reach[heads[arc], word]


@kernel
def _grow(
    stage: Stage,
    network: Network,
    earned: Floats,
    onward: Floats,
    ceiling: float,
    reach: Ints,
    old: _Layer,
    parent: int,
    new: _Layer,
    count: int,
) -> tuple[int, int, int]:
    """Extends labels for one step. Returns the next parent, the new labels' number and the work."""
    nodes, heads = network
    work = 0
    while parent < len(old.labels) and count + len(stage.time) < len(new.labels) and work < STEP:
        label, tail = old.labels[parent], old.at[parent, 0]
        node = nodes[tail]
        # The bound without this machine's shortest way on.
        others = label.bound - (onward[tail] - node.cost + earned[node.job])
        work += _LABEL_WORK + 4 * (node.last - node.first)
        for arc in range(node.first, node.last + 1):
            head, word, bit = _STOPPED, 0, 0
            cost = bound = node.closing
            if arc < node.last:
                head = heads[arc]
                job, twin = nodes[head].job, stage.twin[nodes[head].job]
                word, bit = job // _WORD, 1 << job % _WORD
                if not old.left[parent, word] & bit:
                    continue
                if twin != job and old.left[parent, twin // _WORD] & 1 << twin % _WORD:
                    continue
                setup = arc_cost(stage, nodes, tail, head)
                cost, bound = setup + nodes[head].cost, setup + onward[head]
            if others + bound >= ceiling:
                continue
            child = new.labels[count]
            child.cost, child.bound = label.cost + cost, others + bound
            child.parent, child.choice = parent, head
            _move_first(old.at[parent], head, new.at[count])
            for each in range(reach.shape[1]):
                new.left[count, each] = old.left[parent, each]
            new.left[count, word] ^= bit
            count += _can_finish(new.at[count], new.left[count], reach)
            work += _LABEL_WORK
        parent += 1
    return parent, count, work


@inlined
def _move_first(before: NDArray[np.uint32], head: int, after: NDArray[np.uint32]) -> None:
    """Writes the machines' nodes in order, once the first has gone to another."""
    place = 0
    for machine in range(1, len(before)):
        if before[machine] < head:
            after[place], place = before[machine], place + 1
        else:
            after[machine] = before[machine]
    after[place] = head


@inlined
def _can_finish(at: NDArray[np.uint32], left: Ints, reach: Ints) -> bool:
    """Returns whether each job that is left can be reached by some machine."""
    for word in range(len(left)):
        missed = left[word]
        for machine in range(len(at)):
            if at[machine] != _STOPPED:
                missed &= ~reach[at[machine], word]
        if missed:
            return False
    return True


@kernel
def _sift(
    stage: Stage, network: Network, layer: _Layer, buckets: NDArray[np.uint32], low: int, high: int
) -> None:
    """Compares a range of labels with those before them, and marks the dominated.

    Of two with the same jobs and families, one that is free no later dominates if it is cheaper, or
    costs the same and comes first.
    """
    labels, machines = layer.labels, stage.machines
    for new in range(low, high):
        key = 0
        for word in range(layer.left.shape[1]):
            key = (key ^ key >> 32 ^ layer.left[new, word]) * _MIX
        for machine in range(machines):
            family, end = _state(stage, network, layer.at[new, machine])
            # Labels that differ only in the last machine's end meet in one bucket.
            key = (key ^ key >> 32 ^ family ^ (end << 16 if machine + 1 < machines else 0)) * _MIX
        bucket = (key >> 32) & (len(buckets) - 1)
        rival = buckets[bucket]
        while rival and labels[new].bound < np.inf:
            old = rival - 1
            if labels[old].bound < np.inf:
                if is_cheaper(labels[new].cost, labels[old].cost):
                    winner, loser = new, old
                else:
                    winner, loser = old, new
                if _is_no_later(stage, network, layer, winner, loser):
                    labels[loser].bound = np.inf
            rival = labels[old].rival
        if labels[new].bound < np.inf:
            labels[new].rival, buckets[bucket] = buckets[bucket], new + 1


@inlined
def _state(stage: Stage, network: Network, at: int) -> tuple[int, int]:
    """Returns a machine's last family and when it is free. Having stopped counts as a family."""
    family, end = len(stage.family), 0
    if at != _STOPPED:
        family, end = stage.family[network.nodes[at].job], network.nodes[at].end
    return family, end


@inlined
def _is_no_later(stage: Stage, network: Network, layer: _Layer, one: int, other: int) -> bool:
    """Returns whether a label has the other's jobs and families, and no machine is free later."""
    for word in range(layer.left.shape[1]):
        if layer.left[one, word] != layer.left[other, word]:
            return False
    for machine in range(stage.machines):
        family, end = _state(stage, network, layer.at[one, machine])
        other_family, other_end = _state(stage, network, layer.at[other, machine])
        if family != other_family or end > other_end:
            return False
    return True
