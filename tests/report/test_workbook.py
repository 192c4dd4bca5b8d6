import shutil
import subprocess
from dataclasses import replace
from datetime import datetime

import openpyxl
import pytest

import batchshop as bs
from tests.plans import no_plan, plan, shop


def monday(hour, minute=0):
    return datetime(2026, 3, 2, hour, minute)


def saved(result):
    bs.write(result, "plan.xlsx")
    return openpyxl.load_workbook("plan.xlsx")


def test_a_planner_reads_the_late_jobs_and_each_machines_runs(folder):
    book, cause = saved(plan()), "machine busy: 4 h at Furnace: Big"
    assert book.sheetnames[:4] == ["summary", "jobs", "runs", "schedule"]
    assert list(book["jobs"].values)[:2] == [
        (
            "job",
            "family",
            "pieces",
            "weight",
            "start",
            "done",
            "due",
            "late by",
            "late by (h)",
            "largest cause",
        ),
        ("007", "brass", 1, 2, monday(14, 30), monday(18, 30), monday(16), "2.5 h", 2.5, cause),
    ]
    assert list(book["runs"].values)[:3] == [
        ("machine", "start", "end", "family", "load", "fill", "setup (h)", "batch", "pieces"),
        ("Furnace: Big", monday(6), monday(10), "steel", 8, 0.8, None, "1", "gears, =pins (2)"),
        ("Furnace: Big", monday(14, 30), monday(17, 30), "brass", 5, 0.5, 0.5, "2", "007"),
    ]
    assert [page.id for page in book["runs"].row_breaks.brk] == [3]
    summary = dict(book["summary"].values)
    assert (summary["late jobs"], summary["setup_cost"]) == ("1 of 3: 007", 7)
    assert {sheet.freeze_panes for sheet in book} == {"A2"}


def test_the_summary_opens_with_the_late_jobs_the_bottleneck_and_the_gap(folder):
    book = saved(plan())
    names = [name for name, _ in book["summary"].values]
    assert names[2:5] == ["late jobs", "bottleneck", "how good"]
    assert list(book["machines"].values)[1] == ("Furnace: Big", 0.7895, 9.5, 2, 1, 0.5, 0.65, 2.12)


def test_a_work_list_has_each_jobs_share_of_a_load_in_large_type(folder):
    sheet = saved(plan())["work lists"]
    assert [row[:9] for row in sheet.values][:3] == [
        ("line", "machine", "setup (h)", "start", "end", "job", "family", "load", "share"),
        (1, "Big", None, monday(6), monday(10), "gears", "steel", 4, 0.5),
        (2, "Big", None, None, None, "=pins (2)", "steel", 4, 0.5),
    ]
    assert next(sheet.values)[9:] == ("about", "real start", "real end", "status")
    assert "due Mon 2026-03-02 16:00" in [row[9] for row in sheet.values]
    assert [page.id for page in sheet.row_breaks.brk] == [4]
    assert {cell.font.size for row in sheet for cell in row if cell.value} == {14}


def test_a_page_of_a_work_list_ends_between_runs(folder):
    jobs = [{"id": f"J{k}", "steps": [{"stage": "oven", "time": 1}]} for k in range(40)]
    rows = [
        {"job": f"J{k}", "stage": 1, "machine": 1, "start": k // 10, "end": k // 10 + 1}
        for k in range(40)
    ]
    instance = bs.General(stages=[{"id": "oven", "kind": "oven", "capacity": 10}], jobs=jobs)
    sheet = saved(bs.evaluate(instance, rows))["work lists"]
    assert [page.id for page in sheet.row_breaks.brk] == [1 + 20]


def test_a_stages_name_is_text_on_the_sheets_that_show_machines(folder):
    jobs = [{"id": "A", "steps": [{"stage": "=A1", "time": 1}]}]
    rows = [{"job": "A", "stage": 1, "machine": 1, "start": 0, "end": 1}]
    book = saved(bs.evaluate(bs.General(stages=[{"id": "=A1"}], jobs=jobs), rows))
    signed = [c for sheet in book for row in sheet for c in row if str(c.value).startswith("=")]
    assert {"summary", "machines", "work lists"} <= {cell.parent.title for cell in signed}
    assert {cell.data_type for cell in signed} == {"s"}


def test_users_text_is_text_on_every_sheet(folder):
    cells = [cell for sheet in saved(plan(name="=1+1")) for row in sheet for cell in row]
    signed = [cell for cell in cells if str(cell.value).startswith("=")]
    assert {cell.parent.title for cell in signed} == {
        "summary",
        "jobs",
        "schedule",
        "work lists",
        "as planned",
    }
    assert {cell.data_type for cell in signed} == {"s"}


@pytest.mark.parametrize("ending", ["xlsx", "csv", "tsv", "json"])
@pytest.mark.parametrize("origin", ["2026-03-02T06:00", "1970-01-01", "9999-12-31T20:00", None])
def test_a_saved_plan_reads_back_with_no_instance(folder, ending, origin):
    result = plan(origin=origin)
    bs.write(result, f"plan.{ending}")
    assert bs.read_schedule(f"plan.{ending}") == result.schedule


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_a_plan_reads_back_after_libreoffice_has_saved_it(folder):
    bs.write(result := plan(), "plan.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    line = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "again"]
    subprocess.run([*line, "plan.xlsx"], check=True, capture_output=True, timeout=300)
    assert bs.read_schedule("again/plan.xlsx") == result.schedule


@pytest.mark.parametrize(
    ("edits", "status", "said"),
    [
        ({"F7": monday(18, 30), "G7": monday(19, 30)}, 0, "objective    7 (weighted_tardiness)"),
        ({"F7": monday(18, 30), "G7": monday(19, 30)}, 0, "weighted_tardiness 5 7 +2"),
        ({}, 0, "Its sheet 'schedule' costs the same as when it was written."),
        ({"F5": monday(9), "G5": monday(12)}, 1, "closes at Mon 2026-03-02 11:00 and opens at"),
        ({"D5": "Small"}, 0, "Furnace: Small  Mon 2026-03-02 14:30"),
        (
            {"F5": monday(12), "G5": monday(15)},
            1,
            "job 007, step 1, Big, at Mon 2026-03-02 12:00: its run and its setup do not lie",
        ),
    ],
)
def test_check_says_what_a_moved_run_costs_or_breaks(command, edits, status, said):
    bs.write(shop(), "shop.json")
    book = saved(plan())
    for cell, value in edits.items():
        book["schedule"][cell] = value
    book.save("plan.xlsx")
    found, output, _ = command("check shop.json plan.xlsx")
    assert found == status
    assert " ".join(said.split()) in " ".join(output.split())


def test_a_papers_workbook_keeps_its_schedule_first_and_gains_the_notes(folder):
    instance = bs.example("limited-wait").with_notes(["a note"])
    result = bs.evaluate(instance, bs.schedule_from_order(instance, instance.jobs))
    book = saved(result)
    assert book.sheetnames == ["schedule", "summary"]
    assert next(book["schedule"].values) == ("job", "stage", "machine", "batch", "start", "end")
    assert set(result.notes) <= {value for _, value in book["summary"].values}


def test_with_no_schedule_only_a_conflict_is_saved(folder):
    assert (None, "- Big is closed") in saved(no_plan())["summary"].values
    with pytest.raises(bs.InputError, match="no schedule"):
        saved(replace(no_plan(), status="unknown", conflict=()))
