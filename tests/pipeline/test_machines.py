"""Each machine's figures, and what a plan says first."""

from dataclasses import replace

import pytest

import batchshop as bs
from batchshop.presentation.highlights import how_good
from batchshop.presentation.listings import roughly
from batchshop.presentation.summary import chart_of
from batchshop.report.page import page
from tests import plans
from tests.report.test_further_rules import plan
from tests.rules_cases import random_rules
from tests.timed_exhaustive import best_schedule


def test_a_machines_hours_leave_out_the_time_that_it_is_closed():
    big, small, grind = plans.plan().machines
    assert big.to_dict() == {
        **{"stage": "Furnace", "machine": "Big", "runs": 2, "available": 9.5, "busy": 7.5},
        **{"busy_share": pytest.approx(7.5 / 9.5), "setups": 1, "setup_time": 0.5},
        **{"mean_fill": 0.65, "queue": 8.5 / 4, "energy": 0, "energy_cost": 0},
    }
    assert (small.runs, small.available, small.busy, small.mean_fill) == (0, 12.5, 0, None)
    assert (grind.busy_share, grind.mean_fill, grind.queue) == (3 / 12.5, None, 0)


def test_hours_count_from_now_with_nights_that_a_run_fills_and_without_pauses():
    furnace, grind = sorted(plan().machines, key=lambda each: each.stage)
    assert (furnace.busy, furnace.available) == (3 + 4, 6 + 2 + 5)
    assert (furnace.energy, furnace.energy_cost) == (8, 16)
    assert (grind.busy, grind.available, grind.queue) == (8, 6 + 5, (0 + 15) / 2)


def test_a_machine_that_is_seldom_open_is_no_bottleneck():
    stages = [{"id": "saw", "machines": [{"open": [[0, 1]]}, {}]}, {"id": "mill"}]
    work = {"A": ("saw", 1), "B": ("mill", 9)}
    jobs = [{"id": n, "steps": [{"stage": s, "time": t}]} for n, (s, t) in work.items()]
    rows = [("A", 1, 0, 1), ("B", 2, 1, 10)]
    rows = [dict(zip(("job", "stage", "start", "end"), r, strict=True), machine=1) for r in rows]
    machines = bs.evaluate(bs.General(stages=stages, jobs=jobs), rows).machines
    assert [(m.machine, m.busy_share) for m in machines] == [
        ("mill 1", 0.9),
        ("saw 1", 1),
        ("saw 2", 0),
    ]


@pytest.mark.parametrize("seed", range(40))
def test_the_machines_add_up_to_the_terms(seed):
    if best := best_schedule(instance := random_rules(seed)):
        result = bs.evaluate(instance, best[1])
        assert len(result.machines) == sum(stage.machine_count for stage in instance.stages)
        assert all(0 <= each.busy_share <= 1 and each.queue >= 0 for each in result.machines)
        for term in ("setup_time", "energy_cost"):
            assert sum(row[term] for row in result.to_dict()["machines"]) == best[0][term]


def test_without_a_schedule_there_are_no_figures():
    assert plans.no_plan().machines == ()


@pytest.mark.parametrize(
    ("status", "bound", "said"),
    [
        ("optimal", 5, "No plan is better: 5 (weighted_tardiness) is proven"),
        ("feasible", 4, "at most 25.00% above the best: no plan is below 4."),
        ("feasible", 2.5, "at most 100.00% above the best"),
        ("feasible", 2, "no plan is below 2; where the best lies between them is not known."),
        ("feasible", 0, "no plan is below 0; where"),
    ],
)
def test_one_sentence_says_how_good_the_plan_is(status, bound, said):
    assert said in how_good(replace(plans.plan(), status=status, lower_bound=bound))


def test_a_wide_gap_is_shown_as_no_percentage():
    result = replace(plans.plan(), status="feasible", lower_bound=2, bounds={"some": 2})
    for shown in (str(result), page(result), chart_of(result).subtitle):
        assert "no plan is below 2" in shown
        assert "150.00%" not in shown
    assert result.to_dict()["gap"] == 1.5


@pytest.mark.parametrize(
    ("unit", "length", "said"),
    [
        ("min", 7685, "5 d 8 h"),
        ("h", 48, "2 d"),
        ("min", 1530, "25.5 h"),
        ("min", 90, "90 min"),
        ("s", 9000, "2.5 h"),
        ("d", 1 / 3, "0.333 d"),
    ],
)
def test_a_long_time_is_said_in_hours_or_days(unit, length, said):
    assert roughly(plans.shop(unit=unit), length) == said
