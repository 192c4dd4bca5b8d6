"""Judging a heuristic's front, drawing and saving a front, and the command."""

import json
import random
from dataclasses import replace
from functools import cache
from itertools import product

import pytest
from matplotlib.figure import Figure

import batchshop as bs
from batchshop.fronts.quality import hypervolume
from batchshop.fronts.survey import Region

MINE = """
import batchshop as bs

def ends(instance, objectives, shift=0):
    print("thinking")
    assert objectives == ("makespan", "energy_cost")
    row = {"job": "A", "step": 1, "stage": 1, "machine": 1}
    return [[row | {"start": at + shift, "end": at + shift + 2}] for at in (0, 2)]

def failing(instance):
    return 1 / 0
"""

TWIST = """
import batchshop as bs
import pyomo.environ as pyo

class Fee(bs.Variant):
    def constrain(self, model, instance):
        model.early = pyo.Var(domain=pyo.Binary)
        model.waits = pyo.Constraint(expr=model.start["A", 1] >= 3 * (1 - model.early))
        return 7 * model.early
"""

# A run of 2 that starts at t ends at t + 2, and costs 6, 4 and 2 for t = 0, 1 and 2.
SHOP = bs.General(
    stages=[{"id": "M", "power": 1}],
    jobs=[{"id": "A", "steps": [{"stage": "M", "time": 2}], "deadline": 9}],
    tariff=[[0, 3], [2, 1]],
)


def starting_at(start):
    return [{"job": "A", "step": 1, "stage": 1, "machine": 1, "start": start, "end": start + 2}]


@cache
def front():
    return bs.pareto(SHOP, ["makespan", "energy_cost"], workers=1)


@pytest.mark.parametrize("seed", range(10))
def test_the_hypervolume_is_the_number_of_cells_that_are_dominated(seed):
    rng = random.Random(seed)
    points = [(rng.randint(-2, 9), rng.randint(-2, 9)) for _ in range(seed)]
    cells = product(range(-2, 7), range(-2, 8))
    count = sum(any(a <= x and b <= y for a, b in points) for x, y in cells)
    assert hypervolume(points, (7, 8)) == count


def test_a_list_of_schedules_and_results_is_judged():
    assert front().pairs == [(2, 6), (3, 4), (4, 2)]
    own = [starting_at(5), bs.evaluate(SHOP, starting_at(0)), starting_at(3), starting_at(3)]
    judged = front().compare(own, reference=(6, 8))
    assert [point.terms["makespan"] for point in judged.points] == [2, 5]
    assert (judged.hypervolume, judged.front_hypervolume, judged.ratio) == (12, 18, 12 / 18)
    assert (judged.coverage, judged.covered, judged.warnings) == (1 / 3, 1, ())


def test_the_reference_point_comes_from_the_front_alone_and_is_stated():
    judged = front().compare([starting_at(7)])
    assert (judged.reference, judged.hypervolume) == ((4.2, 6.4), 0)
    assert judged.front_hypervolume == front().hypervolume() == pytest.approx(3.68)
    assert "reference point (4.2, 6.4)" in str(judged)


def test_a_front_matches_itself_and_an_empty_one_nothing():
    same, empty = front().compare(front()), front().compare([])
    assert (same.ratio, same.coverage, same.covered) == (1, 1, 1)
    assert (empty.ratio, empty.coverage) == (0, 0)


def test_a_point_that_a_complete_front_lacks_is_pointed_out():
    between = [starting_at(0.5)]
    assert "between the front's steps" in front().compare(between).warnings[0]
    assert "not to be trusted" in replace(front(), step={}).compare(between).warnings[0]


def test_a_function_gets_the_arguments_that_it_names():
    def mine(instance, seed, time_limit=7):
        assert (instance, time_limit) == (SHOP, 7)
        yield starting_at(seed)

    judged = front().compare(mine, seed=1)
    assert (judged.name, judged.to_dict()["points"]) == ("mine", [[3, 4]])


@pytest.mark.parametrize(
    ("own", "options", "message"),
    [
        ([starting_at(0), starting_at(8)], {}, "heuristic, schedule 2: the schedule is not valid"),
        (bs.Schedule.from_rows(starting_at(0)), {}, "a front is a list of schedules"),
        (lambda instance: None, {}, "a front is a list of schedules"),
        ("missing.py:mine", {}, "no such file"),
        ([], {"reference": (1, 2, 3)}, "reference: should be two numbers"),
        ([], {"reference": (1, "far")}, "reference"),
    ],
)
def test_a_bad_front_is_refused(own, options, message):
    with pytest.raises(bs.InputError, match=message):
        front().compare(own, **options)


def test_the_plot_shades_just_the_open_regions():
    assert not front().plot(Figure().add_subplot()).patches
    regions = Region((2, 3), (5, 6)), Region((4, float("inf")), (-float("inf"), 2))
    cut_short = replace(front(), complete=False, open_regions=regions, proven=(True, False, False))
    ax = cut_short.plot(Figure().add_subplot(), beside=[front().compare([starting_at(3)])])
    (shading,) = ax.patches
    inside = shading.get_path().contains_points([(2.5, 5.5), (4.1, 1.9), (2.5, 4.5), (3.5, 3)])
    assert inside.tolist() == [True, True, False, False]
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels == ["left open", "proven", "not proven", "heuristic"]
    assert cut_short.to_dict()["open_regions"][1] == {
        "makespan": [4, None],
        "energy_cost": [None, 2],
    }


def test_a_front_is_saved_by_the_files_ending(folder):
    for name in "front.json", "front.csv", "front.xlsx", "front.svg":
        bs.write(front(), name)
    document = json.loads((folder / "front.json").read_text())
    assert [point["terms"]["energy_cost"] for point in document["points"]] == [6, 4, 2]
    assert bs.check(SHOP, document["points"][1]["schedule"]) == []
    lines = (folder / "front.csv").read_text().splitlines()
    assert lines[:2] == ["point,makespan,energy_cost,proven", "1,2,6,yes"]
    assert bs.read_schedule("front.xlsx", sheet="point 3").makespan == 4
    assert "energy_cost" in (folder / "front.svg").read_text()
    with pytest.raises(bs.InputError, match="should end with"):
        bs.write(front(), "front.html")


@pytest.fixture
def pareto(command, folder):
    bs.write(SHOP, "shop.json")
    (folder / "mine.py").write_text(MINE)
    return lambda flags: command(f"pareto shop.json makespan energy_cost --workers 1 {flags}")


def test_the_command_prints_the_front_and_judges_a_heuristic(pareto):
    status, output, errors = pareto("--heuristic mine.py:ends:shift=1 --reference 6,8 --json")
    document = json.loads(output)
    assert (status, document["complete"], document["pairs"]) == (0, True, [[2, 6], [3, 4], [4, 2]])
    assert document["heuristics"][0]["hypervolume"] == 14
    assert "thinking" in errors


@pytest.mark.parametrize(
    ("heuristic", "message"), [("failing", "ZeroDivisionError"), ("ends:shift=7", "not valid")]
)
def test_a_heuristics_fault_does_not_cost_the_front(pareto, folder, heuristic, message):
    status, output, errors = pareto(f"--heuristic mine.py:{heuristic} -o front.csv")
    assert (status, message in errors, "3 points, complete" in output) == (1, True, True)
    assert (folder / "front.csv").exists()


@pytest.mark.parametrize(
    "flags", ["--heuristic mine.py:ends:size=1", "--reference 3", "-o front.html", "-o shop.json"]
)
def test_the_command_refuses_bad_flags_before_it_solves(pareto, flags):
    assert pareto(flags)[:2] == (2, "")


def test_the_command_takes_a_variant_and_its_cost(command, folder):
    bs.write(SHOP, "shop.json")
    (folder / "twist.py").write_text(TWIST)
    status, output, _ = command("pareto shop.json cost,makespan --variant twist.py:Fee --json")
    document = json.loads(output)
    assert (status, document["complete"], document["pairs"]) == (0, True, [[0, 5], [7, 2]])
    assert document["variants"][0]["name"] == "Fee"


def test_an_interrupted_command_saves_what_it_has(pareto, folder, monkeypatch):
    cut_short = replace(front(), complete=False, interrupted=True)
    monkeypatch.setattr(bs, "pareto", lambda *_, **__: cut_short, raising=False)
    status, output, _ = pareto("--heuristic mine.py:failing -o front.json")
    assert (status, "interrupted" in output) == (130, True)
    assert len(json.loads((folder / "front.json").read_text())["points"]) == 3
