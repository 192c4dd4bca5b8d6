"""Compiled code is reused only for the sources that it was compiled from."""

import os
import shutil
import subprocess
import sys
import tomllib

import pytest

from batchshop.solvers.kernels.cache import ABOVE_KERNELS
from tests.cases import ROOT

CALLER = """
from batchshop.callee import answer
from batchshop.solvers.kernels.compiled import kernel

@kernel
def ask():
    return answer()

print(ask(), len(ask.stats.cache_hits))
"""
CALLEE = """
from batchshop.solvers.kernels.compiled import subkernel

@subkernel
def answer():
    return {}
"""


@pytest.mark.slow
def test_an_upgrade_or_a_damaged_cache_compiles_again_and_clears_old_files(folder):
    package = folder / "batchshop"
    shutil.copytree(ROOT / "batchshop", package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "caller.py").write_text(CALLER)
    settings = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA")}

    def answer_and_hits(release):
        (package / "callee.py").write_text(CALLEE.format(release))
        command = [sys.executable, "-B", "-m", "batchshop.caller"]
        return subprocess.check_output(command, env=settings, text=True).split()

    assert answer_and_hits(1) == ["1", "0"]
    left_by_pip = package / "removed" / "__pycache__" / "moves.propose-9.py311.nbi"
    left_by_pip.parent.mkdir(parents=True)
    left_by_pip.touch()
    assert answer_and_hits(2) == ["2", "0"]
    (index,) = package.rglob("*.nbi")
    index.write_bytes(b"")
    assert answer_and_hits(2) == ["2", "0"]
    assert answer_and_hits(2) == ["2", "1"]


def test_the_folders_outside_the_digest_are_the_top_layers_and_compile_nothing():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    layers = settings["tool"]["importlinter"]["contracts"][0]["layers"]
    assert tuple(layers[: len(ABOVE_KERNELS)]) == ABOVE_KERNELS
    for name in ABOVE_KERNELS:
        for path in (ROOT / "batchshop" / name).rglob("*.py"):
            assert "solvers.compiled" not in path.read_text("utf-8"), path
