import math

import pyomo.environ as pyo
import pytest

import batchshop as bs
from tests.cases import every_problem, near
from tests.exhaustive import optimum


def as_listed(instance):
    return bs.schedule_from_order(instance, instance.rows)


def test_compare_tells_a_weak_heuristic_from_a_weak_bound():
    table = bs.compare(bs.example("serial-batch"), {"mine": as_listed}, methods=["johnson"])
    assert [row.name for row in table.rows] == ["johnson", "mine"]
    row = table["johnson"]
    assert (row.objective, row.analytic_gap) == (94, near(6 / 88))
    assert row.least_gap == row.most_gap == near(2 / 92)
    assert "92, proven" in str(table)


def test_a_function_that_fails_is_reported_in_its_row():
    own = {
        "raises": lambda instance: 1 / 0,
        "invalid": lambda instance: as_listed(instance)[1:],
        "nothing": lambda instance: None,
        "gbds": as_listed,
    }
    table = bs.compare(bs.example("families"), own, methods=["gbds"])
    assert "ZeroDivisionError" in table["raises"].error
    assert "missing from the schedule" in table["invalid"].error
    assert "NoneType" in table["nothing"].error
    assert table["gbds (yours)"].objective > table["gbds"].objective


def test_an_unproven_optimum_gives_a_range():
    table = bs.compare(
        bs.generate("parallel-batch", jobs=60), {"mine": as_listed}, methods=[], time_limit=0.3
    )
    assert 0 < table["mine"].least_gap < table["mine"].most_gap
    assert "not proven" in str(table)


@pytest.mark.parametrize("problem", ["limited-wait", "families", "parallel-batch"])
def test_batches_become_a_schedule(problem):
    instance = bs.example(problem)
    ids = [job.id for job in instance.jobs]
    schedule = bs.schedule_from_batches(instance, [[name] for name in ids])
    assert bs.check(instance, schedule) == []
    assert len(schedule.batches(1)) == len(ids)
    for batches, words in (([ids], "batch 1"), ([ids[:1]], "not listed"), ([ids, ids], "twice")):
        with pytest.raises(bs.InputError, match=words):
            bs.schedule_from_batches(instance, batches)


@every_problem
@pytest.mark.slow
def test_our_models_pass_the_audit(problem):
    report = bs.audit(problem, bs.build, instances=12, most_jobs=3)
    assert (report.passed, report.tested) == (True, 12)


def test_a_missing_rule_is_too_loose_on_the_smallest_instance():
    def build(instance):
        model = bs.build(instance, "paper-milp")
        model.wait_is_limited.deactivate()
        return model

    report = bs.audit("limited-wait", build)
    assert (report.verdict, report.instance.job_count) == ("too loose", 2)
    assert report.model_value < report.optimum == optimum(report.instance)
    assert bs.evaluate(report.instance, report.schedule).objective == report.optimum
    assert "an optimal schedule" in str(report)


def test_a_small_big_m_is_too_tight():
    def build(instance):
        model = bs.build(instance, "paper-milp")
        model.horizon.set_value(10)
        return model

    report = bs.audit("families", build)
    assert (report.verdict, report.instance.job_count) == ("too tight", 2)
    assert report.model_value > report.optimum


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_an_unbounded_model_is_too_loose(domain):
    def build(instance):
        model = pyo.ConcreteModel()
        model.makespan = pyo.Var(domain=domain)
        model.objective = pyo.Objective(expr=model.makespan)
        return model

    assert bs.audit("serial-batch", build).model_value == -math.inf


def test_a_build_that_raises_is_reported_with_its_instance():
    report = bs.audit("families", lambda instance: instance.nonesuch)
    assert (report.verdict, report.instance.job_count) == ("error", 1)
    assert "nonesuch" in str(report)
