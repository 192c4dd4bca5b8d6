"""Bad input and limits for staffed hours, resources, fixed steps and the like."""

import copy
import json

import pytest

import batchshop as bs
from tests.rules_cases import in_other_units, random_rules, reference_cases


def fixed(job, step, machine, start, end=None):
    return {"job": job, "step": step, "machine": machine, "start": start, "end": end}


SHOP = {
    "now": 5,
    "resources": [{"id": "crew", "amount": 2}],
    "stages": [
        {"id": "saw", "kind": "lot", "machines": 2},
        {"id": "oven", "kind": "oven", "capacity": 6, "limits": {"area": 4}},
    ],
    "jobs": [
        {"id": "A", "steps": [{"stage": "saw", "time": 1}, {"stage": "oven", "time": 8}]},
        {"id": "B", "family": "brass", "count": 2, "steps": [{"stage": "oven", "time": 4}]},
        {"id": "C", "count": 2, "after": ["A"], "steps": [{"stage": "saw", "time": 4}]},
    ],
}
SAW, CREW, A, STEP = ("stages", 0), ("resources", 0), ("jobs", 0), ("jobs", 0, "steps", 1)
SAWN = fixed("A", 1, "saw 1", 0, 2)


def changed(place, change):
    part = document = copy.deepcopy(SHOP)
    for key in place:
        part = part[key]
    part.update(change)
    return bs.General(**document)


@pytest.mark.parametrize(
    ("place", "change", "words"),
    [
        (SAW, {"staffed": [[5, 9], [7, 12]]}, "staffed.*window 2 should begin after"),
        (SAW, {"unstaffed": "stop"}, "unstaffed.*run_on.*pause"),
        (SAW, {"needs": {"crow": 1}}, "needs.*'crow'.*crew"),
        (SAW, {"machines": [{"setup_needs": {"crow": 1}}]}, "machines.*setup_needs.*'crow'"),
        (SAW, {"needs": {"crew": -1}}, "needs.*crew"),
        (SAW, {"power": -1}, "power"),
        (SAW, {"limits": {"area": 1}}, "limits.*only an oven"),
        (CREW, {"amount": [[1, 2]]}, "amount.*should begin at time 0"),
        (CREW, {"amount": [[0, 2], [4, 1], [4, 3]]}, "amount.*entry 3 should begin after"),
        (A, {"after": ["D"]}, "after.*'D'"),
        (A, {"after": ["A"]}, "circle: A after A"),
        (A, {"after": ["C"]}, "circle: (A after C after A|C after A after C)"),
        (A, {"measures": {"area": 5}}, "measures.*over the limits.*area 4"),
        (STEP, {"holds": {"mould": 1}}, "holds.*'mould'"),
        (STEP, {"lot_time": 1}, "lot_time.*only a step at a lot stage"),
        ((*A, "steps", 0), {"time": 0, "lot_time": 0}, "time.*greater than 0"),
        ((), {"resources": SHOP["resources"] * 2}, "'crew' is repeated"),
        ((), {"tariff": []}, "tariff.*should begin at time 0"),
        ((), {"now": -1}, "now"),
        ((), {"then": ["energy"]}, "then.*energy_cost"),
        ((), {"previous": [SAWN]}, "previous.*end"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(place, change, words):
    with pytest.raises(bs.InputError, match=words):
        changed(place, change)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([fixed("D", 1, "saw 1", 6)], "job.*'D'"),
        ([fixed("B", 1, "oven 1", 6)], "has 2 pieces.*B#1"),
        ([fixed("A", 3, "saw 1", 6)], "step.*should be 1 to 2"),
        ([fixed("A", 1, "oven 1", 6)], "machine.*'oven 1'"),
        ([fixed("A", 1, "saw 1", 5, 6)], "end.*only history has one"),
        ([fixed("A", 1, "saw 1", 4)], "end.*is missing"),
        ([fixed("A", 1, "saw 1", 4, 3)], "end.*should be after the start"),
        ([SAWN, SAWN], "fixed twice"),
        ([fixed("A", 2, "oven 1", 0, 8)], "skips its step 1"),
        ([SAWN, fixed("A", 2, "oven 1", 1, 8)], "out of order"),
        ([fixed("B#1", 1, "oven 1", 0, 4), fixed("B#2", 1, "oven 1", 1, 5)], "overlaps.*oven 1"),
        ([SAWN, fixed("A", 2, "oven 1", 2, 8), fixed("B#1", 1, "oven 1", 2, 8)], "mixes"),
        ([fixed("C#1", 1, "saw 1", 0, 8)], "only 1 of its 2 pieces"),
        ([fixed("C#1", 1, "saw 1", 6), fixed("C#2", 1, "saw 2", 6)], "pinned elsewhere"),
    ],
)
def test_bad_fixed_steps_are_named(rows, words):
    with pytest.raises(bs.InputError, match=f"fixed.*{words}"):
        changed((), {"fixed": rows})


@pytest.mark.parametrize(
    ("place", "of_size", "limit"),
    [
        ((), lambda n: {"resources": [{"id": f"R{k}", "amount": 1} for k in range(n)]}, 500),
        (("stages", 1), lambda n: {"limits": {f"M{k}": 1 for k in range(n)}}, 8),
        ((), lambda n: {"tariff": [[k, k % 2] for k in range(n + 1)]}, 100_000),
        (A, lambda n: {"after": ["B"] * (n - 1)}, 200_000),
    ],
)
def test_a_limit_may_be_reached_but_not_passed(place, of_size, limit):
    changed(place, of_size(limit))
    with pytest.raises(bs.InputError, match=f"has {limit + 1:,} .*the limit is {limit:,}"):
        changed(place, of_size(limit + 1))


def test_shops_survive_json():
    shops = [random_rules(seed) for seed in range(100)]
    shops += [in_other_units(shop, 1 / 3, 0.1) for shop in shops[:30]]
    for shop in [*shops, *(case[2] for case in reference_cases())]:
        again = bs.General(**json.loads(json.dumps(shop.to_dict())))
        assert (again, hash(again)) == (shop, hash(shop))


def test_a_shop_with_only_the_basic_rules_is_stored_without_the_further_keys():
    shop = bs.General(stages=[{"id": "saw"}], jobs=[{"steps": [{"stage": "saw", "time": 1}]}])
    text = json.dumps(shop.to_dict())
    assert not [key for key in ("now", "staffed", "power", "after", "holds") if key in text]
