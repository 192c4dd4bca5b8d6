"""A makespan or a longest tardiness, as the question whether some deadlines can be met.

Nothing costs anything there. So prices at which the routes would pay more than the machines can
earn refute the deadlines, by Farkas's lemma, and a label is hopeless once its bound is above 0.
"""

import math
from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import NO_TERMS
from batchshop.proofs.general.decomposition.ascent import bound_of
from batchshop.proofs.general.labelling.estimates import estimates_of
from batchshop.proofs.general.labelling.pricing import cool, finest_prices
from batchshop.proofs.general.labelling.state import Estimates

# Where the deadlines can be met, the prices fade as they cool. The last to go are those of what
# is nearest to a refutation.
_TEMPERATURES = np.concatenate([np.ones(200), np.geomspace(1, 1e-4, 300)])
_SWEEPS_A_BOUND = 50
_NOISE = 1e-9  # of what the routes pay


class Question(NamedTuple):
    """A shop that has a schedule if the objective can be below some value."""

    shop: Shop
    value: float  # which is proven if it has none
    estimates: Estimates
    bound: float  # of the empty schedule
    cutoff: float  # a bound that rounding cannot explain


def is_a_maximum(shop: Shop) -> bool:
    """Returns whether the objective is the makespan or the longest tardiness, and nothing else."""
    return np.count_nonzero(shop.price) == 1 and shop.price.makespan + shop.price.max_tardiness > 0


def ask(shop: Shop, limit: float, most_bytes: int) -> Generator[None, None, Question]:
    """Returns the question whether the objective can be below the limit, with prices for it."""
    price = shop.price.makespan + shop.price.max_tardiness
    most = math.ceil(limit / price) - 1
    deadline = np.minimum(shop.jobs.deadline, most + shop.jobs.due * bool(shop.price.max_tardiness))
    tight = replace(shop, jobs=shop.jobs._replace(deadline=deadline), price=NO_TERMS)
    bound = paid = 0.0
    if prices := finest_prices(tight, min(int(deadline.max()), shop.horizon), most_bytes):
        for first in range(0, len(_TEMPERATURES), _SWEEPS_A_BOUND):
            if (bound := bound_of(prices.network)) > 0:
                break
            yield from cool(prices, _TEMPERATURES[first : first + _SWEEPS_A_BOUND])
        bound, paid = bound_of(prices.network), float(prices.network.route_value.sum())
    cutoff = _NOISE * paid + np.finfo(np.float32).tiny
    estimates = yield from estimates_of(tight, prices)
    return Question(tight, price * (most + 1), estimates, bound, float(cutoff))
