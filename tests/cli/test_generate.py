import json
import re

import pytest

import batchshop as bs
from batchshop.instances.general.generator import generate
from batchshop.pipeline.options import defaults
from batchshop.problems import PROBLEMS

SWITCHES = {name: on for name, on in defaults(generate).items() if isinstance(on, bool)}


def test_the_help_names_every_problem_and_switch(command):
    words = re.findall(r"[\w-]+", re.sub(r"-\s+", "-", command("generate --help")[1]))
    assert {*PROBLEMS, *SWITCHES} <= set(words)


@pytest.mark.parametrize("name", SWITCHES)
def test_every_switch_is_reached(name, command):
    flags = f"--{'without' if SWITCHES[name] else 'with'} {name} --stages 3 --machines 3"
    printed = json.loads(command(f"generate general {flags} --objective oven_time=2,makespan=1")[1])
    shape = {"stages": 3, "machines": 3, "objective": {"oven_time": 2, "makespan": 1}}
    assert bs.from_dict(printed) == bs.generate("general", **shape, **{name: not SWITCHES[name]})
    assert bs.from_dict(printed) != bs.generate("general", **shape)


def test_a_wrong_switch_is_refused(command):
    assert "Did you mean 'setups'" in command("generate general --with waits,setup")[2]
    assert "in both" in command("generate general --with waits --without waits")[2]
