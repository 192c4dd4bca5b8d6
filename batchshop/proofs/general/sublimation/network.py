"""The network whose paths are what one machine can do, and its shortest paths."""

from collections.abc import Generator
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.sublimation.stage import Stage
from batchshop.solvers.kernels.compiled import inlined, kernel
from batchshop.solvers.kernels.records import Index, Record, Table

Result = TypeVar("Result")
Work = Generator[int, None, Result]
"""A computation that yields the work of each of its steps, in arcs scanned, and then returns."""

STEP = 2_000_000  # arcs, which take a millisecond or two to scan
NODE_SIZE = 64  # bytes: a `Node`, and four numbers in the tables that are kept by node
ARC_SIZE = 4
_NODE_WORK = 8  # a node takes as long as this many arcs
_CALL_WORK = 20_000  # and so does the interpreter, around a call of a kernel
_TIE = 1e-14  # costs that differ by a smaller share differ by rounding alone


class Node(Record):
    """A job that ends at some time. Node 0 is a machine that has run nothing."""

    job: Index
    end: Index
    first: Index  # its arcs are a range, in the order of their heads' jobs
    last: Index
    cost: float
    closing: float  # what it costs to run nothing more; infinite if that is ruled out


class Network(NamedTuple):
    """Nodes in the order of their ends and then of their jobs, and the heads of their arcs."""

    nodes: Table[Node]
    heads: NDArray[np.uint32]

    @property
    def work(self) -> int:
        """The work of one pass."""
        return len(self.heads) + _NODE_WORK * len(self.nodes)

    @property
    def size(self) -> int:
        """Its bytes, with those of the tables by node that are kept beside it."""
        return ARC_SIZE * len(self.heads) + NODE_SIZE * len(self.nodes)

    def spans(self, effort: int = 1) -> list[tuple[int, int, int]]:
        """Returns ranges of nodes and their work, each a step of a pass that takes this effort."""
        count = self.work * effort // STEP + 1
        work = self.work * effort // count + _CALL_WORK
        cuts = (len(self.nodes) * part // count for part in range(count + 1))
        return [(low, high, work) for low, high in pairwise(cuts)]


@inlined
def is_cheaper(cost: float, other: float) -> bool:
    """Returns whether a cost is below another by more than rounding."""
    return cost < other * (1 - _TIE)


@inlined
def arc_cost(stage: Stage, nodes: Table[Node], tail: int, head: int) -> float:
    """Returns the cost of the setup between two nodes."""
    return stage.setup_cost[nodes[tail].job, nodes[head].job] if stage.prices_setups else 0.0


def build(stage: Stage) -> Work[Network]:
    """Returns the network with a node for each end of each job, of which many have no arcs."""
    ends, jobs = stage.cost.shape
    nodes = Node.table(ends * jobs, cost=stage.cost.ravel(), closing=np.inf)
    nodes[0].job, nodes[0].cost = jobs, 0.0  # no job ends at time 0, so the place is free
    reached = np.zeros(len(nodes), np.bool_)
    reached[0] = True
    heads, arcs = np.empty(len(nodes) * jobs, np.uint32), 0
    stride = STEP // (4 * jobs) + 1
    for low in range(0, len(nodes), stride):
        arcs = _link(stage, nodes, heads, reached, arcs, low, min(low + stride, len(nodes)))
        yield STEP
    heads.resize(arcs, refcheck=False)
    return Network(nodes, heads)


@kernel
def _link(
    stage: Stage,
    nodes: Table[Node],
    heads: NDArray[np.uint32],
    reached: NDArray[np.bool_],
    arcs: int,
    low: int,
    high: int,
) -> int:
    """Gives arcs to the reached nodes of a range, and returns how many there now are in all."""
    ends, jobs = stage.cost.shape
    for tail in range(low, high):
        node = nodes[tail]
        if tail:
            node.end, node.job = divmod(tail, jobs)
        node.first = arcs
        if reached[tail]:
            node.closing = stage.closing[node.end]
            for job in range(jobs):
                start = max(node.end + stage.setup_time[node.job, job], stage.release[job])
                end = start + stage.time[job]
                if job == node.job or end >= ends or stage.cost[end, job] == np.inf:
                    continue
                if tail == 0 or not _swap_is_better(stage, node, job, end):
                    heads[arcs] = end * jobs + job
                    reached[heads[arcs]] = True
                    arcs += 1
        node.last = arcs
    return arcs


@inlined
def _swap_is_better(stage: Stage, node: Node, job: int, end: int) -> bool:
    """Returns whether a job that follows a node's, and ends then, had better come before it.

    Within a family, the swap changes no setup. So it harms no other job if the pair ends no later.
    """
    if stage.family[job] != stage.family[node.job]:
        return False
    first_end = max(node.end - stage.time[node.job], stage.release[job]) + stage.time[job]
    second_end = first_end + stage.setup_time[job, node.job] + stage.time[node.job]
    if second_end > end:
        return False
    kept = node.cost + stage.cost[end, job]
    swapped = stage.cost[first_end, job] + stage.cost[second_end, node.job]
    return not is_cheaper(kept, swapped) if job < node.job else is_cheaper(swapped, kept)


class Priced(NamedTuple):
    """A network under some multipliers, each of which is earned whenever its job is run."""

    network: Network
    multipliers: Floats  # with a 0 for node 0
    onward: Floats  # by node, the least reduced cost of a path that begins with it
    bound: float  # on the schedules that consist of the network's paths


def price(stage: Stage, network: Network, multipliers: Floats) -> Work[Priced]:
    """Returns the shortest paths, and the Lagrangian bound: each machine takes the shortest."""
    earned, onward = np.append(multipliers, 0.0), np.empty(len(network.nodes))
    for low, high, work in reversed(network.spans()):
        _sweep_back(stage, network.nodes, network.heads, earned, onward, low, high)
        yield work
    rounding = _TIE * len(earned) * np.abs(earned).sum()
    return Priced(network, earned, onward, earned.sum() + stage.machines * onward[0] - rounding)


@kernel
def _sweep_back(
    stage: Stage,
    nodes: Table[Node],
    heads: NDArray[np.uint32],
    earned: Floats,
    onward: Floats,
    low: int,
    high: int,
) -> None:
    """Finds the shortest way on from each node of a range, once the later nodes have theirs."""
    for tail in range(high - 1, low - 1, -1):
        node = nodes[tail]
        least = node.closing
        for arc in range(node.first, node.last):
            head = heads[np.uint64(arc)]  # unsigned, which spares the test for a negative index
            least = min(least, onward[head] + arc_cost(stage, nodes, tail, head))
        onward[tail] = least + node.cost - earned[node.job]


def shortest_path(stage: Stage, priced: Priced) -> Table[Node]:
    """Returns the nodes of a shortest path, but for node 0."""
    nodes, heads = priced.network
    path = np.empty(len(stage.closing), np.int64)
    return nodes[path[: _trace(stage, nodes, heads, priced.onward, path)]]


@kernel
def _trace(
    stage: Stage, nodes: Table[Node], heads: NDArray[np.uint32], onward: Floats, path: Ints
) -> int:
    """Writes a shortest path's nodes, and returns their number."""
    tail, length = 0, 0
    while True:
        least, best = nodes[tail].closing, 0
        for arc in range(nodes[tail].first, nodes[tail].last):
            value = onward[heads[arc]] + arc_cost(stage, nodes, tail, heads[arc])
            if value < least:
                least, best = value, heads[arc]
        if best == 0:
            return length
        path[length], tail, length = best, best, length + 1
