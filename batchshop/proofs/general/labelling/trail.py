"""The runs that led to each label, kept only while some label descends from them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.grid import Ints
from batchshop.proofs.general.labelling.state import NONE, Cells, Store
from batchshop.schedules.timing.general import Plan, left_justified


class _Block(NamedTuple):
    """Labels that were expanded, in order of their numbers."""

    number: Ints
    parent: Ints
    machine: Cells
    start: Cells
    done: Cells  # by label and word


class Trail:
    """Numbers the labels that are expanded, and can follow any of them back to the first."""

    def __init__(self, words: int) -> None:
        self._words, self._blocks, self.count = words, list[_Block](), 0

    @property
    def bytes(self) -> int:
        """The memory that it takes."""
        return sum(column.nbytes for block in self._blocks for column in block)

    def add(self, store: Store, chosen: Ints) -> int:
        """Gives these labels the next numbers, and returns the first."""
        first, self.count = self.count, self.count + len(chosen)
        parent, machine, start, place = (
            store.labels[name][chosen] for name in ("parent", "machine", "start", "place")
        )
        done = store.cells[place[:, None] + np.arange(self._words, dtype=np.int32)]
        self._blocks.append(_Block(np.arange(first, self.count), parent, machine, start, done))
        return first

    def keep_ancestors(self, parents: Iterable[Ints]) -> None:
        """Forgets all labels but these and their ancestors."""
        is_kept = [np.zeros(len(block.number), bool) for block in self._blocks]

        def keep(numbers: Ints, blocks: int) -> None:
            numbers = np.unique(numbers)
            for block, kept in zip(self._blocks[:blocks], is_kept, strict=False):
                low, high = np.searchsorted(numbers, [block.number[0], block.number[-1] + 1])
                kept[np.searchsorted(block.number, numbers[low:high])] = True

        for numbers in parents:
            keep(numbers, len(self._blocks))
        for at in reversed(range(len(self._blocks))):
            block = self._blocks[at] = _Block._make(own[is_kept[at]] for own in self._blocks[at])
            keep(block.parent, at)
        self._blocks = [block for block in self._blocks if len(block.number)]

    def plan(self, shop: Shop, number: int) -> Plan:
        """Returns the plan of a label that has run every task."""
        runs: list[tuple[int, int, list[int]]] = []
        block, at = self._find(number)
        while block.parent[at] != NONE:
            parent, parent_at = self._find(block.parent[at])
            added = (block.done[at] ^ parent.done[parent_at]).astype("<i4").view(np.uint8)
            tasks = np.flatnonzero(np.unpackbits(added, bitorder="little")).tolist()
            runs.append((int(block.machine[at]), int(block.start[at]), tasks))
            block, at = parent, parent_at
        runs.sort()
        sequences: list[list[list[int]]] = [[] for _ in shop.copies]
        for machine, _, tasks in runs:
            sequences[machine].append(tasks)
        return left_justified(shop, Plan.of(sequences, [start for _, start, _ in runs]))

    def _find(self, number: int) -> tuple[_Block, int]:
        block = next(block for block in self._blocks if block.number[-1] >= number)
        return block, int(np.searchsorted(block.number, number))
