import pickle

import pytest
from pydantic import ValidationError

import batchshop as bs
from batchshop.instances.grid import Grid
from tests.cases import every_problem, random_instances


def changed(problem, first_row=(), **values):
    document = bs.example(problem).to_dict() | values
    document.get("jobs", document.get("lots"))[0].update(first_row)
    return document


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (changed("limited-wait", {"time": -1}), r"jobs\[0\].time \(id 'axle'\).*not -1"),
        (changed("limited-wait", {"time": float("nan")}), "finite"),
        (changed("limited-wait", {"time": "7"}), "should be a number"),
        (changed("limited-wait", {"id": "cam"}), "'cam' is repeated"),
        (changed("limited-wait", {"colour": 1}), "colour.*unknown key"),
        (changed("limited-wait", capacity=2.5), "capacity"),
        (changed("limited-wait", capacity=True), "capacity"),
        (changed("limited-wait", format=2), "format: should be 1"),
        (changed("limited-wait") | {"jobs": []}, "should have 1 to"),
        (changed("limited-wait") | {"problem": "limited_wait"}, "Did you mean 'limited-wait'"),
        (changed("families", {"family": "tin"}), "'tin' has no batch_time"),
        (changed("parallel-batch", {"size": 7}), "'W1'.*larger than the capacity"),
        (changed("parallel-batch", {"deterioration": 500}), "would overflow"),
        (changed("parallel-batch", machines=[2]), "two numbers of machines"),
        (changed("serial-batch", machines=[1, 10**9]), "machines"),
        (changed("serial-batch", {"count": 10**12}), "the limit is 200,000"),
        ([], "not list"),
    ],
)
def test_bad_input_is_named(document, words):
    with pytest.raises(bs.InputError, match=words):
        bs.from_dict(document)


@every_problem
def test_an_instance_is_an_immutable_value(problem):
    instance = bs.example(problem)
    assert bs.from_dict(instance.to_dict()) == pickle.loads(pickle.dumps(instance)) == instance
    assert hash(instance) == hash(bs.example(problem))
    with pytest.raises(ValidationError):
        instance.name = "another"
    with pytest.raises(ValidationError):
        instance.rows[0].id = "another"


def test_whole_numbers_are_written_whole():
    assert repr(bs.example("limited-wait").to_dict()["batch_time"]) == "22"


def test_ids_have_defaults():
    assert random_instances("families", 1)[0].jobs[0].id == "J1"
    assert random_instances("serial-batch", 1)[0].lots[0].job_ids[0] == "L1#1"


@every_problem
def test_a_generator_follows_its_seed(problem):
    instance = bs.generate(problem, seed=1, jobs=24)
    assert instance.job_count == 24
    assert instance == bs.generate(problem, seed=1, jobs=24)
    assert instance.rows != bs.generate(problem, seed=2, jobs=24).rows
    with pytest.raises(bs.InputError, match="Did you mean 'jobs'"):
        bs.generate(problem, job=3)


@every_problem
def test_an_examples_first_heuristic_is_not_optimal(problem):
    instance = bs.example(problem)
    result = bs.solve(instance)
    assert result.status == "optimal"
    assert next(value for _, value, _ in result.history if value) > result.objective


def test_decimals_mean_what_was_typed():
    grid = Grid.fitting([0.1, 0.2, 0.3])
    assert grid.tick(0.1) + grid.tick(0.2) == grid.tick(0.3)
    jobs = [{"time": time} for time in (0.1, 0.2, 0.5)]
    instance = bs.LimitedWait(capacity=3, batch_time=9, max_wait=0.3, jobs=jobs)
    assert bs.solve(instance).objective == 9.8
