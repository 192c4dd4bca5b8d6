"""A bound over the oven's orders, where each family is one batch and the machine may preempt.

A job ends at least half its time after the mean moment at which it runs. The weighted sum of those
moments is least if the densest job, by weight over time, always runs (Goemans, 1997). Then, for
each level of density, the jobs above it are one queue. A batch costs what it would alone, and more
for the queues that it finds.

A queue never makes later batches cheaper. So the least cost of a set of batches, from an empty
machine, bounds any order that ends with them. Sets are solved in turn, each bounded by its subsets.
"""

from typing import NamedTuple

import numpy as np

from batchshop.bounds.families import lower_bounds, ratio
from batchshop.instances.families import Shop
from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.compiled import kernel
from batchshop.solvers.threads import checkpoint

_FAMILIES = range(2, 15)
_MOST_WORK, _MOST_WORK_PER_SET = 10**10, 20_000_000


class Batches(NamedTuple):
    batch_time: Floats
    regret: Floats  # by batch, then batch: the loss, against Smith's rule, if the first goes first
    load: Floats  # by batch, then level: its time in jobs at least that dense
    price: Floats  # the same, times the drop in density to the next level


class Tree(NamedTuple):
    """By depth."""

    chosen: Ints
    cost: Floats
    queue: Floats  # then by level: at the last release, with that batch


def suits(shop: Shop) -> bool:
    return len(shop.families) in _FAMILIES and shop.batch_counts.max() == 1


def bound(shop: Shop) -> float:
    """With one batch to a family, `by-family` is the cost without any regret or queue."""
    batches, count = _batches(shop), len(shop.families)
    levels = batches.load.shape[1]
    nodes = min(_MOST_WORK >> count, _MOST_WORK_PER_SET) // (levels + count)
    tree = Tree(np.zeros(count, dtype=np.int64), np.zeros(count), np.zeros((count + 1, levels)))
    least = np.zeros(1 << count)
    for members in range(1, len(least)):
        checkpoint()
        least[members] = _least_cost(batches, tree, least, members, nodes)
    return float(lower_bounds(shop)["by-family"] + least[-1]) * (1 - 1e-9)


def _batches(shop: Shop) -> Batches:
    jobs = np.argsort(ratio(shop.time, shop.weight), kind="stable")
    jobs = jobs[shop.time[jobs] > 0]
    density = shop.weight[jobs] / shop.time[jobs]
    own = shop.family[jobs] == np.arange(len(shop.families))[:, None]
    load = np.cumsum(own * shop.time[jobs], axis=1)
    delay = np.outer(shop.batch_time, np.bincount(shop.family, shop.weight))
    price = load * -np.diff(density, append=0)
    return Batches(shop.batch_time, np.maximum(delay - delay.T, 0), load, price)


@kernel
def _least_cost(batches: Batches, tree: Tree, least: Floats, left: int, nodes: int) -> float:
    """Depth first. Once the nodes are spent, each one's bound stands for all that is under it."""
    count, best, depth = len(batches.batch_time), np.inf, 0
    tree.chosen[0] = -1
    while depth >= 0:
        batch = tree.chosen[depth] = tree.chosen[depth] + 1
        if batch == count:
            depth -= 1
            left |= 1 << tree.chosen[depth] if depth >= 0 else 0
            continue
        if not left >> batch & 1:
            continue
        cost, rest = tree.cost[depth], left ^ 1 << batch
        for other in range(count):
            cost += batches.regret[batch, other] * (rest >> other & 1)
        if cost + least[rest] >= best:
            continue
        nodes -= 1
        for level in range(tree.queue.shape[1]):
            found = max(tree.queue[depth, level] - batches.batch_time[batch], 0.0)
            cost += found * batches.price[batch, level]
            tree.queue[depth + 1, level] = found + batches.load[batch, level]
        if not rest or nodes < 0:
            best = min(best, cost + least[rest])
        elif cost + least[rest] < best:
            depth, left = depth + 1, rest
            tree.chosen[depth], tree.cost[depth] = -1, cost
    return best
