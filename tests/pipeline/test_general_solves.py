import pytest

import batchshop as bs
from tests.cases import SCALE, near
from tests.general_cases import random_general, reference_cases
from tests.general_exhaustive import optimum

BUSY = {"jobs": 150, "stages": 3, "setups": True, "windows": True, "waits": True}


def assert_proven(result, best):
    assert not result.warnings
    if best is None:
        assert (result.status, result.schedule) == ("infeasible", None)
        assert result.conflict
    else:
        assert (result.status, result.objective) == ("optimal", near(best))


@pytest.mark.parametrize("workers", [1, 2])
def test_auto_agrees_with_exhaustive_search(workers):
    for seed in range(workers, 50 * SCALE, 2):
        instance = random_general(seed, most_steps=5)
        assert_proven(bs.solve(instance, workers=workers), optimum(instance))


@pytest.mark.slow
def test_auto_proves_reference_cases():
    for _, best, instance in reference_cases()[:: max(6 // SCALE, 1)]:
        assert_proven(bs.solve(instance), best)


TIMES = ("time", "wait", "release", "due", "deadline", "open")


def in_unit(part, unit, is_time=False):
    if isinstance(part, dict):
        return {
            key: in_unit(value, unit, is_time or key.endswith(TIMES)) for key, value in part.items()
        }
    if isinstance(part, list):
        return [in_unit(value, unit, is_time) for value in part]
    return part * unit if is_time and part is not None else part


@pytest.mark.parametrize("unit", [1e-4, 1 / 60, 3600, 1e7])
def test_the_unit_of_time_makes_no_difference(unit):
    for seed in range(6 * SCALE):
        document = random_general(seed, most_steps=5).to_dict() | {"objective": "makespan"}
        best = optimum(bs.from_dict(document))
        assert_proven(bs.solve(bs.from_dict(in_unit(document, unit))), best and best * unit)


@pytest.mark.parametrize("method", ["auto", "local-search", "cp-sat", "milp"])
def test_a_start_is_never_made_worse(method):
    instance = bs.generate("general", jobs=5, setups=True, waits=True)
    best = bs.solve(instance)
    result = bs.solve(instance, method, start=best.schedule, gap=1e9)
    assert result.objective == best.objective > 0


def test_one_worker_is_repeatable():
    instance = bs.generate("general", **BUSY | {"jobs": 20})
    first, second = (
        bs.solve(instance, "local-search", workers=1, params={"rounds": 2}) for _ in range(2)
    )
    assert first.schedule == second.schedule


def test_ctrl_c_keeps_the_best_so_far():
    seen = []

    def press(progress):
        if progress.objective is not None and progress.objective not in seen:
            seen.append(progress.objective)
        if len(seen) == 3:
            raise KeyboardInterrupt

    instance = bs.generate("general", **BUSY)
    result = bs.solve(instance, time_limit=None, progress=press)
    assert result.interrupted
    assert 0 < result.lower_bound < result.objective <= seen[-1]
    assert bs.check(instance, result.schedule) == []
