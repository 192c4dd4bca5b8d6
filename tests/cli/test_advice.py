"""What the command advises when a general shop's status is unknown."""

from dataclasses import replace
from typing import get_args

import pytest

import batchshop as bs
from batchshop.cli.solving import RULES_TO_EASE
from batchshop.schedules.conflict import Rule
from tests.plans import no_plan

LONGER = "Give auto a longer --time-limit"


def shop(job=(), step=(), stage=()):
    return bs.General(
        stages=[{"id": "oven", "kind": "oven", "capacity": 2, **dict(stage)}],
        jobs=[{"steps": [{"stage": "oven", "time": 1, **dict(step)}], **dict(job)}],
    )


@pytest.fixture
def advice(command):
    def advising(instance):
        bs.write(instance, "shop.json")
        status, output, errors = command("solve shop.json --no-warm-start --time-limit 0")
        assert (status, "unknown" in output) == (1, True)
        return errors.splitlines()[-1]

    return advising


@pytest.mark.parametrize(
    "harmless", [{}, {"job": {"due": 0}}, {"stage": {"min_load": 0, "open": [[0, None]]}}]
)
def test_a_shop_that_must_have_a_schedule_only_needs_time(advice, harmless):
    expected = f"No schedule was found in time, though this shop has one. {LONGER}."
    assert advice(shop(**harmless)) == expected


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"job": {"deadline": 5}}, "a deadline"),
        ({"step": {"max_wait": 0}}, "a max_wait"),
        ({"stage": {"machines": [{}, {"min_load": 1}]}}, "a min_load"),
        ({"stage": {"open": [[2, None]]}}, "the opening hours"),
        (
            {"job": {"deadline": 5}, "stage": {"min_load": 1, "open": [[0, 9]]}},
            "a deadline, a min_load or the opening hours",
        ),
    ],
)
def test_only_the_shops_own_rules_are_to_be_eased(advice, rules, words):
    assert advice(shop(**rules)).endswith(f"there is none. {LONGER}, or ease {words}.")


def test_after_ctrl_c_the_time_limit_is_not_to_blame(command, monkeypatch):
    stopped = replace(no_plan(), status="unknown", conflict=(), interrupted=True)
    monkeypatch.setattr(bs, "solve", lambda *_, **__: stopped)
    status, _, errors = command("solve example:general")
    assert (status, "Let it run longer, or ease the opening hours." in errors) == (130, True)


def test_the_advice_knows_every_rule_that_can_be_in_a_conflict():
    assert set(RULES_TO_EASE) == set(get_args(Rule))
