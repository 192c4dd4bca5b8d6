"""The further rules in the chart, the page, the description and the saved files."""

import json
from dataclasses import replace

import openpyxl
import pytest

import batchshop as bs
from batchshop.plots.gantt import picture
from batchshop.presentation.descriptions import shop_lines
from batchshop.presentation.summary import chart_of, schedule_text
from batchshop.report.page import page
from batchshop.schedules.conflict import ConflictingRule
from tests import plans
from tests.files.helpers import quietly
from tests.rules_cases import random_rules
from tests.timed_exhaustive import best_schedule

SHIFTS = [[0, 8], [24, 32]]
ROWS = [  # job, step, stage, machine, batch, start, end
    ("A", 1, 1, 1, "1", -1, 5),
    ("B", 1, 1, 1, "2", 6, 10),
    ("A", 2, 2, 1, None, 5, 25),
    ("B", 2, 2, 1, None, 25, 29),
]


def plan(**changes):
    furnace = {"id": "furnace", "kind": "oven", "capacity": 2, "limits": {"area": 5}, "power": 2}
    grind = {"id": "grind", "kind": "lot", "unstaffed": "pause", "needs": {"crew": 1}}
    route = [
        {"stage": "furnace", "time": 4, "holds": {"rack": 1}},
        {"stage": "grind", "time": 3, "lot_time": 1},
    ]
    document = {
        "origin": "2026-03-02T06:00",
        "unit": "h",
        "stages": [
            furnace | {"staffed": SHIFTS, "open": [[0, 12], [20, None]]},
            grind | {"staffed": SHIFTS},
        ],
        "jobs": [{"id": name, "measures": {"area": 3}, "steps": route} for name in "AB"],
        "resources": [{"id": "rack", "amount": [[0, 1], [8, 2]]}, {"id": "crew", "amount": 1}],
        "tariff": [[0, 3], [8, 1]],
        "now": 2,
        "fixed": [
            {"job": "A", "step": 1, "machine": "furnace 1", "start": -1, "end": 5},
            {"job": "B", "step": 1, "machine": "furnace 1", "start": 6},
        ],
        "then": ["energy_cost"],
    }
    keys = ("job", "step", "stage", "machine", "batch", "start", "end")
    rows = [dict(zip(keys, row, strict=True)) for row in ROWS]
    return bs.evaluate(bs.General(**document | changes), rows)


def spans(chart, lane, style):
    return [(bar.start, bar.end) for bar in chart.bars if (bar.lane, bar.style) == (lane, style)]


def test_the_chart_shows_unstaffed_hours_pauses_and_fixed_runs():
    chart = chart_of(plan())
    assert (chart.start, chart.now, chart.end) == (-1, 2, 29)
    assert spans(chart, "furnace", "closed") == [(12, 20)]
    assert spans(chart, "furnace", "unstaffed") == [(8, 12), (20, 24)]
    assert spans(chart, "furnace", "history") == [(-1, 5)]
    assert spans(chart, "furnace", "pinned") == [(6, 10)]
    assert spans(chart, "grind", "solid") == [(5, 8), (24, 25), (25, 29)]
    assert spans(chart, "grind", "line") == [(8, 24)]


def test_the_chart_sets_use_against_amount_and_shows_the_tariff():
    chart = chart_of(plan())
    assert chart.lanes[2:] == ["rack (0 to 2)", "crew (0 to 1)", "tariff (0 to 3)"]
    about = [(b.start, b.end, b.details.split("\n")[0]) for b in chart.bars if "rack" in b.lane]
    assert about[-4:] == [
        (6, 8, "rack: 1 of 1 in use"),
        (8, 10, "rack: 1 of 2 in use"),
        (-1, 8, "rack: the amount is 1"),
        (8, 29, "rack: the amount is 2"),
    ]
    prices = [(bar.start, bar.end, bar.high) for bar in chart.bars if "tariff" in bar.lane]
    assert prices == [(0, 8, 1), (8, 29, 1 / 3)]


def test_of_many_resources_the_busiest_are_shown():
    idle = [{"id": f"tool {number}", "amount": 1} for number in range(300)]
    chart = chart_of(plan(resources=[*idle, *plan().instance.to_dict()["resources"]]))
    assert chart.lanes[6:] == ["rack (0 to 2)", "crew (0 to 1)", "tariff (0 to 3)"]
    assert chart.keys[-1].label == "the 6 busiest of 302 resources"


def test_a_legend_has_only_what_is_shown():
    further = {"unstaffed", "the run pauses", "history", "pinned", "now", "all in use", "amount"}
    legend = picture(chart_of(plan())).axes[-1].get_legend()
    assert further <= {text.get_text() for text in legend.get_texts()}
    assert not further & {key.label for key in chart_of(plans.plan()).keys}


@pytest.mark.parametrize("seed", range(30))
def test_any_mix_of_rules_is_shown_within_the_chart(seed):
    instance = random_rules(seed)
    assert all(shop_lines(instance))
    if best := best_schedule(instance):
        result = bs.evaluate(instance, best[1])
        chart = chart_of(result)
        assert all(chart.start <= bar.start <= bar.end <= chart.end for bar in chart.bars)
        assert all(0 <= bar.low <= bar.high <= 1 + 1e-9 for bar in chart.bars)
        assert ("<td>history</td>" in page(result)) == bool(instance.history)


def test_the_description_states_each_rule():
    assert shop_lines(plan().instance) == [
        "2 jobs; measures area 3",
        "furnace: 1 oven of capacity 2; open 160 h in the first week; staffed 16 h in the first "
        "week, and otherwise runs go on; limits area 5; a piece holds rack 1; power 2; "
        "in all a load of 2, and 8 h if no run is shared",
        "grind: 1 machine; a job's pieces run as one lot; staffed 16 h in the first week, and "
        "otherwise runs pause; a run needs crew 1; lot_time 1 h; in all 8 h of work",
        "resources: rack 1 to 2, crew 1; tariff 1 to 3",
        "now is Mon 2026-03-02 08:00; 1 step of history; 1 pinned step",
        "time 0 is Mon 2026-03-02 06:00; times are in h; minimise makespan; then energy_cost",
        "in three fields: F2 | p-batch, s-batch, measures, avail, res, fixed | Cmax",
    ]


def test_history_that_is_over_is_printed_last():
    result = plan(now=5)
    assert "history" in schedule_text(result.instance, result.schedule).splitlines()[-1]


def test_the_plan_workbook_marks_runs_and_reads_back(tmp_path):
    result, path = plan(), tmp_path / "plan.xlsx"
    bs.write(result, path)
    book = openpyxl.load_workbook(path)
    runs = {name: cells for name, *cells in zip(*book["runs"].values, strict=True)}
    assert runs["fixed"] == ["history", "pinned", None, None]
    assert (runs["works (h)"][2], runs["pauses (h)"][2]) == (4, 16)
    assert runs["measures"][0] == "area 3 of 5"
    assert ("energy_cost", 16) in book["summary"].values
    assert bs.evaluate(result.instance, bs.read_schedule(path)).terms == result.terms


def test_conflicts_of_the_further_rules_are_shown_and_saved(tmp_path):
    conflict = (
        ConflictingRule("staffed", "nobody is there", stage=2, machine=1),
        ConflictingRule("resource", "too few racks", resource="rack"),
        ConflictingRule("fixed", "B is pinned", job="B", step=1),
    )
    result = replace(plan(), status="infeasible", objective=None, schedule=None, conflict=conflict)
    for ending in ("xlsx", "json"):
        bs.write(result, tmp_path / f"none.{ending}")
    summary = str(list(openpyxl.load_workbook(tmp_path / "none.xlsx")["summary"].values))
    for shown in (str(result), page(result), summary):
        assert all(rule.message in shown for rule in conflict)
    saved = json.loads((tmp_path / "none.json").read_text())["conflict"]
    assert saved[1] == {"rule": "resource", "resource": "rack", "message": "too few racks"}


def test_a_workbook_holds_the_rules_that_one_table_would_lose(tmp_path):
    instance = plan().instance
    with pytest.raises(bs.InputError, match=r"staffed hours.*tariff.*Save it as \.xlsx or \.json"):
        bs.write(instance, tmp_path / "shop.csv")
    assert not list(tmp_path.iterdir())
    bs.write(instance, tmp_path / "shop.xlsx")
    assert quietly(tmp_path / "shop.xlsx") == instance


@pytest.mark.filterwarnings("error:.*is not used")
def test_a_workbook_holds_the_terms_that_gain_from_a_delay(tmp_path):
    instance = plans.shop(objective={"weighted_earliness": 2, "moved": 1})
    bs.write(instance, tmp_path / "shop.xlsx")
    assert bs.read(tmp_path / "shop.xlsx").objective == instance.objective


@pytest.mark.parametrize("seed", range(5))
def test_a_random_shop_with_every_further_rule_has_a_schedule(seed):
    names = "pauses resources measures lot_times after energy begun setups windows counts routes"
    instance = bs.generate("general", seed, jobs=12, stages=3, **dict.fromkeys(names.split(), True))
    assert bs.solve(instance, method="dispatch").schedule is not None
