"""`bs.bench`, and the table for a paper."""

import pytest

import batchshop as bs
from batchshop.cli import run
from batchshop.experiments.in_python import Runs

SHOPS = [bs.generate("families", seed, jobs=jobs) for jobs in (4, 6) for seed in range(2)]


def in_order(instance):
    return bs.schedule_from_order(instance, instance.rows)


def test_methods_and_functions_run_on_every_instance_and_seed():
    runs = bs.bench(SHOPS, ["auto", "gbds"], {"mine": in_order}, seeds=2)
    assert len(runs) == 24
    own = [run["objective"] for run in runs if run["method"] == "mine" and run["seed"] == 1]
    assert own == [bs.evaluate(shop, in_order(shop)).objective for shop in SHOPS]
    assert {run["class"] for run in runs} == {"4", "6"}
    assert str(runs).startswith("class")


def test_a_file_is_resumed_by_python_and_by_the_command(tmp_path, capsys):
    calls, path = [], tmp_path / "runs.jsonl"

    def counted(instance):
        calls.append(instance)
        return in_order(instance)

    for _ in range(2):
        runs = bs.bench(
            "families-small", "gbds", {"mine": counted}, first=1, classes="8-2-*", path=path
        )
    assert (len(calls), len(runs), len(bs.read_runs(path))) == (2, 4, 4)
    flags = "--method", "gbds", "--first", "1", "--class", "8-2-*", "-o", str(path)
    assert (
        run(["bench", "families-small", *flags, "--show", "gap,seconds", "--label", "gbds=G"]) == 0
    )
    printed = capsys.readouterr()
    assert "2 runs, 2 of them already" in printed.err
    assert printed.out.split()[:5] == ["class", "runs", "G", "gap", "%"]


def test_ctrl_c_returns_the_runs_so_far():
    def impatient(instance):
        if instance.job_count > 4:
            raise KeyboardInterrupt
        return in_order(instance)

    runs = bs.bench({"few": SHOPS}, heuristics={"mine": impatient})
    assert (runs.interrupted, [run["class"] for run in runs]) == (True, ["few", "few"])


def made(method, instance, objective, status="feasible"):
    names = {"class": "n_8", "instance": instance, "fingerprint": instance, "method": method}
    return names | {
        "seed": 0,
        "status": status,
        "objective": objective,
        "lower_bound": 10,
        "seconds": 1,
    }


RUNS = Runs(
    [
        *(made("ours", name, 10, "optimal") for name in "ab"),
        made("sa:heat=2", "a", 11),
        made("sa:heat=2", "b", 14),
        made("lucky", "a", 10),
        made("lucky", "b", None, "unknown"),
    ]
)


def test_a_paper_s_table_has_the_best_in_bold_and_no_mean_of_only_the_good_runs():
    table = RUNS.paper_table(["gap", "proven", "seconds"], {"sa:heat=2": "SA", "seconds": "CPU"})
    lines = table.latex().splitlines()
    assert r"\multicolumn{3}{c@{\qquad}}{SA}" in lines[2]
    assert lines[3].startswith(r"class & runs & gap \% & proven & CPU & gap")
    cells = r"n\_8|2|\textbf{0.00}|\textbf{2}|1.00|25.00|0|1.00|-|0|1.00 \\"
    assert lines[5] == cells.replace("|", " & ")
    assert "| **0.00** |" in table.markdown()
    assert [row[0] for row in RUNS.paper_table("value", rows="instance").rows] == ["a", "b", "all"]


@pytest.mark.parametrize(
    "arguments", [{"columns": ["gaps"]}, {"labels": {"our": "O"}}, {"rows": "seed"}]
)
def test_an_unknown_name_in_a_paper_s_table_is_refused(arguments):
    with pytest.raises(bs.InputError, match="unknown"):
        RUNS.paper_table(**arguments)
