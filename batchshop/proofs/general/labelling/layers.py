"""The labels that wait to be expanded, by their number of tasks, within a cap on memory."""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.grid import Ints
from batchshop.proofs.general.labelling.dominance import admit, move
from batchshop.proofs.general.labelling.state import Label, Store
from batchshop.proofs.general.labelling.workspace import new_store, words_of

_GROWTH, _LEAST_GROWTH = 2.5, 1.2  # of a store that is full
_CELL_BYTES, _BUCKETS_EACH = 4, 2


def bytes_of(store: Store) -> int:
    """Returns the memory that a store takes."""
    return len(store.labels) * Label.itemsize() + store.cells.nbytes + store.buckets.nbytes


@dataclass(eq=False)
class _Bin:
    """A share of one layer's labels, by their keys, so that workers seldom wait for each other."""

    store: Store
    lock: threading.Lock = field(default_factory=threading.Lock)

    def below(self, cutoff: float) -> Ints:
        """Returns the labels that are not dominated, and have a lower bound."""
        return np.flatnonzero(self.store.labels["bound"][: self.store.fill[0].labels] < cutoff)


class Layers:
    """Takes in labels from any thread. A layer that is too wide or has no room keeps its best.

    No label that it has dropped for that has a bound below its layer's cutoff.
    """

    def __init__(self, shop: Shop, first: Store, shards: int, limit: float, width: int) -> None:
        self.shards, self._bin_width = shards, math.ceil(width / shards)
        self._key_cells = words_of(shop) + len(shop.copies)
        self._first_time = self._key_cells + len(shop.copies)
        self._bins = {0: _Bin(first)}  # by layer and shard, as a label's `bin` has them
        self._lock = threading.Lock()
        self.cutoffs = np.full(shop.task_count + 1, limit)
        self.most_bytes, self.is_full = 0, False

    def lower(self, layers: int | slice, cutoff: float) -> None:
        """Lowers these layers' cutoffs."""
        with self._lock:
            self.cutoffs[layers] = np.minimum(self.cutoffs[layers], cutoff)

    def parents(self) -> Iterator[Ints]:
        """Yields the parents of all labels, bin by bin."""
        for own in self._bins.values():
            yield own.store.labels["parent"][own.below(math.inf)]

    def take_out(self, layer: int, limit: float) -> Iterator[tuple[Store, Ints]]:
        """Removes a layer, and yields its labels below the limit, store by store."""
        for number in range(layer * self.shards, (layer + 1) * self.shards):
            if own := self._bins.pop(number, None):
                labels = self._best_of(own, layer, own.below(limit), self._bin_width)
                if len(labels):
                    yield own.store, labels

    def take_in(self, source: Store) -> int:
        """Admits each of the labels to its bin, and returns the work that it took."""
        bins = source.labels["bin"][: source.fill[0].labels].astype(np.int16)
        order, counts = np.argsort(bins, kind="stable"), np.bincount(bins)
        ends, work = np.cumsum(counts), 0
        for number in np.flatnonzero(counts).tolist():
            chosen = order[ends[number] - counts[number] : ends[number]]
            own = self._bins.get(number) or self._bins.setdefault(number, _Bin(new_store(0, 0)))
            with own.lock:
                cells = int(source.labels["cells"][chosen].sum())
                self._make_room(own, number // self.shards, len(chosen), cells)
                work += admit(own.store, source, chosen, self._key_cells, self._first_time)
        return work

    def _make_room(self, own: _Bin, layer: int, labels: int, cells: int) -> None:
        """Moves a bin into a larger store if it has no room for so much more, or else thins it."""
        old, fill = own.store, own.store.fill[0]
        if fill.labels + labels <= len(old.labels) and fill.cells + cells <= len(old.cells):
            return
        kept = self._best_of(own, layer, own.below(self.cutoffs[layer]), self._bin_width)
        cells_each = (fill.cells + cells) / (fill.labels + labels)
        bytes_each = Label.itemsize() + (cells_each + _BUCKETS_EACH) * _CELL_BYTES
        # The old store stays until the new one is filled, and other workers may be doing the same.
        taken = sum(bytes_of(each.store) for each in list(self._bins.values()))
        room = int(max(self.most_bytes - taken, 0) / self.shards / bytes_each)
        if room < _LEAST_GROWTH * len(kept):
            kept, self.is_full = self._best_of(own, layer, kept, int(room / _GROWTH)), True
        wanted = max(min(int(_GROWTH * len(kept)), room), len(kept) + labels)
        cells += int(old.labels["cells"][kept].sum())
        own.store = new_store(wanted, max(int(wanted * cells_each), cells))
        move(own.store, old, kept)

    def _best_of(self, own: _Bin, layer: int, labels: Ints, most: int) -> Ints:
        """Returns the best so many of these labels, and lowers the layer's cutoff to the next."""
        if len(labels) <= most:
            return labels
        bounds = own.store.labels["bound"][labels]
        order = np.argpartition(bounds, most)
        self.lower(layer, bounds[order[most]])
        return labels[np.sort(order[:most])]
