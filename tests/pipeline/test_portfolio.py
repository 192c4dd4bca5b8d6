"""`auto` on a general shop does what its table of phases says."""

from dataclasses import replace
from itertools import count

import pytest

import batchshop as bs
from batchshop.instances.general import support
from batchshop.pipeline.ledger import Ledger
from batchshop.problems.general import engines
from batchshop.problems.general.engines import Engine
from batchshop.problems.general.phases import (
    Phase,
    Portfolio,
    Worker,
    in_turns,
    run,
    steps,
    to_the_end,
    while_it_gains,
)
from batchshop.solvers.search import Search


def always(portfolio):
    return True


def noting(name, notes, length):
    def lane(setting):
        for number in range(length):
            notes.append(f"{name}{number}")
            yield

    return Engine(name, support.CP_SAT, lane)


def raced(phases, workers=1):
    ledger = Ledger(bs.example("general"), workers=workers)
    Portfolio(ledger.problem, ledger.shop, ledger.search).run(phases)
    return ledger.search


def test_an_engine_goes_on_where_its_last_phase_left_it():
    notes = []
    a, b, c = (noting(name, notes, length) for name, length in [("a", 4), ("b", 2), ("c", 9)])
    unsupported = replace(c, support=support.SUBLIMATION)
    raced(
        [
            Phase(Worker.LAST, always, run(unsupported, a), steps(1)),
            Phase(Worker.LAST, lambda portfolio: c in portfolio.have_stepped, run(c), to_the_end),
            Phase(Worker.LAST, always, in_turns(b, c), to_the_end),
            Phase(Worker.LAST, always, run(b, a), to_the_end),
            Phase(Worker.OPENING, always, run(a), steps(1)),
        ]
    )
    assert notes == ["a0", "a1", "b0", "c0", "b1", "c1", "a2", "a3"]


def test_each_middle_worker_has_a_lane_of_its_own():
    workers = []
    engine = Engine("a", support.CP_SAT, lambda setting: [workers.append(setting.worker)])
    raced([Phase(Worker.MIDDLE, always, run(engine), to_the_end)], workers=5)
    assert sorted(workers) == [1, 2, 3]


def test_a_failing_engine_loses_its_own_bounds_and_stops_no_other():
    def failing(setting):
        setting.search.prove(9)
        yield 1 / 0

    sound = Engine("sound", support.CP_SAT, lambda setting: [setting.search.prove(2)])
    work = run(Engine("faulty", support.CP_SAT, failing), sound)
    search = raced([Phase(Worker.LAST, always, work, to_the_end)])
    assert search.bound == 2
    assert [warning.split()[0] for warning in search.record.warnings] == ["faulty"]


@pytest.mark.parametrize(("values", "taken"), [([9, 9, 8, 8, 8, 7], 5), (count(9, -1), 6)])
def test_a_phase_that_lasts_while_it_gains_ends_after_two_idle_steps(values, taken):
    search = Search(float)
    lane = (search.offer(value) for value in values)
    assert len(list(while_it_gains(most=6)(search, lane))) == taken


def test_a_lone_worker_has_searched_before_cp_sat_takes_a_long_turn(monkeypatch):
    rules = {"stages": 1, "machines": 1, "families": 1, "releases": True}
    oven = bs.generate("general", 1, jobs=20, objective="weighted_tardiness", **rules)

    def ending(shop, search):
        search.halt[0] = 1
        return iter(())

    monkeypatch.setattr(engines, "attempts", ending)
    searched = bs.solve(oven, "local-search", workers=1, params={"rounds": 4}).objective
    assert searched < 0.9 * bs.solve(oven, "dispatch").objective
    assert bs.solve(oven, workers=1).objective <= 1.02 * searched
