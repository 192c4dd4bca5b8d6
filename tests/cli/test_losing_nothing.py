"""What a command keeps when it finds no plan, is told to stop, or has a narrow code page."""

import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import batchshop as bs
from batchshop.cli import interrupts, run
from batchshop.experiments.contenders import Contender
from batchshop.experiments.sets import Case
from batchshop.experiments.tasks import failed, new_task
from batchshop.files.experiments import append
from batchshop.report import progress, saving, what_if
from tests.planning.test_replanning import monday, shop

needs_signals = pytest.mark.skipif(os.name != "posix", reason="needs signals")


@pytest.fixture(autouse=True)
def files(folder):
    bs.write(shop(), "shop.json")
    bs.write(shop(1), "other.json")
    bs.write(monday(), "plan.json")


@pytest.mark.parametrize("ending", ["json", "xlsx", "csv", "tsv"])
def test_a_plan_that_was_read_is_not_replaced_by_none(command, ending):
    stages = shop().to_dict()["stages"]
    stages[1]["open"] = [[0, 9]]  # which is never eased
    bs.write(shop(stages=stages), "hopeless.json")
    bs.write(monday(), plan := Path(f"old.{ending}"))
    saved = plan.read_bytes()
    status, out, err = command(f"replan hopeless.json {plan} --now 5 -o ./{plan} -o new.json")
    assert (status, "infeasible" in out, plan.read_bytes()) == (1, True, saved)
    assert f"{plan}: is left as it was" in err
    assert json.loads(Path("new.json").read_text())["status"] == "infeasible"
    assert command(f"replan shop.json {plan} --now 5 --workers 1 -o {plan}")[0] == 0
    assert bs.read_schedule(plan, instance=shop()).situation.now == 5


def test_no_table_replaces_a_plan_or_an_instance(command):
    status, _, err = command("what-if shop.json other.json --plan plan.json -o plan.json")
    assert (status, "is the plan itself" in err) == (2, True)
    Path("shops").mkdir()
    bs.write(bs.example("limited-wait"), "shops/one.csv")
    status, _, err = command("bench shops --capacity 2 --batch-time 9 -o shops/one.csv")
    assert (status, "is one of the instances" in err) == (2, True)


@needs_signals
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize(
    ("line", "module", "writer"),
    [
        ("solve shop.json", saving, "write_text"),
        ("replan shop.json plan.json --now 5", saving, "write_text"),
        ("what-if shop.json other.json", what_if, "write_text"),
    ],
)
def test_a_signal_while_saving_costs_no_file(command, monkeypatch, number, line, module, writer):
    def signalled(*arguments):
        signal.raise_signal(number)
        write(*arguments)

    write = getattr(module, writer)
    monkeypatch.setattr(module, writer, signalled)
    before = signal.signal(number, signal.default_int_handler)  # a run in the background ignores it
    try:
        assert command(f"{line} --workers 1 -o one.json -o two.json")[0] == 130
        assert signal.getsignal(number) is signal.default_int_handler
    finally:
        signal.signal(number, before)
    assert json.loads(Path("one.json").read_text()) == json.loads(Path("two.json").read_text())


@needs_signals
@pytest.mark.parametrize(
    "line", ["solve big.json -o out.json", "what-if big.json example:families -o out.json"]
)
def test_sigterm_during_a_search_acts_as_ctrl_c_though_it_comes_twice(command, monkeypatch, line):
    def signalled(self, state):
        if state.objective is not None and not sent:
            sent.append(None)
            try:
                signal.raise_signal(signal.SIGTERM)
            finally:
                signal.raise_signal(signal.SIGTERM)

    sent = []
    bs.write(bs.generate("parallel-batch", jobs=100), "big.json")
    monkeypatch.setattr(progress.StatusLine, "__call__", signalled)
    status, out, _ = command(f"{line} --workers 1")
    assert (status, "feasible" in out) == (130, True)
    assert '"interrupted": true' in Path("out.json").read_text()


@needs_signals
def test_a_repeated_interrupt_is_not_deferred(monkeypatch):
    @interrupts.deferred()
    def saving_slowly():
        for number in range(3):
            signal.raise_signal(signal.SIGTERM)
            survived.append(number)

    survived = []
    monkeypatch.setattr(interrupts, "_ECHO_SECONDS", 0)
    with interrupts.handled(), pytest.raises(KeyboardInterrupt):
        saving_slowly()
    assert survived == [0]


@needs_signals
def test_the_library_installs_no_handler():
    bs.what_if({"shop": shop()}, workers=1)
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@needs_signals
@pytest.mark.slow
def test_sigterm_to_a_whole_experiment_keeps_its_runs_and_blames_none():
    Path("shops").mkdir()
    bs.write(bs.example("limited-wait"), "shops/a.json")
    bs.write(bs.generate("parallel-batch", jobs=100), "shops/b.json")
    line = [sys.executable, "-m", "batchshop", "bench", "shops", "--processes", "1"]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(line, **streams, text=True, process_group=0) as process:
        next(said for said in process.stderr if said.startswith("1/2"))
        os.killpg(process.pid, signal.SIGTERM)
        out, err = process.communicate()  # both close only when its worker has ended too
    assert (process.returncode, "The same command resumes" in err) == (130, True)
    assert "auto" in out
    assert [each["status"] for each in bs.read_runs("shops.jsonl")] == ["optimal"]


@pytest.mark.parametrize("code_page", ["cp1252", "cp1251"])
@pytest.mark.parametrize(
    "line",
    [
        "solve named.json --workers 1 --json",
        "what-if named.json --promise A=99 --workers 1 --json",
        "bench runs.jsonl --table instances --format csv",
    ],
)
def test_output_for_programs_is_utf_8_under_any_code_page(monkeypatch, code_page, line):
    bs.write(shop(jobs=["A", "Gehäuse"]), "named.json")
    case = Case("shops", "Gehäuse", shop())
    record = failed(new_task(case, Contender("auto", "auto", {}), 0, {}), "it was never run")
    append(Path("runs.jsonl"), record)
    output = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(output, code_page, "backslashreplace"))
    assert run(line.split()) == 0
    assert "Gehäuse" in output.getvalue().decode("utf-8")
