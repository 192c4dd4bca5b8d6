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

# With an empty cache, two workers that need a kernel at the same time both compile it. So one
# begins with tests of general shops, and the other with those of the papers' problems.
FIRST_WORKER_BEGINS = ("tests/pipeline/test_further_rules.py", "tests/test_support.py")
SECOND_WORKER_BEGINS = (
    "tests/bounds/test_bounds.py",
    "tests/heuristics/test_heuristics.py",
    "tests/models/test_exact_methods.py",
    "tests/proofs/test_families_",
    "tests/proofs/test_parallel_batch.py",
    "tests/proofs/test_serial_batch.py",
)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Orders the chosen tests for two workers, each of which is handed one half of the list."""
    middle = len(items) // 2
    second = [item for item in items if item.nodeid.startswith(SECOND_WORKER_BEGINS)]
    others = [item for item in items if not item.nodeid.startswith(SECOND_WORKER_BEGINS)]
    others.sort(key=lambda item: not item.nodeid.startswith(FIRST_WORKER_BEGINS))
    items[:] = others[:middle] + second + others[middle:]


def pytest_collection_finish():
    gc.freeze()  # the modules and the tests stay to the end, so no collection need scan them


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
