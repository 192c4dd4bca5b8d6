"""The search for a worst case. A counter stands in for its clock, so that it is repeatable."""

import json
import math
import random
from itertools import count

import pytest

import batchshop as bs
from batchshop.cli import run
from batchshop.problems import PROBLEMS
from batchshop.validation import numbers, worst_case
from batchshop.validation.worst_case import climbing


@pytest.fixture(autouse=True)
def _counted_clock(monkeypatch):
    """Lets a time limit count the looks at the clock, of which there are about two a move."""
    clock = count()
    for module in (worst_case, climbing):
        monkeypatch.setattr(module, "now", lambda: next(clock))


def machines(times, count=2, objective="makespan", **job):
    jobs = [{"steps": [{"stage": "M", "time": time}], **job} for time in times]
    return bs.General(stages=[{"id": "M", "machines": count}], jobs=jobs, objective=objective)


def in_order(shop):
    return bs.schedule_from_order(shop, shop.rows)


def assert_true(worst):
    """Both values are those of valid schedules, and one of them is the proven optimum."""
    for value, schedule in zip(worst.values, worst.schedules, strict=True):
        assert schedule is None or bs.evaluate(worst.instance, schedule).objective == value
    best = bs.solve(worst.instance, workers=1)
    assert (best.status, best.objective) == (
        "optimal",
        worst.values[worst.names.index("the optimum")],
    )


def test_list_scheduling_reaches_grahams_bound_on_the_plainest_instance():
    worst = bs.worst_case(machines([31, 18, 7]), in_order, 500)
    assert_true(worst)
    assert worst.ratio == 1.5
    assert worst.instance == machines([1, 1, 2])
    assert "ratio 1.5000 = 3/2: in_order is 3, and the optimum is 2." in str(worst)


@pytest.mark.parametrize(
    ("problem", "method", "proven"), [("limited-wait", "bbsp", 6), ("families", "gbds", 4)]
)
def test_a_paper_s_heuristic_stays_within_its_proven_ratio(problem, method, proven):
    worst = bs.worst_case(problem, method, 1500, most_jobs=4)
    assert_true(worst)
    assert 1.2 < worst.ratio == worst.values[0] / worst.values[1] <= proven
    assert worst.instance.job_count <= 4


def test_the_instances_in_the_manual_have_their_ratios():
    waits = bs.LimitedWait(
        capacity=2, batch_time=500, max_wait=30, jobs=[{"time": t} for t in (1, 1, 500, 1)]
    )
    rows = ("B", 461, 1000), ("A", 1, 3), ("C", 1, 500), ("C", 500, 1)
    jobs = [dict(zip(("family", "time", "weight"), row, strict=True)) for row in rows]
    families = bs.Families(capacity=2, batch_time={"A": 460, "B": 2, "C": 1}, jobs=jobs)
    for shop, method, ratio in ((waits, "bbsp", 1.497), (families, "gbds", 1.987)):
        assert round(bs.solve(shop, method).objective / bs.solve(shop).objective, 3) == ratio


def test_a_given_shop_keeps_its_shape_and_gains_no_rule():
    seen = []

    def watched(shop):
        seen.append(shop)
        return in_order(shop)

    bs.worst_case(machines([3, 4, 5], weight=2), watched, 100, vary=None)
    assert {
        (shop.stages, job.release, job.size, job.count) for shop in seen for job in shop.jobs
    } == {(seen[0].stages, 0, 1, 1)}
    assert len({job.weight for shop in seen for job in shop.jobs}) > 1


def test_with_nothing_to_vary_a_function_s_instances_stay_as_they_are():
    def shop(seed):
        return machines([5, 5, 5 + seed])

    worst = bs.worst_case(shop, in_order, 150, vary=[])
    assert (worst.instance, worst.ratio) == (shop(5), 1.5)


def test_an_optimum_of_0_has_no_ratio():
    worst = bs.worst_case(machines([3, 4], 1, "weighted_tardiness", due=5), in_order, 600)
    assert (worst.ratio, worst.values[1]) == (math.inf, 0)
    assert "no ratio holds" in str(worst)
    assert json.loads(json.dumps(worst.to_dict(), allow_nan=False))["ratio"] is None


def test_a_bound_is_weakest_where_the_optimum_is_furthest_above_it():
    worst = bs.worst_case("limited-wait", bound="LB*", time_limit=400, most_jobs=3)
    assert_true(worst)
    bounds = bs.lower_bounds(worst.instance)
    assert worst.values[1] == max(b for name, b in bounds.items() if name.startswith("LB"))
    assert worst.ratio > 1


def test_one_heuristic_is_set_against_another():
    worst = bs.worst_case("families", in_order, 200, against="gbds", most_jobs=3)
    assert worst.values[1] == bs.solve(worst.instance, "gbds").objective < worst.values[0]


class NotBeforeTwo(bs.Variant):
    def constrain(self, model, instance):
        import pyomo.environ as pyo

        model.late = pyo.Constraint(model.tasks, rule=lambda m, *task: m.start[task] >= 2)


def test_under_a_variant_the_optimum_is_the_variant_s():
    worst = bs.worst_case(machines([2, 2, 3]), in_order, 30, variant=NotBeforeTwo())
    assert_true(worst)
    assert min(row.start for row in worst.schedules[1]) == 2


def test_a_heuristic_s_failure_is_shown_and_not_counted():
    def forgetful(shop):
        return in_order(shop)[: None if shop.jobs[0].steps[0].time < 3 else -1]

    worst = bs.worst_case(machines([1, 4, 5]), forgetful, 200)
    assert worst.failures[0].jobs[0].steps[0].time >= 3 > worst.instance.jobs[0].steps[0].time
    assert any("is not valid" in warning for warning in worst.warnings)
    with pytest.raises(bs.InputError, match=r"no instance had a ratio(.|\n)*ZeroDivisionError"):
        bs.worst_case(machines([1, 2]), lambda _: 1 / 0, 20)


def test_an_optimum_that_is_not_proven_does_not_count(monkeypatch):
    monkeypatch.setattr(worst_case.ratios, "_SECONDS", 0)
    with pytest.raises(bs.InputError, match="the optimum was not proven"):
        bs.worst_case(bs.generate("general", jobs=30, setups=True), in_order, 3, vary=[])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "either a heuristic"),
        ({"heuristic": "gbds", "bound": "LB1"}, "either a heuristic"),
        ({"heuristic": "gbd"}, "Did you mean 'gbds'"),
        ({"heuristic": 3}, "should be a method's name"),
        ({"bound": "none"}, "unknown bound"),
        ({"heuristic": "gbds", "vary": ["tyme"]}, "Did you mean 'time'"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(bs.InputError, match=words):
        bs.worst_case("families", **arguments)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_rounding_always_makes_an_instance_plainer(problem):
    rng, keys = random.Random(0), numbers.OF_JOBS
    document = numbers.neighbour(bs.generate(problem, jobs=4).to_dict(), keys, 100, rng)
    rounder = list(numbers.rounder(document, keys))
    assert max(numbers.clutter(each, keys) for each in rounder) < numbers.clutter(document, keys)


def test_the_command_saves_the_instance_and_a_picture(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    bs.write(machines([3, 4, 5]), "shop.json")
    source = "import batchshop as bs\ndef mine(shop, way):\n"
    (tmp_path / "h.py").write_text(
        source + "    return bs.schedule_from_order(shop, shop.rows[::way])"
    )
    flags = ["--time-limit", "200", "-o", "worst.json", "-o", "worst.svg"]
    assert run(["worst-case", "shop.json", "--heuristic", "h.py:mine:way=-1", *flags]) == 0
    saved = json.loads((tmp_path / "worst.json").read_text())
    assert f"ratio {saved['ratio']:.4f}" in capsys.readouterr().out
    assert bs.solve(bs.from_dict(saved["instance"])).objective == saved["sides"][1]["value"]
    assert "the optimum" in (tmp_path / "worst.svg").read_text()
