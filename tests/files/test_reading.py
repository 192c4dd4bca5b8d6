import datetime
import io
import warnings
import zipfile

import openpyxl
import pandas as pd
import pytest

import batchshop as bs

SHOP = {"capacity": 2, "batch_time": 5}
CLEAN = "id,time\n007,1.5\nZoë,90\n"
EXPECTED = bs.LimitedWait(**SHOP, jobs=[{"id": "007", "time": 1.5}, {"id": "Zoë", "time": 90}])


def read(folder, content, **given):
    """The instance, and the notices about it."""
    path = folder / "jobs.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with warnings.catch_warnings(record=True, action="always") as notices:
        return bs.read(path, **SHOP | given), "\n".join(str(each.message) for each in notices)


def workbook(*sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        (CLEAN, ""),
        (CLEAN.encode("utf-8-sig"), ""),
        (CLEAN.encode("utf-16"), ""),
        (CLEAN.encode("utf-16-le"), ""),
        (CLEAN.encode("cp1252"), "cp1252"),
        (CLEAN.replace("\n", "\r"), ""),
        (CLEAN.replace(",", "\t").replace("\n", "\r\n"), ""),
        ("sep=;\nid;time\n007;1,5\nZoë;90", ""),
        ('id,time\n007,"1,5"\nZoë,90', ""),
        ("Week 12\n\n,Job , Processing Time (min),\n\n, 007 , 1.5,\n,Zoë,90,\n,,,\n", "row 1"),
        ("ID,Duration\n007,0:01:30\nZoë,1:30:00\n", "minutes"),
        ("id,p,note\n007,1.5,rush\nZoë,90,\n", "ignored the column 'note'"),
        (CLEAN + "Total,91.5\n", "holds totals"),
        (workbook([["Job", "Time"], ["007", 1.5], ["Zoë", 90]]), ""),
        (
            workbook(
                [["notes"]],
                [
                    ["id", "time"],
                    ["007", datetime.time(0, 1, 30)],
                    ["Zoë", datetime.timedelta(minutes=90)],
                ],
            ),
            "minutes",
        ),
    ],
    ids=range(15),
)
def test_a_file_as_people_save_it_gives_the_clean_result(folder, content, notice):
    instance, notices = read(folder, content)
    assert instance == EXPECTED
    assert notice in notices if notice else not notices


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("id,time\n", "no rows"),
        (
            "id,time\nA,seven\nB,-1\nC,\n",
            r"(?s)row 2, column 'time': 'seven'.*row 3.*-1.*row 4.*empty",
        ),
        ("id,time\nA,1\nA,2\n", "row 3, column 'id': the id 'A' is repeated"),
        ('id,time\nA,"1,234"\n', "1234 or 1.234"),
        ("id,time\nA,1,5\n", "more cells than the header"),
        ("id,time,duration\nA,1,2\n", "could each be time"),
        ("id,family,time,wieght\nA,x,1,2\n", "'wieght' looks like 'weight'"),
        ("id,family,time\nA,steel,1\nB,Steel,1\n", "differ only in case"),
        ("id,family,time (min),batch time (shifts)\nA,x,1,2\n", "different units"),
        ("id,family,time\nA,steel,1\nB,\uff53teel.,1\n", "how they are typed"),
        ("id,time\nÄÖÜäöü,1\nB".encode() + b"\xff,2\n", "line 3: is not valid utf-8"),
        ("id,time\nA,1\nB,2\nTotal,4\n", "row of totals"),
        ("id,time\nA,0:10:00\nB,5\n", "has no unit"),
        ('{"problem": "families", ', "line 1, column"),
        ('{"problem": "families", "problem": "families"}', "'problem' is repeated"),
        ('{"jobs": ' + "[" * 10_000, "nested deeper"),
        (b"PK\x03\x04 and no more", "not a readable xlsx"),
        (workbook([["id", "time"], ["A", 1]], [["id", "time"], ["B", 2]]), "--sheet"),
    ],
    ids=range(19),
)
def test_a_bad_or_ambiguous_file_is_named_with_its_cause(folder, content, words):
    with pytest.raises(bs.InputError, match=words) as error:
        read(folder, content)
    assert "jobs.csv" in str(error.value)


def test_cyrillic_ids_in_their_code_page_are_recognised(folder):
    name = "\u0414\u0435\u0442\u0430\u043b\u044c"
    assert read(folder, f"id,time\n{name},1\n".encode("cp1251"))[0].jobs[0].id == name


def test_one_family_has_one_batch_time(folder):
    with pytest.raises(bs.InputError, match="the family 'x' has one batch_time"):
        read(folder, "family,time,batch_time\nx,1,5\nx,1,6\n", batch_time=None)


def test_a_missing_shop_value_names_its_flag(folder):
    with pytest.raises(bs.InputError, match="--capacity"):
        read(folder, CLEAN, capacity=None)


def test_the_columns_tell_the_problem(folder):
    shop = {"capacity": None, "batch_time": None, "machines": (2, 2)}
    assert read(folder, "lot,qty,time1,time2\nA,2,1,1\n", **shop)[0].problem == "serial-batch"
    shop["capacity"] = 4
    assert read(folder, "size,time1,time2\n2,1,1\n", **shop)[0].problem == "parallel-batch"
    assert read(folder, "size,qty,time1,time2\n1,2,1,1\n", **shop)[0].problem == "general"


def test_given_values_override_a_documents():
    assert bs.read("example:limited-wait", capacity=7).capacity == 7
    assert bs.read("example:families", batch_time={"alloy": 1}).batch_time["carbon"] == 12


def test_a_dataframe_is_a_table():
    frame = pd.DataFrame({"Job": ["007", "Zoë"], "Time": [1.5, 90]})
    assert bs.read(frame, **SHOP) == bs.read(frame.set_index("Job"), **SHOP) == EXPECTED
    schedule = bs.solve(EXPECTED).schedule
    assert bs.read_schedule(pd.DataFrame(schedule.to_rows())) == schedule


def test_sizes_past_the_limits_are_refused(folder):
    with (folder / "huge.csv").open("wb") as file:
        file.truncate(2**30)
    with zipfile.ZipFile(
        folder / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as book:
        book.writestr("xl/workbook.xml", bytes(257 * 2**20))
    (folder / "long.csv").write_text("time\n" + "1\n" * 200_002)
    for name in ("huge.csv", "packed.xlsx", "long.csv"):
        with pytest.raises(bs.InputError, match="limit"):
            bs.read(name, **SHOP)
