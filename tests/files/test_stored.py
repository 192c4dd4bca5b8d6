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
    ],
)
def test_a_general_shop_and_its_plan_still_open(name, source, plan, objective):
    instance = bs.read(STORED / source)
    assert instance.to_dict() == json.loads((STORED / f"{name}.json").read_text())
    assert bs.evaluate(instance, bs.read_schedule(STORED / plan)).objective == objective
