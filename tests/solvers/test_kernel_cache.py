"""Compiled code is reused only for the sources and the types that it was compiled for."""

import os
import re
import shutil
import subprocess
import sys

import numba
import pytest

from batchshop.solvers.kernels import cache, naming
from batchshop.solvers.kernels.compiled import kernel, subkernel
from tests.cases import ROOT

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

CALLER = """
import sys
from typing import NamedTuple
from batchshop.parts.callee import answer
from batchshop.solvers.kernels.compiled import kernel
from batchshop.solvers.kernels.references import by_reference

class Near(NamedTuple):
    value: int
    other: int

class Far(NamedTuple):
    other: int
    value: int

@kernel
def ask(state):
    return answer(by_reference(state))

def main(names):
    states = {"near": Near(value=10, other=0), "far": Far(value=20, other=0)}
    print(*(ask(states[name]) for name in names), len(ask.stats.cache_hits))
"""
CALLEE = """
from batchshop.solvers.kernels.compiled import out_of_line

@out_of_line
def answer(state):
    return state.value + {}
"""


@pytest.fixture
def installed(folder):
    """A copy of the package with one more kernel, and a function that calls it in a process."""
    package = folder / "batchshop"
    shutil.copytree(ROOT / "batchshop", package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "parts").mkdir()
    (package / "caller.py").write_text(CALLER)
    (package / "parts" / "callee.py").write_text(CALLEE.format(1))
    own = ("NUMBA", "PYTHONPATH")
    settings = {key: value for key, value in os.environ.items() if not key.startswith(own)}

    def answers_and_hits(*names):
        code = f"from batchshop.caller import main; main({names})"
        output = subprocess.check_output([sys.executable, "-B", "-c", code], env=settings)
        return [int(word) for word in output.split()]

    return package, answers_and_hits


@pytest.mark.slow
def test_an_upgrade_compiles_again_and_clears_old_files(installed):
    package, answers_and_hits = installed
    assert answers_and_hits("near") == [11, 0]
    (package / "models" / "general" / "milp.py").write_text("# no kernel imports this")
    assert answers_and_hits("near") == [11, 1]

    left_by_pip = package / "removed" / "__pycache__" / "moves.propose-9.py311.nbi"
    left_by_pip.parent.mkdir(parents=True)
    left_by_pip.touch()
    (package / "parts" / "callee.py").write_text(CALLEE.format(2))
    assert answers_and_hits("near") == [12, 0]
    assert sorted(path.name.split("-")[2] for path in package.rglob("*.nb?")) == ["answer", "ask"]


@pytest.mark.slow
def test_two_first_runs_on_different_shops_leave_code_that_a_third_can_use_together(installed):
    package, answers_and_hits = installed
    assert answers_and_hits("near") == [11, 0]
    first = {path: path.read_bytes() for path in package.rglob("*.nbc")}
    for path in first:  # as if it had not finished, so that both count their symbols alike
        path.unlink()
    assert answers_and_hits("far") == [21, 0]
    for path, code in first.items():
        path.write_bytes(code)
    assert answers_and_hits("near", "far") == [11, 21, 2]


@subkernel
def _twice(number):
    return 2 * number


def _twice_and_one(number):
    return _twice(number) + 1


@pytest.fixture
def empty_cache(folder, monkeypatch):
    monkeypatch.setattr(cache, "folders", lambda: (folder / "shared", folder / "own"))
    monkeypatch.setattr(cache, "writable_folder", lambda: folder / "own")
    monkeypatch.setattr(cache, "_clear_old_files", lambda folder: None)
    (folder / "own").mkdir()
    return folder / "own"


def _answer_and_hits():
    fresh = kernel(_twice_and_one)
    return fresh(3), len(fresh.stats.cache_hits)


def test_a_damaged_file_is_compiled_again(empty_cache):
    assert _answer_and_hits() == (7, 0)
    (path,) = empty_cache.glob("*-_twice_and_one-*")
    code = bytearray(path.read_bytes())
    code[len(code) // 2] ^= 1
    path.write_bytes(code)
    assert _answer_and_hits() == (7, 0)
    assert _answer_and_hits() == (7, 1)


def test_what_the_owner_of_an_installation_has_compiled_serves_those_who_cannot_write(empty_cache):
    assert _answer_and_hits() == (7, 0)
    empty_cache.rename(empty_cache.with_name("shared"))
    assert _answer_and_hits() == (7, 1)


def test_our_modules_import_each_other_only_in_the_way_that_the_digest_follows():
    other_ways = re.compile(r"^\s*(from \.|from batchshop import|import batchshop)", re.MULTILINE)
    for layer in ("instances", "schedules", "solvers", "bounds", "heuristics", "proofs"):
        for path in (naming.PACKAGE / layer).rglob("*.py"):
            assert not other_ways.search(path.read_text("utf-8")), path
