"""The search that judges variants, against the older oracles and the plain checker."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

import batchshop as bs
from tests import exhaustive, timed_exhaustive
from tests.cases import SCALE, near
from tests.variants.trials import FURTHER_RULES, PROBLEMS, random_trial


def untwisted(problem, seed):
    return random_trial(problem, seed, ["lags"]).untwisted()


@pytest.mark.parametrize("problem", [*PROBLEMS, FURTHER_RULES])
def test_with_no_twist_it_finds_the_plain_optimum_and_only_valid_schedules(problem):
    oracle = timed_exhaustive if problem in ("general", FURTHER_RULES) else exhaustive
    for seed in range(2 * SCALE):
        trial = untwisted(problem, seed)
        assert trial.best == near(oracle.optimum(trial.plain))
        rows, value = trial.some(random.Random(seed), np.isfinite)
        assert bs.evaluate(trial.plain, rows).objective == near(value) == trial.value_of(rows)
        rows[-1]["end"] += 0.5
        assert trial.value_of(rows) == math.inf


@pytest.mark.parametrize(
    "lie",
    [
        lambda best: {"lower_bound": best + 0.01},
        lambda best: {"bounds": {"too high": best + 0.01}},
        lambda best: {"status": "infeasible"},
        lambda best: {"status": "optimal"},
        lambda best: {"objective": best},
    ],
)
def test_it_catches_each_false_claim(lie):
    trial = untwisted("limited-wait", 0)
    rows, _ = trial.some(random.Random(0), lambda values: values > trial.best + 1)
    trial.assert_sound(result := bs.evaluate(trial.plain, rows))
    with pytest.raises(AssertionError):
        trial.assert_sound(replace(result, **lie(trial.best)))
