"""The tree of the branch and price.

A schedule's value depends only on how many runs of each length or more have begun by each leader.
The tree branches on those counts, which leaves the pricing a knapsack. Once all are whole, it
branches on whether a leader's run holds a piece.
"""

import math
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.grid import Floats
from batchshop.proofs.general.branch_and_price.master import Branch, Count, Master
from batchshop.proofs.general.branch_and_price.oven import oven_of
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane

_WHOLE = 1e-5  # how far a value may be from a whole number
_CANDIDATES = 6  # for strong branching
_NODES_A_STEP = 20
_MOST_ROUNDS = 500  # of pricing in one node, in case the LP's tolerances keep it going
_FADING, _RECENT_WEIGHT = 0.05, 0.3  # of the due dates' recent prices: in each node, and in a score
_SLACK_WEIGHT = 1e-4  # of a leader whose due date does not bind

_Split = tuple[Branch, Branch]


class _Node(NamedTuple):
    bound: int  # in ticks of time
    age: int  # the newest comes first among equals
    branches: tuple[Branch, ...]


def lane(shop: Shop, search: Search[Plan]) -> Lane:
    """Searches the tree of a shop that `suits`, to the proof, and yields every few nodes."""
    tree = _Tree(shop, search)
    for nodes in count(1):
        if search.stopped or not tree.expand():
            return
        if nodes % _NODES_A_STEP == 0:
            yield


class _Tree:
    def __init__(self, shop: Shop, search: Search[Plan]) -> None:
        self._oven, self._search, self._price = oven_of(shop), search, max(shop.price)
        self._master, self._ages = Master(self._oven), count(-1, -1)
        self._open = [_Node(0, 0, ())]
        self._leaves = math.inf  # their least bound
        self._recent_prices = np.zeros(shop.task_count)  # by leader, of its due date

    def expand(self) -> bool:
        """Solves the open node of least bound, and returns whether any is left."""
        node, master = heappop(self._open), self._master
        master.forget_runs()
        master.impose(node.branches)
        bound, solved = self._bound(node.bound)
        whole = math.ceil(bound)
        self._recent_prices += _FADING * (master.due_prices - self._recent_prices)
        if solved and (choices := self._count_splits() or self._piece_splits()):
            for branch in self._strongest(choices, bound):
                heappush(self._open, _Node(whole, next(self._ages), (*node.branches, branch)))
        else:
            self._leaves = min(self._leaves, whole)
            if solved:
                self._offer()
        least = min(self._leaves, self._open[0].bound if self._open else math.inf)
        self._search.prove(self._price * least)
        return bool(self._open)

    def _bound(self, bound: float) -> tuple[float, bool]:
        """Returns the node's bound, and whether its LP is solved with room for a better plan."""
        search = self._search
        for _ in range(_MOST_ROUNDS):
            reached, unfinished = self._master.improve()
            bound = max(bound, reached)
            useless = search.at_most(search.value, self._price * math.ceil(bound))
            if useless or search.stopped:
                break
            if not unfinished:
                return bound, True
        return bound, False

    def _count_splits(self) -> list[_Split]:
        """Splits the fractional counts with the most time at stake, where due dates bind.

        Those that have bound in recent nodes count too, or the tree wanders where one due date
        sets the bound and another stands in the way of reaching it.
        """
        oven, master = self._oven, self._master
        times, pieces = np.unique(oven.time, return_index=True)
        begun = np.zeros((len(oven.time), len(times)))
        np.add.at(
            begun, (master.runs.leader, np.searchsorted(times, master.runs.length)), master.amount
        )
        begun = begun.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1]
        # Neighbouring lengths with the same count stand or fall together.
        starts = abs(np.diff(begun, axis=1, prepend=-1)) > _WHOLE
        stretch = starts.cumsum() - 1
        widths = np.bincount(stretch, np.tile(np.diff(times, prepend=0), len(begun)))
        leaders, lengths = np.nonzero(starts)
        values = begun[leaders, lengths]
        weight = master.due_prices + _RECENT_WEIGHT * self._recent_prices
        weight += _SLACK_WEIGHT * (master.delay_price + _SLACK_WEIGHT)
        score = widths * _fraction(values) * weight[leaders]
        best = np.argsort(-score, kind="stable")[:_CANDIDATES]
        return [
            _split(Count(int(leaders[at]), int(pieces[lengths[at]])), values[at])
            for at in best[score[best] > 0]
        ]

    def _piece_splits(self) -> list[_Split]:
        """Splits on the leader and piece that are furthest from being together or apart."""
        runs, amount = self._master.runs, self._master.amount
        held = np.zeros((runs.holds.shape[1],) * 2)
        np.add.at(held, runs.leader[amount > 0], runs.holds[amount > 0] * amount[amount > 0, None])
        leader, piece = divmod(int(_fraction(held).argmax()), len(held))
        if not _fraction(held[leader, piece]):
            return []
        return [_split(Count(leader, piece, of_piece=True), held[leader, piece])]

    def _strongest(self, choices: list[_Split], bound: float) -> _Split:
        """Returns the choice that raises both its branches the most."""
        if len(choices) == 1:
            return choices[0]
        master, room = self._master, self._search.value / self._price - bound
        values = np.array(master.estimates([branch for pair in choices for branch in pair]))
        gains = (values - bound).clip(max=room).clip(min=_WHOLE * master.unit).reshape(-1, 2)
        return choices[gains.prod(axis=1).argmax()]

    def _offer(self) -> None:
        runs = self._master.runs.where(self._master.amount > 0.5)
        if (runs.holds.sum(axis=0) == 1).all():
            ordered = runs.holds[runs.leader.argsort()]
            self._search.offer(Plan.of([[self._oven.task[holds].tolist() for holds in ordered]]))


def _fraction(values: Floats) -> Floats:
    """Returns how far each value is from a whole number."""
    apart = abs(values - np.rint(values))
    return np.where(apart > _WHOLE, apart, 0.0)


def _split(counted: Count, value: float) -> _Split:
    return Branch(counted, math.floor(value), False), Branch(counted, math.floor(value) + 1, True)
