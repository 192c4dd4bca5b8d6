"""Each term of a sum, minimised by itself."""

import random
from itertools import count, islice

import numpy as np
import pytest

import batchshop as bs
from batchshop.bounds.general import least_terms
from batchshop.instances.general import General, support
from batchshop.pipeline.ledger import Ledger
from batchshop.problems.general.term_bounds import TERMS, TermBounds
from batchshop.problems.lanes import model_lane
from batchshop.proofs.general.labelling import search as labelling
from batchshop.schedules.timing.general import from_schedule
from tests.cases import SCALE, at_most, near
from tests.general_cases import random_general
from tests.general_oracles import best_schedule, optimum
from tests.proofs.test_decomposition import busy_shop
from tests.rules_cases import random_rules


def minimising(instance, objective):
    return General(**instance.to_dict() | {"objective": objective})


def by_term(instance, schedule):
    ledger = Ledger(instance, time_limit=60)
    view, bounds = ledger.search.view("part"), TermBounds(ledger.problem, ledger.shop)
    view.offer(from_schedule(ledger.shop, schedule))
    list(bounds.lane(view))
    return ledger, bounds


@pytest.mark.parametrize("draw", [random_general, random_rules])
def test_no_term_is_bounded_above_its_own_optimum(draw):
    drawn = (draw(seed) for seed in count())
    rng, raised = random.Random(0), 0
    for given in islice((each for each in drawn if optimum(each) is not None), 15 * SCALE):
        weights = {term: rng.randint(1, 4) for term in rng.sample(TERMS, 3)}
        ledger, bounds = by_term(minimising(given, weights), best_schedule(given))
        least = sum(weight * optimum(minimising(given, term)) for term, weight in weights.items())
        bound = ledger.value(np.dot(ledger.shop.price, bounds.least()))
        assert at_most(bound, least + 1e-9), given.name
        raised += bounds.least() != least_terms(ledger.shop)
    assert raised > SCALE


def test_no_term_is_bounded_on_a_shop_with_a_feature_that_is_not_declared(monkeypatch):
    instance = minimising(busy_shop(0, 3), {"makespan": 1, "tardy_jobs": 1})
    schedule = bs.schedule_from_order(instance, instance.jobs)
    ledger, bounds = by_term(instance, schedule)
    assert bounds.shop.proven != ledger.shop.proven
    fewer = support.TERM_BOUNDS.handles - {"objective.tardy_jobs"}
    monkeypatch.setattr(support.TERM_BOUNDS, "handles", fewer)
    ledger, bounds = by_term(instance, schedule)
    assert bounds.shop.proven == ledger.shop.proven


@pytest.mark.parametrize("seed", range(4 * SCALE))
def test_the_exact_methods_find_the_same_optimum_with_those_bounds(seed):
    instance = busy_shop(seed, 5)
    best = bs.solve(instance, "cp-sat", workers=1).objective
    for method in "cp-sat", "labelling":
        ledger, bounds = by_term(instance, bs.schedule_from_order(instance, instance.jobs))
        view = ledger.search.view(method)
        if method == "labelling":
            list(labelling.Labelling(ledger.shop, view, bounds.least).lane())
        else:
            list(model_lane(ledger.problem, bounds.shop, view, method, [(30, {})], 10**6))
        result = ledger.result(method)
        assert (result.status, result.objective, result.warnings) == ("optimal", near(best), ())
