"""The r-algorithm on partitioning LPs, whose optimum HiGHS gives."""

import numpy as np
import pytest

from batchshop.proofs.dilation import Dilation
from tests.proofs.test_volume import covering


@pytest.mark.parametrize("gain", [1e-3, 1e3])
def test_the_ascent_reaches_the_optimum_of_the_lp_from_any_first_step(gain):
    for seed in range(3):
        optimum, relax = covering(seed, equations=True)
        ascent, bounds = Dilation(np.zeros(20), np.eye(20), gain), []
        for _ in range(600):
            bound, slope = relax(ascent.trial)
            bounds.append(bound)
            ascent.move(slope)
        assert max(bounds) == pytest.approx(optimum, rel=1e-6)
