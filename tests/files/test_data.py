"""Unused columns become `data`, which every format gives back."""

import datetime
import warnings

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import batchshop as bs
from tests.cases import PROBLEMS, every_problem
from tests.files.helpers import folder_of, quietly, read, workbook

pytestmark = pytest.mark.usefixtures("folder")

AWKWARD = {
    "size": 2.5,
    "agent": "A",
    "Rate (%)": -1e-7,
    "due per piece": 10**17 + 1,
    " two  words\n": "007",
    "": "",
    "12": "1,5",
    "formula": "=A1",
    "true": "null",
    "flag": True,
    "none": None,
    "nested": {"a": [1, "b;c"]},
}


def with_data(instance, data):
    document = instance.to_dict()
    document[instance.rows_key][-1]["data"] = data
    return bs.from_dict(document)


def saved(instance, name):
    with warnings.catch_warnings(action="error"):
        bs.write(instance, name)
        return bs.read(name)


@pytest.mark.parametrize(
    ("problem", "header", "row", "flags"),
    [
        ("limited-wait", "time", "3", {"capacity": 2, "batch_time": 4}),
        ("families", "family;time", "x;3", {"capacity": 2, "batch_time": 4}),
        ("parallel-batch", "time1;time2;size", "3;2;1", {"capacity": 2, "machines": (1, 1)}),
        ("serial-batch", "count;time1;time2", "3;2;1", {"machines": (1, 1)}),
        ("general", "time", "3", {}),
    ],
)
def test_unused_columns_are_a_jobs_data(problem, header, row, flags):
    table = f"id;{header};Agent;Learning index;code / A;{row};North;-0,25;007 / B;{row};;3;"
    first, second = read(table, problem=problem, **flags).rows
    assert dict(first.data) == {"Agent": "North", "Learning index": -0.25, "code": "007"}
    assert dict(second.data) == {"Learning index": 3}
    assert type(second.data["learning_index"]) is int
    assert (first.data["agent"], second.data.get("agent")) == ("North", None)


@pytest.mark.parametrize(
    ("time", "decimal", "value"),
    [("2", None, "1,234"), ("2,5", None, 1.234), ("2.5", None, 1234), ("2", ",", 1.234)],
)
def test_a_number_in_doubt_is_read_as_the_table_shows_or_stays_text(time, decimal, value):
    shop = read(f"job;time;bonus / A;{time};1,234", problem="general", decimal=decimal)
    assert shop.jobs[0].data == {"bonus": value}


def test_a_remark_does_not_change_how_the_shops_own_numbers_are_read():
    shop = read("job;time;remark / A;1.234;2,5", problem="general")
    assert shop.jobs[0].steps[0].time == 1.234


def test_cells_of_a_workbook_or_a_frame_keep_their_kind():
    rows = [
        ["job", "time", "urgent", "made", "bonus"],
        ["A", 2, True, datetime.date(2026, 3, 2), 1.5],
    ]
    expected = {"urgent": True, "made": "2026-03-02", "bonus": 1.5}
    for source in (workbook(jobs=rows), pd.DataFrame(rows[1:], columns=rows[0])):
        assert quietly(source, problem="general").jobs[0].data == expected


def test_a_table_of_steps_gives_a_job_what_its_rows_agree_on():
    (job,) = read("job,step,stage,time,agent,heat / A,1,Wash,2,N,40 / A,2,Oven,3,,900").jobs
    assert job.data == {"agent": "N"}
    assert [step.data for step in job.steps] == [{"agent": "N", "heat": 40}, {"heat": 900}]


def test_sheets_give_data_to_steps_stages_and_machines_and_keep_it_when_saved():
    shop = quietly(
        folder_of(
            jobs="job,route,agent / A,r,N / B,r,S",
            steps="route,step,stage,time,heat / r,1,Wash,2,40 / r,2,Oven,3,900",
            machines="stage,machine,number of machines,wear / Wash,,2,0.1 / "
            "Oven,Old,,0.3 / Oven,New,,",
        )
    )
    assert [job.data["agent"] for job in shop.jobs] == ["N", "S"]
    assert [step.data["heat"] for step in shop.jobs[1].steps] == [40, 900]
    wear = [machine.data.get("wear") for stage in shop.stages for machine in stage.equipped()]
    assert wear == [0.1, 0.1, 0.3, None]
    for name in ("saved.json", "saved.xlsx", "saved/"):
        assert saved(shop, name).to_dict() == shop.to_dict()


def test_one_table_keeps_jobs_and_steps_data_apart_and_says_that_it_lacks_a_stages():
    step = {"stage": "Wash", "time": 2, "data": {"heat": 40}}
    jobs = [{"steps": [step], "data": {"heat": 1, "agent": "N"}}]
    shop = bs.General(stages=[{"id": "Wash"}], jobs=jobs)
    assert saved(shop, "shop.csv").to_dict() == shop.to_dict()
    with pytest.warns(bs.InputNotice, match="lacks the data of stages and machines"):
        bs.write(bs.General(stages=[{"id": "Wash", "data": {"wear": 1}}], jobs=jobs), "shop.csv")
    assert bs.read("shop.csv").to_dict() == shop.to_dict()


@every_problem
@pytest.mark.parametrize("ending", ["json", "csv", "xlsx"])
def test_any_data_reads_back_as_it_was(problem, ending):
    shop = with_data(bs.generate(problem, jobs=4), AWKWARD)
    again = saved(shop, f"shop.{ending}")
    assert again.to_dict() == shop.to_dict()
    assert again.rows[-1].data["flag"] is True


TEXTS = st.text("01,.-+e% '\"=#;[a\t\r\n\0é\u200b", max_size=6)
VALUES = TEXTS | st.integers() | st.floats(allow_nan=False, allow_infinity=False)


@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.dictionaries(TEXTS, VALUES, max_size=8), st.sampled_from(["csv", "tsv", "xlsx"]))
def test_random_data_reads_back_as_it_was(data, ending):
    shop = with_data(bs.example("limited-wait"), data)
    assert dict(saved(shop, f"shop.{ending}").rows[-1].data) == data


@pytest.mark.parametrize("problem", PROBLEMS)
def test_data_makes_another_shop_only_under_a_variant(problem):
    plain = bs.example(problem)
    remarked = with_data(plain, {"remark": 0.5})
    assert (remarked, hash(remarked)) == (plain, hash(plain))
    assert bs.Variant().of(remarked) != bs.Variant().of(plain)


def test_the_note_does_not_call_a_column_ignored_that_a_variant_may_read():
    shop = read("job,time,agent / A,2,N", problem="general", variant=bs.Variant())
    assert shop.notes == ("jobs.csv: only the variant can use 'agent', as data",)
