"""The real command, with a standard output or error that cannot be written."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import batchshop as bs
from batchshop.files.experiments import append
from tests.plans import plan, shop

pytestmark = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")

NO_SPACE = "error: standard output: cannot be written: No space left on device"
CHECK = "check shop.json plan.json -o new.csv"
SOLVE = "solve example:limited-wait --method bbsp -o new.csv"


@pytest.fixture(autouse=True)
def files(folder):
    bs.write(shop(), "shop.json")
    bs.write(plan(), "plan.json")


def shell(line, before="", stdout=None):
    script = f'{before} "$0" -m batchshop {line}'
    return subprocess.run(
        ["sh", "-c", script, sys.executable], stdout=stdout, stderr=subprocess.PIPE, text=True
    )


@pytest.mark.parametrize("line", [f"{SOLVE} --json", SOLVE, CHECK, "methods", "--help"])
@pytest.mark.slow
def test_a_full_disk_is_named_in_one_line_and_costs_no_file(line):
    done = shell(f"{line} > /dev/full")
    *others, last = done.stderr.splitlines()
    assert (done.returncode, last) == (2, NO_SPACE)
    assert "Error" not in "".join(others)
    assert Path("new.csv").exists() == ("-o" in line)


def test_output_that_is_cut_short_is_an_error_though_it_is_unbuffered():
    done = shell("generate general --jobs 50 > cut.json", "ulimit -f 1; PYTHONUNBUFFERED=1")
    assert (done.returncode, "cannot be written: File too large" in done.stderr) == (2, True)


def test_a_closed_pipe_ends_quietly_and_costs_no_file():
    reader, writer = os.pipe()
    os.close(reader)
    done = shell(CHECK, stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr, Path("new.csv").exists()) == (1, "", True)


@pytest.mark.parametrize("redirection", ["--json 2> /dev/full", ">&- 2>&-"])
def test_nor_does_a_full_standard_error_or_a_closed_stream(redirection):
    assert shell(f"{SOLVE} {redirection}").returncode == 0
    assert bs.check(bs.example("limited-wait"), bs.read_schedule("new.csv")) == []


def test_a_full_disk_under_an_experiments_runs_is_named():
    with pytest.raises(bs.InputError, match="/dev/full: cannot be written: No space"):
        append(Path("/dev/full"), {"status": "optimal"})
