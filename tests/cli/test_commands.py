import json
import os
import signal
import subprocess
import sys
from functools import partial

import pytest

import batchshop as bs
from batchshop.schedules.checker import families

MINE = """
import batchshop as bs

def longest_first(instance):
    print("thinking")
    return bs.schedule_from_order(instance, sorted(instance.jobs, key=lambda job: -job.time))
"""


def test_a_table_is_solved_saved_checked_and_used_as_a_start(command, folder):
    (folder / "jobs.csv").write_text("Job;Time;Note\n[bold];7,5;x\nB;3;\nC;4;\n")
    shop = "--capacity 2 --batch-time 0:10:00 --max-wait 3,5 --unit min"
    status, output, errors = command(f"solve jobs.csv {shop} -o plan.xlsx -o plan.json")
    assert (status, errors) == (0, "note: jobs.csv: ignored the column 'Note'\n")
    assert "[bold]" in output
    assert json.loads((folder / "plan.json").read_text())["objective"] == 24.5
    assert command(f"check jobs.csv plan.xlsx {shop}")[1].startswith("The schedule is valid")
    _, output, _ = command(f"solve jobs.csv {shop} --method milp --start plan.xlsx --json")
    assert json.loads(output)["warm_start"] == {
        "method": "start",
        "objective": 24.5,
        "accepted": True,
    }


def test_check_lists_violations(command):
    command("solve example:limited-wait -o plan.csv")
    status, output, _ = command("check example:limited-wait plan.csv --capacity 2 --json")
    assert (status, json.loads(output)["violations"][0]["rule"]) == (1, "capacity")
    assert "machine 1, time 0" in command("check example:limited-wait plan.csv --capacity 2")[1]


def test_the_decimal_flag_settles_a_schedule_that_needs_it(command, folder):
    (folder / "jobs.csv").write_text("id;time\nA;1,125\n")
    (folder / "plan.csv").write_text(
        "job;stage;machine;batch;start;end\nA;1;1;1;0;1\nA;2;1;;1;2,125"
    )
    line = "check jobs.csv plan.csv --capacity 1 --batch-time 1 --decimal ,"
    assert command(line)[0] == 0
    command("solve jobs.csv --capacity 1 --batch-time 1 --decimal , -o plan.csv")
    assert command(line)[0] == 0


def test_no_schedule_exits_with_1(command):
    assert command("solve example:families --method milp --no-warm-start --time-limit 0")[0] == 1


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve nowhere.csv", "nowhere.csv: cannot be read"),
        ("solve example:families -o no/such/folder.csv", "cannot be written"),
        ("solve example:families -o plan.doc", "should end with"),
        ("solve jobs.csv -o jobs.csv", "the instance itself"),
        ("solve example:families --gap wide", "--gap"),
        ("solve example:families --machines 2,3", "--machines"),
        ("solve example:families --capacity lots", "capacity"),
        ("solve example:families --param scale", "KEY=VALUE"),
        ("solve example:serial-batch --machines 2", "two numbers"),
        ("solve example:families --frobnicate", "No such option"),
        ("compare example:families --heuristic nowhere.py:f", "no such file"),
        ("generate families --jobs 0", "jobs"),
        ("export example:families --method gbds -o model.lp", "has no model"),
        ("bench nonesuch", "unknown suite"),
        ("bench families-small --method bbsp", "unknown families method"),
        ("bench families-small --method milp:ownproof=true", "Did you mean 'own_proof'"),
        ("bench families-small --method milp:warmstart=false", "Did you mean 'warm_start'"),
        ("generate families --param sed=3", "Did you mean 'seed'"),
        ("template", "Missing argument"),
        ("check example:families", "Missing argument"),
        ("export example:families", "Missing option"),
        ("tune example:families --method de", "levels"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, folder, line, words):
    status, output, errors = command(line)
    assert (status, output, list(folder.iterdir())) == (2, "", [])
    assert words in errors


def test_compare_takes_a_users_function(command, folder):
    (folder / "mine.py").write_text(MINE)
    _, output, _ = command("compare example:limited-wait --heuristic mine.py:longest_first --json")
    names = [row["name"] for row in json.loads(output)["heuristics"]]
    assert names == ["bbsp", "hde", "local-search", "longest_first"]


def test_generate_is_the_librarys(command):
    _, output, _ = command("generate serial-batch --seed 4 --jobs 30 --param lot_size=3,4")
    assert json.loads(output) == bs.generate("serial-batch", 4, jobs=30, lot_size=(3, 4)).to_dict()


def test_bounds_export_methods_and_tune_print_their_tables(command, folder):
    assert json.loads(command("bounds example:serial-batch --json")[1])["LB1"] == 73
    command("export example:families --method paper-milp -o model.tex")
    assert "LP relaxation bound" in (folder / "model.tex").read_text()
    assert "iterations=100000" in command("methods serial-batch")[1]
    line = "tune example:serial-batch --method ga --level mutation=0,0.2,0.5,1 --param iterations=3"
    assert "Best levels: mutation=" in command(line)[1]


def test_help_loads_no_heavy_library():
    code = "from batchshop.cli import run; import sys; run(['--help']); print(*sys.modules)"
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "Usage" in output
    assert not {"numpy", "pydantic", "pyomo", "numba", "ortools"} & set(output.split())


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a terminal and signals")
def test_ctrl_c_prints_saves_and_exits_with_130(folder):
    import pty

    bs.write(bs.generate("parallel-batch", jobs=100), "jobs.json")
    screen, terminal = pty.openpty()
    line = [sys.executable, "-m", "batchshop", "solve", "jobs.json", "-o", "plan.csv"]
    # A run in the background would pass on that it ignores Ctrl-C.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    streams = {"stdout": subprocess.PIPE, "stderr": terminal}
    with subprocess.Popen(line, **streams, text=True, preexec_fn=heed) as process:
        os.close(terminal)
        shown = b""
        while b"%" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        output, _ = process.communicate()
    os.close(screen)
    assert process.returncode == 130
    assert "feasible (interrupted)" in output
    assert bs.check(bs.read("jobs.json"), bs.read_schedule("plan.csv")) == []


def test_check_runs_the_checker_once(command, folder, monkeypatch):
    instance, calls, violations = bs.example("families"), [], families.violations
    bs.write(bs.solve(instance, "gbds"), folder / "plan.json")
    monkeypatch.setattr(families, "violations", lambda *a: calls.append(a) or violations(*a))
    assert "is valid" in command("check example:families plan.json")[1]
    assert len(calls) == 1
