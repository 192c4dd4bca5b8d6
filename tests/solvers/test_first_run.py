"""A first run answers while its kernels compile, and `compile` leaves none to compile."""

import json
import os
import pkgutil
import subprocess
import sys
import threading
from contextvars import Context
from importlib import import_module

import numba
import psutil
import pytest

import batchshop as bs
from batchshop import heuristics, proofs
from batchshop.solvers.kernels import background, compiled
from batchshop.solvers.search import clock
from tests.cases import PAPERS, ROOT, near

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

FURTHER = dict.fromkeys(["staffed", "pauses", "resources", "after", "energy", "begun"], True)


def kernels():
    for package in (heuristics, proofs):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            for name, member in vars(import_module(found.name)).items():
                if hasattr(member, "py_func") and member.py_func.__module__ == found.name:
                    yield sys.modules[found.name], name, member


@pytest.fixture
def never_compiled(monkeypatch):
    """Every kernel is missing, and its compilation never ends. Gives those that were asked for."""
    asked, over = [], threading.Event()
    (forever := threading.Thread(target=over.wait)).start()
    monkeypatch.setattr(background, "start", lambda function, kinds: asked.append(1) or forever)
    monkeypatch.setattr(compiled.KernelCache, "has", lambda self, kinds: False)
    originals = {id(member): kernel_again(member) for _, _, member in kernels()}
    for module in [each for name, each in sys.modules.items() if name.startswith("batchshop.")]:
        for name, member in list(vars(module).items()):
            if id(member) in originals:
                monkeypatch.setattr(module, name, originals[id(member)])
    yield asked
    over.set()


def kernel_again(dispatcher):
    return compiled.kernel(dispatcher.py_func)


def solved_as_a_user_would(instance, **options):
    """Outside the tests' own context, which waits for the compiler."""
    return Context().run(bs.solve, instance, workers=2, **options)


@pytest.mark.parametrize(("problem", "optimum"), [("general", 12.5), ("families", None)])
def test_an_example_is_proven_without_any_kernel(never_compiled, problem, optimum):
    instance = bs.example(problem)
    result = solved_as_a_user_would(instance)
    assert never_compiled
    assert (result.status, result.warnings) == ("optimal", ())
    assert result.objective == near(
        optimum or bs.solve(instance, "cp-sat", workers=1, warm_start=False).objective
    )


@pytest.mark.slow
@pytest.mark.parametrize("rules", [{"setups": True}, FURTHER], ids=["classic", "further"])
def test_thirty_jobs_get_a_plan_and_a_bound_without_any_kernel(never_compiled, rules):
    instance, seen = bs.generate("general", jobs=30, objective="makespan", **rules), []
    result = solved_as_a_user_would(instance, time_limit=1, progress=seen.append)
    assert never_compiled
    assert bs.check(instance, result.schedule) == []
    assert result.lower_bound >= max(bs.lower_bounds(instance).values())
    assert any(progress.compiling for progress in seen)
    assert not clock.paused.active


def test_a_conflict_is_named_without_any_kernel(never_compiled):
    jobs = [{"id": i, "deadline": 5, "steps": [{"stage": "S", "time": 3}]} for i in "AB"]
    shop = bs.General(stages=[{"id": "S"}], jobs=[*jobs, jobs[0] | {"id": "C", "deadline": 99}])
    result = solved_as_a_user_would(shop)
    assert result.status == "infeasible"
    assert sorted(rule.job for rule in result.conflict) == ["A", "B"]


@pytest.mark.slow
def test_building_a_model_needs_no_kernel():
    code = "import sys, batchshop as bs; bs.build(bs.example('general')); print(*sys.modules)"
    assert "numba" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()


@pytest.mark.slow
def test_cp_sat_needs_no_pyomo():
    code = (
        "import sys, batchshop as bs\n"
        f"for name in {list(PAPERS)}: bs.solve(bs.example(name), 'cp-sat', time_limit=5)\n"
        "print(*sys.modules)"
    )
    assert "pyomo" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()


@pytest.mark.slow
def test_a_first_run_keeps_what_it_has_compiled_and_leaves_no_process(folder):
    bs.write(bs.generate("general", jobs=40, stages=3, objective="weighted_tardiness"), "shop.json")
    settings = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "PYTHONPATH": str(ROOT)}
    line = [sys.executable, "-m", "batchshop", "solve", "shop.json", "--json", "--workers", "2"]
    with psutil.Popen(line, env=settings, stdout=subprocess.PIPE) as command:
        while command.poll() is None and not list(folder.glob("cache/*/*.nbc")):
            threading.Event().wait(0.1)
        children = command.children(recursive=True)
        command.terminate()
        result = json.loads(command.communicate()[0])
    assert children
    assert not any(child.is_running() for child in children)
    assert result["schedule"]
    assert list(folder.glob("cache/*/*.nbc"))


@pytest.mark.slow
def test_the_command_compile_reaches_every_kernel():
    code = (
        "from batchshop.cli import run; from tests.solvers.test_first_run import kernels\n"
        "assert run(['compile']) == 0\n"
        "print({f'{m.__name__}.{name}': len(k.overloads) for m, name, k in kernels()})"
    )
    output = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    variants = json.loads(output.replace("'", '"'))
    on_timetables = [name for name in variants if ".lns." in name or ".timetable." in name]
    assert on_timetables
    assert variants == {name: 2 if name in on_timetables else 1 for name in variants}
