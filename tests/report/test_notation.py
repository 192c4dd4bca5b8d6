"""A shop's three-field notation."""

import pytest

import batchshop as bs
from batchshop.experiments.textbook_shops import SHOPS, textbook_shop
from batchshop.presentation.notation import notation


def fields(text):
    machines, rules, goal = map(str.strip, text.split("|"))
    return machines, set(rules.split(", ")), goal


@pytest.mark.parametrize("name", SHOPS)
def test_the_ladder_s_shops_get_the_notation_that_they_were_written_to(name):
    shop = textbook_shop("general", 1, shop=name, jobs=20)
    assert fields(notation(shop)) == fields(SHOPS[name].notation)


def job(route, time=1, wait=None, **more):
    steps = [
        {"stage": name, "time": time, "max_wait": wait if at else None}
        for at, name in enumerate(route)
    ]
    return {"steps": steps, **more}


@pytest.mark.parametrize(
    ("counts", "jobs", "expected"),
    [
        ([3], [job("A")], "P3 || Cmax"),
        ([2], [job("A", {"A 1": 1, "A 2": 2})], "R2 || Cmax"),
        ([2], [job("A", {"A 1": 1})], "P2 | M_j | Cmax"),
        ([1, 1], [job("BA", wait=0)], "F2 | no-wait | Cmax"),
        ([1, 1], [job("AB"), job("BA")], "J2 || Cmax"),
        ([1, 2], [job("ABA")], "FJ2 (1, 2) | rcrc | Cmax"),
        ([1, 1, 2], [job("AB"), job("BC")], "HF3 (1, 1, 2) | skip | Cmax"),
        ([1], [job("A", penalty=1), job("A", after=["J1"])], "1 | prec, rej | Cmax + sum e_j"),
    ],
)
def test_the_classic_shops_have_their_usual_names(counts, jobs, expected):
    stages = [{"id": name, "machines": count} for name, count in zip("ABC", counts, strict=False)]
    result = bs.solve(bs.General(stages=stages, jobs=jobs), "dispatch")
    assert f"in three fields: {expected}\n" in str(result)
