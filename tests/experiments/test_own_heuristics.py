"""A user's functions and programs, in bench, compare and tune."""

import math
import os
import shlex
import sys
import time
from dataclasses import replace
from functools import partial

import psutil
import pytest
from matplotlib.figure import Figure

import batchshop as bs
from batchshop.cli import run
from batchshop.experiments import cluster, local
from batchshop.experiments.contenders import Contender
from batchshop.experiments.sets import Case
from batchshop.experiments.tasks import new_task, perform
from batchshop.files import decoding, programs
from batchshop.pipeline.ledger import Ledger
from batchshop.solvers.search import clock
from batchshop.validation import compare
from batchshop.validation.own_heuristics import run_own
from tests.cases import ROOT

SHOP = bs.example("serial-batch")
BENCH = "bench shops -o runs.jsonl"
MINE = """
import batchshop as bs
from my_rule import DELAY

def order(instance, seed=None, time_limit=None, tries=1):
    late = DELAY + 1000 * seed + 100 * tries + time_limit
    rows = bs.schedule_from_order(instance, instance.rows).to_rows()
    return [row | {"start": row["start"] + late, "end": row["end"] + late} for row in rows]
"""
SOLVER = """
import json, os, subprocess, sys, time
instance, answer, mode = sys.argv[1:4]
ids = [lot["id"] for lot in json.load(open(instance))["lots"]]
if mode == "fails":
    sys.exit("out of licences")
if mode != "silent":
    open(answer, "w").write(" ".join(ids[1:] if mode == "wrong" else ids))
if mode == "hangs":
    child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(60)"])
    open("pids", "w").write(f"{os.getpid()} {child.pid}")
    time.sleep(60)
"""


def delayed(delay):
    rows = bs.schedule_from_order(SHOP, SHOP.rows).to_rows()
    return [row | {"start": row["start"] + delay, "end": row["end"] + delay} for row in rows]


def base():
    return bs.evaluate(SHOP, delayed(0)).objective


def solver(mode, answer="{order}"):
    return f"{shlex.quote(sys.executable)} -S solver.py {{instance}} {answer} {mode}"


@pytest.fixture
def files(folder, monkeypatch):
    """A user's folder. Runs are done in this process, which saves starting others."""
    monkeypatch.setattr(local, "runs", lambda tasks, _: map(perform, tasks))
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (folder / "shops").mkdir()
    bs.write(SHOP, "shops/a.json")
    for name, text in {"mine": MINE, "my_rule": "DELAY = 0", "solver": SOLVER}.items():
        (folder / f"{name}.py").write_text(text)
    yield folder
    sys.modules.pop("my_rule", None)


@pytest.fixture
def spend(monkeypatch):
    """Moves our clock on by so many seconds, without waiting."""
    skipped = []
    monkeypatch.setattr(type(clock.paused), "seconds", property(lambda _: -sum(skipped)))
    return skipped.append


def delays():
    return [each["objective"] - base() for each in bs.read_runs("runs.jsonl")]


def test_a_function_gets_the_seed_the_limit_and_its_parameters(command, files):
    command(f"{BENCH} --heuristic mine.py:order:tries=7 --seeds 2 --time-limit 9")
    command(f"{BENCH} --heuristic mine.py:order --method johnson --param tries=3 --time-limit 9")
    first, second, _, shared = delays()
    assert (first, second, shared) == (709, 1709, 309)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--heuristic mine.py:order:trys=7", "Did you mean 'tries'"),
        ("--heuristic mine.py:order --param trys=7", "Did you mean 'tries'"),
        ("--heuristic mine.py:order --method johnson --param trys=7", "parameter 'trys'"),
        ("--heuristic mine.py:order:seed=7", "seed comes from the run"),
        ("--heuristic mine.py:order:7", "should be KEY=VALUE"),
    ],
)
def test_a_parameter_that_nothing_takes_is_an_error(command, files, flags, said):
    status, _, errors = command(f"{BENCH} {flags}")
    assert (status, said in errors, (files / "runs.jsonl").exists()) == (2, True, False)


def test_a_function_keeps_what_it_had_set_itself():
    seen = []

    def own(instance, seed, time_limit=5, **others):
        seen.append((seed, time_limit, others))
        return delayed(0)

    run_own(partial(own, seed=3), SHOP, seed=1, time_limit=math.inf)
    assert seen == [(3, 5, {})]


def test_a_changed_source_is_run_again(command, files):
    line = f"{BENCH} --heuristic mine.py:order"
    command(line)
    assert "1 of them already" in command(line)[2]
    (files / "my_rule.py").write_text("DELAY = 5")
    assert "1 run will be done again" in command(line)[2]
    (files / "mine.py").write_text(MINE.replace("100 *", "200 *"))
    command(line)
    assert delays() == [160, 165, 265]
    assert command("bench runs.jsonl --table summary")[1].count("mine.py:order source=") == 3


def test_a_releases_runs_resume(command, folder):
    stored = (ROOT / "tests" / "data" / "format-1" / "runs.jsonl").read_bytes()
    (folder / "runs.jsonl").write_bytes(stored)
    line = "bench families-small --first 2 --class 8-2-2 --method gbds,auto -o runs.jsonl"
    assert "4 runs, 4 of them already" in command(line)[2]
    assert (folder / "runs.jsonl").read_bytes() == stored


def test_runs_keep_their_schedules_and_name_their_bound(command, files):
    command(f"{BENCH} --heuristic mine.py:order --seeds 2 --keep-schedules")
    for each in bs.read_runs("runs.jsonl"):
        instance, schedule = each["kept"]
        result = bs.evaluate(bs.read(instance), bs.read_schedule(schedule))
        assert result.objective == each["objective"]
        assert each["bounds"][each["proved_by"]] == each["lower_bound"]


def test_proved_by_names_the_first_to_reach_the_best_bound():
    ledger = Ledger(SHOP)
    assert ledger.result("auto").proved_by is None
    ledger.prove_analytic_bounds()
    assert ledger.result("auto").proved_by == "longest-lot"
    for source in ("faulty", "milp", "cp-sat"):
        ledger.search.view(source).prove(90)
    ledger.search.discredit("faulty", "is wrong")
    assert ledger.result("auto").to_dict()["proved_by"] == "milp"
    ledger.search.view("cp-sat").prove_infeasible()
    assert ledger.result("auto").proved_by == "cp-sat"


def test_tune_takes_a_function(command, files):
    line = "tune shops/a.json --method mine.py:order --repeats 1 --level"
    assert command(f"{line} tries=4,2,3,5")[1].endswith("Best levels: tries=2\n")
    assert "Did you mean 'tries'" in command(f"{line} trys=4,2,3,5")[2]


def test_reported_schedules_are_checked_and_drawn_beside_an_evaluated_one():
    def improving(instance, report):
        assert [report(delayed(delay)) - base() for delay in (9, 12, 4)] == [9, 12, 4]

    result = run_own(improving, SHOP)
    assert [value - base() for _, value in result.convergence] == [9, 9, 4]
    assert [each.objective - base() for each in result.history] == [9, 4]
    given = bs.evaluate(SHOP, delayed(50))
    results = {"mine": result, "rule": given, "none": replace(given, objective=None)}
    ax = bs.plot_convergence(results, Figure().add_subplot())
    assert ax.get_legend_handles_labels()[1] == [
        "mine",
        "rule (no iterations)",
        "none (no schedule)",
    ]
    assert ax.get_ylim()[1] >= given.objective
    with pytest.raises(bs.InputError, match="reported schedule 1 is not valid"):
        run_own(lambda _, report: report(delayed(0)[1:]), SHOP)


def test_an_overrun_is_marked_in_its_run(command, files, spend, monkeypatch):
    monkeypatch.setattr(time, "sleep", spend)
    (files / "mine.py").write_text(
        MINE.replace("    late =", "    __import__('time').sleep(99)\n    late =")
    )
    _, output, errors = command(f"{BENCH} --heuristic mine.py:order")
    assert bs.read_runs("runs.jsonl")[0]["overran"]
    assert ("overran" in output, "more time than the limit" in errors) == (True, True)


def test_a_slow_heuristic_leaves_the_proof_its_time(spend, monkeypatch):
    limits = []

    def proving(instance, *, time_limit, **_):
        limits.append(time_limit)
        return replace(bs.evaluate(instance, delayed(0)), status="optimal", lower_bound=base())

    def slow(instance, time_limit):
        limits.append(time_limit)
        spend(500)
        return delayed(2 * base())

    monkeypatch.setattr(compare, "solve", proving)
    table = bs.compare(SHOP, {"slow": slow, "too": slow}, methods=[], time_limit=100)
    assert limits == [25, 25, 50]
    assert table["slow"].overran
    assert "its share of the time limit was 25 s" in table.to_dict()["warnings"][0]
    last = str(table).splitlines()[-1]
    assert ("3.0 times as much" in last, "overran" in last, "%" in last) == (True, True, False)
    assert "| heuristic | value |" in table._repr_markdown_()


def test_a_program_takes_part_and_is_run_again_once_it_changes(files):
    line = [*BENCH.split(), "--program", solver("{mode}"), "--param", "mode=works"]
    assert (run(line), run(line), delays()) == (0, 0, [0])
    (files / "solver.py").write_text(SOLVER + "\n")
    assert (run(line), delays()) == (0, [0, 0])


def install_interpreter(folder, monkeypatch):
    """Puts a `snake` first on the PATH. That of each folder is a different file."""
    folder.mkdir()
    (folder / "snake").write_text(f'#!/bin/sh\n# {folder}\nexec "{sys.executable}" -S "$@"\n')
    (folder / "snake").chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")


def task_of(command):
    (contender,) = Contender.of_programs([command])
    return new_task(Case("c", "a", SHOP), contender, 0, {"time_limit": 60})


@pytest.mark.skipif(sys.platform == "win32", reason="the interpreter is a shell script")
def test_another_machine_may_have_its_own_interpreter_but_not_its_own_script(files, monkeypatch):
    install_interpreter(files / "here", monkeypatch)
    task = task_of("snake solver.py {instance} {order} works")
    by_path = task_of("here/snake solver.py {instance} {order} works")
    sent, sent_by_path = cluster._portable(task, {}), cluster._portable(by_path, {})
    install_interpreter(files / "there", monkeypatch)
    assert perform(sent)["objective"] == perform(sent_by_path)["objective"] == base()
    assert "has changed" in perform(task)["error"]
    (files / "there" / "snake").replace(files / "here" / "snake")
    assert "has changed" in perform(sent_by_path)["error"]
    (files / "solver.py").write_text(SOLVER + "\n")
    assert "has changed" in perform(sent)["error"]


@pytest.mark.skipif(sys.platform == "win32", reason="the interpreter is a shell script")
def test_the_executable_that_was_found_is_the_one_that_is_started(files, monkeypatch):
    """Windows looks for a bare name in other places than the PATH first."""
    install_interpreter(files / "here", monkeypatch)
    program = bs.Program("snake solver.py {instance} {order} works")
    monkeypatch.setenv("PATH", str(files / "shops"))
    assert run_own(program, SHOP).objective == base()


def test_a_programs_files_may_be_larger_than_an_input(files, monkeypatch):
    monkeypatch.setattr(decoding, "MOST_BYTES", len(SOLVER) - 1)
    assert perform(task_of(solver("works")))["objective"] == base()


@pytest.mark.parametrize("ending", ["json", "csv"])
def test_a_program_may_write_a_schedule(files, ending):
    bs.write(bs.Schedule.from_rows(delayed(3)), f"plan.{ending}")
    (files / "solver.py").write_text("import shutil, sys; shutil.copy(sys.argv[3], sys.argv[2])")
    program = bs.Program(solver(f"plan.{ending}", "{schedule}"))
    assert run_own(program, SHOP).objective == base() + 3


@pytest.mark.parametrize(
    ("line", "said"),
    [
        (solver("fails"), "ended with status 1. Its output ends: out of licences"),
        (solver("silent"), "had written no order"),
        (solver("wrong"), "its order is unusable: 1 are not listed"),
        (solver("works", "{schedule}"), "its schedule is unusable"),
        (solver("> log"), "no shell reads the command"),
        (solver("'open"), "cannot be split"),
        (solver("works", ""), "should have {instance}, and {schedule} or {order}"),
        ("./absent {instance} {order}", "is not found"),
    ],
)
def test_a_programs_faults_are_named(files, line, said):
    with pytest.raises(bs.InputError, match=said):
        run_own(bs.Program(line), SHOP)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no process groups")
def test_a_program_is_killed_at_its_limit_with_its_children(files, monkeypatch):
    def once_it_hangs(_):
        while not (files / "pids").exists() or not (files / "pids").read_text():
            time.sleep(0.01)
        return 0

    monkeypatch.setattr(programs, "with_grace", once_it_hangs)
    assert run_own(bs.Program(solver("hangs")), SHOP, time_limit=1).objective == base()

    def is_running(pid):
        try:
            return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    for _ in range(3000):
        if not (left := list(filter(is_running, (files / "pids").read_text().split()))):
            break
        time.sleep(0.01)
    assert left == []
