"""Bounding a weighted sum by its ideal point: each term is minimised by itself.

No schedule is better in a term than that term's own optimum. One term is often far easier for
CP-SAT than the sum, and what it proves then tightens the exact methods for the sum.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from batchshop.bounds.general import least_terms
from batchshop.instances.general import General, Shop, support
from batchshop.instances.general.arrays import NO_TERMS, Terms
from batchshop.problems.base import Problem
from batchshop.problems.lanes import SolverTurn, model_lane
from batchshop.schedules.timing.general import Plan, objective
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane, step

TERMS = "makespan", "max_tardiness", "tardy_jobs", "oven_time", "setup_time", "setup_cost"
"""The terms that are worth it. The sums over jobs are as hard by themselves as with others."""

_EFFORT = 1.5  # for each term, in CP-SAT's deterministic seconds


class TermBounds:
    """Proves bounds on single terms, and keeps them in its copy of the `shop`."""

    def __init__(self, problem: Problem[General, Shop, Plan], shop: Shop) -> None:
        self._problem, self.shop = problem, shop

    def least(self) -> Terms:
        """Returns the best bound that is known on each term."""
        return least_terms(self.shop)

    def lane(self, search: Search[Plan]) -> Lane:
        """Bounds one term a step, given a plan and an objective of several terms."""
        if not support.TERM_BOUNDS.admits(self.shop):
            return
        price = self.shop.price
        if search.best is None or not self.shop.whole or np.count_nonzero(price) < 2:
            return
        for term in TERMS:
            if getattr(price, term) and not search.stopped:
                proven = self.shop.proven._replace(**{term: self._minimise(term, search)})
                self.shop = replace(self.shop, proven=proven)
                search.prove(float(np.dot(price, self.least())))
                yield

    def _minimise(self, term: str, outer: Search[Plan]) -> float:
        """Returns a bound on the term, as if it were the whole objective."""
        alone = replace(self.shop, price=NO_TERMS._replace(**{term: 1.0}))
        search = outer.child(partial(objective, alone))
        search.offer(outer.plan)
        search.prove(getattr(least_terms(alone), term))
        if not search.stopped:
            step(model_lane(self._problem, alone, search, "cp-sat", [SolverTurn(_EFFORT)]))
        return search.bound
