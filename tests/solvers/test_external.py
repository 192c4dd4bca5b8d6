"""Solvers other than the built-in HiGHS: their answers, their limits and their processes."""

import json
import os
import subprocess
import sys
import time

import psutil
import pyomo.environ as pyo
import pytest

import batchshop as bs
from batchshop.solvers.backends import child, external, through_pyomo
from batchshop.solvers.backends.matrix import Matrix, PyomoMatrix
from batchshop.solvers.backends.protocol import Outcome, Request, SolverFault
from batchshop.solvers.backends.trust import Scaled
from batchshop.solvers.search import Search
from tests.cases import near, random_instances
from tests.exhaustive import optimum
from tests.other_solvers import in_unit, needs, with_solvers

FAMILIES = ("cbc", "glpk", "gurobi_direct", "cplex_direct")
INTERFACES = (
    *FAMILIES,
    *("gurobi", "gurobi_persistent", "gurobi_persistent_v2", "cplex_persistent"),
    *("appsi_cbc", "appsi_cplex", "appsi_gurobi"),
)
pytestmark = pytest.mark.slow
posix_only = pytest.mark.skipif(os.name != "posix", reason="the stand-in is a shell script")


@pytest.fixture
def in_process(monkeypatch):
    """Saves the second that a child takes to start."""
    monkeypatch.setattr(child, "call", lambda _, task, stopped: through_pyomo.run(task))


@pytest.fixture
def stuck_glpk(tmp_path, monkeypatch):
    """A glpsol that never answers. Gives a function for its process, once it is solving."""
    script, pid = tmp_path / "glpsol", tmp_path / "pid"
    script.write_text(
        '#!/bin/sh\n[ "$1" = --version ] && echo "GLPK 5.0" && exit\n'
        f'echo $$ > "{pid}.new"; mv "{pid}.new" "{pid}"; exec sleep 120\n'
    )
    script.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(external, "find", lambda name: None)
    return lambda: int(pid.read_text()) if pid.exists() else None


def soon(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def families(batch_time, *jobs):
    rows = [dict(zip(("family", "time", "weight"), job, strict=True)) for job in jobs]
    return bs.Families(capacity=2, batch_time=batch_time, jobs=rows)


def submitted(solver, matrix):
    """The outcome, and the bounds that were passed on."""
    bounds = []
    request = Request(lambda value: None, bounds.append, enough=lambda: False)
    return external.solve(solver, Scaled(matrix, 0.0), Search(float), request), bounds


@with_solvers(*INTERFACES)
def test_each_interface_proves_an_optimum_and_infeasibility(solver, in_process):
    instance = bs.example("limited-wait")
    for warm_start in (False, True):
        result = bs.solve(instance, "milp", solver=solver, warm_start=warm_start, workers=1)
        assert (result.status, result.objective, result.warnings) == ("optimal", 94, ())
    model = bs.build(instance, "milp")
    model.early = pyo.Constraint(expr=model.makespan <= 93.5)
    assert submitted(solver, PyomoMatrix(model))[0].infeasible


@with_solvers(*FAMILIES)
@pytest.mark.parametrize("problem", ["families", "parallel-batch"])
def test_the_optimum_is_the_same_in_any_unit(solver, problem, in_process):
    for number, instance in enumerate(random_instances(problem, 3, most_jobs=4)):
        unit = (1e-5, 3.6e6, 1e10)[number % 3]
        options = {"solver": solver, "warm_start": False, "params": {"own_proof": True}}
        result = bs.solve(in_unit(instance, unit), "milp", workers=1, **options)
        assert (result.status, result.warnings) == ("optimal", ()), instance
        assert result.objective / unit == near(optimum(instance)), instance


@needs("glpk")
def test_glpk_in_milliseconds(in_process):
    jobs = [("x", 1, 3), ("y", 7, 1), ("x", 3, 3), ("y", 5, 4), ("x", 3, 3), ("y", 1, 9)]
    instance = in_unit(families({"x": 17, "y": 15}, *jobs), 3_600_000)
    result = bs.solve(instance, "paper-milp", solver="glpk", warm_start=False)
    assert (result.status, result.objective) == ("optimal", 662 * 3_600_000)


@needs("cbc")
def test_cbc_in_tiny_units(in_process):
    jobs = [("x", 8, 3), ("y", 9, 4), ("x", 4, 2), ("y", 8, 3), ("x", 6, 4)]
    instance = in_unit(families({"x": 10, "y": 17}, *jobs), 1e-5)
    result = bs.solve(instance, "milp", solver="cbc", warm_start=False)
    assert (result.status, result.objective) == ("optimal", near(0.00508))


@with_solvers(*FAMILIES)
@pytest.mark.parametrize("fault", ["empty row", "crossed limits"])
def test_a_model_that_is_false_on_its_face_is_infeasible(solver, fault, in_process):
    matrix = Matrix()
    column = matrix.add_column(1.0, 2.0, 1.0 if fault == "crossed limits" else 3.0, integer=True)
    matrix.add_row([(column, 1.0)], lower=0.0)
    matrix.add_row([], lower=float(fault == "empty row"))
    assert submitted(solver, matrix)[0].infeasible


@with_solvers(*FAMILIES)
def test_a_solver_is_told_the_time_limit(solver):
    """Nothing else would stop it here, and the proof would take hours."""
    model = bs.build(bs.generate("families", jobs=14, families=3), "paper-milp")
    task = external.Task(solver, PyomoMatrix(model), deadline=time.time() + 0.3)
    assert through_pyomo.run(task).outcome == Outcome()


@with_solvers("gurobi_direct", "cplex_direct")
def test_a_model_over_a_free_editions_size_is_refused_in_its_name(solver, in_process):
    matrix = Matrix()
    columns = [matrix.add_column(1.0, integer=True) for _ in range(2500)]
    matrix.add_row([(column, 1.0) for column in columns], lower=1.0)
    try:
        submitted(solver, matrix)
    except bs.InputError as error:
        refusal = str(error)
    else:
        pytest.skip("this is a full edition")
    assert f"too large for this edition of {solver}. It has 2,500 variables" in refusal


def test_a_solver_whose_tolerances_are_unknown_proves_nothing(monkeypatch):
    answer = external.Answer(Outcome(infeasible=True, finished=True), bound=5.0)
    monkeypatch.setattr(child, "call", lambda *_: answer)
    assert submitted("baron", Matrix([1.0], [0.0], [9.0], [True], [False])) == (Outcome(), [])


def test_a_fractional_solution_is_a_fault(monkeypatch):
    monkeypatch.setattr(child, "call", lambda *_: external.Answer(Outcome(), [0.5], 0.5))
    with pytest.raises(SolverFault, match="cbc gave a solution that breaks the model"):
        submitted("cbc", Matrix([1.0], [0.0], [9.0], [True], [False]))


def test_a_child_that_dies_is_a_fault_with_its_last_words():
    with pytest.raises(SolverFault, match=r"exit status 1.*No module named"):
        child.call("nonesuch", None, lambda: False)


@with_solvers("gurobi_direct")
def test_a_talkative_solver_leaves_the_output_as_json(solver, folder, capfd):
    from batchshop.cli import run

    assert run(["solve", "example:limited-wait", "--solver", solver, "--json"]) == 0
    assert json.loads(capfd.readouterr().out)["status"] == "optimal"
    assert not list(folder.iterdir())


@posix_only
def test_ctrl_c_ends_the_solver_and_keeps_the_warm_start(stuck_glpk):
    def press(progress):
        if stuck_glpk():
            raise KeyboardInterrupt

    result = bs.solve(bs.example("limited-wait"), solver="glpk", time_limit=None, progress=press)
    assert (result.interrupted, result.status, result.warnings) == (True, "feasible", ())
    assert soon(lambda: has_ended(stuck_glpk()))


@posix_only
def test_a_solver_that_ignores_the_limit_is_ended(stuck_glpk):
    before = set(psutil.Process().children())
    result = bs.solve(bs.example("limited-wait"), solver="glpk", time_limit=2)
    assert (result.status, result.warnings) == ("feasible", ())
    assert soon(lambda: set(psutil.Process().children()) <= before)
    assert soon(lambda: not stuck_glpk() or has_ended(stuck_glpk()))


@posix_only
def test_a_killed_program_leaves_no_solver_and_no_files(stuck_glpk, tmp_path):
    program = (
        "from batchshop.solvers.backends import child, external, matrix\n"
        "model = matrix.Matrix([1.0], [0.0], [9.0], [True], [False])\n"
        "child.call('batchshop.solvers.backends.through_pyomo', external.Task('glpk', model), bool)"
    )
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", program], env=environment) as parent:
        solving = soon(stuck_glpk)
        parent.kill()
    assert solving
    assert soon(lambda: has_ended(solving))
    assert not list(tmp_path.glob("batchshop-*"))
