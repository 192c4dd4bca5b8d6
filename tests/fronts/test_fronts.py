"""Fronts against exhaustive search, on the data's grid and between its ticks."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from functools import partial

import pyomo.environ as pyo
import pytest

import batchshop as bs
from batchshop.fronts import solving
from tests import every_schedule as papers
from tests import timed_exhaustive
from tests.fronts.shops import (
    IN_TIME,
    drawn,
    every_schedule,
    is_accounted_for,
    non_dominated,
    true_front,
)

TARIFF = "makespan", "energy_cost"
slow = partial(pytest.param, marks=pytest.mark.slow)


def traced(instance, names, **options):
    front = bs.pareto(instance, names, **{"time_limit": 600, "workers": 1} | options)
    assert front.pairs == non_dominated(front.pairs)
    for point, pair in zip(front.points, front.pairs, strict=True):
        assert isinstance(point, bs.Result)
        assert point.instance == instance
        assert bs.check(instance, point.schedule) == []
        assert tuple(point.terms[name] for name in names) == pair
    return front


def assert_is(front, pairs):
    assert front.pairs == [pytest.approx(pair, abs=2e-6) for pair in pairs]
    assert (front.complete, front.open_regions, front.warnings) == (True, (), ())
    assert all(front.proven)


@pytest.mark.parametrize(
    ("seed", "names"),
    [
        (3, ("makespan", "weighted_completion")),
        (4, ("weighted_tardiness", "max_tardiness")),
        (8, ("tardy_jobs", "max_tardiness")),
        (0, ("weighted_tardiness", "oven_time")),
        slow(4, ("oven_time", "weighted_completion")),
        slow(0, ("tardy_jobs", "oven_time")),
        (8, ("setup_cost", "weighted_tardiness")),
        slow(6, ("oven_time", "weighted_earliness")),
        slow(9, ("energy_cost", "tardy_jobs")),
        (1, ("makespan", "oven_time")),
    ],
)
def test_a_complete_front_is_the_true_one_even_between_ticks(seed, names):
    front = traced(drawn(seed), names)
    assert_is(front, true_front(seed, names, parts=2))
    assert not front.step


@pytest.mark.parametrize(
    ("seed", "first"), [(3, "makespan"), (9, "makespan"), slow(6, "max_tardiness")]
)
def test_a_tariffs_front_is_complete_on_the_grid_and_says_so(seed, first):
    names = first, "energy_cost"
    front = traced(drawn(seed), names)
    assert_is(front, true_front(seed, names))
    assert true_front(seed, names, parts=2) != front.pairs
    assert front.step == {first: 1}
    assert f"complete in steps of 1 of {first}" in str(front)
    assert "points between" in str(front)


@pytest.mark.parametrize("unit", [Fraction(7, 100), 3600])
@pytest.mark.parametrize(
    ("seed", "names"), [(3, TARIFF), (4, ("max_tardiness", "weighted_tardiness"))]
)
def test_a_front_is_the_same_in_any_unit(seed, names, unit):
    assert set(names) <= IN_TIME
    scaled = [(float(a * unit), float(b * unit)) for a, b in true_front(seed, names)]
    assert_is(traced(drawn(seed, unit), names), scaled)


@pytest.mark.parametrize("unit", [math.pi, math.pi / 10_000])
def test_data_on_no_grid_have_a_complete_front_too(unit):
    names = "makespan", "weighted_completion"
    scaled = [(a * unit, b * unit) for a, b in true_front(3, names)]
    assert_is(traced(drawn(3, unit), names), scaled)


def two_jobs_due_together(**keys):
    jobs = [{"id": name, "due": 5, "steps": [{"stage": "M", "time": 2}]} for name in "AB"]
    return bs.General(stages=[{"id": "M"}], jobs=[jobs[0], jobs[1] | keys])


@pytest.mark.parametrize("second", ["max_tardiness", "weighted_tardiness"])
def test_a_front_with_a_segment_is_not_complete(second):
    """One job ends t late and the other 2 - t early, for any t from 0 to 2."""
    front = traced(two_jobs_due_together(release=1), ["weighted_earliness", second])
    assert front.pairs == [(0, 2), (1, 1), (2, 0)]
    assert (front.complete, front.has_segments) == (False, True)
    assert all(is_accounted_for((t, 2 - t), front) for t in (0.001, 0.5, 1.25, 1.9999))
    assert "continuously" in str(front)


def test_energy_against_a_sum_of_times_has_a_segment_too():
    """To start at t, up to 2, ends at t + 2 and costs 2 - t."""
    jobs, tariff = [{"steps": [{"stage": "M", "time": 2}]}], [[0, 1], [2, 0]]
    shop = bs.General(stages=[{"id": "M", "power": 1}], jobs=jobs, tariff=tariff)
    front = traced(shop, ["weighted_completion", "energy_cost"])
    assert (front.pairs, front.complete, front.has_segments) == ([(2, 2), (4, 0)], False, True)


def test_earliness_against_tardiness_is_complete_where_there_is_no_segment():
    shop = two_jobs_due_together(due=8)
    assert_is(traced(shop, ["weighted_earliness", "weighted_tardiness"]), [(0, 0)])


class Rebates(bs.Variant):
    """Each job that starts late enough earns its weight. That time lies between two ticks."""

    def __init__(self, since=4.5):
        self.since = since

    def constrain(self, model, instance):
        model.earns = pyo.Var(model.jobs, domain=pyo.Binary)
        model.late_enough = pyo.Constraint(
            model.jobs, rule=lambda m, j: m.start[j, 1] >= self.since * m.earns[j]
        )
        return -sum(job.weight * model.earns[job.id] for job in instance.jobs)


@pytest.mark.parametrize(("seed", "term"), [(9, "makespan"), slow(10, "weighted_completion")])
def test_a_variants_points_between_ticks_are_found(seed, term):
    shop = drawn(seed)
    weight = {job.id: job.weight for job in shop.jobs}
    true = non_dominated(
        (-sum(weight[row["job"]] for row in rows if row["start"] >= 4.5), terms[term])
        for terms, rows in every_schedule(seed, 2)
    )
    assert any(value % 1 for _, value in true)
    front = traced(Rebates().of(shop), ["cost", term])
    assert_is(front, true)
    assert [point.cost for point in front.points] == [cost for cost, _ in true]
    assert all("earns" in point.values for point in front.points)


class Hurry(bs.Variant):
    """To start before time 2 costs in step with how long before."""

    def constrain(self, model, instance):
        model.early = pyo.Var(domain=pyo.NonNegativeReals)
        model.how_early = pyo.Constraint(model.tasks, rule=lambda m, *i: m.early >= 2 - m.start[i])
        return 3 * model.early


def test_a_variants_continuous_cost_gives_a_segment():
    front = traced(Hurry().of(two_jobs_due_together()), ["makespan", "cost"])
    assert front.pairs == [(4, 6), (5, 3), (6, 0)]
    assert (front.complete, front.has_segments) == (False, True)


class Miscounted(Hurry):
    def cost(self, instance, schedule):
        return 1.0


def test_nothing_is_proven_of_a_variant_that_disagrees_with_itself():
    front = bs.pareto(Miscounted().of(two_jobs_due_together()), ["makespan", "cost"], workers=1)
    assert not front.complete
    assert not any(front.proven)
    assert sum("disagree" in warning for warning in front.warnings) == 1


@pytest.mark.parametrize("problem", papers.SHOPS)
def test_a_papers_shop_has_a_front(problem):
    shop = papers.SHOPS[problem]

    def values(schedule):
        done = {}
        for row in schedule:
            name = row.job.partition("#")[0]
            done[name] = max(done.get(name, 0), row.end)
        return max(done.values()), sum(done.values())

    front = traced(shop, ["makespan", "weighted_completion"])
    assert front.complete
    assert front.pairs == [pytest.approx(values(point.schedule)) for point in front.points]
    for schedule in papers.schedules(shop, random.Random(0)):
        assert is_accounted_for(values(schedule), front)


@pytest.mark.parametrize("method", ["auto", slow("cp-sat")])
def test_a_papers_shop_has_the_front_of_its_general_twin(method):
    rows = ("x", 3, 3), ("x", 4, 1), ("y", 1, 9)
    jobs = [{"family": family, "time": time, "weight": weight} for family, time, weight in rows]
    shop = bs.Families(capacity=2, batch_time={"x": 1, "y": 2}, jobs=jobs)
    names = "makespan", "weighted_completion"
    every = timed_exhaustive.schedules(bs.General.of(shop))
    true = non_dominated(tuple(terms[name] for name in names) for terms, _ in every)
    assert len(true) > 1
    assert_is(traced(shop, names, method=method), true)


def test_a_point_is_what_evaluate_gives():
    shop = drawn(3)
    for point in traced(shop, ["energy_cost", "max_tardiness"]).points:
        own = bs.evaluate(shop, point.schedule)
        assert (point.objective, point.lower_bound) == (own.objective, own.lower_bound)
        assert (point.status, point.terms) == (own.status, own.terms)


@pytest.mark.parametrize("names", [TARIFF, ("weighted_tardiness", "oven_time")])
def test_a_shop_with_no_schedule_has_an_empty_front(names):
    document = two_jobs_due_together().to_dict()
    shop = bs.from_dict(document | {"jobs": [job | {"deadline": 3} for job in document["jobs"]]})
    front = traced(shop, names)
    assert_is(front, [])
    assert "has no schedule" in str(front)


def assert_claims_hold(front, seed):
    true = true_front(seed, front.objectives)
    assert all(is_accounted_for(pair, front) for pair in true)
    assert all(
        pair in true for pair, proven in zip(front.pairs, front.proven, strict=True) if proven
    )
    assert front.complete == (not front.open_regions)


@pytest.mark.parametrize("time_limit", [0, 0.001, 0.05])
def test_a_front_with_hardly_any_time_claims_nothing_false(time_limit):
    assert_claims_hold(traced(drawn(3), TARIFF, time_limit=time_limit), 3)


def test_a_heuristic_method_claims_nothing_false():
    assert_claims_hold(traced(drawn(9), TARIFF, method="dispatch"), 9)


@pytest.mark.slow
def test_a_method_that_takes_no_limit_keeps_the_points_that_it_has_found():
    front = traced(drawn(4), ["weighted_completion", "oven_time"], method="time-indexed")
    assert len(front.points) > 1
    assert "a solve was refused" in front.warnings[0]
    assert_claims_hold(front, 4)


@pytest.fixture
def altering(monkeypatch):
    """Lets a function change each solve's result. It also gets the solve's number, from 1."""

    def install(alter):
        solve, shops = solving.Solves.solve, []

        def altered(solves, shop, *arguments):
            shops.append(shop)
            return alter(solve(solves, shop, *arguments), len(shops))

        monkeypatch.setattr(solving.Solves, "solve", altered)
        return shops

    return install


@pytest.mark.parametrize("solves", [1, 3, 7])
@pytest.mark.parametrize(
    ("seed", "names"), [(9, TARIFF[::-1]), (4, ("weighted_completion", "oven_time"))]
)
def test_solves_that_run_out_of_time_leave_every_missing_point_in_an_open_region(
    altering, seed, names, solves
):
    def cut_short(result, number):
        weaker = {"status": "feasible", "lower_bound": result.lower_bound * 0.9, "seconds": 99}
        return replace(result, **weaker, interrupted=number == solves)

    shops = altering(cut_short)
    front = traced(drawn(seed), names)
    assert (len(shops), front.interrupted, front.complete) == (solves, True, False)
    assert_claims_hold(front, seed)


def test_a_front_that_is_cut_short_is_spread_out(altering):
    """Each tick of delay saves 1, so the front has a point at each makespan from 20 to 40."""
    jobs = [
        {"deadline": 40, "steps": [{"stage": "M", "time": 20}]},
        {"steps": [{"stage": "N", "time": 1}]},
    ]
    stages = [{"id": "M", "power": 1}, {"id": "N", "open": [[0, 1]]}]
    altering(lambda result, number: replace(result, interrupted=number == 5))
    front = traced(bs.General(stages=stages, jobs=jobs, tariff=[[0, 1], [20, 0]]), TARIFF)
    assert front.pairs == [(20, 20), (25, 15), (30, 10), (35, 5), (40, 0)]


def test_a_bound_that_a_point_contradicts_voids_all_proofs(altering):
    def overclaim(result, number):
        return replace(result, objective=result.objective + 1) if number == 2 else result

    altering(overclaim)
    front = traced(drawn(3), TARIFF)
    assert not front.complete
    assert not any(front.proven)
    assert "no bound is used" in front.warnings[0]


def test_ctrl_c_between_solves_keeps_the_points(altering):
    def interrupt(result, number):
        if number == 3:
            raise KeyboardInterrupt
        return result

    altering(interrupt)
    front = traced(drawn(9), TARIFF)
    assert (len(front.points), front.interrupted, front.complete) == (2, True, False)


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        ("makespan", {}, "should be two names"),
        (["makespan", "oven_time", "moved"], {}, "should be two names"),
        ({"makespan", "oven_time"}, {}, "should be two names"),
        (["makespan", "oventime"], {}, "Did you mean 'oven_time'"),
        (["makespan", 3], {}, "unknown objective"),
        (["makespan", "makespan"], {}, "named twice"),
        (["makespan", "cost"], {}, "has no variant"),
        (TARIFF, {"method": "magic"}, "unknown general method"),
        (TARIFF, {"time_limit": -1}, "time_limit"),
    ],
)
def test_bad_input_is_named(names, options, message):
    with pytest.raises(bs.InputError, match=message):
        bs.pareto(drawn(0), names, **options)
