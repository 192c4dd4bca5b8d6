"""The decoder that fills gaps, and lets a run wait for its pieces."""

from contextlib import suppress
from itertools import permutations

import pytest

import batchshop as bs
from tests.rules_cases import random_rules


def best_over_orders(instance, **options):
    schedules = (
        bs.schedule_from_order(instance, o, **options) for o in permutations(instance.jobs)
    )
    return min(bs.evaluate(instance, schedule).objective for schedule in schedules)


def test_it_reaches_an_optimum_that_no_plain_order_does():
    """The two jobs pass the machines in opposite ways, so each has to use the other's gap."""
    routes = [[{"stage": name, "time": 5} for name in route] for route in ("XY", "YX")]
    shop = bs.General(stages=[{"id": "X"}, {"id": "Y"}], jobs=[{"steps": own} for own in routes])
    assert (best_over_orders(shop), best_over_orders(shop, fill_gaps=True)) == (20, 10)


def test_a_run_waits_for_a_later_piece_that_is_not_its_neighbour_in_the_order():
    steps = [{"stage": "Oven", "time": 10}]
    jobs = [{"family": name, "release": at, "steps": steps} for at, name in enumerate("aba")]
    shop = bs.General(stages=[{"id": "Oven", "kind": "oven", "capacity": 2}], jobs=jobs)
    assert bs.schedule_from_order(shop, shop.jobs).makespan == 30
    assert bs.schedule_from_order(shop, shop.jobs, fill_gaps=True).makespan == 21


def test_it_takes_every_rule_of_a_general_shop_and_no_other_problem():
    made = 0
    for instance in map(random_rules, range(40)):
        with suppress(bs.InputError):
            schedule = bs.schedule_from_order(instance, instance.jobs, fill_gaps=True)
            assert not bs.check(instance, schedule), instance.name
            made += 1
    assert made > 25
    with pytest.raises(bs.InputError, match="fill_gaps: is for a general shop"):
        bs.schedule_from_order(shop := bs.example("families"), shop.jobs, fill_gaps=True)
