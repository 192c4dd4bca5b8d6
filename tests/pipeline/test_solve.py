import json

import pytest

import batchshop as bs
from tests.cases import every_method, every_problem, near, random_instances
from tests.exhaustive import optimum

TIMES = ("time", "time1", "time2", "batch_time", "max_wait")


def scaled(value, factor, is_time=False):
    if isinstance(value, dict):
        return {key: scaled(v, factor, is_time or key in TIMES) for key, v in value.items()}
    if isinstance(value, list):
        return [scaled(entry, factor) for entry in value]
    return value * factor if is_time else value


def test_the_result_is_a_document_of_format_1():
    document = json.loads(json.dumps(bs.solve(bs.example("serial-batch"), "cp-sat").to_dict()))
    expected = {"format": 1, "status": "optimal", "objective": 92, "lower_bound": 92, "gap": 0}
    assert document.items() >= expected.items()
    assert document["analytic_gap"] == near(4 / 88)
    assert document["warm_start"].keys() == {"method", "objective", "accepted"}
    assert len(document["schedule"]) == 50
    assert list(document["schedule"][0]) == ["job", "stage", "machine", "batch", "start", "end"]


def test_the_printed_result_has_each_figure():
    text = str(bs.solve(bs.example("limited-wait"), "milp", warm_start="bbsp"))
    for words in (
        "optimal",
        "LB1 89",
        "analytic gap 1.08%",
        "bbsp 97, gap 3.19%, accepted",
        "lever",
    ):
        assert words in text


def test_a_heuristic_claims_no_more_than_the_bounds_prove():
    result = bs.solve(bs.example("serial-batch"), "local-search")
    assert (result.status, result.objective, result.lower_bound) == ("feasible", 92, 88)


def test_a_gap_that_was_asked_for_is_no_proof():
    result = bs.solve(bs.example("serial-batch"), gap=0.5)
    assert result.status == "feasible"
    assert 0 < result.gap <= 0.5


def test_an_objective_of_zero_has_no_gap():
    result = bs.solve(bs.LimitedWait(capacity=1, batch_time=0, jobs=[{"time": 0}]))
    assert (result.status, result.gap, result.analytic_gap) == ("optimal", 0, 0)


def test_no_schedule_in_time_is_unknown():
    result = bs.solve(bs.generate("families", jobs=30), "milp", warm_start=False, time_limit=0)
    assert (result.status, result.objective, result.gap) == ("unknown", None, None)


@every_method("auto", "milp", "cp-sat", "search")
@pytest.mark.parametrize("factor", [1 / 3600, 3_600_000])
@pytest.mark.slow
def test_the_unit_of_time_does_not_matter(problem, method, factor):
    for instance in random_instances(problem, 2):
        other = bs.from_dict(scaled(instance.to_dict(), factor))
        result = bs.solve(other, method, warm_start=method == "auto", workers=1)
        assert (result.status, result.objective / factor) == ("optimal", near(optimum(instance)))


@every_problem
def test_one_worker_repeats_itself(problem):
    instance = bs.generate(problem, 2, jobs={"serial-batch": 60}.get(problem, 12))
    one, other = (bs.solve(instance, workers=1, seed=3) for _ in range(2))
    assert (one.status, one.schedule) == ("optimal", other.schedule)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"method": "dp"}, "unknown limited-wait method 'dp'"),
        ({"time_limit": -1}, "time_limit"),
        ({"gap": float("nan")}, "gap"),
        ({"workers": 0}, "workers"),
        ({"method": "hde", "params": {"populaton": 5}}, "Did you mean 'population'"),
        ({"method": "milp", "params": {"ownproof": True}}, "Did you mean 'own_proof'"),
        ({"method": "cp-sat", "params": {"x": 1}}, "Choose from: .*own_proof"),
        ({"method": "bbsp", "params": {"own_proof": True}}, "There are none to set"),
        ({"method": "hde", "params": {"crossover": 2}}, "crossover"),
        ({"warm_start": "milp"}, "not a heuristic"),
        ({"method": "cp-sat", "solver": "cbc"}, "only a MILP"),
    ],
)
def test_a_bad_argument_is_named(arguments, words):
    with pytest.raises(bs.InputError, match=words):
        bs.solve(bs.example("limited-wait"), **arguments)


def test_every_public_name_can_be_imported():
    assert [name for name in bs.__all__ if not getattr(bs, name).__doc__] == []
