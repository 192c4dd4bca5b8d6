"""Files that releases have saved open whole. `data/format-1` is never regenerated."""

import json

import pytest

import batchshop as bs
from tests.cases import ROOT, every_problem, near

STORED = ROOT / "tests" / "data" / "format-1"


@every_problem
@pytest.mark.parametrize("ending", ["json", "csv", "xlsx"])
def test_a_papers_instance_and_its_result_still_open(problem, ending):
    instance = bs.read(STORED / f"{problem}.{ending}")
    result = bs.evaluate(instance, bs.read_schedule(STORED / f"{problem}-result.{ending}"))
    assert result.objective == near(bs.solve(instance).objective)


@pytest.mark.filterwarnings("ignore::batchshop.InputNotice")
@pytest.mark.parametrize(
    ("name", "source", "plan", "objective"),
    [
        ("general", "general.json", "general-result.json", 33.5),
        ("general", "general.json", "general-result.csv", 33.5),
        ("general", "general.xlsx", "general-result.xlsx", 33.5),
        ("general-template", "general-template.xlsx", "general-template-result.xlsx", 24),
        ("general-week", "general-week", "general-week-result.xlsx", 38),
        ("further-rules", "further-rules.json", "further-rules-result.json", 836.2),
        ("further-rules", "further-rules.xlsx", "further-rules-result.xlsx", 836.2),
    ],
)
def test_a_general_shop_and_its_plan_still_open(name, source, plan, objective):
    instance = bs.read(STORED / source)
    assert instance.to_dict() == json.loads((STORED / f"{name}.json").read_text())
    assert bs.evaluate(instance, bs.read_schedule(STORED / plan)).objective == near(objective)


@pytest.mark.parametrize("ending", ["json", "xlsx"])
def test_a_replanned_plan_still_opens_with_its_history_and_its_price_for_moves(ending):
    plan = bs.read_schedule(STORED / f"further-rules-replanned.{ending}")
    result = bs.evaluate(bs.read(STORED / "further-rules-tuesday.json"), plan)
    saved = json.loads((STORED / "further-rules-replanned.json").read_text())
    assert result.objective == near(2064.6)
    assert result.instance.now == 3
    assert len(result.instance.history) == 4
    assert result.terms == saved["terms"]


@pytest.mark.parametrize("name", ["runs", "runs-general"])
def test_a_file_of_runs_still_opens_whole(name):
    path = STORED / f"{name}.jsonl"
    assert bs.read_runs(path) == [json.loads(line) for line in path.read_text().splitlines()]


@pytest.mark.parametrize("ending", ["json", "xlsx"])
def test_a_stored_shop_with_choices_and_its_plan_open_whole(ending):
    shop = bs.read(STORED / f"choices.{ending}")
    first, second, _ = shop.jobs
    assert (shop.time_zone, first.steps[1].within, second.penalty) == ("Europe/Berlin", {"1": 2}, 1)
    assert [each.setup_time for each in shop.stages[1].equipped()] == [1, 3]
    result = bs.evaluate(shop, bs.read_schedule(STORED / f"choices-result.{ending}"))
    assert (result.objective, result.declined) == (8, ("B",))
