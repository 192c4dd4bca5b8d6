"""--variant, on the commands and in experiments."""

import json
import math
import sys

import pytest

import batchshop as bs
from batchshop.cli import run
from batchshop.experiments.summary import summary
from tests.twisted_line import LINE, edit_twists, set_out

REST = "--variant twists.py:Rest:least=3"
QUICKLY = "--method cp-sat --workers 1"


@pytest.fixture(autouse=True)
def _files(folder):
    set_out(folder)


def test_variants_stack_and_their_result_is_checked_only_with_them(command, folder):
    both = f"{REST} --variant twists.py:Bonus"
    status, output, _ = command(f"solve line.json {both} {QUICKLY} --json -o plan.xlsx")
    result = json.loads(output)
    assert (status, result["status"], result["objective"], result["cost"]) == (0, "optimal", 1, -10)
    status, _, errors = command(f"check line.json plan.xlsx {REST}")
    assert (status, "Give --variant FILE.py:Bonus:amount=10:by=5" in errors) == (2, True)
    edit_twists(folder)
    status, output, errors = command(f"check line.json plan.xlsx {both}")
    assert (status, "costs the same as when it was written" in output) == (0, True)
    assert "note: the source of the variant Rest(least=3) has changed" in errors


def test_a_plain_plan_is_checked_under_the_variant(command):
    bs.write(bs.schedule_from_order(LINE, LINE.jobs), "plan.csv")
    status, output, _ = command(f"check line.json plan.csv {REST}")
    assert (status, "rested" in output) == (1, True)


def test_a_generated_shop_asks_for_its_variant_and_notices_an_edit(command, folder):
    assert command(f"generate limited-wait --jobs 2 {REST} -o shop.json")[0] == 0
    for name in ("solve", "bounds", "compare", "formulations", "export -o model.lp"):
        status, _, errors = command(f"{name} shop.json")
        assert (name, status, "--variant FILE.py:Rest:least=3" in errors) == (name, 2, True)
    edit_twists(folder)
    status, _, errors = command(f"export shop.json {REST} -o model.lp")
    assert (status, "has changed since this shop was saved" in errors) == (0, True)
    assert "rested" in (folder / "model.lp").read_text()


@pytest.mark.parametrize(
    ("source", "flag", "words"),
    [
        ("", "twists.py", "should be written as file.py:Class"),
        ("", "twists.py:Rets", "Did you mean 'Rest'"),
        ("", "twists.py:Rest:lest=1", "unknown Rest parameter 'lest'"),
        ("", "twists.py:Rest:least", "--variant: should be KEY=VALUE"),
        ("x = 1", "own.py:x", "has no subclass of batchshop.Variant"),
        ("x = 1\ny = x / 0", "own.py:V", "own.py, line 2, in <module>\n    y = x / 0"),
        ("x = 1\ndef", "own.py:V", "own.py, line 2"),
        ("{V}__init__(self, n): pass", "own.py:V", "needs a value for its parameter n"),
        ("{V}__init__(self):\n  [][0]", "own.py:V", "own.py, line 4, in __init__"),
        ("{V}constrain(self, model, instance):\n  [][0]", "own.py:V", "line 4, in constrain"),
    ],
)
def test_a_fault_in_the_flag_or_its_file_is_named(command, folder, source, flag, words):
    (folder / "own.py").write_text(
        source.format(V="import batchshop\nclass V(batchshop.Variant):\n def ")
    )
    status, _, errors = command(f"export line.json --variant {flag} -o model.lp")
    assert status == 2
    assert words in errors


@pytest.fixture
def bench(command, folder, monkeypatch):
    """Runs bench in this process, on the line with its plain optimum as a known value."""
    from batchshop.experiments import local, tasks

    monkeypatch.setattr(local, "runs", lambda left, _: map(tasks.perform, left))
    (folder / "set.jsonl").write_text(json.dumps({"instance": LINE.to_dict(), "optimum": 8}))
    return lambda flags: command(f"bench set.jsonl -o runs.jsonl {flags}")


def test_bench_judges_under_the_variant_and_not_by_the_plain_shops_values(bench):
    own = "--heuristic twists.py:as_booked --heuristic twists.py:forgetful"
    status, _, errors = bench(f"{REST} {own}")
    booked, forgetful = bs.read_runs("runs.jsonl")
    assert (status, booked["objective"], forgetful["status"]) == (0, 11, "error")
    assert "rested" in forgetful["error"]
    assert booked["variants"][0]["parameters"] == {"least": 3}
    assert "known" not in booked
    assert "known values are not used" in errors


def test_bench_resumes_only_the_same_variant_and_keeps_others_apart(bench, command, folder):
    (folder / "own.py").write_text(
        "from batchshop import *\nf = lambda s: schedule_from_order(s, s.jobs)"
    )
    flags = [REST, REST, "--variant twists.py:Rest", ""]
    resumed = ["1 of them already" in bench(f"--heuristic own.py:f {each}")[2] for each in flags]
    edit_twists(folder)
    resumed.append("1 of them already" in bench(f"--heuristic own.py:f {REST}")[2])
    assert resumed == [False, True, False, False, False]
    assert [run["objective"] for run in bs.read_runs("runs.jsonl")] == [11, 10, 8, 11]
    _, output, errors = command("bench runs.jsonl --table instances --format csv")
    assert output.count(",1,0,") == 2 * 4  # a row and a mean for each, of one run
    assert "CONTRADICT" not in errors


def test_bench_refuses_instances_whose_variant_is_not_given(command, folder):
    (folder / "shops").mkdir()
    command(f"generate limited-wait --jobs 2 {REST} -o shops/a.json")
    status, _, errors = command("bench shops")
    assert (status, "--variant FILE.py:Rest:least=3" in errors) == (2, True)


def test_a_column_of_remarks_keeps_a_plain_shops_fingerprint_but_reruns_a_heuristic():
    from batchshop.experiments.contenders import Contender
    from batchshop.experiments.sets import Case
    from batchshop.experiments.tasks import identity, new_task

    document = LINE.to_dict()
    document["jobs"][0]["data"] = {"remark": "rush"}
    cases = [Case("", "", shop) for shop in (LINE, bs.from_dict(document))]
    for source, is_same in ((None, True), ("hash", False)):
        one, other = (new_task(c, Contender("m", "m", {}, source), 0, {}).heading for c in cases)
        assert one["fingerprint"] == other["fingerprint"]
        assert (identity(one) == identity(other)) == is_same


@pytest.mark.parametrize(
    ("bound", "gap", "hit"), [(None, "-", "-"), (-20, "75.00%", "-"), (-10, "50.00%", "0/1")]
)
def test_a_summary_takes_negative_values_and_no_bound(bound, gap, hit):
    shared = {"class": "c", "instance": "i", "fingerprint": "f", "seconds": 1, "status": "feasible"}
    shared["variants"] = [{"name": "Bonus"}]
    runs = [
        shared | {"method": "good", "objective": -10, "lower_bound": bound},
        shared | {"method": "poor", "objective": -5, "lower_bound": None},
    ]
    header, (_, poor) = summary(runs)
    row = dict(zip(header, poor, strict=True))
    assert (row["RPD"], row["gap to best bound"], row["optima hit"]) == ("50.00%", gap, hit)
    assert row["no bound"] == "1"
    assert all(map(math.isfinite, bs.plot_gaps(runs).get_ylim()))


def test_one_runs_disagreement_voids_anothers_proof():
    shared = {"class": "c", "instance": "i", "fingerprint": "f", "seconds": 1, "objective": 5}
    shared["variants"] = [{"name": "Rest"}]
    proof = shared | {"method": "a", "status": "optimal", "lower_bound": 5}
    other = shared | {"method": "b", "status": "feasible", "lower_bound": None}
    for warnings, hit in (([], "1/1"), (["its rows and its cost disagree"], "-")):
        header, rows = summary([proof, other | {"warnings": warnings}])
        assert rows[0][header.index("optima hit")] == hit


PROGRAM = """import json, sys
assert json.load(open(sys.argv[1]))["variants"][0]["parameters"] == {"least": 3}
open(sys.argv[2], "w").write("A B")
"""


@pytest.mark.slow
def test_the_variant_reaches_a_worker_process_and_a_program(folder):
    (folder / "program.py").write_text(PROGRAM)
    (folder / "set.jsonl").write_text(json.dumps(LINE.to_dict()))
    line = f"bench set.jsonl -o runs.jsonl {REST} --method cp-sat --processes 1 --program"
    assert run([*line.split(), f"{sys.executable} program.py {{instance}} {{order}}"]) == 0
    assert [each["objective"] for each in bs.read_runs("runs.jsonl")] == [11, 11]


@pytest.mark.slow
def test_the_variant_reaches_a_clusters_worker(command, folder):
    from distributed import LocalCluster

    (folder / "set.jsonl").write_text(json.dumps(LINE.to_dict()))
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster:
        flags = f"{REST} --heuristic twists.py:as_booked --scheduler {cluster.scheduler_address}"
        assert command(f"bench set.jsonl -o runs.jsonl {flags}")[0] == 0
    assert [run["objective"] for run in bs.read_runs("runs.jsonl")] == [11]
