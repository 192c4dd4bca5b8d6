"""The checker on staffed hours, resources, fixed steps and the terms that gain from a delay."""

import copy
import json
import re

import pytest

import batchshop as bs
from batchshop.schedules.checker import general as checker

SHOP = {
    "now": 2,
    "tariff": [[0, 1], [9, 3]],
    "resources": [{"id": "crew", "amount": 1}, {"id": "rack", "amount": [[0, 3], [20, 0]]}],
    "stages": [
        {"id": "saw", "kind": "lot", "setup_time": 1, "setup_needs": {"crew": 1}, "power": 5},
        {"id": "oven", "kind": "oven", "capacity": 3, "limits": {"area": 4}, "power": 2}
        | {"staffed": [[0, 8], [10, 12], [14, None]], "unstaffed": "pause", "needs": {"crew": 1}},
    ],
    "jobs": [
        {
            "id": "A",
            "family": "red",
            "release": -5,
            "due": 15,
            "measures": {"area": 4},
            "steps": [
                {"stage": "saw", "time": 1, "holds": {"rack": 3}},
                {"stage": "oven", "time": 4, "holds": {"rack": 2}},
            ],
        },
        {
            "id": "B",
            "count": 2,
            "steps": [{"stage": "saw", "time": 1, "lot_time": 2, "holds": {"rack": 0.5}}],
        },
    ],
    "fixed": [
        {"job": "A", "step": 1, "machine": "saw 1", "start": -3, "end": 1},
        {"job": "A", "step": 2, "machine": "oven 1", "start": 6},
    ],
    "previous": [
        {"job": job, "step": 1, "machine": "saw 1", "start": start}
        for job, start in (("A", 0), ("B#1", 3), ("B#2", 4), ("gone", 0))
    ],
}
KEYS = ("job", "step", "stage", "machine", "batch", "start", "end")
ROWS = [
    ("A", 1, 1, 1, None, -3, 1),
    ("A", 2, 2, 1, "run", 6, 12),
    *((piece, 1, 1, 1, None, 3, 7) for piece in ("B#1", "B#2")),
]


def changed(*changes):
    document = copy.deepcopy(SHOP) | {"rows": [dict(zip(KEYS, row, strict=True)) for row in ROWS]}
    for place, change in changes:
        part = document
        for key in place:
            part = part[key]
        part.update(change)
    schedule = bs.Schedule.from_rows(document.pop("rows"))
    return bs.General(**document), schedule


SAW, OVEN, A, B = ("stages", 0), ("stages", 1), ("jobs", 0), ("jobs", 1)


@pytest.mark.parametrize(
    ("place", "change", "rule", "words"),
    [
        (("rows", 0), {"end": 0}, "history", "stays on saw 1 from -3 to 1"),
        (("fixed", 1), {"start": 7}, "pinned", "pinned to oven 1 at 7"),
        ((), {"now": 2.5}, "now", "setup of 1: the plan begins at 2.5"),
        ((), {"now": 4}, "now", "starts in the past"),
        (("rows", 1), {"end": 13}, "unstaffed", "ends at 13, when nobody is there"),
        (("rows", 1), {"end": 10}, "duration", "works 2 in staffed hours, but needs 4"),
        (OVEN, {"unstaffed": "run_on"}, "duration", "lasts 6, but should last 4"),
        (OVEN, {"open": [[0, 9], [10, None]]}, "closed", "closes at 9"),
        (SAW, {"staffed": [[0, 2], [4, None]]}, "unstaffed", "ends at 2 and a shift begins at 4"),
        (SAW, {"staffed": [[0, 2.5], [2.5, None]]}, "unstaffed", "do not lie in one shift"),
        (SAW, {"staffed": []}, "unstaffed", "never staffed"),
        ((*A, "steps", 1), {"max_time": 5}, "max-time", "stays 6"),
        ((*A, "steps", 1), {"max_wait": 4}, "wait", "waits 5"),
        (B, {"after": ["A"]}, "after", "job A, which is not done until 12"),
        ((*B, "steps", 0), {"lot_time": 1}, "duration", "should last 3"),
        (SAW, {"needs": {"crew": 1}}, "resource", "job A, step 2.*crew.* at 6 to 2, over .* 1"),
        (SAW, {"setup_needs": {"crew": 2}}, "resource", "its setup needs 2 of crew"),
        (("resources", 1), {"amount": 2}, "resource", "job B#2.*holds 0.5 of rack.* at 3 to 3"),
        (("resources", 1), {"amount": [[0, 1], [3, 3]]}, "resource", "waits.*keeps 2.* at 2 to 2"),
        (("resources", 1), {"amount": [[0, 3], [11, 0]]}, "resource", "at 11 to 2, over .* 0"),
    ],
)
def test_each_broken_rule_is_named_with_its_place_and_cause(place, change, rule, words):
    broken = bs.check(*changed((place, change)))
    assert {each.rule for each in broken} == {rule}
    assert re.search(words, str(broken[0]))


@pytest.mark.parametrize(
    ("place", "change"),
    [
        (("rows", 1), {"end": 14}),  # it stays until the next shift begins
        (SAW, {"staffed": [[2, 3]]}),  # it starts just as the shift ends, and runs on
        (SAW, {"open": [[2, 7]], "last_family": "blue"}),
        (A, {"after": ["B"], "release": 1}),
        ((*A, "steps", 0), {"min_wait": 9, "time": 20}),
        (("resources", 1), {"amount": [[0, 0], [2, 3], [12, 0]]}),
        (("resources", 1), {"amount": [[0, 3], [12 - 1e-8, 0]]}),
    ],
)
def test_edges_and_history_are_allowed(place, change):
    assert bs.check(*changed((place, change))) == []


def test_only_a_pinned_run_may_be_set_up_before_now():
    pin = {"job": "B#2", "step": 1, "machine": "saw 1", "start": 3}
    assert bs.check(*changed(((), {"now": 3, "fixed": [*SHOP["fixed"], pin]}))) == []


def test_a_run_keeps_every_limit_of_its_oven():
    jobs = [{"measures": {"area": 3}, "steps": [{"stage": "oven", "time": 1}]}] * 2
    oven = {"id": "oven", "kind": "oven", "capacity": 2, "limits": {"area": 5}}
    rows = [dict(zip(KEYS, (job, 1, 1, 1, "run", 0, 1), strict=True)) for job in ("J1", "J2")]
    (broken,) = bs.check(bs.General(stages=[oven], jobs=jobs), rows)
    assert broken.message == "its run holds 6 of area, over the limit of 5"


def test_terms_leave_out_pauses_and_history():
    terms = checker.terms(*changed())
    assert (terms["oven_time"], terms["setup_time"], terms["makespan"]) == (4, 1, 12)
    assert terms["energy_cost"] == 5 * 4 + 2 * (2 * 1 + 2 * 3)
    assert (terms["weighted_earliness"], terms["moved"]) == (3, 1)


def test_the_floor_shows_history_pins_pauses_and_resources():
    instance, schedule = changed()
    floor = checker.Floor(instance, schedule)
    (past, lot), (pinned,) = floor.sequences
    views = [(r.is_history, r.is_pinned, floor.energy_cost(r)) for r in (past, lot, pinned)]
    assert views == [(True, False, 0), (False, False, 20), (False, True, 16)]
    assert pinned.working_spans == [(6, 8), (10, 12)]
    assert [use[2:5] for use in floor.uses["crew"]] == [(2, 3, "setup"), (6, 12, "run")]
    taken = {level.start: level.taken for level in floor.levels(instance.resources[1])}
    assert taken == {-3: 3, 0: 3, 1: 2, 2: 2, 3: 3, 6: 3, 7: 2, 12: 0, 20: 0}


def test_history_before_time_0_is_read_back():
    instance, schedule = changed()
    assert bs.check(instance, json.loads(json.dumps(schedule.to_rows()))) == []
