"""Deriving a tighter network: reduced-cost fixing, and memory of the jobs that a path has run."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.sublimation.network import STEP, Network, Node, Priced, Work, arc_cost
from batchshop.proofs.general.sublimation.stage import Stage
from batchshop.solvers.kernels.compiled import kernel
from batchshop.solvers.kernels.records import Index, Record, Table

_BITS = 63  # of a word, and so the most jobs that can be remembered
_MOST_GROWTH = 6  # at once; beyond it, branching is the cheaper way to a bound
_EFFORT = 6  # of copying an arc, over that of scanning it


class Memory(NamedTuple):
    """The ng-sets: a path remembers a job for as long as each later job keeps it in mind."""

    bit: Ints  # by job; 0 for one that is never remembered
    kept: Ints  # by job, the bits that outlast it

    @classmethod
    def blank(cls, jobs: int) -> "Memory":
        """Returns the memory that keeps nothing."""
        return cls(*np.zeros((2, jobs + 1), np.int64))

    def forbid(self, cycle: list[int]) -> None:
        """Has the jobs of a cycle keep its first in mind, if there is a bit left for that one."""
        job, taken = cycle[0], int(np.count_nonzero(self.bit))
        if not self.bit[job] and taken < _BITS:
            self.bit[job] = 1 << taken
        self.kept[cycle] |= self.bit[job]


class _Copy(Record):
    """A node of the old network, with one set of jobs in mind."""

    in_mind: int
    spent: float  # the least reduced cost of a path up to it, without its own
    sibling: Index  # the next copy of the same node; 0 if there is none
    number: Index  # in the new network


class _Draft(NamedTuple):
    """The new network, whose heads are copies until all of those have their numbers."""

    nodes: Table[Node]
    heads: NDArray[np.uint32]
    copies: Table[_Copy]  # from 1
    first_copy: NDArray[np.uint32]  # by old node
    counts: Ints  # of the nodes, heads and copies so far


def refine(
    stage: Stage, priced: Priced, limit: float, memory: Memory, room: int
) -> Work[Network | None]:
    """Returns the paths that the memory allows, and that a schedule below the limit may have.

    A schedule costs the bound plus what each of its paths costs above the shortest. So an arc is
    dropped if every path through it would use up the gap. Returns None if that takes more than
    `room` bytes, or makes the network many times as large.
    """
    nodes, heads = old = priced.network
    growth = min(room / old.size, _MOST_GROWTH if memory.bit.any() else 1)
    if (most_nodes := int(growth * len(nodes))) < 1:
        return None
    ahead = np.zeros(len(nodes), np.int64)
    for low, high, work in reversed(old.spans(2)):
        _look_ahead(nodes, heads, memory, ahead, low, high)
        yield work
    draft = _Draft(
        Node.table(most_nodes),
        np.empty(int(growth * len(heads)), np.uint32),
        _Copy.table(most_nodes + 1),
        np.zeros(len(nodes), np.uint32),
        np.array([0, 0, 1]),
    )
    draft.first_copy[0] = 1
    ceiling = priced.onward[0] + limit - priced.bound
    prices = priced.multipliers, priced.onward, ceiling
    for low, high, work in old.spans(_EFFORT):
        if not _copy(stage, old, *prices, memory, ahead, draft, low, high):
            return None
        yield work
    np.asarray(draft.nodes).resize(draft.counts[0], refcheck=False)  # in place, to save a copy
    draft.heads.resize(draft.counts[1], refcheck=False)
    for low in range(0, len(draft.heads), STEP):
        _renumber(draft.heads[low : low + STEP], draft.copies)
        yield min(STEP, len(draft.heads) - low)
    return Network(draft.nodes, draft.heads)


@kernel
def _look_ahead(
    nodes: Table[Node], heads: NDArray[np.uint32], memory: Memory, ahead: Ints, low: int, high: int
) -> None:
    """Finds the jobs that are worth remembering at each node: those that could come again."""
    if not memory.bit.any():
        return
    for tail in range(high - 1, low - 1, -1):
        for arc in range(nodes[tail].first, nodes[tail].last):
            job = nodes[heads[arc]].job
            ahead[tail] |= memory.bit[job] | (ahead[heads[arc]] & memory.kept[job])


@kernel
def _copy(
    stage: Stage,
    old: Network,
    earned: Floats,
    onward: Floats,
    ceiling: float,
    memory: Memory,
    ahead: Ints,
    draft: _Draft,
    low: int,
    high: int,
) -> bool:
    """Turns the copies of a range of nodes into new nodes. Returns whether there was room."""
    copies, (nodes, arcs, copied) = draft.copies, draft.counts
    for tail in range(low, high):
        node, at = old.nodes[tail], draft.first_copy[tail]
        while at:
            copy, new = copies[at], draft.nodes[nodes]
            spent = copy.spent + node.cost - earned[node.job]
            new.job, new.end, new.cost, new.first = node.job, node.end, node.cost, arcs
            new.closing = node.closing if spent + node.closing < ceiling else np.inf
            for arc in range(node.first, node.last):
                head = old.heads[arc]
                arrival = spent + arc_cost(stage, old.nodes, tail, head)
                if arrival + onward[head] >= ceiling:
                    continue
                job = old.nodes[head].job
                if copy.in_mind & memory.bit[job]:
                    continue
                in_mind = (copy.in_mind & memory.kept[job] | memory.bit[job]) & ahead[head]
                twin = draft.first_copy[head]
                while twin and copies[twin].in_mind != in_mind:
                    twin = copies[twin].sibling
                if arcs == len(draft.heads) or (not twin and copied == len(draft.nodes)):
                    return False
                if not twin:
                    twin = copied = copied + 1
                    copies[twin].in_mind, copies[twin].spent = in_mind, arrival
                    copies[twin].sibling, draft.first_copy[head] = draft.first_copy[head], twin
                copies[twin].spent = min(copies[twin].spent, arrival)
                draft.heads[arcs] = twin
                arcs += 1
            new.last, copy.number = arcs, nodes
            nodes, at = nodes + 1, copy.sibling
    draft.counts[0], draft.counts[1], draft.counts[2] = nodes, arcs, copied
    return True


@kernel
def _renumber(heads: NDArray[np.uint32], copies: Table[_Copy]) -> None:
    """Turns each head from a copy into that copy's node."""
    for arc in range(len(heads)):
        heads[arc] = copies[heads[arc]].number
