import heapq
import random

from batchshop.solvers.kernels.heap import heap_pop, heap_push
from batchshop.solvers.kernels.records import Record


class Entry(Record):
    key: int
    number: int


def test_the_heap_gives_each_number_once_and_the_least_key_first():
    push, pop = (getattr(each, "py_func", each) for each in (heap_push, heap_pop))
    rng, heap, expected, key_of = random.Random(0), Entry.table(400), [], {}
    for number in range(400):
        key_of[number] = rng.randrange(30)
        push(heap, len(expected), key_of[number], number)
        heapq.heappush(expected, key_of[number])
        while expected and (number == 399 or rng.random() < 0.4):
            assert key_of.pop(pop(heap, len(expected))) == heapq.heappop(expected)
    assert not key_of
