"""How solvers are run: faults, limits, interrupts and threads."""

import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache

import pytest

import batchshop as bs
from batchshop.solvers.backends import cp_sat, highs
from batchshop.solvers.backends.protocol import Outcome, SolverFault
from batchshop.solvers.search import Search
from tests.cases import every_method, every_problem

BACK_ENDS = pytest.mark.parametrize(("back_end", "method"), [(highs, "milp"), (cp_sat, "cp-sat")])


def crashes(model, search, request, *_):
    raise RuntimeError("broken")


def overclaims(model, search, request, *_):
    request.on_bound(1e9)
    return Outcome(finished=True)


def denies(model, search, request, *_):
    return Outcome(infeasible=True, finished=True)


@BACK_ENDS
@pytest.mark.parametrize("fault", [crashes, overclaims, denies])
def test_a_faulty_solver_gives_a_schedule_a_warning_and_no_proof(
    back_end, method, fault, monkeypatch
):
    monkeypatch.setattr(back_end, "solve", fault)
    instance = bs.example("limited-wait")
    result = bs.solve(instance, method)
    assert (result.status, result.lower_bound) == ("feasible", max(result.bounds.values()))
    assert method in result.warnings[0]
    assert bs.check(instance, result.schedule) == []


def test_a_solver_that_fails_alone_still_leaves_a_schedule(monkeypatch):
    monkeypatch.setattr(highs, "solve", crashes)
    result = bs.solve(bs.example("families"), "milp", warm_start=False)
    assert (result.status, len(result.warnings)) == ("feasible", 1)


@pytest.mark.slow
def test_a_solver_that_fails_inside_auto_is_named(monkeypatch):
    monkeypatch.setattr(cp_sat, "solve", crashes)
    result = bs.solve(bs.example("limited-wait"), time_limit=3)
    assert result.status == "feasible"
    assert result.warnings[0].startswith("cp-sat failed")


def test_a_later_schedule_refutes_an_earlier_bound():
    search = Search(float)
    search.view("sound").prove(5)
    search.view("faulty").prove(9)
    search.offer(7)
    assert (search.bound, search.closed) == (5, False)


def test_a_misspelled_option_is_an_error():
    with pytest.raises(SolverFault, match="mip_rel_gapp"):
        highs.new_highs(mip_rel_gapp=0)


def test_an_lp_is_solved_on_a_thread_whose_pool_has_another_size():
    for threads in 2, 1:
        lp = highs.new_highs(threads=threads)
        lp.addConstr(lp.addVariable(obj=1) >= 3)
        highs.rerun(lp)
        assert lp.getObjectiveValue() == 3


@every_problem
def test_auto_gives_a_schedule_and_a_gap_with_no_time_at_all(problem):
    result = bs.solve(bs.generate(problem, jobs=200), time_limit=0)
    assert result.gap >= 0


@every_problem
def test_ctrl_c_returns_the_best_so_far(problem):
    def press(progress):
        if progress.objective and progress.lower_bound:
            raise KeyboardInterrupt

    hard = {"limited-wait": {"tight": True, "decimals": 2}}.get(problem, {})
    instance = bs.generate(problem, jobs=400, **hard)
    result = bs.solve(
        instance, "local-search", time_limit=None, progress=press, params={"patience": None}
    )
    assert result.interrupted or result.status == "optimal"
    assert bs.check(instance, result.schedule) == []


@pytest.mark.parametrize("method", ["paper-milp", "cp-sat"])
@pytest.mark.slow
def test_a_solver_stops_at_the_limit(method):
    result = bs.solve(bs.generate("families", jobs=40, families=4), method, time_limit=1.5)
    assert result.status == "feasible"
    for thread in threading.enumerate():
        if thread.name == "batchshop":
            thread.join(60)
            assert not thread.is_alive()


@lru_cache(maxsize=1)
def huge(problem):
    return bs.generate(problem, jobs=20_000, **{"decimals": 2} if "wait" in problem else {})


@every_method("milp", "cp-sat", "search")
@pytest.mark.slow
def test_a_model_too_large_is_refused_with_a_way_out(problem, method):
    with pytest.raises(bs.InputError, match=r"limit is.*Use the method auto"):
        bs.solve(huge(problem), method)


def test_solves_run_side_by_side_with_different_workers(capfd):
    instance = bs.example("limited-wait")
    choices = [(method, workers) for workers in (1, 2, 3) for method in ("milp", "cp-sat", "auto")]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda c: bs.solve(instance, c[0], workers=c[1]), choices))
    assert {(result.status, result.objective) for result in results} == {("optimal", 94)}
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_another_pyomo_solver_can_be_named():
    instance = bs.example("limited-wait")
    for solver in ["appsi_highs", *["cbc"] * bool(shutil.which("cbc"))]:
        result = bs.solve(instance, "milp", solver=solver, warm_start=False)
        assert (result.status, result.objective, result.warnings) == ("optimal", 94, ())
    with pytest.raises(bs.InputError, match="cannot find 'nonesuch'"):
        bs.solve(instance, "milp", solver="nonesuch")
