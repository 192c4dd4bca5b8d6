"""A dominance table of the nodes that `backward_branching` has refuted.

What can follow a node depends only on its set of lots, and on when each machine is free again. So
a node is dominated by one with the same set whose machines are all free at least as early. The
table is a set-associative cache: each bucket keeps its latest few nodes.
"""

from typing import NamedTuple

import numpy as np

from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.kernels.compiled import subkernel

_BITS = 50  # lots to a word, which a float holds exactly
_WAYS = 8
_MOST_NUMBERS = 8_000_000
_MIXER = 6364136223846793005


class DominanceTable(NamedTuple):
    """Refuted nodes, each as the bit mask of its set and then its machines' times.

    A node is stored in full, so a collision of hashes never prunes anything.
    """

    words: int
    nodes: Floats  # by bucket, then way; the latest first
    node: Floats  # scratch


def new_table(lots: int, machines: int, nodes: float) -> DominanceTable:
    """Returns an empty table with room for about that many nodes."""
    words = -(-lots // _BITS)
    buckets = int(min(nodes, _MOST_NUMBERS / (words + machines)) / _WAYS) + 1
    return DominanceTable(
        words, np.zeros((buckets, _WAYS, words + machines)), np.zeros(words + machines)
    )


@subkernel
def is_dominated(table: DominanceTable, used: Ints, free: Floats, earliest: float) -> bool:
    """Returns whether a stored node has the same lots, and its machines free no later."""
    alike, equal = _buckets(table, used, free, earliest)
    return _has_dominating(table, alike) or _has_dominating(table, equal)


@subkernel
def store(table: DominanceTable, used: Ints, free: Floats, earliest: float) -> None:
    """Stores a refuted node in both its buckets, in place of their oldest."""
    for bucket in _buckets(table, used, free, earliest):
        nodes = table.nodes[bucket]
        for way in range(_WAYS - 1, 0, -1):
            for place in range(len(table.node)):
                nodes[way, place] = nodes[way - 1, place]
        for place in range(len(table.node)):
            nodes[0, place] = table.node[place]


@subkernel
def _buckets(table: DominanceTable, used: Ints, free: Floats, earliest: float) -> tuple[int, int]:
    """Encodes the node, and returns its two buckets.

    The first is hashed by the set alone, and has the set's latest nodes. The second is hashed by
    the whole node, and finds an equal one.
    """
    node, words = table.node, table.words
    for word in range(words):
        bits = 0
        for lot in range(word * _BITS, min((word + 1) * _BITS, len(used))):
            bits = 2 * bits + used[lot]
        node[word] = bits
    for machine in range(len(free)):
        node[words + machine] = max(free[machine], earliest)
    return _bucket(table, words), _bucket(table, len(node))


@subkernel
def _bucket(table: DominanceTable, length: int) -> int:
    key = 0
    for place in range(length):
        key = (key ^ key >> 29 ^ int(table.node[place])) * _MIXER
    return (key >> 24) % len(table.nodes)


@subkernel
def _has_dominating(table: DominanceTable, bucket: int) -> bool:
    for way in range(_WAYS):
        for place in range(len(table.node)):
            stored, own = table.nodes[bucket, way, place], table.node[place]
            if stored > own or (stored < own and place < table.words):
                break
        else:
            return True
    return False
