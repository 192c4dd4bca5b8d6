"""Random variants against exhaustive search: no claim is false, and nearly all are proven."""

import math
import random
from functools import partial
from itertools import count, cycle, islice, permutations, product

import numpy as np
import pyomo.environ as pyo
import pytest

import batchshop as bs
from batchshop.instances.general.values import TERMS
from tests.cases import SCALE
from tests.variants.trials import FURTHER_RULES, PROBLEMS, is_close, is_proven, random_trial
from tests.variants.twists import KINDS, Draw, Row, rule, shared

PROVEN_SHARE = 0.8  # the rest say why not: mostly, no horizon is shown to be harmless
LIMITS = {"workers": 1, "time_limit": 20}


def solved(trial, *methods, **options):
    """Each method's result, of which none may contradict the search or another."""
    results = [bs.solve(trial.instance, method, **LIMITS, **options) for method in methods]
    for result in results:
        trial.assert_sound(result, *results)
        assert is_proven(result) or result.warnings, trial
    return results


def assert_checked_rightly(trial, rng):
    for wanted in (np.isinf, np.isfinite, lambda values: values <= trial.best):
        if found := trial.some(rng, wanted):
            rows, _ = found
            is_valid = bs.check(trial.instance, rows) == []
            assert is_valid in np.isfinite(trial.readings(rows)), f"{trial}\n{rows}"
            if is_valid:
                trial.assert_sound(bs.evaluate(trial.instance, rows))


def assert_nearly_all_proven(results):
    assert sum(map(is_proven, results)) >= PROVEN_SHARE * len(results)


def problems(first, number):
    return list(enumerate(islice(cycle(PROBLEMS), first, first + number)))


@pytest.mark.slow
def test_each_kind_of_twist_is_solved_and_checked_rightly():
    results = []
    for seed, (kind, first) in product(range(SCALE), zip(KINDS, count())):
        trial = random_trial(PROBLEMS[(first + seed) % len(PROBLEMS)], seed, [kind])
        results += solved(trial, "milp", "cp-sat", warm_start=False)
        if (first + seed) % 3 == 0:  # it takes longest, and has those two for its proofs
            results += solved(trial, "auto")
        assert_checked_rightly(trial, random.Random(seed))
    assert_nearly_all_proven(results)


def test_each_problem_is_solved_and_checked_rightly_under_any_twist():
    results = []
    for seed, problem in problems(0, len(PROBLEMS) * SCALE):
        trial = random_trial(problem, seed)
        results += solved(trial, "auto", "milp")
        assert_checked_rightly(trial, random.Random(seed))
    assert_nearly_all_proven(results)


@pytest.mark.slow
def test_a_twist_holds_beside_the_further_rules_history_and_pins():
    trials = [
        random_trial(FURTHER_RULES, (part, seed), having=part)
        for part, seed in product(["history", "pinned", "resources", "tariff"], range(2 * SCALE))
    ]
    assert_nearly_all_proven([each for trial in trials for each in solved(trial, "auto", "cp-sat")])
    for seed, trial in enumerate(trials):
        assert_checked_rightly(trial, random.Random(seed))


def pressed(name, direction, draw):
    """A twist that gains if the name's value strays, in a shop where that value varies at all."""
    amount = shared("terms", name) if name in TERMS else draw.decision(name)
    return draw.pressed(draw.varying(amount), direction)


@pytest.mark.slow
@pytest.mark.parametrize("direction", ["up", "down"])
def test_a_shared_name_has_its_true_value_whichever_way_it_is_pressed(direction):
    results = []
    for seed, name in product(range(SCALE), [*TERMS, "on", "same_run", "precedes", "position"]):
        is_further = name in ("energy_cost", "moved")
        problem = FURTHER_RULES if is_further else "general"
        trial = random_trial(
            problem, (name, direction, seed), draw=partial(pressed, name, direction)
        )
        methods = ["cp-sat"] if is_further else ["milp", "cp-sat"]
        results += solved(trial, *methods, warm_start=False)
    assert_nearly_all_proven(results)


@pytest.mark.parametrize("method", ["auto", "milp", "cp-sat"])
def test_a_solve_that_is_cut_short_claims_nothing_false(method):
    for seed, problem in problems(0, 2 * SCALE):
        trial = random_trial(problem, seed, ["reward", "rebate", "late", "compressible"])
        for seconds in (0, 0.01, 0.04):
            trial.assert_sound(bs.solve(trial.instance, method, workers=2, time_limit=seconds))


@pytest.mark.parametrize("method", ["auto", "milp", "cp-sat"])
def test_a_start_is_never_made_worse_even_with_no_time(method):
    for seed, problem in problems(3, 2 * SCALE):
        trial = random_trial(problem, seed, ["target", "reward", "periodic"])
        if found := trial.some(random.Random(seed), np.isfinite):
            rows, value = found
            for seconds in (0, 20):
                result = bs.solve(trial.instance, method, start=rows, workers=1, time_limit=seconds)
                trial.assert_sound(result)
                assert result.objective <= value + 1e-6, trial


@pytest.mark.slow
def test_ties_are_broken_among_the_twisted_optima():
    compared = 0
    for seed, method in product(range(3 * SCALE), ["auto", "milp", "cp-sat"]):
        trial = random_trial("general", seed, ["lags", "target", "rebate", "cart"], then=True)
        ((term,), (result,)) = trial.plain.then, solved(trial, method)
        if result.status == "optimal" and is_close(result.objective, trial.best):
            least = min(
                np.where(values < trial.best + 1e-6, table.terms[term], math.inf).min()
                for table, values in zip(trial.tables, trial.all_values, strict=True)
            )
            assert result.terms[term] <= least + 1e-4, trial
            compared += 1
    assert compared >= 4 * SCALE


@pytest.mark.parametrize("method", ["milp", "cp-sat"])
def test_a_twisted_shops_model_takes_a_further_row(method):
    for seed, problem in problems(3, 2 * SCALE):
        trial = random_trial(problem, seed, draw=Draw.disjunction)
        job, model = trial.plain.rows[-1].id, bs.build(trial.instance, method)
        if method == "milp":
            model.own = pyo.Constraint(expr=model.done[job] >= 9)
        else:
            model.add(model.done[job] >= round(9 * model.scale))
        result = bs.solve(trial.instance, model=model, **LIMITS)
        trial.also(rule(Row(shared("done", job), least=9))).assert_sound(result)
        assert is_proven(result), trial


@pytest.mark.parametrize("problem", PROBLEMS)
def test_an_order_or_batches_are_timed_under_the_twist(problem):
    for seed in range(SCALE):
        trial = random_trial(problem, seed, ["target", "late", "fraction", "holding"])
        ids = [row.id for row in trial.plain.rows]
        for order in islice(permutations(ids), 2):
            trial.assert_timed_rightly(
                lambda shop, order=order: bs.schedule_from_order(shop, order)
            )
        if problem in ("limited-wait", "families", "parallel-batch"):
            batches = [[each] for each in ids]
            trial.assert_timed_rightly(lambda shop, b=batches: bs.schedule_from_batches(shop, b))
