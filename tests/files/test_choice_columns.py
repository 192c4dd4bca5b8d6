"""`penalty`, `within` and a machine's own setups in tables."""

import random

import pytest

import batchshop as bs
from tests.files.helpers import quietly
from tests.files.test_misread_tables import XYX, read
from tests.rules_cases import random_choices

ROUTE = "job,step,stage,time (h),within\nA,10,Cut,1,\nA,20,Lay,2,\nA,30,Cure,3,{}"


@pytest.mark.parametrize(
    ("cell", "limits"),
    [
        ("72 h after Cut", {"1": 72}),
        ("3 d after step 10", {"1": 72}),
        ("72 from cut; 1h30 of 20", {"1": 72, "2": 1.5}),
        ('"5 after release, 4 after Lay"', {"0": 5, "2": 4}),
        ("9 after Cut; 7 after 10", {"1": 7}),
    ],
)
def test_within_names_an_earlier_step(folder, cell, limits):
    assert read(folder, {"jobs": ROUTE.format(cell)}).jobs[0].steps[2].within == limits


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("72", "row 4, column 'within': '72' should say from when it counts"),
        ("72 after Cure", r"does not fit there. Choose from: release, step 10 \(Cut\), step 20"),
        ("soon after Cut", "should be a number, or a duration"),
        ("-1 after Cut", "row 4, column 'within'"),
    ],
)
def test_a_limit_that_is_not_clear_is_an_error(folder, cell, words):
    with pytest.raises(bs.InputError, match=words):
        read(folder, {"jobs": ROUTE.format(cell)})


def test_a_stage_that_is_visited_twice_needs_its_number(folder):
    with pytest.raises(bs.InputError, match="Say 'step 10' or 'step 20'"):
        read(folder, {"jobs": ROUTE.format("1 after Cut").replace("Lay", "Cut")})


def test_a_job_s_row_names_both_steps_whichever_it_skips(folder):
    jobs = "job,Cut,Lay,Cure,out-life (h)\nA,1,2,3,72 from Cut to Cure\nB,,2,3,1 d from Lay to Cure"
    shop = read(folder, {"jobs": jobs}, stages=["Cut", "Lay", "Cure"])
    assert [job.steps[-1].within for job in shop.jobs] == [{"1": 72}, {"1": 24}]


def test_a_limit_from_the_release_keeps_a_release_before_the_origin(folder):
    jobs = "job,step,stage,time (h),release,within\nA,1,Cut,1,2027-01-10,30 after release"
    assert read(folder, {"jobs": jobs}, origin="2027-01-11").jobs[0].release == -24


@pytest.mark.parametrize(
    ("heading", "cell", "penalty"),
    [
        ("penalty", "2", 2),
        ("Buy-in price (EUR)", "\u20ac 2", 2),
        ("penalty per piece", "2", 8),
        ("penalty (per day)", "2", None),
        ("penalty (EUR/h)", "2", None),
        ("late penalty", "2", None),
    ],
)
def test_a_penalty_is_the_price_of_the_whole_job(folder, heading, cell, penalty):
    shop = read(folder, {"jobs": f"job,qty,time,{heading}\nA,4,5,{cell}\nB,1,1,"})
    assert [job.penalty for job in shop.jobs] == [penalty, None]


def test_a_penalty_is_not_lost_to_a_paper_s_problem_and_gets_a_note(folder):
    shop = read(folder, {"jobs": "job,time,penalty\nA,5,1\nB,1,"}, capacity=2, batch_time=1)
    assert bs.solve(shop, workers=1).declined == ("A",)
    assert any('--column "weight=penalty"' in note for note in shop.notes)


def test_a_variant_still_finds_those_columns_in_its_data(folder):
    class Twist(bs.Variant):
        def cost(self, view):
            return 0

    sheets = {"jobs": "job,time,penalty\nA,5,1", "machines": "machine,speed\nK,2"}
    shop = read(folder, sheets, variant=Twist())
    assert (shop.jobs[0].penalty, shop.jobs[0].data["penalty"]) == (None, 1)
    assert shop.stages[0].equipped()[0].data["speed"] == 2


def test_a_machine_s_setups_add_to_those_of_its_stage(folder):
    sheets = {
        "jobs": XYX,
        "machines": "machine\nK1\nK2",
        "setups": "machine,from,to,time\n,x,y,5\n,y,x,6\nK2,x,y,1",
    }
    stage = read(folder, sheets).stages[0]
    times = [[stage.setup(*pair, each)[0] for pair in ("xy", "yx")] for each in stage.equipped()]
    assert times == [[5, 6], [1, 6]]


def test_machines_may_differ_in_their_setup_time(folder):
    stage = read(folder, {"jobs": XYX, "machines": "machine,setup time\nK1,2\nK2,3"}).stages[0]
    assert [each.setup_time for each in stage.equipped()] == [2, 3]


@pytest.mark.parametrize("seed", range(40))
def test_a_shop_with_these_rules_comes_back_from_its_workbook(folder, seed):
    bs.write(shop := random_choices(seed), "shop.xlsx")
    assert quietly("shop.xlsx") == shop


WORDS = ["72", "h", "after", "from", "to", "Cut", "Cure", "step", "0", "10", "release", ";", ", "]
WORDS += ["1e999", "nan", "-", "x", "A", "rank", "choice", "due", "ignore", "jobs", "K1", "%", ""]
WORDS += ["2026-03-29 02:30", "9999-12-31T23:00-09:00", "0001-01-01T00:00+09:00", "Europe/Berlin"]
SHEETS = {
    "jobs": [["job", "penalty", "within", "due"], ["A", "5", "9 from Cut to Cure", "2026-03-30"]],
    "steps": [
        ["job", "step", "stage", "time", "within"],
        ["A", "10", "Cut", "1", ""],
        ["A", "20", "Cure", "2", "5 after Cut"],
    ],
    "machines": [["stage", "machine", "speed"], ["Cut", "K1", "2"], ["Cure", "K2", ""]],
    "setups": [["machine", "from", "to", "time"], ["K1", "", "", "1"]],
    "shifts": [["days", "from", "to"], ["Mon-Sun", "02:30", "03:00"]],
    "columns": [["sheet", "column", "read as", "keep", "skip"], ["jobs", "job", "", "", "B"]],
    "settings": [["setting", "value"], ["origin", "2026-03-28"], ["time_zone", "Europe/Berlin"]],
}
LAYOUTS = [
    [["job", "op", "M1", "M2"], ["A", "1", "3", "X"], ["A", "2", "4", "2"]],
    [["Job", "1", "2"], ["Machine 1", "3", "5"], ["Machine 2", "4", "2"]],
]


def test_damaged_cells_give_a_shop_or_an_input_error(tmp_path):
    import pandas as pd

    rng, outcomes = random.Random(0), set()
    for _ in range(400):
        sheets = SHEETS if rng.random() < 0.7 else {"jobs": rng.choice(LAYOUTS)}
        sheets = {name: [list(row) for row in rows] for name, rows in sheets.items()}
        for _ in range(rng.randint(1, 2)):
            row = rng.choice(rng.choice(list(sheets.values())))
            row[rng.randrange(len(row))] = " ".join(rng.choices(WORDS, k=rng.choice([1, 1, 3, 5])))
        frames = {name: pd.DataFrame(rows[1:], columns=rows[0]) for name, rows in sheets.items()}
        try:
            outcomes.add(type(quietly(frames)))
        except bs.InputError:
            outcomes.add(bs.InputError)
    assert outcomes == {bs.General, bs.InputError}
