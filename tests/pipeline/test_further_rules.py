"""Solving shops with the further rules, against the search that tries every start."""

import random
from itertools import islice

import numpy as np
import pytest

import batchshop as bs
from batchshop.heuristics.general import dispatch
from batchshop.heuristics.general.lns import walks
from batchshop.heuristics.general.timetable.snapshots import Snapshot
from batchshop.heuristics.randomness import new_stream
from batchshop.instances.general import General, Shop
from batchshop.instances.general.values import DELAY_TERMS
from batchshop.pipeline.ledger import Ledger
from batchshop.schedules.schedule import Schedule, StepOperation
from batchshop.schedules.timing import general as timing
from tests.cases import SCALE, at_most, near
from tests.conflicts import with_only
from tests.models.test_general import alone, assert_right
from tests.rules_cases import in_other_units, random_rules, reference_cases
from tests.timed_exhaustive import optimum, schedules

SWITCHES = "staffed pauses resources measures lot_times after energy begun waits setups counts lots"


def shops(count, first=0):
    return [random_rules(seed) for seed in range(first, first + count * SCALE)]


def some_schedules(instance, count):
    found = islice(schedules(instance, random.Random(0)), count)
    return [(terms, Schedule([StepOperation(**row) for row in rows])) for terms, rows in found]


def one_machine(jobs, **rest):
    stage = {"id": "M"} | rest.pop("stage", {})
    rows = [job | {"steps": [{"stage": "M", "time": job.pop("time")}]} for job in map(dict, jobs)]
    return General(stages=[stage], jobs=rows, **rest)


def test_auto_agrees_with_exhaustive_search():
    for instance in shops(40):
        result = bs.solve(instance, workers=1)
        assert_right(result, optimum(instance))
        assert bool(result.conflict) == (result.status == "infeasible"), instance.name


@pytest.mark.slow
def test_auto_proves_the_reference_cases():
    for _, value, instance in reference_cases()[:: max(8 // SCALE, 1)]:
        assert_right(bs.solve(instance, workers=1), value)


@pytest.mark.parametrize("reduced", [True, False])
def test_cp_sat_alone_agrees(reduced):
    for instance in shops(50, first=1000 * (1 + reduced)):
        assert_right(alone(instance, "cp-sat", reduced), optimum(instance))


@pytest.mark.parametrize("factor", [0.1, 60, 1 / 3])
@pytest.mark.slow
def test_the_optimum_is_the_same_in_other_units(factor):
    for instance in shops(6, first=3000):
        assert_right(bs.solve(in_other_units(instance, factor, 0.3), workers=1), optimum(instance))


@pytest.mark.slow
def test_times_on_no_grid_are_rounded_so_that_no_schedule_is_lost():
    for instance in shops(10, first=3000):
        plain = General(**instance.to_dict() | {"then": []})
        result, best = (
            bs.solve(in_other_units(plain, 2**0.5), workers=1, time_limit=1),
            optimum(instance),
        )
        assert not result.warnings, instance.name
        assert (result.objective is None) == (best is None), instance.name
        assert best is None or best - 1e-4 <= result.lower_bound <= best + 1e-6, instance.name


@pytest.mark.slow
def test_the_timing_rules_keep_any_valid_schedule_and_cp_sat_takes_it_as_a_start():
    for instance in shops(40, first=4000):
        for terms, schedule in some_schedules(instance, 1):
            ledger, factors = Ledger(instance), instance.multipliers
            plan = timing.from_schedule(ledger.shop, schedule)
            value = ledger.value(timing.objective(ledger.shop, plan))
            given = sum(terms[term] * factor for term, factor in factors.items())
            assert value == near(given) if plan.start is not None else at_most(value, given + 1e-9)
            assert (
                bs.evaluate(instance, timing.to_schedule(ledger.shop, plan)).objective
                <= value + 1e-9
            )
            result = bs.solve(
                instance, "cp-sat", start=schedule, workers=1, params={"own_proof": True}
            )
            assert_right(result, optimum(instance))
            assert result.warm_start.accepted is not False, instance.name


@pytest.mark.parametrize("term", [None, *DELAY_TERMS])
def test_the_analytic_bounds_stay_under_the_optimum_and_can_reach_it(term):
    reached = 0
    suited = (each for each in shops(250, first=5000) if term != "moved" or each.previous)
    for drawn in islice(suited, (25 if term else 60) * SCALE):
        instance = General(**drawn.to_dict() | {"objective": term}) if term else drawn
        if (best := optimum(instance)) is not None:
            bound = max(bs.lower_bounds(instance).values())
            assert at_most(bound, best + 1e-6), instance.name
            reached += 0 < bound == near(best)
    assert reached


@pytest.mark.slow
def test_no_rule_of_a_conflict_is_to_spare():
    kinds = set()
    for instance in shops(150):
        if optimum(instance) is None:
            conflict = bs.solve(instance, workers=1).conflict
            kinds |= {rule.rule for rule in conflict}
            assert optimum(with_only(instance, conflict)) is None, instance.name
            for rule in conflict:
                assert optimum(with_only(instance, set(conflict) - {rule})) is not None, (
                    instance.name
                )
    assert kinds >= {"staffed", "resource", "fixed"}


@pytest.mark.slow
def test_a_timetable_is_right_after_random_moves_under_any_rules():
    checked = 0
    for seed in range(40 * SCALE):
        rng = random.Random(seed)
        switches = {name: rng.random() < 0.6 for name in SWITCHES.split()}
        document = bs.generate("general", seed, jobs=14, stages=3, **switches).to_dict()
        terms = rng.sample(["weighted_earliness", "energy_cost", "moved", "oven_time"], 2)
        ledger = Ledger(
            General(**document | {"objective": dict.fromkeys(["weighted_tardiness", *terms], 1)})
        )
        shop, search = ledger.shop, ledger.search
        dispatch.run(shop, search)
        walk = search.best and walks.LnsWalk(shop, search, 10**8)
        for heat in (100, 1, 0.1) if walk else ():
            walk.step(new_stream(seed), heat * walk.hot, 100_000)
            search.offer(walk.best())
            if not walk.table.totals[0].broken:
                plan, checked = Snapshot.of(walk.table).plan(), checked + 1
                assert walk.table.totals[0].cost == near(timing.objective(shop, plan)), seed
        assert not ledger.result("walk").warnings
    assert checked > 60 * SCALE


def test_a_crew_or_a_mould_that_is_the_bottleneck_shows_in_the_bound():
    steps = [{"stage": "M", "time": 5, "holds": {"mould": 1}}]
    stages = [{"id": "M", "machines": 8, "needs": {"crew": 1}}]
    for crew, moulds, bound in (2, 40, 100), (8, 1, 200):
        amounts = [{"id": "crew", "amount": crew}, {"id": "mould", "amount": moulds}]
        shop = General(stages=stages, jobs=[{"steps": steps}] * 40, resources=amounts)
        assert bs.lower_bounds(shop)["workload"] == bound


def test_a_far_cheap_hour_or_due_date_is_not_cut_off_by_the_horizon():
    cheap = one_machine(
        [{"time": 2}], stage={"power": 1}, tariff=[[0, 5], [9000, 1]], objective="energy_cost"
    )
    early = one_machine([{"time": 2, "due": 9000}], objective="weighted_earliness")
    late = one_machine(
        [{"time": 2}],
        stage={"needs": {"crew": 1}},
        resources=[{"id": "crew", "amount": [[0, 0], [9000, 1]]}],
    )
    for method in "auto", "cp-sat":
        for instance, value in (cheap, 2), (early, 0), (late, 9002):
            assert_right(bs.solve(instance, method, workers=1), value)


def test_a_pausing_run_shows_its_plain_times_unless_a_wait_calls_for_others():
    stage = {"staffed": [[0, 8], [12, 20]], "unstaffed": "pause"}
    free = one_machine([{"time": 3, "release": 8}], stage=stage)
    assert [(row.start, row.end) for row in bs.solve(free).schedule] == [(12, 15)]
    document = free.to_dict()
    document["jobs"][0]["steps"][0]["max_wait"] = 0
    assert [(row.start, row.end) for row in bs.solve(General(**document)).schedule] == [(8, 15)]


def test_then_is_met_term_by_term():
    for seed, instance in enumerate(shops(15, first=6000)):
        then = random.Random(seed).sample(
            ["makespan", "oven_time", "moved", "weighted_earliness"], 2
        )
        if (best := optimum(instance)) is not None:
            ranks = {term: 10**8 * factor for term, factor in instance.multipliers.items()}
            for term, weight in zip(then, (10**4, 1), strict=True):
                ranks[term] = ranks.get(term, 0) + weight
            document = instance.to_dict() | {"then": then}
            result = bs.solve(General(**document), workers=1)
            assert_right(result, best)
            reached = sum(result.terms[term] * weight for term, weight in ranks.items())
            assert reached == pytest.approx(
                optimum(General(**document | {"objective": ranks})), abs=0.1
            ), seed


@pytest.mark.parametrize("jobs", [8, 60])
def test_by_default_a_week_with_time_to_spare_fills_its_ovens_and_ends_early(jobs):
    stages = [{"id": "Oven", "kind": "oven", "capacity": 4}, {"id": "Check"}]
    steps = [{"stage": "Oven", "time": 10}, {"stage": "Check", "time": 1}]
    rows = [{"release": 3 * k, "due": 1000, "steps": steps} for k in range(jobs)]
    result = bs.solve(General(stages=stages, jobs=rows, objective="weighted_tardiness"), workers=1)
    assert (result.status, result.terms["oven_time"]) == ("optimal", 10 * jobs / 4)
    ends = {(row.job, row.step): row.end for row in result.schedule}
    assert np.max([end - ends[job, 1] for (job, _), end in ends.items()]) <= 4


def test_jobs_keep_their_order_where_a_max_wait_ties_their_runs():
    ledger = Ledger(random_rules(339))
    dispatch.run(ledger.shop, ledger.search)
    assert ledger.result("dispatch").status == "feasible"


def test_by_default_an_equally_good_plan_stays_as_it_was():
    shop = bs.generate("general", jobs=30, stages=2, objective="tardy_jobs")
    jobs = [job.model_dump() | {"due": 10_000} for job in shop.jobs]
    first = bs.solve(
        General(**shop.to_dict() | {"jobs": jobs, "objective": "weighted_completion"}), "dispatch"
    )
    names = [[machine.id for machine in stage.equipped()] for stage in shop.stages]
    previous = [
        {
            "job": row.job,
            "step": row.step,
            "machine": names[row.stage - 1][row.machine - 1],
            "start": row.start + 5,
        }
        for row in first.schedule
    ]
    again = bs.solve(General(**shop.to_dict() | {"jobs": jobs, "previous": previous}), workers=1)
    assert (again.objective, again.terms["moved"], again.warnings) == (0, 0, ())


def test_pieces_that_already_hold_more_than_there_is_are_a_conflict_in_a_shop_of_any_size():
    steps = [{"stage": name, "time": 2, "holds": {"rack": 1}} for name in ("X", "Y")]
    past = [
        {"job": f"J{k + 1}", "step": 1, "machine": "X 1", "start": 2 * k, "end": 2 * k + 2}
        for k in range(3)
    ]
    racks = [{"id": "rack", "amount": 2}]
    shop = General(
        stages=[{"id": "X"}, {"id": "Y"}],
        jobs=[{"steps": steps}] * 300,
        now=6,
        fixed=past,
        resources=racks,
    )
    (rule,) = bs.solve(shop, workers=1).conflict
    assert (
        str(rule)
        == "The amount of rack is only 2, and the work that has begun already takes more. Raise it."
    )


def test_a_resource_that_cannot_bind_is_no_feature():
    crew = [{"id": "crew", "amount": [[0, 3], [5, 2]]}]
    for machines, binds in (2, False), (3, True):
        shop = one_machine(
            [{"time": 1}], stage={"machines": machines, "needs": {"crew": 1}}, resources=crew
        )
        assert ("machine.needs" in Shop.of(shop).features) == binds


def test_amounts_and_the_tariff_still_hold_where_an_added_constraint_moves_the_horizon():
    stage = {"machines": 2, "needs": {"crew": 1}, "power": 1}
    rest = {"resources": [{"id": "crew", "amount": [[0, 2], [3, 1]]}], "tariff": [[0, 1], [2, 4]]}
    shop = one_machine(
        [{"time": 2}] * 2, stage=stage, objective={"makespan": 1, "energy_cost": 1}, **rest
    )
    model = bs.build(shop, "cp-sat")
    far = 3 * model.horizon
    for start in model.start.values():
        model.add(start >= far)
    result = bs.solve(shop, model=model, workers=1)
    assert result.objective == far / model.scale + 4 + 16
    assert at_most(result.lower_bound, result.objective)
