import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from scipy import stats

import batchshop as bs
from batchshop.experiments import significance, summary
from batchshop.experiments.contenders import Contender
from batchshop.experiments.suites import SUITES, cases
from batchshop.experiments.tasks import identity, new_task
from tests.cases import ROOT

QUICK = "bench limited-wait-small --first 2 --class 8-* --method bbsp,auto -o runs.jsonl"
LATER_FINGERPRINTS = {  # of suites that the stored runs do not have
    "families-40": ("40-4-4", "d9e2a8f05bb39d5f"),
    "parallel-batch-20": ("20-3-3", "810a938d38e8b399"),
    "parallel-batch-large": ("200-2-3", "9870a83ba9dd5910"),
    "parallel-batch-short": ("20-2-2-short", "86ee444de6312b7e"),
    "general-15": ("15-3", "57fe3ca54721b5bc"),
    "general-large": ("500-5", "0a6cfe78fdcee8a9"),
    "ladder": ("oven-tardiness-12", "bff964b586420a0d"),
}
HEURISTICS = """
import os, pathlib, time
import batchshop as bs

def slow(instance):
    time.sleep(0.3)
    return bs.schedule_from_order(instance, instance.rows)

def dies(instance):
    os._exit(1)
"""


def wait_for_runs(path, count, process):
    while not path.exists() or path.read_bytes().count(b"\n") < count:
        assert process.poll() is None
        time.sleep(0.02)


def started(stack, line, errors=None):
    words = [sys.executable, "-m", *line.split()]
    process = stack.enter_context(subprocess.Popen(words, stderr=errors))
    stack.callback(process.kill)
    return process


def test_the_suites_have_the_papers_sizes():
    sizes = {name: sum(own.size for own in classes) for name, classes in SUITES.items()}
    expected = {"limited-wait": 320, "families-small": 140, "families-large": 950}
    assert sizes.items() >= (expected | {"parallel-batch": 32, "serial-batch": 720}).items()


def test_a_suites_instances_are_those_of_stored_runs():
    stored = bs.read_runs(ROOT / "tests" / "data" / "format-1" / "suites.jsonl")
    pinned = [(run["class"], run["fingerprint"]) for run in stored]
    released = [suite for suite in SUITES if suite not in LATER_FINGERPRINTS]
    for suite, (name, fingerprint) in (
        dict(zip(released, pinned, strict=True)) | LATER_FINGERPRINTS
    ).items():
        (case,) = cases(suite, 1, [name])
        assert new_task(case, Contender("", "", {}), 0, {}).heading["fingerprint"] == fingerprint


def test_mixed_shops_have_exactly_15_pieces_and_every_objective():
    shops = [case.instance for case in cases("general-15", None, [])]
    assert {(shop.job_count, len(shop.stages)) for shop in shops} == {(15, 2), (15, 3)}
    assert len({term for shop in shops for term in shop.multipliers}) == 8


@pytest.mark.slow
def test_a_run_is_recorded_and_summarised_and_never_repeated(command, folder):
    status, output, _ = command(f"{QUICK} --seeds 2 -o table.md -o table.tex -o gaps.png")
    runs, whole = bs.read_runs("runs.jsonl"), (folder / "runs.jsonl").read_bytes()
    assert (status, len(runs)) == (0, 16)
    assert runs[0].keys() >= {"versions", "seed", "limits", "lower_bound"}
    assert "RPD difference" in output
    assert (
        "| all | auto | 8 | 8/8 | 8/8 | 0.000 | 0.00 | 0.00% | 0 | 8 | 0 | 0.00% |"
        in (folder / "table.md").read_text()
    )
    assert r"0.00\%" in (folder / "table.tex").read_text()

    (folder / "runs.jsonl").write_bytes(whole[:-40])  # as a kill in mid-line leaves it
    assert "15 of them already" in command(f"{QUICK} --seeds 2")[2]
    assert sorted(map(identity, bs.read_runs("runs.jsonl"))) == sorted(map(identity, runs))
    assert command("bench runs.jsonl --format csv")[1].startswith("class,method,runs")


@pytest.mark.slow
def test_a_method_carries_its_settings(command):
    method = "milp:own_proof=true:warm_start=false"
    command(f"bench limited-wait-small --first 1 --class 8-2 --method {method} -o runs.jsonl")
    (run,) = bs.read_runs("runs.jsonl")
    assert (run["method"], run["status"]) == (method, "optimal")
    assert run["options"].items() >= {"warm_start": False, "params": {"own_proof": True}}.items()


@pytest.mark.slow
def test_a_bad_file_or_a_crash_stops_no_other_run(command, folder):
    (folder / "shop").mkdir()
    (folder / "shop" / "bad.csv").write_text("time\nseven\n")
    (folder / "shop" / "good.csv").write_text("time\n7\n")
    (folder / "own.py").write_text(HEURISTICS)
    command("bench shop --capacity 2 --batch-time 3 --method bbsp --heuristic own.py:dies")
    outcomes = {(r["instance"], r["method"]): r.get("error") for r in bs.read_runs("shop.jsonl")}
    assert outcomes["good.csv", "bbsp"] is None
    assert "died" in outcomes["good.csv", "own.py:dies"]
    assert "row 2" in outcomes["bad.csv", "bbsp"]


@pytest.mark.slow
def test_a_killed_experiment_resumes(command, folder):
    (folder / "own.py").write_text(HEURISTICS)
    line = "bench families-small --first 1 --heuristic own.py:slow -o runs.jsonl"
    with ExitStack() as stack:
        wait_for_runs(folder / "runs.jsonl", 2, started(stack, f"batchshop {line}"))
    assert len(bs.read_runs("runs.jsonl")) < 14
    assert command(line)[0] == 0
    assert (
        len({run["instance"] for run in bs.read_runs("runs.jsonl")})
        == len(bs.read_runs("runs.jsonl"))
        == 14
    )


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="its semaphores have no names to leak")
@pytest.mark.parametrize("interrupted", [False, True])
def test_a_heuristic_that_imports_pyomo_leaks_no_semaphore(folder, interrupted):
    (folder / "own.py").write_text("import pyomo.common.dependencies" + HEURISTICS)
    classes = "*" if interrupted else "8-2"
    line = f"bench limited-wait-small --first 1 --class {classes} --heuristic own.py:slow"
    with ExitStack() as stack:
        bench = started(stack, f"batchshop {line} --processes 1 -o runs.jsonl", subprocess.PIPE)
        if interrupted:
            wait_for_runs(folder / "runs.jsonl", 1, bench)
            bench.send_signal(signal.SIGINT)
        assert b"leaked" not in bench.communicate()[1]
        assert bench.returncode == (130 if interrupted else 0)


@pytest.mark.slow
def test_a_cluster_outlives_a_killed_worker(folder):
    from distributed import LocalCluster

    (folder / "own.py").write_text(HEURISTICS)
    settings = {
        "n_workers": 0,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_port": 0,
    }
    with LocalCluster(**settings) as cluster, ExitStack() as stack:
        address = cluster.scheduler_address
        loopback = "--host 127.0.0.1 --dashboard-address 127.0.0.1:0"
        worker = f"dask worker {address} {loopback} --nthreads 1 --no-nanny"
        doomed, _ = started(stack, worker), started(stack, worker)
        while len(cluster.scheduler.workers) < 2:
            assert doomed.poll() is None
            time.sleep(0.05)
        line = f"bench families-small --first 1 --heuristic own.py:slow --scheduler {address}"
        bench = started(stack, f"batchshop {line} -o runs.jsonl")
        wait_for_runs(folder / "runs.jsonl", 3, bench)
        doomed.kill()
        assert bench.wait() == 0
    runs = bs.read_runs("runs.jsonl")
    assert len({run["instance"] for run in runs}) == len(runs) == 14
    assert all(run["objective"] for run in runs)


def test_the_t_test_is_the_paired_one_on_rpd():
    values = {"a": [10, 22, 33, 41], "b": [11, 20, 30, 40]}
    runs = [
        {"class": "c", "instance": k, "fingerprint": k, "method": method, "objective": value}
        for method, own in values.items()
        for k, value in enumerate(own)
    ]
    expected = stats.ttest_rel([0, 0.1, 0.1, 0.025], [0.1, 0, 0, 0])
    (row,) = significance.t_tests(runs).rows
    assert [float(cell) for cell in row[-2:]] == pytest.approx(list(expected), abs=0.01)


def test_one_method_under_two_limits_is_two_rows():
    runs = [{"method": "auto", "limits": {"time_limit": s, "gap": 0}} for s in (1, 10)]
    assert [r["method"] for r in summary.told_apart(runs)] == [
        "auto time_limit=1",
        "auto time_limit=10",
    ]
