"""Audits of students' models: what must pass, what must fail, and a whole class's marks."""

import csv
import json
import sys
from functools import partial
from pathlib import Path

import pyomo.environ as pyo
import pytest

import batchshop as bs
from batchshop.cli import run
from batchshop.validation.audit import own_models
from batchshop.validation.audit.aiming import aimed
from batchshop.validation.audit.optimum import optimum_of
from tests.validation import students
from tests.validation.students import decode_milp, decode_sat, milp, sat

audit = partial(bs.audit, "limited-wait", instances=8, most_jobs=3)
SHOP = bs.LimitedWait(
    capacity=3, batch_time=5, max_wait=1, jobs=[{"time": t} for t in (3, 3, 2, 2, 2)]
)


def copied(instance):
    model = pyo.ConcreteModel()
    model.makespan = pyo.Var(bounds=(bs.solve(instance).objective, None))
    model.goal = pyo.Objective(expr=model.makespan)
    return model


def test_a_model_with_whole_times_is_decided():
    assert bs.audit(SHOP, partial(milp, times=pyo.NonNegativeIntegers), scaled=False).passed


@pytest.mark.parametrize("tie_break", [0.001, -1e-5])
def test_a_tie_break_is_no_fault(tie_break):
    report = bs.audit(SHOP, partial(milp, tie_break=tie_break))
    assert (report.verdict, report.scale > 1000) == ("passed", True)
    assert "taken for a tie-break" in str(report)


@pytest.mark.parametrize("tie_break", [0.001, -0.001])
def test_the_bounds_of_an_unsolved_model_with_a_tie_break_prove_no_fault(tie_break, monkeypatch):
    def cut_short(matrix, seconds):
        found = optimum_of(matrix, seconds)
        return found._replace(lower=found.upper - 0.01)

    monkeypatch.setattr(own_models, "optimum_of", cut_short)
    assert bs.audit(SHOP, partial(milp, tie_break=tie_break)).verdict == "undecided"


def test_a_tie_break_hides_no_fault():
    report = audit(partial(milp, tie_break=0.001, batches=1))
    assert report.verdict == "too tight"


def test_a_hard_coded_number_of_batches_is_caught():
    report = audit(partial(milp, batches=5), most_jobs=4)
    assert (report.verdict, report.instance.job_count) == ("too tight", 6)
    assert "hard-coded number of batches" in str(report)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 6))]
)
def test_a_wait_that_forgets_the_queue_is_caught(seed):
    wrong = partial(milp, forgets_queue=True)
    assert audit(wrong, instances=40, most_jobs=4, seed=seed).verdict == "too loose"


def test_one_more_unit_of_waiting_changes_the_optimum_of_aimed_instances():
    shops = aimed("limited-wait", 12, 4, 0)[:6]
    for shop in shops:
        looser = shop.model_copy(update={"max_wait": shop.max_wait + 1})
        assert bs.solve(looser).objective < bs.solve(shop).objective
    assert len(set(shops)) == 6


@pytest.mark.parametrize(("build", "decode"), [(milp, decode_milp), (sat, decode_sat), (sat, None)])
def test_a_right_model_passes_with_its_schedules(build, decode):
    report = audit(build, decode=decode, most_jobs=2)
    assert report.passed
    assert json.loads(json.dumps(report.to_dict(), allow_nan=False))["tested"] == 8


def test_our_own_cp_sat_model_passes_in_its_units():
    shop = bs.generate("families", jobs=3)
    assert bs.audit(shop, lambda own: bs.build(own, "cp-sat"), scaled=False).passed


def test_wrong_cp_sat_models_fail():
    loose = audit(partial(sat, wait=1000))
    assert (loose.verdict, loose.solution["makespan"]) == ("too loose", loose.model_value)
    tight = bs.audit(SHOP, partial(sat, horizon=1000))
    assert (tight.verdict, tight.scale) == ("too tight", 100)


def test_a_model_that_copies_the_optimum_fails_by_its_schedule():
    def in_order(instance, model):
        return bs.schedule_from_batches(instance, [[job] for job in instance.jobs])

    assert audit(copied, scaled=False).passed
    worse = audit(copied, decode=in_order)
    assert (worse.verdict, worse.instance.job_count) == ("wrong schedule", 2)
    assert bs.evaluate(worse.instance, worse.decoded).objective > worse.optimum
    assert "is not valid" in audit(copied, decode=lambda model: []).error


def test_formulations_sets_one_s_own_models_beside_ours():
    table = bs.formulations(SHOP, {"milp": milp, "loose": partial(milp, batches=1)})
    mine = table["milp (yours)"]
    assert (mine.status, mine.objective, mine.warnings) == ("optimal", table["milp"].objective, ())
    assert (mine.variables, mine.lp_bound <= mine.objective) == (61, True)
    assert table["loose"].status == "infeasible"
    assert "loose has another optimum" in str(table)


CLASS = {
    "right.py": ("from students import milp as build, decode_milp as decode", "passed"),
    "sub/sat.py": ("from students import sat as build", "passed"),
    "=tight.py": ("from students import *\ndef build(i): return milp(i, batches=1)", "too tight"),
    "exits.py": ("import os\ndef build(i): os._exit(0)", "error"),
    "quits.py": ("def build(i): raise SystemExit", "error"),
    "asks.py": ("input()", "error"),
    "empty.py": ("", "error"),
    "syntax.py": ("def build(:", "error"),
}


def marks(tmp_path, monkeypatch, files, *flags):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(Path(students.__file__).parent))
    for name, text in files.items():
        (tmp_path / "class" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "class" / name).write_text(text)
    assert run(["audit", "class", "-o", "marks.csv", *flags]) == 0
    with (tmp_path / "marks.csv").open(encoding="utf-8-sig") as lines:
        return {row["file"].lstrip("'"): row for row in csv.DictReader(lines)}


@pytest.mark.slow
def test_each_file_of_a_class_gets_its_own_mark(tmp_path, monkeypatch, capsys):
    files = {name: text for name, (text, _) in CLASS.items()}
    flags = "--problem", "limited-wait", "--instances", "6", "--most-jobs", "3", "--no-scaled"
    rows = marks(tmp_path, monkeypatch, files, *flags)
    assert {name: row["verdict"] for name, row in rows.items()} == {
        n: v for n, (_, v) in CLASS.items()
    }
    assert list(rows["right.py"].values())[:3] == ["right.py", "passed", "1.0"]
    assert 0 < float(rows["=tight.py"]["share right"]) < 1
    assert bs.from_dict(json.loads(rows["=tight.py"]["counterexample"])).job_count == 2
    assert "no sandbox" in capsys.readouterr().err


@pytest.mark.slow
def test_an_endless_loop_costs_only_its_own_mark(tmp_path, monkeypatch):
    (tmp_path / "shops").mkdir()
    bs.write(SHOP, tmp_path / "shops" / "one.json")
    files = {"loop.py": "while True: pass"}
    (row,) = marks(tmp_path, monkeypatch, files, "--problem", "shops", "--time-limit", "2").values()
    assert (row["verdict"], row["finding"]) == ("undecided", "it was stopped after 2 s.")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits memory")
def test_memory_is_limited(tmp_path, monkeypatch):
    bs.write(SHOP, tmp_path / "one.json")
    files = {"hog.py": "def build(i): return bytearray(1500 << 20)"}
    (row,) = marks(
        tmp_path, monkeypatch, files, "--problem", "one.json", "--memory", "1000"
    ).values()
    assert "MemoryError" in row["finding"]
