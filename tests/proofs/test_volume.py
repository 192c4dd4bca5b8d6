"""The ascent on covering LPs, whose optimum HiGHS gives."""

from itertools import islice

import numpy as np
import pytest

from batchshop.proofs.volume import ascend
from batchshop.solvers.backends.highs import new_highs


def covering(seed, equations):
    """The optimum of min cost x with rows x >= 1 (or = 1) and 0 <= x <= 1, and its relaxation."""
    rng = np.random.default_rng(seed)
    rows = np.hstack([np.eye(20), rng.random((20, 80)) < 0.15])
    cost = rng.uniform(1, 10, 100)
    highs = new_highs()
    highs.addRows(20, np.ones(20), np.full(20, 1 if equations else np.inf), 0, [], [], [])
    for price, column in zip(cost, rows.T, strict=True):
        (covered,) = column.nonzero()
        highs.addCol(price, 0, 1, len(covered), covered, column[covered])
    highs.run()

    def relax(prices):
        reduced = cost - prices @ rows
        return prices.sum() + reduced[reduced < 0].sum(), 1 - rows @ (reduced < 0)

    return highs.getObjectiveValue(), relax


@pytest.mark.parametrize("lowest", [0.0, -np.inf])
@pytest.mark.parametrize("scale", [1.0, np.linspace(1, 3, 20)])
def test_the_ascent_ends_near_the_optimum_of_the_lp(lowest, scale):
    for seed in range(3):
        optimum, relax = covering(seed, equations=lowest < 0)
        ascent = ascend(relax, np.zeros(20), (1.2 * optimum).__float__, lowest=lowest, scale=scale)
        steps = list(islice(ascent, 10_000))
        assert len(steps) < 10_000
        assert [step.bound for step in steps] == sorted(step.bound for step in steps)
        assert 0.99 * optimum <= steps[-1].bound <= optimum + 1e-9
        assert relax(steps[-1].multipliers)[0] == steps[-1].bound
        assert steps[-1].multipliers.min() >= lowest


def test_the_ascent_stops_at_its_target():
    optimum, relax = covering(0, equations=False)
    *_, before, last = ascend(relax, np.zeros(20), lambda: optimum / 2)
    assert before.bound < optimum / 2
    assert last.bound == pytest.approx(optimum / 2)


def test_the_ascent_keeps_under_the_highest_multipliers():
    optimum, relax = covering(0, equations=False)
    *_, last = ascend(relax, np.full(20, 5.0), lambda: optimum, highest=0.5)
    assert last.multipliers.max() == 0.5
    assert relax(np.full(20, 0.5))[0] <= last.bound < optimum
