"""Keeping only the labels that no other dominates."""

import math

from batchshop.instances.grid import Ints
from batchshop.proofs.general.labelling.state import NONE, Cells, Label, Store
from batchshop.solvers.kernels.compiled import inlined, kernel, subkernel
from batchshop.solvers.kernels.references import by_reference


@kernel
def admit(store: Store, source: Store, chosen: Ints, key_cells: int, first_time: int) -> int:
    """Copies the chosen labels into a store that has room, unless they are dominated.

    It returns its work.
    """
    return _admit_each(by_reference(store), by_reference(source), chosen, key_cells, first_time)


@kernel
def move(store: Store, source: Store, chosen: Ints) -> None:
    """Copies labels of which none dominates another into an empty store that has room."""
    _move_each(by_reference(store), by_reference(source), chosen)


@subkernel
def _admit_each(store: Store, source: Store, chosen: Ints, key_cells: int, first_time: int) -> int:
    work = 0
    for number in chosen:
        work += 2 + _admit(store, source.labels[number], source.cells, key_cells, first_time)
    return work


@subkernel
def _move_each(store: Store, source: Store, chosen: Ints) -> None:
    for number in chosen:
        _insert(store, source.labels[number], source.cells, NONE)


@inlined
def _admit(store: Store, new: Label, cells: Cells, key_cells: int, first_time: int) -> int:
    """Drops the label or those that it dominates, and returns how many it was compared with."""
    bucket, compared = new.key & (len(store.buckets) - 1), 0
    number, before, vacant = store.buckets[bucket], NONE, NONE
    while number != NONE:
        old = store.labels[number]
        following, is_beaten, compared = old.next, False, compared + 1
        if old.key == new.key and _has_same_key(old, store.cells, new, cells, key_cells):
            old_later = new_later = -(2**40)
            for cell in range(first_time, new.cells):
                difference = int(store.cells[old.place + cell]) - int(cells[new.place + cell])
                old_later, new_later = max(old_later, difference), max(new_later, -difference)
            if _dominates(old, old_later, new):
                return compared
            is_beaten = _dominates(new, new_later, old)
        if not is_beaten:
            before = number
        else:
            old.bound, vacant = math.inf, number
            if before == NONE:
                store.buckets[bucket] = following
            else:
                store.labels[before].next = following
        number = following
    _insert(store, new, cells, vacant)
    return compared


@inlined
def _insert(store: Store, new: Label, cells: Cells, vacant: int) -> None:
    """Puts a label first in its bucket, in the place of one with its key, or else in a new one."""
    bucket, fill = new.key & (len(store.buckets) - 1), store.fill[0]
    if vacant == NONE:
        vacant, place = fill.labels, fill.cells
        fill.labels, fill.cells = fill.labels + 1, fill.cells + new.cells
    else:
        place = store.labels[vacant].place
    for cell in range(new.cells):
        store.cells[place + cell] = cells[new.place + cell]
    store.labels[vacant] = new
    label = store.labels[vacant]
    label.place, label.next, store.buckets[bucket] = place, store.buckets[bucket], vacant


@inlined
def _has_same_key(first: Label, own: Cells, second: Label, other: Cells, key_cells: int) -> bool:
    for cell in range(key_cells):  # noqa: SIM110  (kernels have no generators)
        if own[first.place + cell] != other[second.place + cell]:
            return False
    return True


@inlined
def _dominates(first: Label, later: int, second: Label) -> bool:
    """Returns whether the first label does as well, if its times are at most so much later.

    Whatever follows the second can follow the first, shifted by that time, which may be below 0.
    """
    return first.cost + later * (first.rise if later > 0 else first.fall) <= second.cost
