import json
import shlex

import pytest

import batchshop as bs
from batchshop.experiments import distance, summary
from batchshop.experiments.known import Finding, Known, finding
from batchshop.experiments.suites import cases


def shop(name, *times, **job):
    """Its makespan is the sum of the times."""
    jobs = [{"steps": [{"stage": "saw", "time": time}], **job} for time in times]
    return {"problem": "general", "name": name, "stages": [{"id": "saw"}], "jobs": jobs}


def write_lines(path, *entries):
    path.write_text("".join(json.dumps(entry) + "\n" for entry in entries))


def run(objective, bound, status="feasible", **known):
    gap = objective / bound - 1 if objective and bound else None
    heading = {"class": "c", "instance": f"i{objective}", "fingerprint": objective, "method": "m"}
    report = {"status": status, "objective": objective, "lower_bound": bound, "gap": gap}
    return heading | report | {"seconds": 1, "known": known}


def only_row(table):
    (row,) = table.rows
    return dict(zip(table.header, row, strict=True))


@pytest.mark.parametrize(
    ("outcome", "expected"),
    [
        (run(10, 10, "optimal", upper=10, lower=10), None),
        (run(10, 10, "optimal", upper=10.000001, lower=10.000001), None),
        (run(0, 0, "optimal", upper=0), None),
        (run(10, 9, upper=10, lower=8), None),
        (run(None, 3, "infeasible", infeasible=True), None),
        (run(10, 10, "optimal", upper=10, lower=9), Finding.proof),
        (run(10, 10, "optimal", upper=10), Finding.proof),
        (run(9, 8, upper=10, lower=7), Finding.record),
        (run(9, 9, "optimal", upper=10), Finding.proven_record),
        (run(12, 11, upper=10), Finding.bound_above),
        (run(None, 1, "unknown", upper=0), Finding.bound_above),
        (run(6, 6, "optimal", upper=10, lower=7), Finding.value_below),
        (run(None, 3, "infeasible", upper=10), Finding.not_infeasible),
        (run(5, 3, infeasible=True), Finding.not_feasible),
    ],
)
def test_what_a_run_adds_to_the_known_values(outcome, expected):
    assert finding(outcome) == expected


def test_a_run_that_is_in_no_mean_is_counted_and_named():
    runs = [
        run(110, 100, upper=100, lower=80),
        run(0, 0, "optimal", upper=0, lower=0),
        run(7, 0, upper=0, lower=0),
        run(None, 45, "unknown", upper=60, lower=50),
        run(None, 2, "infeasible", infeasible=True),
    ]
    runs[1]["gap"] = 0.0
    assert list(only_row(distance.distances(runs)).values())[2:] == [
        *("2/5", "2/5", "5.00%", "10.00%"),
        *("5.00%", "3/4", "+3.75%"),
    ]
    assert [row[2] for row in distance.findings(runs).rows] == [
        "in no mean: above an upper of 0",
        "in no mean: no schedule",
    ]
    counts = {"runs": "5", "proven": "2", "failed": "1", "infeasible": "1", "bound 0": "1"}
    assert only_row(summary.summary(runs)).items() >= counts.items()


def test_lines_have_classes_and_names_of_their_own(folder):
    write_lines(
        folder / "set.jsonl",
        {"instance": shop("a", *[1] * 10), "upper": 10},
        {"instance": shop("b", 1, 2), "optimum": 3},
        shop("b", 2, 2) | {"lower": 1},
        {"instance": shop(None, 1), "size": "tiny", "optimum": None},
        {"instance": shop("c", 1), "upper": 1, "lower": 2},
    )
    with (folder / "set.jsonl").open("a") as file:
        file.write('{"instance": \n')
    *good, swapped, cut = cases("set.jsonl", None, [])
    assert [(case.group, case.name, case.known) for case in good] == [
        ("2", "b line 2", Known(3, 3)),
        ("2", "b line 3", Known(None, 1)),
        ("10", "a", Known(10)),
        ("tiny", "line 4", Known(infeasible=True)),
    ]
    assert str(swapped.instance) == "set.jsonl, line 5: lower: 2 is above upper 1"
    assert str(cut.instance).startswith("set.jsonl, line 6, column")
    assert [case.name for case in cases("set.jsonl", 1, ["2", "1*"])] == ["b line 2", "a"]
    with pytest.raises(bs.InputError, match=r"no class named 3\. It has 2, 10, tiny"):
        cases("set.jsonl", 1, ["3"])
    with pytest.raises(bs.InputError, match="objective: is for a folder"):
        cases("set.jsonl", 1, [], {"objective": "tardy_jobs"})


def test_a_folder_may_hold_sets_files_with_values_and_published_formats(folder):
    (folder / "all" / "runs.records").mkdir(parents=True)
    write_lines(folder / "all" / "set.jsonl", {"instance": shop("a", 1), "upper": 1})
    write_lines(folder / "all" / "one.json", {"instance": shop("b", 1, 1), "upper": 2})
    write_lines(folder / "all" / "runs.jsonl", run(1, 1))
    write_lines(folder / "all" / "runs.records" / "a.json", shop("a", 1))
    write_lines(folder / "all" / "times.jsonl", {"times": [1]})
    (folder / "all" / "line.txt").write_text("3\n1\n2\n4\n5\n6\n")
    with pytest.warns(bs.InputNotice, match="jsonl: is left out"):
        found = cases("all", None, [])
    assert [(case.group, case.name, case.known) for case in found] == [
        ("2", "one.json", Known(2)),
        ("set/1", "set/a", Known(1)),
    ]
    (case,) = cases("all", None, [], {"input_format": "hfs"})
    assert (case.group, case.name) == ("3", "line.txt")


@pytest.mark.slow
def test_records_are_kept_for_check_and_contradictions_are_loud(command, folder):
    write_lines(
        folder / "set.jsonl",
        {"instance": shop("../record", 1, 2), "upper": 4},
        {"instance": shop("settled", 3, 2), "upper": 5, "lower": 5},
        {"instance": shop("wrong", 4, 2), "upper": 5},
    )
    before = (folder / "set.jsonl").read_bytes()
    status, output, errors = command("bench set.jsonl --method dispatch --processes 1")
    assert (status, (folder / "set.jsonl").read_bytes()) == (0, before)
    assert "CONTRADICTED on wrong." in errors
    wrong, record = output.splitlines()[-2:]
    assert "CONTRADICTION: bound above upper" in wrong
    assert "new record, proven optimal" in record
    confirmation = command(shlex.join(shlex.split(record.partition("batchshop ")[2])))[1]
    assert "The schedule is valid" in confirmation
    assert len(list((folder / "set-runs.records").iterdir())) == 4

    assert command("bench set-runs.jsonl")[1] == output
    assert "3 of them already" in command("bench set.jsonl --method dispatch")[2]
    assert command("bench set.jsonl -o set.jsonl")[0] == 2
    assert (folder / "set.jsonl").read_bytes() == before
