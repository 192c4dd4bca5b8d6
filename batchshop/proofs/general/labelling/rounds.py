"""One pass through the layers, which any number of workers share."""

import math
import threading
from collections import deque
from typing import NamedTuple

from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms
from batchshop.instances.grid import Ints
from batchshop.proofs.general.labelling.branching import expand
from batchshop.proofs.general.labelling.layers import Layers, bytes_of
from batchshop.proofs.general.labelling.state import Estimates, Store, Workspace
from batchshop.proofs.general.labelling.trail import Trail
from batchshop.proofs.general.labelling.workspace import first_label, new_workspace, words_of
from batchshop.schedules.timing.general import Plan

_WORK_A_STEP = 500_000
_FIRST_CHUNK = 16  # labels
_MOST_SHARDS = 8
_SIGHT = 0.15  # of the way from a beam's worst label to the limit; no child is made past it
_PAUSE = 0.002  # seconds that a worker waits for the others to end a layer
# Shares of the memory. What they leave is for NumPy's intermediate results.
_WORKSPACES_SHARE, _TRAIL_SHARE, _LABELS_SHARE = 0.08, 0.15, 0.75  # the last includes the trail


class Scope(NamedTuple):
    """Which labels a round keeps: those below the limit, and of a layer only the best so many."""

    floor: float  # a bound that is proven already
    limit: float
    width: int
    is_beam: bool  # whether it goes on past the labels that it drops, in search of a plan
    most_work: float = math.inf  # after which it drops them all


class _Chunk(NamedTuple):
    store: Store
    parents: Ints
    first_number: int  # on the trail


class Round:
    """A search of all layers, one after another. Its `step` may be called from any thread."""

    def __init__(
        self,
        shop: Shop,
        estimates: Estimates,
        least: Terms,
        scope: Scope,
        workers: int,
        most_bytes: int,
    ) -> None:
        self._shop, self._estimates = shop, estimates
        self._is_beam, self._most_work = scope.is_beam, scope.most_work
        self._most_bytes, self._floor, self._limit = most_bytes, scope.floor, scope.limit
        self._workspace_bytes = int(_WORKSPACES_SHARE * most_bytes / workers)
        shards = min(workers, _MOST_SHARDS)
        self._layers = Layers(shop, first_label(shop, least), shards, scope.limit, scope.width)
        self._trail, self._chunks = Trail(words_of(shop)), deque[_Chunk]()
        self._spare_spaces: list[Workspace] = []
        self._layer, self._busy, self._chunk_size = -1, 0, _FIRST_CHUNK
        self._changed = threading.Condition()
        self._given_up = self._best = math.inf  # the least bound of such a label
        self._sight = math.inf  # a beam's cutoff for this layer's children
        self._unseen = math.inf  # the least of those
        self.work = self.widest = 0
        self.plan: Plan | None = None
        self.is_over = False

    @property
    def reached(self) -> float:
        """Once it is over, a value that no schedule beats."""
        return min(float(self._layers.cutoffs.min()), self._given_up, self._unseen, self._best)

    @property
    def is_blocked(self) -> bool:
        """Whether it had too little memory, or a label too many children, to get any further."""
        return self._layers.is_full or self._given_up < math.inf

    def lower_limit(self, limit: float) -> None:
        """Leaves out the labels from this bound on, too."""
        if self.work > self._most_work:
            limit = -math.inf
        elif not self._is_beam:  # past a label that was dropped, nothing more can be proven
            limit = min(limit, self.reached)
        if limit < self._limit:
            self._limit = limit
            self._layers.lower(slice(None), limit)

    def step(self) -> None:
        """Expands some milliseconds' worth of labels."""
        last_work = self.work + _WORK_A_STEP
        while self.work < last_work and (chunk := self._take()):
            try:
                self._expand(chunk)
            except BaseException:
                self._given_up = -math.inf  # its children are lost, so nothing is proven
                raise
            finally:
                with self._changed:
                    self._busy -= 1
                    self._changed.notify_all()

    def _take(self) -> _Chunk | None:
        """Returns the next labels to expand, unless it is over or others are ending a layer."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._chunks or not self._busy, _PAUSE):
                return None
            while not (self._chunks or self.is_over):
                try:
                    self._open_layer()
                except BaseException:
                    self._given_up = -math.inf
                    raise
            if self.is_over:
                return None
            (store, parents, first), size = self._chunks.popleft(), self._chunk_size
            if len(parents) > size:
                self._chunks.appendleft(_Chunk(store, parents[size:], first + size))
            self._busy += 1
            return _Chunk(store, parents[:size], first)

    def _expand(self, chunk: _Chunk) -> None:
        with self._changed:
            space = self._spare_spaces.pop() if self._spare_spaces else None
        space = space or new_workspace(self._shop, self._estimates, self._workspace_bytes)
        (store, parents, first), counters, layers = chunk, space.counters[0], self._layers
        counters.layer, counters.shards, counters.parent = self._layer, layers.shards, first
        counters.work, counters.given_up = 0, math.inf
        space.children.fill[0].labels = space.children.fill[0].cells = 0
        space.cutoffs[:] = layers.cutoffs
        counters.cutoff = min(space.cutoffs[self._layer + 1 :].max(), self._sight)
        done = expand(space, store, parents, _WORK_A_STEP)
        work = int(counters.work) + layers.take_in(space.children)
        with self._changed:
            if done < len(parents):
                self._chunks.appendleft(_Chunk(store, parents[done:], first + done))
            self._given_up, self.work = min(self._given_up, counters.given_up), self.work + work
            self._chunk_size = done * _WORK_A_STEP // max(work, 1) + 1
            self._spare_spaces.append(space)

    def _open_layer(self) -> None:
        """Queues the next layer's labels. After the last, it notes the best schedule."""
        if self._trail.bytes > _TRAIL_SHARE * self._most_bytes:
            self._trail.keep_ancestors(self._layers.parents())
        self._layer += 1
        for store, parents in self._layers.take_out(self._layer, self._limit):
            self._chunks.append(_Chunk(store, parents, self._trail.add(store, parents)))
        self.widest = max(self.widest, sum(len(chunk.parents) for chunk in self._chunks))
        taken = self._trail.bytes + sum(bytes_of(chunk.store) for chunk in self._chunks)
        self._layers.most_bytes = int(_LABELS_SHARE * self._most_bytes) - taken
        if self._layer == self._shop.task_count:
            self._end()
        elif self._is_beam and self._chunks:
            worst = max(store.labels["bound"][labels].max() for store, labels, _ in self._chunks)
            worst = max(worst, self._floor)
            self._sight = worst + _SIGHT * (self._limit - worst)
            self._unseen = min(self._unseen, self._sight)

    def _end(self) -> None:
        for store, labels, first in self._chunks:
            bounds = store.labels["bound"][labels]
            if bounds.min() < self._best:
                self._best = float(bounds.min())
                self.plan = self._trail.plan(self._shop, first + int(bounds.argmin()))
        self._chunks.clear()
        self._trail, self._spare_spaces, self.is_over = Trail(0), [], True
