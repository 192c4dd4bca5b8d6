"""The search over all start times, its random shops, and the checker against both."""

import random
from collections import Counter
from itertools import islice

import pytest

import batchshop as bs
from batchshop.instances.general.features import rules_of
from batchshop.instances.general.values import TERMS
from batchshop.schedules.checker import general as checker
from tests import general_exhaustive
from tests.cases import SCALE, near
from tests.general_cases import random_general
from tests.rules_cases import in_other_units, random_rules, reference_cases
from tests.timed_exhaustive import best_schedule, judged, optimum, schedules


def steps_of(instance):
    return sum(job.count * len(job.steps) for job in instance.jobs)


def value_of(instance, terms):
    return sum(factor * terms[term] for term, factor in instance.multipliers.items())


def samples(count):
    rng = random.Random(0)
    for instance in map(random_rules, range(count * SCALE)):
        if best := best_schedule(instance):
            yield instance, *best
            yield instance, *next(schedules(instance, rng))


def test_it_finds_the_reference_optima():
    cases = [case for case in reference_cases() if steps_of(case[2]) <= (4 if SCALE == 1 else 6)]
    assert len(cases) > 60
    for _, known, instance in cases:
        assert optimum(instance) == known, instance.name


def test_it_agrees_with_the_earliest_timing_where_that_is_best():
    shops = [random_general(seed, most_steps=3) for seed in range(50 * SCALE)]
    whole = [shop for shop in shops if "." not in str(shop.to_dict())]
    assert len(whole) > 20
    for instance in whole:
        assert optimum(instance) == general_exhaustive.optimum(instance), instance.name


def test_pruning_loses_no_optimum():
    compared = 0
    for instance in map(random_rules, range(150 * SCALE)):
        if steps_of(instance) <= 3 and len(found := list(islice(schedules(instance), 600))) < 600:
            values = [value_of(instance, terms) for terms, _ in found]
            assert min(values, default=None) == optimum(instance), instance.name
            compared += 1
    assert compared > 20


def test_a_longer_horizon_finds_nothing_better():
    for instance in map(random_rules, range(20 * SCALE)):
        document = instance.to_dict()
        unused = {"id": "unused", "amount": [[0, 0], [22, 1]]}
        longer = bs.General(**document | {"resources": [*document.get("resources", []), unused]})
        assert optimum(longer) == optimum(instance), instance.name


@pytest.mark.slow
def test_the_random_shops_are_varied():
    shops = [random_rules(seed) for seed in range(200)]
    assert 20 <= sum(optimum(shop) is None for shop in shops) <= 50
    assert {term for shop in shops for term in shop.multipliers} == set(TERMS)
    known = [random_general(seed) for seed in range(100)] + [c[2] for c in reference_cases()]
    assert set().union(*map(rules_of, shops)) >= set().union(*map(rules_of, known)) | {"shop.then"}
    assert any(len(shop.history) == steps_of(shop) for shop in shops)
    assert any(row.start < 0 for shop in shops for row in shop.history)
    assert any(row.end > (shop.now or 0) for shop in shops for row in shop.history)


@pytest.mark.slow
def test_the_checker_accepts_its_schedules_with_the_same_terms():
    for instance, terms, rows in samples(200):
        assert bs.check(instance, rows) == [], instance.name
        found = checker.terms(instance, bs.Schedule.from_rows(rows))
        assert found == {term: near(terms[term]) for term in found}, instance.name
        assert judged(instance, rows) == terms


def perturbed(rows, rng):
    """A run or a row is shifted, stretched, put on another machine, or put with another run."""
    chosen, other, by = rng.choice(rows), rng.choice(rows), rng.choice([-3, -2, -1, -1, 1, 1, 2, 3])
    shifted = {"start": chosen["start"] + by, "end": chosen["end"] + by}
    joined = {key: other[key] for key in ("machine", "start", "end")}
    stretched, elsewhere = {"end": chosen["end"] + by}, {"machine": 3 - chosen["machine"]}
    change = rng.choice([shifted, shifted, shifted, joined, stretched, elsewhere])
    key = rng.choice(["batch", "batch", "job"])
    rows = [row | change if row[key] == chosen[key] else row for row in rows]
    return [row | {"batch": "{machine} {start} {end}".format(**row)} for row in rows]


@pytest.mark.parametrize(("time", "amount"), [(1, 1), (0.1, 1 / 3), (1 / 3, 0.1), (60, 1000)])
@pytest.mark.slow
def test_the_checker_agrees_on_perturbed_schedules_in_any_units(time, amount):
    rng, verdicts = random.Random(time), Counter()
    for instance, _, valid in samples(80):
        scaled = in_other_units(instance, time, amount)
        for rows in [valid, *(perturbed(valid, rng) for _ in range(8))]:
            # Ends are computed another way than starts, so that the two differ by a float's noise.
            noisy = [
                row | {"start": row["start"] * time, "end": (row["end"] + 7) * time - 7 * time}
                for row in rows
            ]
            verdict = checker.verdict(scaled, bs.Schedule.from_rows(noisy))
            if (terms := judged(instance, rows)) is None:
                assert isinstance(verdict, bs.Violation), (instance.name, rows)
                verdicts[verdict.rule] += 1
            else:
                assert verdict == near(value_of(instance, terms)), (instance.name, rows)
    assert verdicts.keys() >= {"history", "pinned", "now", "after", "unstaffed", "resource"}


def test_a_shop_with_only_the_basic_rules_has_eight_terms():
    shop = {"stages": [{"id": "saw"}], "jobs": [{"steps": [{"stage": "saw", "time": 1}]}]}
    for change, count in (({}, 8), ({"now": 0}, 11), ({"objective": "moved"}, 11)):
        instance = bs.General(**shop | change)
        schedule = bs.Schedule.from_rows(best_schedule(instance)[1])
        assert tuple(checker.terms(instance, schedule)) == TERMS[:count]
