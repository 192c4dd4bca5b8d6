"""A run that a work limit cuts short repeats, whatever the machine is doing."""

import itertools
import json
import random
import time

import pytest

import batchshop as bs
from batchshop.cli import run
from batchshop.solvers.search import Search, clock

SHOPS = {
    "auto": ("general", {"jobs": 40, "stages": 3, "setups": True}, "auto"),
    "cp-sat": ("general", {"jobs": 30, "setups": True}, "cp-sat"),
    "milp": ("general", {"jobs": 12}, "milp"),
    "families": ("families", {"jobs": 80, "families": 4}, "auto"),
    "de": ("families", {"jobs": 200, "families": 4}, "de"),
    "parallel-batch": ("parallel-batch", {"jobs": 30}, "auto"),
}


def course(result):
    steps = [(each.objective, each.lower_bound) for each in result.history]
    return result.schedule, result.lower_bound, result.nodes, result.warnings, steps


@pytest.mark.parametrize(("problem", "size", "method"), SHOPS.values(), ids=SHOPS)
def test_a_run_repeats_however_slow_the_machine_is(monkeypatch, problem, size, method):
    shop = bs.generate(problem, 1, **size)
    first = bs.solve(shop, method, work_limit=0.6, seed=3)
    assert first.status == "feasible"
    offer, rng, leaps = Search.offer, random.Random(0), itertools.count(step=100)

    def slow_offer(search, plan):
        time.sleep(0.03 * (rng.random() < 0.05))
        return offer(search, plan)

    monkeypatch.setattr(Search, "offer", slow_offer)
    monkeypatch.setattr(type(clock.paused), "seconds", property(lambda _: -next(leaps)))
    assert course(bs.solve(shop, method, work_limit=0.6, seed=3)) == course(first)


def test_more_work_goes_further():
    shop = bs.generate("general", jobs=60, stages=3, setups=True)
    little, more = (bs.solve(shop, "local-search", work_limit=work) for work in (0, 0.5))
    assert more.objective < little.objective


def test_a_time_limit_that_is_given_still_holds_and_says_so():
    result = bs.solve(bs.generate("general", jobs=60), work_limit=1e6, time_limit=0.1)
    assert "may not repeat" in result.warnings[-1]


@pytest.mark.parametrize("arguments", [{"work_limit": -1}, {"work_limit": 1, "solver": "cbc"}])
def test_a_bad_work_limit_is_refused(arguments):
    with pytest.raises(bs.InputError, match="work_limit"):
        bs.solve(bs.example("families"), **arguments)


def test_a_saved_result_says_how_it_was_made(capsys):
    assert run(["solve", "example:families", "--work-limit", "2", "--seed", "5", "--json"]) == 0
    saved = json.loads(capsys.readouterr().out)
    assert saved["seed"] == 5
    assert saved["limits"] == {"time_limit": None, "work_limit": 2, "gap": 0, "workers": 1}
    assert saved["versions"]["batchshop"] == bs.__version__
    shop = bs.example("families")
    usual = bs.solve(shop, workers=1).to_dict()
    assert (usual["limits"]["time_limit"], usual["digest"]) == (60, saved["digest"])
    assert usual["digest"] == bs.bench([shop], "gbds")[0]["fingerprint"]
    other = shop.model_copy(update={"capacity": shop.capacity + 1})
    assert bs.solve(other, "gbds").to_dict()["digest"] != saved["digest"]
