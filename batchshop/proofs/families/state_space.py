"""The states of a state-space relaxation of the dynamic programme over sets of jobs.

A state records how many jobs of each family are done, but not which. Those counts determine how
long the oven has worked. The machine's time is the second dimension, and is discretised into points
that are `spacing` apart.
"""

import math
from typing import NamedTuple

import numpy as np

from batchshop.bounds.families import ratio
from batchshop.instances.families import Shop
from batchshop.instances.grid import Floats, Ints


class StateSpace(NamedTuple):
    """The states and their time points. State 0 has no job done, and the last has all.

    A block is the states in which each family has opened the same number of batches.
    """

    spacing: float
    stride: Ints  # by family: what one more job adds to the state's number
    opens: Ints  # by state, then family: whether its next job opens a batch, or NONE_LEFT
    first: Ints  # by state: the last point at or before the end of the oven's work
    points: Ints  # by state: how many, from there on, span every time that the machine can show
    states: Ints  # by block, later blocks first, and ascending within each
    edges: Ints  # block k is at places edges[k] to edges[k + 1] of `states`
    smith: Ints  # the jobs by Smith's ratio


NONE_LEFT = -1


def state_count(shop: Shop) -> int:
    """Returns the number of states, without making them."""
    return math.prod(size + 1 for size in np.bincount(shop.family).tolist())


def state_space_of(shop: Shop, points: int, max_lag: float = math.inf) -> StateSpace:
    """Gives each state at most about that many time points, and at most one for each tick.

    A `max_lag` leaves out late times, so it must not be used for a table that gives bounds.
    """
    sizes = np.bincount(shop.family)
    counts = np.indices(tuple(sizes + 1)).reshape(len(sizes), -1).T
    stride = np.append(np.cumprod(sizes[:0:-1] + 1)[::-1], 1)
    batches = -(-counts // shop.capacity)
    oven, lag = batches @ shop.batch_time, np.minimum(_max_lag(shop, counts), max_lag)
    spacing = float(max(math.ceil(lag.max() / points), 1))
    first = (oven // spacing).astype(np.int64)
    block = batches @ stride
    states = np.argsort(-block, kind="stable")
    return StateSpace(
        spacing=spacing,
        stride=stride,
        opens=np.where(counts < sizes, counts % shop.capacity == 0, NONE_LEFT).copy(order="C"),
        first=first,
        points=((oven + lag) // spacing).astype(np.int64) - first + 3,
        states=states,
        edges=np.flatnonzero(np.diff(block[states], prepend=-1, append=-1)),
        smith=np.argsort(ratio(shop.time, shop.weight), kind="stable"),
    )


def _max_lag(shop: Shop, counts: Ints) -> Floats:
    """Returns, by state, how far the machine can be behind the oven.

    Since it last waited, for one batch, it has run some of each family's latest jobs. They take no
    longer than that family's longest, while the oven has run the other batches that they open.
    """
    lag = np.full(len(counts), shop.batch_time.max())
    for family, batch_time in enumerate(shop.batch_time):
        longest = np.append(0, np.cumsum(np.sort(shop.time[shop.family == family])[::-1]))
        oven = batch_time * -(-np.arange(len(longest)) // shop.capacity)
        most = [(longest[: n + 1] + oven[n::-1]).max() - oven[n] for n in range(len(longest))]
        lag += np.array(most)[counts[:, family]]
    return lag
