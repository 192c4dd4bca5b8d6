"""Between the papers' shops and the general one, in both directions."""

import random
from contextlib import suppress

import pytest

import batchshop as bs
from batchshop.instances.general import Shop
from batchshop.instances.general.likeness import paper_instance
from tests import exhaustive, general_exhaustive
from tests.cases import SCALE, near, random_instances

CONVERTIBLE = ["limited-wait", "families", "serial-batch"]


def conversions(problem, count):
    for instance in random_instances(problem, count, most_jobs=3):
        if instance.job_count <= 4:
            with suppress(bs.InputError):
                yield instance, bs.General.of(instance)


@pytest.mark.parametrize("problem", CONVERTIBLE)
@pytest.mark.slow
def test_a_converted_shop_has_the_same_optimum_and_is_recognised(problem):
    pairs = list(conversions(problem, 45))
    assert len(pairs) > 10
    for instance, general in pairs:
        assert general_exhaustive.optimum(general) == near(exhaustive.optimum(instance))
    found = [paper_instance(Shop.of(general)) for _, general in pairs]
    assert sum(twin is not None and twin.problem == problem for twin in found) > 0.8 * len(pairs)


def test_a_time_of_zero_has_no_step():
    instance = bs.LimitedWait(jobs=[{"time": 0}], capacity=1, batch_time=1, max_wait=1)
    with pytest.raises(bs.InputError, match="J1 has a time of 0"):
        bs.General.of(instance)


def test_parallel_batch_says_what_differs():
    with pytest.raises(bs.InputError, match="batches stay together"):
        bs.General.of(bs.example("parallel-batch"))


@pytest.mark.parametrize("problem", CONVERTIBLE)
def test_a_papers_shop_gets_that_problems_methods(problem):
    own = bs.solve(bs.example(problem))
    result = bs.solve(bs.General.of(bs.example(problem)))
    assert (result.status, result.objective, result.warnings) == ("optimal", own.objective, ())


def nearly_a_papers_shop(seed):
    """One of the five shapes, with or without a change that makes it another shop."""
    rng = random.Random(f"likeness {seed}")
    kinds = rng.choice(
        [["oven"], ["single"], ["lot"], *[["oven", "single"], ["lot", "single"]] * 2]
    )
    unit, alike = rng.choice([1, 0.3, 3600]), len(kinds) == 2 and kinds[0] == "oven"
    stages = [
        {"id": f"S{at}", "kind": kind, "machines": 1 if alike else rng.randint(1, 2)}
        | ({"capacity": 5} if kind == "oven" else {})
        for at, kind in enumerate(kinds)
    ]
    jobs = [
        {"size": 2 if alike else rng.randint(1, 4), "weight": rng.randint(1, 9) / 2}
        | {"steps": [{"stage": at["id"], "time": unit * rng.randint(1, 9)} for at in stages]}
        for _ in range(3)
    ]
    for job in jobs if alike else ():
        job["steps"][0]["time"] = 5 * unit
    term = rng.choice(["makespan", "weighted_completion"]) if alike else "makespan"
    job, stage = rng.choice(jobs), rng.choice(stages)
    step, oven = rng.choice(job["steps"]), stages[0] if kinds[0] == "oven" else {}
    changes = [
        *((job, {key: 2 * unit}) for key in ("release", "deadline")),
        *((job, change) for change in ({"size": 4}, {"count": 2}, {"family": "B"})),
        *((step, {key: step["time"]}) for key in ("min_wait", "max_time")),
        *((step, change) for change in ({"max_wait": 0}, {"time": 11 * unit}, {"family": "B"})),
        (step, {"machines": [step["stage"] + " 1"]}),
        (job, {"steps": job["steps"][::-1]}),
        (job, {"steps": [step]}),
        (stage, {"machines": 2}),
        (stage, {"open": [[0, unit], [2 * unit, None]]}),
        (stage, {"setup_time": {"*": {"*": unit}}}),
        (stages[-1], {"kind": "oven", "capacity": 5}),
        (oven, {"min_load": 4}),
    ]
    for part, change in rng.sample(changes, rng.choice([0, 1, 1, 1, 2])):
        part.update(change)
    for each in jobs if rng.random() < 0.2 else ():
        each["steps"][-1]["max_wait"] = 2 * unit
    return {"objective": {term: rng.choice([1, 0.7, 20])}, "stages": stages, "jobs": jobs}


def test_only_the_same_shop_is_taken_for_a_papers():
    recognised = set()
    for seed in range(120 * SCALE):
        try:
            instance = bs.General(**nearly_a_papers_shop(seed))
        except bs.InputError:
            continue
        if twin := paper_instance(Shop.of(instance)):
            recognised.add(twin.problem)
            result = bs.solve(instance, workers=1)
            assert (result.status, result.warnings) == ("optimal", ()), seed
            assert result.objective == near(general_exhaustive.optimum(instance)), seed
    assert recognised == {*CONVERTIBLE, "parallel-batch"}
