"""A binary min-heap for kernels, in the first `size` records of a table.

The records have the fields `key` and `number`. The caller keeps the size, and sees to the room.
"""

from typing import Any, Protocol, TypeVar

from batchshop.solvers.kernels.compiled import inlined
from batchshop.solvers.kernels.records import Table


class _Keyed(Protocol):
    key: Any  # an int or a float
    number: int


_Entry = TypeVar("_Entry", bound=_Keyed)


@inlined
def heap_push(heap: Table[_Entry], size: int, key: float, number: int) -> None:
    """Adds a number to a heap that has `size` of them so far."""
    at = size
    while at and heap[(at - 1) >> 1].key > key:
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at].key, heap[at].number = key, number


@inlined
def heap_pop(heap: Table[_Entry], size: int) -> int:
    """Removes and returns the number with the least key, from a heap that has `size` of them."""
    least, last, at, child = heap[0].number, size - 1, 0, 1
    while child < last:
        # Without a branch, which would be mispredicted half of the time.
        child += child + 1 < last and heap[child + 1].key < heap[child].key
        if heap[child].key >= heap[last].key:
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = heap[last]
    return least
