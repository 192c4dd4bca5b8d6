"""Branch and bound on the oven's sequence, with a preemptive machine: the bound `queueing`.

It is for shops in which each family is one batch. The machine is bounded by the mean busy time
relaxation: a job ends at least half its time after the mean of the moments at which it runs. The
weighted sum of those means is least if the machine always runs the released job of the highest
density, which is weight over time (Goemans, 1997). For each level of density, the jobs at or above
it then form one queue. A batch costs what it would on an empty machine, plus a cost for the backlog
that it finds in each queue.

A backlog never makes later batches cheaper. So the least cost of a set of batches, starting from an
empty machine, is a lower bound for the end of any sequence that ends with that set. As in Russian
doll search, the sets are solved in turn, and each search is bounded by the results for its subsets.
"""

from typing import NamedTuple

import numpy as np

from batchshop.bounds.families import lower_bounds, ratio
from batchshop.instances.families import Shop
from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.kernels.compiled import kernel
from batchshop.solvers.search.threads import checkpoint

_FAMILIES = range(2, 15)
_MOST_WORK, _MOST_WORK_PER_SET = 10**10, 20_000_000


class Batches(NamedTuple):
    """Each family's one batch, with what it costs the others."""

    batch_time: Floats
    order_loss: Floats  # by pair of batches: the cost of that order above the better of the two
    load: Floats  # by batch, then level: its time in jobs at least that dense
    delay_cost: Floats  # the same, times the drop in density to the next level


class Tree(NamedTuple):
    """The path of the depth-first search. Each array is indexed by depth."""

    chosen: Ints
    cost: Floats
    backlog: Floats  # then by level: just after the last batch was released


def suits(shop: Shop) -> bool:
    """Returns whether there are a few families, of one batch each."""
    return len(shop.families) in _FAMILIES and shop.batch_counts.max() == 1


def bound(shop: Shop) -> float:
    """Returns `by-family`, plus the least that the order's losses and the backlogs add to it."""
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
    delay_cost = load * -np.diff(density, append=0)
    return Batches(shop.batch_time, np.maximum(delay - delay.T, 0), load, delay_cost)


@kernel
def _least_cost(batches: Batches, tree: Tree, least: Floats, left: int, nodes: int) -> float:
    """Searches the sequences of the set `left`. Past the node limit, bounds stand for subtrees."""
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
            cost += batches.order_loss[batch, other] * (rest >> other & 1)
        if cost + least[rest] >= best:
            continue
        nodes -= 1
        for level in range(tree.backlog.shape[1]):
            backlog_found = max(tree.backlog[depth, level] - batches.batch_time[batch], 0.0)
            cost += backlog_found * batches.delay_cost[batch, level]
            tree.backlog[depth + 1, level] = backlog_found + batches.load[batch, level]
        if not rest or nodes < 0:
            best = min(best, cost + least[rest])
        elif cost + least[rest] < best:
            depth, left = depth + 1, rest
            tree.chosen[depth], tree.cost[depth] = -1, cost
    return best
