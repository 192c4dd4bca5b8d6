import math
from itertools import combinations

import numpy as np
import pytest

import batchshop as bs
from batchshop.experiments.taguchi import L16, Trial, _signal_to_noise, analysed


def test_the_array_is_orthogonal():
    for one, other in combinations(L16.T, 2):
        assert len(set(zip(one, other, strict=True))) == 16


def test_the_analysis_finds_planted_effects():
    trials = [Trial({}, 0.0, 2.0 * row[0] - row[1] + 0.5 * row[4]) for row in L16]
    tuning = analysed({"a": "wxyz", "b": "wxyz", "c": "wxyz"}, trials)
    # Levels 0 to 3 have variance 1.25, and the spare column's effect is all of the error.
    assert [effect.sum_of_squares for effect in tuning.effects.values()] == [80, 20, 0]
    assert (tuning.error_freedom, tuning.error_sum_of_squares) == (6, 5)
    assert tuning.effects["a"].f == pytest.approx(80 / 3 / (5 / 6))
    assert tuning.best.items() >= {"a": "z", "b": "w"}.items()


def test_tuning_prefers_more_iterations():
    instance = bs.generate("serial-batch", jobs=200)
    tuning = bs.taguchi(instance, "ga", {"iterations": [1, 2, 3, 2000]}, repeats=1)
    assert tuning.best == {"iterations": 2000}
    assert tuning.trials[0].signal_to_noise == pytest.approx(
        -20 * math.log10(tuning.trials[0].response)
    )


def test_five_parameters_pool_the_weakest():
    tuning = bs.taguchi(bs.example("parallel-batch"), "eda-de", params={"iterations": 1}, repeats=1)
    assert (len(tuning.effects), tuning.error_freedom) == (5, 3)
    assert "error (pooled)" in str(tuning)


def test_a_trial_that_reaches_0_is_the_best_and_finite():
    ratios = _signal_to_noise(np.array([[0.0, 0.0], [0.0, 2.0], [10.0, 10.0]]))
    assert ratios == pytest.approx([0, -3.0103, -20], abs=1e-4)
    with pytest.raises(bs.InputError, match="every run reached an objective of 0"):
        _signal_to_noise(np.zeros((16, 2)))
