import gc

import matplotlib
import pytest
from hypothesis import settings

from batchshop.cli import run
from batchshop.solvers.search.waiting import waiting_for_the_compiler

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
gc.set_threshold(100_000)  # by default, a tenth of the time goes to collecting garbage


@pytest.fixture(autouse=True, scope="session")
def _the_same_cold_or_warm():
    with waiting_for_the_compiler():
        yield


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command(folder, capsys):
    """Runs a command line in an empty folder, and gives its status, output and errors."""

    def running(line):
        status = run(line.split())
        return status, *capsys.readouterr()

    return running
