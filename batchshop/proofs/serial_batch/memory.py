"""The nodes that the backward search has searched in vain, so that it skips any that is no better.

What can follow a node depends only on its set of lots, and on when each machine can start again.
Of two nodes with one set, that whose machines are all as early can do whatever the other can.
"""

from typing import NamedTuple

import numpy as np

from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.compiled import subkernel

_BITS = 50  # lots to a word, which a float holds exactly
_WAYS = 8
_MOST_NUMBERS = 8_000_000
_MIXER = 6364136223846793005


class Memory(NamedTuple):
    """A node is its set's words, then its machines' times. It is kept whole, never as a hash."""

    words: int
    nodes: Floats  # by bucket, then way; the latest first
    node: Floats  # scratch


def new_memory(lots: int, machines: int, nodes: float) -> Memory:
    words = -(-lots // _BITS)
    buckets = int(min(nodes, _MOST_NUMBERS / (words + machines)) / _WAYS) + 1
    return Memory(words, np.zeros((buckets, _WAYS, words + machines)), np.zeros(words + machines))


@subkernel
def is_hopeless(memory: Memory, used: Ints, free: Floats, earliest: float) -> bool:
    alike, equal = _buckets(memory, used, free, earliest)
    return _holds_better(memory, alike) or _holds_better(memory, equal)


@subkernel
def remember(memory: Memory, used: Ints, free: Floats, earliest: float) -> None:
    for bucket in _buckets(memory, used, free, earliest):
        nodes = memory.nodes[bucket]
        for way in range(_WAYS - 1, 0, -1):
            for place in range(len(memory.node)):
                nodes[way, place] = nodes[way - 1, place]
        for place in range(len(memory.node)):
            nodes[0, place] = memory.node[place]


@subkernel
def _buckets(memory: Memory, used: Ints, free: Floats, earliest: float) -> tuple[int, int]:
    """Writes the node out. One bucket has its set's latest nodes, and the other any equal node."""
    node, words = memory.node, memory.words
    for word in range(words):
        bits = 0
        for lot in range(word * _BITS, min((word + 1) * _BITS, len(used))):
            bits = 2 * bits + used[lot]
        node[word] = bits
    for machine in range(len(free)):
        node[words + machine] = max(free[machine], earliest)
    return _bucket(memory, words), _bucket(memory, len(node))


@subkernel
def _bucket(memory: Memory, length: int) -> int:
    key = 0
    for place in range(length):
        key = (key ^ key >> 29 ^ int(memory.node[place])) * _MIXER
    return (key >> 24) % len(memory.nodes)


@subkernel
def _holds_better(memory: Memory, bucket: int) -> bool:
    for way in range(_WAYS):
        for place in range(len(memory.node)):
            stored, own = memory.nodes[bucket, way, place], memory.node[place]
            if stored > own or (stored < own and place < memory.words):
                break
        else:
            return True
    return False
