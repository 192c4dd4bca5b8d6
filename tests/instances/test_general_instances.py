import copy

import pytest

import batchshop as bs
from batchshop.instances.general import Shop
from tests.general_cases import random_general

SHOP = {
    "stages": [{"id": "wash", "machines": 2}, {"id": "furnace", "kind": "oven", "capacity": 6}],
    "jobs": [
        {"id": "A", "steps": [{"stage": "wash", "time": 1}, {"stage": "furnace", "time": 8}]},
        {"id": "B", "count": 2, "steps": [{"stage": "furnace", "time": 4}]},
    ],
}
STEP = ("jobs", 0, "steps", 1)


@pytest.mark.parametrize(
    ("place", "change", "words"),
    [
        (STEP, {"stage": "furnce"}, r"stage.*'furnce'.*furnace"),
        (STEP, {"time": 0}, "time"),
        (STEP, {"time": {"furnace 2": 1}}, r"time.*'furnace 2'"),
        (STEP, {"machines": ["wash 1"]}, r"machines.*'wash 1'"),
        (STEP, {"machines": []}, "machines"),
        (STEP, {"max_time": 7}, r"max_time.*7 is below the time 8"),
        (STEP, {"min_wait": 3, "max_wait": 2}, r"min_wait.*3 is above max_wait 2"),
        (STEP, {"wait": 3}, "wait"),
        (("jobs", 0), {"size": 7}, r"size.*fits no oven.*holds 6"),
        (("jobs", 0), {"steps": []}, "steps"),
        (("jobs", 0), {"weight": -1}, "weight"),
        (("jobs", 0), {"id": "B#2"}, "id of another job"),
        (("jobs", 0), {"id": "B"}, "repeated"),
        (("jobs", 1), {"count": 300_000}, "limit is 200,000"),
        (("stages", 0), {"capacity": 2}, "only an oven"),
        (("stages", 0), {"id": "furnace"}, "repeated"),
        (("stages", 0), {"open": [[5, 9], [7, 12]]}, "open"),
        (("stages", 0), {"open": [[0, None], [7, 12]]}, "open"),
        (("stages", 0), {"machines": 10_000}, "limit is 10,000"),
        (
            ("stages", 0),
            {"setup_time": {str(k): {"*": 1} for k in range(1001)}},
            "families; the limit",
        ),
        (("stages", 1), {"capacity": None}, "an oven needs one"),
        (("stages", 1), {"min_load": 7}, "above the capacity 6"),
        ((), {"stages": [{"id": str(k)} for k in range(101)]}, "1 to 100"),
        ((), {"objective": "tardiness"}, "weighted_tardiness"),
        ((), {"objective": {"makespan": -1}}, "objective"),
    ],
)
def test_an_error_names_the_place_and_the_cause(place, change, words):
    part = document = copy.deepcopy(SHOP)
    for key in place:
        part = part[key]
    part.update(change)
    with pytest.raises(bs.InputError, match=words):
        bs.General(**document)


def test_an_instance_comes_back_from_json(folder):
    for seed in range(40):
        bs.write(instance := random_general(seed), "shop.json")
        assert bs.read("shop.json") == instance


@pytest.mark.parametrize(
    ("switch", "mark"),
    [
        ("ovens", "'oven'"),
        ("due_dates", "'due'"),
        ("releases", "'release': 1"),
        ("deadlines", "'deadline'"),
        ("counts", "'count': 2"),
        ("lots", "'lot'"),
        ("sizes", "'size': 2"),
        ("setups", "'setup_cost': {"),
        ("windows", "'open'"),
        ("waits", "'max_wait'"),
        ("min_loads", "'min_load'"),
        ("max_times", "'max_time'"),
        ("unequal", "'time': {"),
        ("eligibility", "'machines': ['S"),
        ("routes", "'steps': [{'stage': 'S2'"),
        ("staffed", "'staffed'"),
        ("pauses", "'pause'"),
        ("resources", "'holds'"),
        ("measures", "'limits'"),
        ("lot_times", "'lot_time'"),
        ("after", "'after'"),
        ("energy", "'tariff'"),
        ("begun", "'fixed'"),
    ],
)
def test_the_generator_has_a_switch_for_each_feature(switch, mark):
    def text(on):
        return str(bs.generate("general", jobs=30, stages=3, machines=4, **{switch: on}).to_dict())

    assert mark in text(True)
    assert mark not in text(False)


def test_the_arrays_of_many_families_or_many_like_machines_stay_small():
    route = [{"stage": stage, "time": 1} for stage in "abc"]
    families = bs.General(
        stages=[{"id": stage, "setup_time": time} for time, stage in enumerate("abc", 1)],
        jobs=[{"family": f"F{number}", "steps": route} for number in range(1000)],
    )
    assert Shop.of(families).stages.setup_time.entry.size < 8000
    machines = bs.General(
        stages=[{"id": "a", "machines": 10_000}], jobs=[{"steps": route[:1]}] * 99
    )
    assert Shop.of(machines).tasks.time.shape == (99, 1)
