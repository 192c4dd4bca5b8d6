"""Other solvers for tests, which skip those that are not installed."""

import re
import shutil
import subprocess
from importlib.util import find_spec

import highspy
import pytest

import batchshop as bs
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Worker

_INSTALLED = {
    "cbc": shutil.which("cbc"),
    "cplex": find_spec("cplex"),
    "glpk": shutil.which("glpsol"),
    "gurobi": find_spec("gurobipy"),
    "highs": True,
}
_TIMES = {"time", "time1", "time2", "batch_time", "max_wait"}


def needs(solver):
    [family] = set(solver.split("_")) & set(_INSTALLED)
    return pytest.mark.skipif(not _INSTALLED[family], reason=f"{family} is not installed")


def with_solvers(*names):
    return pytest.mark.parametrize("solver", [pytest.param(n, marks=needs(n)) for n in names])


def in_unit(instance, factor):
    """The same shop, with every time multiplied."""

    def converted(value, is_time):
        if isinstance(value, dict):
            return {key: converted(each, is_time or key in _TIMES) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return [converted(each, is_time) for each in value]
        return value * factor if is_time and value else value

    return bs.from_dict(converted(instance.to_dict(), False))


def optimum_of_file(solver, path):
    """What the solver makes of an LP or MPS file, in the user's unit. None if it is infeasible."""
    found = {"cbc": _cbc, "glpk": _glpk, "highs": _highs}[solver](path, path.with_suffix(".out"))
    factor = re.search(r"Multiply the objective by (\S+)\.\n", path.read_text())
    return found and found * (float(factor[1]) if factor else 1)


def _cbc(path, answer):
    log = _run("cbc", path, "solve", "solution", answer)
    assert "###" not in log  # it complains so of names, and then uses its own
    verdict = answer.read_text().splitlines()[0]
    assert re.match("Optimal|(Integer i|I)nfeasible", verdict)
    return float(verdict.split()[-1]) if verdict.startswith("Optimal") else None


def _glpk(path, answer):
    _run("glpsol", "--lp" if path.suffix == ".lp" else "--freemps", path, "-w", answer)
    status, value = re.search(r"^s mip \d+ \d+ (\w) (\S+)", answer.read_text(), re.M).groups()
    return {"o": float(value), "n": None}[status]


def _highs(path, _):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    Worker(Search(float), highs.run).join()  # a thread of its own has no pool of another size
    ends = highspy.HighsModelStatus
    return {ends.kOptimal: highs.getObjectiveValue(), ends.kInfeasible: None}[
        highs.getModelStatus()
    ]


def _run(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=60).stdout
