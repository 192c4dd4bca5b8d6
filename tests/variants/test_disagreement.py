"""Variants whose `violations` or `cost` says something else than their rows."""

import math
import random

import numpy as np
import pytest

import batchshop as bs
from tests.cases import SCALE, near
from tests.variants.trials import PROBLEMS, Drawn, is_proven, random_trial

METHODS = ["auto", "milp", "cp-sat"]


class Judged(Drawn):
    """A trial's twist with judges of its own, which see a schedule's true value."""

    def __init__(self, trial, objects=lambda value: value == math.inf, surcharge=0):
        super().__init__(trial.twists[0], "own")
        self.trial, self.objects, self.surcharge = trial, objects, surcharge

    def violations(self, instance, schedule):
        if self.objects(self.trial.value_of(schedule)):
            yield "it will not do"

    def cost(self, instance, schedule):
        tables = self.trial.shop.tables_of(schedule.to_rows())
        return min(float(np.min(self.twist.cost(table))) for table in tables) + self.surcharge


def binding_trials(method):
    """Trials with one twist, which has schedules and forbids the plain optima."""
    first = METHODS.index(method)
    for seed in range(first, first + SCALE):
        for attempt in range(100):
            problem = PROBLEMS[2 * seed % len(PROBLEMS)]
            trial = random_trial(problem, (seed, attempt), draw=lambda draw: draw.lags())
            if trial.keeps_objective and trial.untwisted().best < trial.best < math.inf:
                yield trial
                break


def says_so(result):
    return any("disagree" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", METHODS)
def test_judges_that_agree_change_nothing(method):
    for trial in binding_trials(method):
        result = bs.solve(Judged(trial).of(trial.plain), method, workers=1)
        trial.assert_sound(result)
        assert result.status == "optimal"


@pytest.mark.parametrize("method", METHODS)
def test_nothing_is_proven_if_violations_forbids_the_rows_optima(method):
    for trial in binding_trials(method):
        stricter = Judged(trial, lambda v, best=trial.best: not best + 0.5 < v < math.inf)
        shop = stricter.of(trial.plain)
        result = bs.solve(shop, method, workers=1, time_limit=20)
        assert (is_proven(result), says_so(result)) == (False, True), trial
        assert result.schedule is None or bs.check(shop, result.schedule) == [], trial
        rows, _ = trial.some(random.Random(0), lambda values, best=trial.best: values == best)
        assert "disagreement" in [violation.rule for violation in bs.check(shop, rows)]


@pytest.mark.parametrize("method", METHODS)
def test_nothing_is_proven_if_violations_allows_a_better_plain_optimum(method):
    for trial in binding_trials(method):
        shop = Judged(trial, lambda value: False).of(trial.plain)
        result = bs.solve(shop, method, workers=1, time_limit=20)
        assert (is_proven(result), says_so(result)) == (False, True), trial
        rows, _ = trial.some(random.Random(0), np.isinf)
        assert "disagreement" in [violation.rule for violation in bs.check(shop, rows)]


@pytest.mark.parametrize("surcharge", [-1, 0.25])
@pytest.mark.parametrize("method", METHODS)
def test_nothing_is_proven_if_the_costs_differ(method, surcharge):
    for trial in binding_trials(method):
        shop = Judged(trial, surcharge=surcharge).of(trial.plain)
        result = bs.solve(shop, method, workers=1, time_limit=20)
        assert (result.status, says_so(result)) == ("feasible", True), trial
        assert bs.check(shop, result.schedule) == []
        valued = bs.evaluate(shop, result.schedule)
        assert (valued.status, says_so(valued)) == ("feasible", True), trial
        assert valued.objective == near(result.objective)


@pytest.mark.parametrize("method", METHODS)
def test_rows_that_allow_nothing_prove_nothing_if_violations_allows_a_schedule(method):
    trial = random_trial("families", 0, draw=lambda draw: draw.impossible())
    assert trial.best == math.inf
    result = bs.solve(Judged(trial, lambda value: False).of(trial.plain), method, workers=1)
    assert (result.status, says_so(result)) == ("unknown", True)
