"""One machine for several stages, opening hours as a flag, and a route's time by order."""

import json
import random
from contextlib import suppress

import pytest

import batchshop as bs
from tests.files.helpers import quietly

POTS = "job,Bisque (h),Glaze (h)\nmugs,10,10\nbowls,10,10"


def shop_of(folder, **sheets):
    (folder / "shop").mkdir(exist_ok=True)
    for name, text in sheets.items():
        (folder / "shop" / f"{name}.csv").write_text(text)
    return quietly("shop")


def kilns(first, second, capacities=(1, 1)):
    return f"stage,machine,capacity\nBisque,{first},{capacities[0]}\nGlaze,{second},{capacities[1]}"


@pytest.mark.parametrize(
    ("names", "makespan"), [(("Kiln", "kiln"), 40), (("Old", "New"), 30), (("M1", "M1"), 30)]
)
def test_one_name_under_two_stages_is_one_machine(folder, names, makespan):
    shop = shop_of(folder, jobs=POTS, machines=kilns(*names))
    assert bs.solve(shop, workers=1).objective == makespan
    assert any("read as one machine" in note for note in shop.notes) == (makespan == 40)


def test_two_firings_never_share_a_run_and_progress_may_name_either(folder):
    jobs, progress = f"{POTS}\ntiles,,10", "job,stage,start,end\nmugs,Bisque,0,10"
    shop = shop_of(folder, jobs=jobs, machines=kilns("Kiln", "Kiln", (3, 3)), progress=progress)
    assert bs.solve(shop, workers=1).objective == 30


@pytest.mark.parametrize(
    ("machines", "words"),
    [
        (kilns("Kiln", "Kiln", (1, 2)), "differ in capacity"),
        (kilns("Kiln", "Kiln") + "\nGlaze,Spare,1", "whose other machines differ"),
    ],
)
def test_stages_that_share_a_machine_must_agree(folder, machines, words):
    with pytest.raises(bs.InputError, match=words):
        shop_of(folder, jobs=POTS, machines=machines)


@pytest.mark.parametrize("name", ["saved.xlsx", "saved/"])
def test_a_saved_shop_keeps_its_machines_apart(folder, name):
    stages = [{"id": stage, "machines": [{"id": "Kiln"}]} for stage in "AB"]
    steps = [{"stage": stage, "time": 1} for stage in "AB"]
    bs.write(shop := bs.General(stages=stages, jobs=[{"steps": steps}]), name)
    assert quietly(name) == shop


def test_twelve_pots_take_one_short_command(command, folder):
    rows = "".join(f"\npot {n},9,10" for n in range(12))
    (folder / "pots.csv").write_text(f"job,Bisque (h),Glaze (h){rows}")
    flags = "--capacity 6 --share Kiln=Bisque,Glaze --hours Mon-Sat9-17 --origin 2027-01-11"
    status, out, _ = command(f"solve pots.csv {flags} --workers 1 --json")
    runs = sorted({(row["start"], row["end"]) for row in json.loads(out)["schedule"]})
    assert (status, [start for start, _ in runs], runs[-1][1]) == (0, [9, 33, 57, 81], 91)


def test_a_route_takes_a_time_from_the_orders_row(folder):
    sheets = {
        "jobs": "job,route,Throw\nmug,fired,2\nvase,fired,5",
        "steps": "route,stage,time\nfired,Throw,\nfired,Fire,10",
        "machines": "stage\nThrow\nFire",
    }
    shop = shop_of(folder, **sheets)
    assert [[step.time for step in job.steps] for job in shop.jobs] == [[2, 10], [5, 10]]
    with pytest.raises(bs.InputError, match="row 3, column 'Throw': is empty, but the job's route"):
        shop_of(folder, **sheets | {"jobs": sheets["jobs"].removesuffix("5")})


def test_no_text_in_the_flags_or_in_progress_raises_anything_but_an_input_error(folder):
    rng, read = random.Random(0), 0
    words = [
        "Mon",
        "-",
        "Fri",
        " ",
        "9",
        "17",
        ":",
        "=",
        ",",
        "Kiln",
        "Bisque",
        "Glaze",
        '"',
        "1e999",
    ]
    cells = ["", "mugs", "mugs#2", "Bisque", "2", "0.5", "-1", "1e999", "scrapped", "not started"]
    shop_of(folder, jobs="job,qty,Bisque (h),Glaze (h)\nmugs,3,10,10", machines=kilns("A1", "B1"))
    for _ in range(150):
        text = "".join(rng.choices(words, k=rng.randint(1, 6)))
        good = "mugs", "Bisque", "0", "10", "", "1"
        lines = ([rng.choice([own, own, own, *rng.sample(cells, 1)]) for own in good] for _ in "ab")
        progress = "\n".join(["job,stage,start,end,status,quantity", *map(",".join, lines)])
        (folder / "shop" / "progress.csv").write_text(progress)
        with suppress(bs.InputError):
            flags = rng.choice([{}, {}, {"hours": text}, {"share": text}])
            read += bool(quietly("shop", origin="2027-01-11", now=20, **flags))
    assert read
