"""Exchanges of blocks in the walk of one stage, each against the timing rules."""

import math
import random
from itertools import combinations

import pytest

import batchshop as bs
from batchshop.heuristics.general.one_stage import OneStageWalk, blocks
from batchshop.heuristics.general.one_stage.state import state_of, undo
from batchshop.heuristics.general.one_stage.valuing import retime, value_all
from batchshop.heuristics.general.tables import tables_of
from batchshop.heuristics.randomness import new_stream
from batchshop.instances.general import Shop
from batchshop.pipeline.ledger import Ledger
from batchshop.schedules.timing import general as timing
from tests.cases import SCALE, near

OBJECTIVES = (
    {"weighted_tardiness": 1},
    {"weighted_tardiness": 2, "weighted_completion": 1},
    {"weighted_tardiness": 1, "setup_cost": 3, "setup_time": 2},
)


def shop_with_setups(seed, jobs, *, objective=None, latest_release=0, **stage):
    rng = random.Random(seed)
    families = [f"F{number}" for number in range(rng.randint(jobs // 2, jobs))]

    def table():
        return {a: {b: rng.randint(0, 15) for b in families if b != a} for a in families}

    rows = [
        {
            "id": f"J{number}",
            "family": families[number % len(families)],
            "weight": rng.randint(1, 9),
            "release": rng.randint(0, latest_release),
            "due": rng.randint(0, 12 * jobs),
            "steps": [{"stage": "M", "time": rng.randint(1, 20)}],
        }
        for number in range(jobs)
    ]
    return bs.General(
        objective=objective or OBJECTIVES[seed % len(OBJECTIVES)],
        stages=[{"id": "M", "setup_time": table(), "setup_cost": table(), **stage}],
        jobs=rows,
    )


def plan_of(order):
    return timing.Plan.of([[[task] for task in order]])


@pytest.mark.parametrize("latest_release", [0, 90])
def test_every_exchange_is_valued_rightly_and_without_releases_none_that_is_good_is_missed(
    latest_release,
):
    ruled_out, order = 0, list(range(6))
    for seed in range(6 * SCALE):
        shop = Shop.of(shop_with_setups(seed, len(order), latest_release=latest_release))
        tables, state = tables_of(shop), state_of(shop, plan_of(order))
        value = value_all(tables, state)
        count = blocks.line_up(tables, state, state.members[seed % len(order)].run)
        assert count == len(order) + 1
        for first, second in combinations(range(1, count), 2):
            rises = {}
            for last in range(second, count):
                passed, passing = order[first - 1 : second - 1], order[second - 1 : last]
                exchanged = order[: first - 1] + passing + passed + order[last:]
                rises[last] = timing.objective(shop, plan_of(exchanged)) - value
                blocks.exchange(state, first, second, last)
                assert retime(tables, state, math.inf) == near(rises[last]), seed
                undo(state)
            for last, rise in rises.items():
                found = blocks.scan(tables, state, first, second, count, rise, math.inf)
                assert latest_release or second <= found <= last, seed
                ruled_out += found > second
    assert ruled_out > 10


@pytest.mark.parametrize(
    ("jobs", "rules"),
    [
        (30, {"latest_release": 200}),
        (30, {"machines": 3}),
        (30, {"objective": "makespan"}),
        (150, {}),
    ],
    ids=["releases", "machines", "a maximum", "longer than a line"],
)
def test_a_walk_of_exchanges_alone_improves_and_knows_its_value(jobs, rules):
    ledger = Ledger(shop_with_setups(1, jobs, **rules))
    before = ledger.search.offer(plan_of(range(jobs)))
    walk = OneStageWalk(ledger.shop, ledger.search, 0)
    assert walk._blocks.share
    walk._blocks = walk._blocks._replace(share=1.0)
    assert walk.step(new_stream(0), walk.cold, 1000)
    value = ledger.search.offer(walk.best())
    assert value < 0.9 * before
    assert value <= walk.best_value if walk.target.of_maximum else value == near(walk.best_value)
