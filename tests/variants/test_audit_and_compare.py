"""Auditing a variant and a model of it, and comparing heuristics under one."""

import math
from dataclasses import replace
from itertools import combinations, pairwise

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import batchshop as bs
from batchshop.validation.audit.scaling import stretched
from batchshop.validation.compare import Comparison, _entry
from batchshop.validation.sources import simpler
from tests.cases import near

SHOP = bs.LimitedWait(
    capacity=3,
    batch_time=4,
    jobs=[
        {"id": name, "time": time, "data": {"time": 2}}
        for name, time in zip("ABC", (1, 3, 2), strict=True)
    ],
)


class Cooling(bs.Variant):
    """A job cools between its steps: for `cools` by the rows, and for `needs` by `violations`."""

    def __init__(self, cools=2, needs=2):
        self.cools, self.needs = cools, needs

    def constrain(self, model, instance):
        @model.Constraint(model.jobs)
        def cooled(m, job):
            return m.start[job, 2] >= m.end[job, 1] + self.cools

    def violations(self, instance, schedule):
        leaves = {row.job: row.end for row in schedule if row.stage == 1}
        for row in schedule:
            if row.stage == 2 and row.start < leaves[row.job] + self.needs - 1e-6:
                yield f"{row.job} is still hot"


class Rest(bs.Variant):
    """The machine rests for 1 between jobs. Without a `big_m`, the rows are a disjunction."""

    def __init__(self, big_m=None):
        self.big_m = big_m

    def constrain(self, model, instance):
        pairs = list(combinations(model.jobs, 2))

        def rest(a, b):
            return model.start[b, 2] - model.end[a, 2]

        if self.big_m is None:
            model.rests = Disjunction(
                pairs, rule=lambda _, a, b: [[rest(a, b) >= 1], [rest(b, a) >= 1]]
            )
            return
        model.first, model.rests = pyo.Var(pairs, domain=pyo.Binary), pyo.ConstraintList()
        for a, b in pairs:
            model.rests.add(rest(a, b) >= 1 - self.big_m * (1 - model.first[a, b]))
            model.rests.add(rest(b, a) >= 1 - self.big_m * model.first[a, b])

    def violations(self, instance, schedule):
        for before, after in pairwise(schedule.sequences(2)[1]):
            if after.start < before.end + 1 - 1e-6:
                yield f"no rest before {after.job}"


class Fee(bs.Variant):
    """Each job done after `free` pays for the time since. The method forgets all beyond `most`."""

    def __init__(self, free=0, most=math.inf, rebate=0):
        self.free, self.most, self.rebate = free, most, rebate

    def constrain(self, model, instance):
        model.over = pyo.Var(model.jobs, domain=pyo.NonNegativeReals)
        model.owes = pyo.Constraint(
            model.jobs, rule=lambda m, j: m.over[j] >= m.done[j] - self.free
        )
        return sum(model.over.values()) - self.rebate

    def cost(self, instance, schedule):
        ends = (row.end for row in schedule if row.stage == 2)
        return sum(min(max(end - self.free, 0), self.most) for end in ends) - self.rebate


def student(shop, cools=2):
    """It is right as long as all jobs fit into one batch."""
    model = pyo.ConcreteModel()
    model.makespan = pyo.Var(
        bounds=(shop.batch_time + cools + sum(j.time for j in shop.jobs), None)
    )
    model.objective = pyo.Objective(expr=model.makespan)
    return model


def test_a_model_is_judged_against_the_twisted_optimum():
    assert bs.audit(Cooling().of(SHOP), student, instances=1, scaled=False).passed
    report = bs.audit(SHOP, lambda shop: student(shop, cools=0), variant=Cooling(), instances=1)
    assert (report.verdict, report.instance.job_count) == ("too loose", 1)
    assert report.optimum - report.model_value == 2
    assert bs.solve(report.instance).objective == report.optimum


def test_smaller_and_stretched_shops_keep_their_variants_and_data():
    shop = Cooling(7, 7).of(SHOP)
    for other in (*simpler(shop), stretched(shop, 10)):
        assert other.variants[0].variant.cools == other.variants[0].parameters["cools"] == 7
        assert all(job.data == {"time": 2} for job in other.jobs)


@pytest.mark.parametrize(
    ("variant", "words", "jobs"),
    [
        (Cooling(2, 2.5), "is still hot", 1),
        (Cooling(3, 2), "cooled", 1),
        (Fee(most=14), "by the method cost", 1),  # no optimum shows it
        (Rest(big_m=12), "rests", 2),
    ],
)
def test_a_disagreement_comes_with_a_small_shop_and_its_schedule(variant, words, jobs):
    report = bs.audit(variant.of(SHOP), instances=8)
    assert (report.verdict, report.passed) == ("disagreement", False)
    assert report.instance.job_count <= jobs
    assert bs.check(report.instance.without_variants(), report.schedule) == []
    if violations := bs.check(report.instance, report.schedule):
        assert violations[-1].rule == "disagreement"
    else:
        assert "disagree" in bs.evaluate(report.instance, report.schedule).warnings[0]
    for text in (str(report), report._repr_markdown_()):
        assert words in text
        assert "he schedule:" in text


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        lambda wrong: bs.audit(wrong, instances=5),
        lambda wrong: bs.audit(None, variant=wrong, instances=5),
        lambda wrong: bs.audit(SHOP, wrong),
        lambda wrong: bs.audit(wrong.of(SHOP), bs.build),
        lambda wrong: bs.audit(lambda seed: SHOP, variant=[Fee(), wrong], instances=2),
        lambda wrong: bs.audit("families", None, variant=wrong, instances=5),
    ],
)
def test_each_way_to_give_a_variant_finds_its_fault(call):
    assert call(Cooling(2, 3)).verdict == "disagreement"


@pytest.mark.slow
def test_right_variants_and_our_own_model_of_them_pass():
    both = [Rest(), Fee(5, rebate=100)]
    report = bs.audit("limited-wait", bs.build, variant=both, instances=3, most_jobs=3)
    assert (report.verdict, report.tested) == ("passed", 3)
    assert report.schedules > 15
    assert f"agrees with itself on {report.schedules} schedules" in str(report)


@pytest.mark.slow
def test_a_hard_coded_big_m_in_a_variant_is_caught_by_scaling():
    shops = [Rest(big_m=1000).of(SHOP)]
    passed = bs.audit(shops, instances=2, scaled=False)
    assert str(passed).startswith("passed: the variant agrees with itself on")
    report = bs.audit(shops, instances=2)
    assert (report.verdict, report.scale > 100) == ("disagreement", True)


@pytest.mark.parametrize("build", [None, bs.build])
def test_an_error_in_a_variant_is_a_verdict_with_its_line(build):
    report = bs.audit(Cooling("two").of(SHOP), build)
    assert (report.verdict, report.instance.job_count) == ("error", 1)
    assert report.line.endswith("return m.start[job, 2] >= m.end[job, 1] + self.cools")
    assert report.error.startswith("Cooling.constrain: TypeError")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((SHOP,), "build: should be a function"),
        ((bs.Variant().of(SHOP),), "nothing to compare the rows of Variant with"),
        ((SHOP, Cooling), r"should be Cooling\(\), and not the class"),
        ((None, student), "problem: should be a problem's name"),
        ((bs.from_dict(Cooling().of(SHOP).to_dict()), student), "not loaded"),
    ],
)
def test_an_audit_with_nothing_to_compare_is_refused(arguments, words):
    with pytest.raises(bs.InputError, match=words):
        bs.audit(*arguments)


def forgetful(shop):
    return bs.schedule_from_order(shop.without_variants(), shop.jobs)


def late_by(delay):
    def heuristic(shop):
        return [
            row._replace(start=row.start + delay, end=row.end + delay) if row.stage == 2 else row
            for row in forgetful(shop)
        ]

    return heuristic


def test_a_heuristic_that_forgets_the_twist_is_invalid_and_another_keeps_its_times():
    own = {"forgetful": forgetful, "idle": late_by(5)}
    table = bs.compare(Fee(rebate=100).of(Cooling().of(SHOP)), own, workers=1, time_limit=10)
    assert "cooled[A]" in table["forgetful"].error
    assert table.best.objective == 12 + (7 + 9 + 12) - 100
    assert table["idle"].objective == 15 + (10 + 12 + 15) - 100
    assert table.results["idle"].cost == (10 + 12 + 15) - 100
    assert table["idle"].least_gap == table["idle"].most_gap == near(12 / 60)
    assert "12 (absolute)" in str(table)
    assert [row.name for row in table.rows if row.error] == ["forgetful"]


@pytest.mark.parametrize("variant", [Fee(most=50), Cooling(2, 2)])
def test_a_disagreement_on_any_heuristics_schedule_leaves_the_optimum_unproven(variant):
    table = bs.compare(
        variant.of(SHOP), {"good": late_by(2), "poor": late_by(60)}, methods=[], time_limit=10
    )
    disagrees = isinstance(variant, Fee)
    assert (table.best.status != "optimal", "disagree" in str(table)) == (disagrees, disagrees)
    assert "inf" not in str(table)


def test_a_method_that_takes_no_variant_is_refused():
    with pytest.raises(bs.InputError, match="paper-milp takes no variant"):
        bs.compare(Cooling().of(SHOP), methods=["paper-milp"])


@pytest.mark.parametrize(
    ("value", "upper", "lower", "gaps", "text"),
    [
        (-5, -10, -20, (0.5, 0.75), "5 to 15 (absolute)"),
        (5, -1, -100, (1.05, 6), "6 to 105 (absolute)"),
        (5, 1, -100, (1.05, None), "4 to 105 (absolute)"),
        (-5, -10, -math.inf, (0.5, 1), "5 or more (absolute)"),
        (12, 10, -math.inf, (0.2, None), "2 or more (absolute)"),
    ],
)
def test_a_range_of_gaps_holds_the_true_one_below_zero_too(value, upper, lower, gaps, text):
    given = bs.evaluate(SHOP, forgetful(SHOP))
    best = replace(given, status="feasible", objective=upper, lower_bound=lower, bounds={})
    row = _entry("mine", replace(given, objective=value, bounds={}), best)
    assert (row.least_gap, row.most_gap) == pytest.approx(gaps)
    shown = str(Comparison((row,), best, {}))
    assert text in shown
    assert "inf" not in shown
