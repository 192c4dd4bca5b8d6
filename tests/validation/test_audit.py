"""Marking a student's model of one oven, with sizes and a makespan."""

import math
import random
from functools import partial

import pyomo.environ as pyo
import pytest

import batchshop as bs
from batchshop.validation.audit.scaling import stretched, stretched_schedule
from tests.cases import PROBLEMS, near


def oven(*jobs, **more):
    rows = [{"size": size, "steps": [{"stage": "O", "time": time}], **more} for size, time in jobs]
    return bs.General(stages=[{"id": "O", "kind": "oven", "capacity": 4}], jobs=rows)


def random_oven(seed):
    rng = random.Random(seed)
    return oven(*((rng.randint(1, 3), rng.randint(1, 9)) for _ in range(3)))


SHOP = oven((3, 5), (2, 7), (2, 4))


def student(shop, big_m=None, fits=True, lengths=pyo.NonNegativeReals):
    time = {job.id: job.steps[0].time for job in shop.jobs}
    m, runs = pyo.ConcreteModel(), range(len(time))
    m.x, m.length = pyo.Var(list(time), runs, domain=pyo.Binary), pyo.Var(runs, domain=lengths)
    m.objective, m.rows = pyo.Objective(expr=sum(m.length.values())), pyo.ConstraintList()
    for j in time:
        m.rows.add(sum(m.x[j, b] for b in runs) == 1)
        for b in runs:
            m.rows.add(m.length[b] >= time[j] - (big_m or sum(time.values()) + 1) * (1 - m.x[j, b]))
    for b in runs if fits else ():
        m.rows.add(sum(job.size * m.x[job.id, b] for job in shop.jobs) <= shop.stages[0].capacity)
    return m


@pytest.mark.parametrize(
    ("source", "tested"),
    [(SHOP, 1), ([SHOP, oven((1, 2))], 2), (iter([SHOP]), 1), (random_oven, 3)],
    ids=["instance", "list", "iterator", "function"],
)
def test_a_right_model_passes_on_the_shops_that_it_was_meant_for(source, tested):
    report = bs.audit(source, student, instances=3, scaled=False)
    assert (report.verdict, report.tested, report.scale) == ("passed", tested, 1)


def test_a_function_gets_consecutive_seeds():
    seeds = []
    bs.audit(lambda seed: seeds.append(seed) or SHOP, student, instances=2, seed=7, scaled=False)
    assert seeds == [7, 8]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ([], "is empty"),
        ([SHOP, "families"], r"problem\[1\]: should be an instance, not str"),
        (lambda seed: None, r"problem\(0\): should be an instance, not NoneType"),
        (SHOP.to_dict(), "a list of instances .* not dict"),
        ("familys", "Did you mean 'families'"),
    ],
)
def test_what_gives_no_instances_is_refused(source, words):
    with pytest.raises(bs.InputError, match=words):
        bs.audit(source, student)


def test_too_loose_shows_the_students_solution_on_the_students_numbers():
    report = bs.audit(SHOP, partial(student, fits=False))
    assert (report.verdict, report.instance.job_count) == ("too loose", 2)
    assert set(report.instance.jobs) < set(SHOP.jobs)
    (run,) = {name[-2] for name in report.solution}
    together = {f"x[{job.id},{run}]": 1 for job in report.instance.jobs}
    assert report.solution == together | {f"length[{run}]": report.model_value}
    for text in (str(report), report._repr_markdown_()):
        assert f"x[J1,{run}]=1" in text
        assert "n optimal schedule" in text


def test_a_solution_of_a_shop_with_no_schedule_is_too_loose():
    report = bs.audit(oven((3, 5), (3, 5), deadline=6), student)
    assert (report.verdict, report.model_value, report.optimum) == ("too loose", 10, math.inf)
    assert "the shop has no schedule" in str(report)


def test_an_error_shows_the_students_line_and_not_pyomos(caplog):
    def build(shop):
        m = student(shop)

        @m.Constraint([0])
        def mistaken(m, b):
            return m.x["nobody", b] == 1

        return m

    report = bs.audit(SHOP, build)
    line = build.__code__.co_firstlineno + 5
    assert report.line.splitlines() == [
        f"test_audit.py, line {line}, in mistaken:",
        '    return m.x["nobody", b] == 1',
    ]
    assert "KeyError" in report.error
    assert report.line in str(report)
    assert not caplog.records


@pytest.mark.parametrize(("big_m", "scale"), [(100, 100), (10**6, 10**6)])
def test_a_hard_coded_big_m_is_caught_by_scaling(big_m, scale):
    build = partial(student, big_m=big_m)
    assert bs.audit(SHOP, build, scaled=False).passed
    report = bs.audit(SHOP, build)
    assert (report.verdict, report.scale, report.optimum) == ("too tight", scale, 12 * scale)
    assert bs.evaluate(report.instance, report.schedule).objective == report.optimum
    assert "hard-coded big-M" in str(report)


@pytest.mark.parametrize("lengths", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
def test_a_big_m_from_the_data_passes_at_every_scale(lengths):
    report = bs.audit(SHOP, partial(student, lengths=lengths))
    assert (report.verdict, report.scale) == ("passed", 10**6)


def test_a_generous_big_m_from_the_data_is_not_scaled_beyond_a_solver():
    def build(shop):
        return student(shop, big_m=sum(job.steps[0].time for job in shop.jobs) ** 3)

    report = bs.audit(SHOP, build)
    assert (report.verdict, report.scale) == ("passed", 100)


def test_a_model_that_grows_with_the_times_is_not_built_ever_larger():
    horizons = []

    def by_period(shop):
        m = student(shop)
        horizons.append(int(sum(job.steps[0].time for job in shop.jobs)))
        m.busy = pyo.Var(range(horizons[-1]), domain=pyo.Binary)
        m.rows.add(sum(m.busy.values()) == sum(m.length.values()))
        return m

    report = bs.audit(SHOP, by_period)
    assert (report.verdict, report.scale, max(horizons)) == ("passed", 1, 32)


def test_stretching_reaches_every_time_and_nothing_else():
    step = {"stage": "O", "time": {"O 1": 2}, "max_time": 3, "holds": {"time": 1}}
    later = {"stage": "L", "time": 1, "lot_time": 1, "min_wait": 1, "max_wait": 4}

    def shop(k):
        hours = [[k, 50 * k], [60 * k, None]]
        steps = [
            step | {"time": {"O 1": 2 * k}, "max_time": 3 * k},
            later | {"time": k, "lot_time": k, "min_wait": k, "max_wait": 4 * k},
        ]
        return bs.General(
            stages=[
                {"id": "O", "kind": "oven", "capacity": 4, "machines": [{"open": hours}]},
                {"id": "L", "kind": "lot", "staffed": hours, "setup_time": k, "setup_cost": 2},
            ],
            jobs=[{"steps": steps, "size": 2, "release": k, "due": 9 * k, "deadline": 20 * k}],
            resources=[{"id": "time", "amount": [[0, 1], [5 * k, 2]]}],
            tariff=[[0, 3], [7 * k, 4]],
            now=k,
            fixed=[{"job": "J1", "step": 1, "machine": "O 1", "start": 2 * k}],
        )

    assert stretched(shop(1), 10) == shop(10)


@pytest.mark.parametrize("problem", [name for name in PROBLEMS if name != "general"])
def test_a_stretched_schedule_suits_the_stretched_instance(problem):
    instance = bs.example(problem)
    schedule = bs.schedule_from_order(instance, instance.rows)
    longer = bs.evaluate(stretched(instance, 1000), stretched_schedule(schedule, 1000))
    assert longer.objective == near(1000 * bs.evaluate(instance, schedule).objective)
