import random
import re
import warnings
from contextlib import suppress

import pytest

import batchshop as bs
from tests.cases import SCALE
from tests.files.helpers import notes, optimum, routes

DZN = """\
% two ovens
l=60;
a=2;
setup_costs=[|1,4,
|5,0,
|0,0,|];
setup_times=[|0,2,
|3,1,
|0,0|];
m=2;
min_cap=[0, 2];
max_cap=[6, 9];
initState=[2,1];
s=3;
m_a_s = [|0,20,25,
|0,4,0|];
m_a_e = [|20,24,60,
|0,50,0|];
n=3;
eligible_machine =[{2, 1},
{2},
1..2];
earliest_start=[0,3,1];
latest_end=[9,8,30];
min_time=[4,5,2];
max_time=[6,5,7];
size=[3,8,2];
attribute=[1,2,1];
upper_bound_integer_objective=999;
mult_factor_total_runtime=2;
mult_factor_finished_toolate=100;
mult_factor_total_setuptimes=0;
mult_factor_total_setupcosts=7;
"""
DASTE = "#three jobs\n3\n#capacity\n7\n#rows\n5 4 1 6\n2 3 1 4\n9 7 2 12\n#End"
HFS = "3\n2\n2\t1\t\n4\t6\t\n3\t1\t\n8\t2\t\n"
JSP = "2 2\n0 3 1 2\n1 4 0 1\n"
SIZES = "number of jobs, number of machines, initial seed, upper bound and lower bound :\n"
FLOW = f"{SIZES} 3 2 1 13 13\nprocessing times :\n 3 5 1\n 4 2 6\n"
FJS = "2 2 1.5\n2 2 1 3 2 5 1 2 2\n1 1 1 4\n"
CJS = (
    "2 3 3\nTWT\n1 9 2 2 0 1\n0 4 3 2 2 0\n2\n1\n1\n1 0 7\n2 1 3 2 4\n1 2 5\n0 0 0\n0 0 6\n0 8 0\n"
)
TEXTS = {"dzn": DZN, "daste": DASTE, "hfs": HFS}
TEXTS |= {"jsp": JSP, "taillard": FLOW, "fjs": FJS, "cjs": CJS}


@pytest.fixture
def read(folder):
    def reading(text, input_format=None, **options):
        (folder / "shop.txt").write_bytes(text.encode())
        return bs.read("shop.txt", input_format=input_format, **options)

    return reading


def oven_job(family, size, release, due, time, longest, machines):
    step = {"stage": "oven", "time": time, "max_time": longest, "machines": machines.split()}
    return {"family": family, "size": size, "release": release, "due": due, "steps": [step]}


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_an_oven_file_is_known_by_its_content(read, line_end):
    ovens = [
        {"id": "O1", "capacity": 6, "last_family": "F2", "open": [[0, 20], [20, 24], [25, 60]]},
        {"id": "O2", "capacity": 9, "last_family": "F1", "open": [[4, 50]], "min_load": 2},
    ]
    setups = {
        "setup_time": {"F1": {"F1": 0, "F2": 2}, "F2": {"F1": 3, "F2": 1}},
        "setup_cost": {"F1": {"F1": 1, "F2": 4}, "F2": {"F1": 5, "F2": 0}},
    }
    assert read(DZN.replace("\n", line_end)) == bs.General(
        name="shop",
        objective={"oven_time": 2, "tardy_jobs": 100, "setup_cost": 7},
        stages=[{"id": "oven", "kind": "oven", "machines": ovens, **setups}],
        jobs=[
            oven_job("F1", 3, 0, 9, 4, 6, "O1 O2"),
            oven_job("F2", 8, 3, 8, 5, 5, "O2"),
            oven_job("F1", 2, 1, 30, 2, 7, "O1 O2"),
        ],
    )


def test_an_oven_with_only_empty_windows_is_never_open(read):
    shop = read(DZN.replace("|0,20,25", "|0,0,9").replace("|20,24,60", "|0,0,9"))
    assert shop.stages[0].machines[0].open == ()


def test_every_constant_of_the_objective_counts(read):
    shop = read(DZN.replace("setuptimes=0", "setuptimes=3").replace("runtime=2", "runtime=0"))
    assert shop.multipliers == {"tardy_jobs": 100, "setup_time": 3, "setup_cost": 7}
    assert read(DZN, objective="makespan").multipliers == {"makespan": 1}


def test_an_oven_may_start_in_the_extra_row_of_the_setups(read):
    stage = read(DZN.replace("=[2,1]", "=[3,1]").replace("|0,0|];\nm=", "|8,9|];\nm=")).stages[0]
    assert stage.setup(stage.machines[0].last_family, "F2") == (9, 0)


def test_a_short_horizon_and_an_unknown_name_are_noted(read):
    with pytest.warns(bs.InputNotice):
        shop = read(DZN.replace("l=60;", "l=22; b=4;"))
    assert [machine.open[-1] for machine in shop.stages[0].machines] == [(20, 22), (4, 22)]
    assert "horizon l=22" in shop.notes[0]
    assert shop.notes[1] == "b, on line 2, is not used"


def test_the_lateness_format(read):
    shop = read(DASTE, "daste")
    assert (shop.objective, shop.stages[0].kind, shop.stages[0].capacity) == (
        "max_tardiness",
        "oven",
        7,
    )
    jobs = [(job.steps[0].time, job.size, job.weight, job.due) for job in shop.jobs]
    assert jobs == [(5, 4, 1, 6), (2, 3, 1, 4), (9, 7, 2, 12)]


def test_the_flow_shop_format(read):
    shop = read(HFS, "hfs")
    assert (shop.objective, [stage.machines for stage in shop.stages]) == ("makespan", [2, 1])
    assert [[step.time for step in job.steps] for job in shop.jobs] == [[4, 6], [3, 1], [8, 2]]


@pytest.mark.filterwarnings("ignore::batchshop.InputNotice")
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("text", "best", "note"),
    [
        (JSP, 6, ""),
        (f"# two jobs\n#+++\n{JSP}".replace(" ", "\t"), 6, ""),
        ("2 2\n1 3 2 2\n2 4 1 1", 6, ""),
        (f" instance a\n +++\n A 2x2 shop\n{JSP} +++\n instance b\n{JSP}", 6, "only the first"),
        (JSP.replace("1 2", "1 0"), 5, "time is 0"),
        (FLOW, 13, "may pass each other"),
        (FLOW * 2, 13, "line 7"),
        ("Nb of jobs, Nb of Machines\n2 2 7 8 6 6\nTimes\n3 2\n4 1\nMachines\n1 2\n2 1", 6, ""),
        ("2 2\n3 2\n4 1\n1 2\n2 1", 6, ""),
        (FJS, 7, ""),
        ("2 2\n2 2 0 3 1 5 1 1 2\n1 1 0 4", 7, ""),
    ],
)
def test_a_classic_format_is_known_by_its_content(read, text, best, note, line_end):
    shop = read(text.replace("\n", line_end))
    assert optimum(shop) == best
    assert note in notes(shop) if note else not shop.notes


def test_a_complex_job_shop(read):
    shop = read(CJS)
    oven, other = shop.stages
    bake = ("S0", {"M0": 7})
    assert list(routes(shop).values()) == [
        [bake, ("S1", {"M1": 3, "M2": 4})],
        [("S1", {"M2": 5}), bake],
    ]
    assert [(job.release, job.due, job.weight) for job in shop.jobs] == [(1, 9, 2), (0, 4, 3)]
    assert (oven.kind, oven.machines[0].capacity, other.kind) == ("oven", 2, "single")
    assert other.setup_time == {"F1": {"F2": 6}, "F2": {"F1": 8}}
    assert shop.objective == "weighted_tardiness"
    assert read(CJS.replace("TWT", "TWC")).objective == "weighted_completion"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2\n1 1 0 4", "fits the formats jsp and fjs"),
        (FLOW.replace("initial", "time seed, machine"), "open shop"),
        (JSP.replace("0 1\n", "0\n"), "line 3: expected 4 numbers"),
        (JSP.replace("1 4", "2 4"), "line 3: a machine should be from 0 to 1"),
        (FJS.replace("1 1 1 4", "1 2 1 4"), "line 3: operation 1 should have 2 machines"),
        (CJS.replace("2 2 0\n", "2 3 0\n"), "line 4: a family should be from 0 to 2"),
    ],
)
def test_a_classic_file_that_cannot_be_read_is_told_why(read, text, message):
    with pytest.raises(bs.InputError, match=message):
        read(text)


def test_a_table_of_numbers_with_tabs_is_no_job_shop(read):
    shop = read("M1\tM2\tM3\tM4\n1\t2\t\t\n0\t3\t1\t2\n")
    assert [len(job.steps) for job in shop.jobs] == [2, 3]


@pytest.mark.parametrize("name", ["daste", "hfs"])
def test_the_command_asks_for_the_format_and_takes_it(name, command, folder):
    (folder / "shop.txt").write_text(TEXTS[name])
    status, _, errors = command("bounds shop.txt")
    assert (status, f"--input-format {name}" in errors) == (2, True)
    assert command(f"bounds shop.txt --input-format {name}")[0] == 0
    assert "Did you mean" in command(f"bounds shop.txt --input-format {name}x")[2]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("dzn", "|5,0,", "|5,", "line 5: setup_costs: should have 2 entries in this row, not 1"),
        ("dzn", "[3,8,2]", "[3,8]", "line 27: size: should have 3 entries, not 2"),
        ("dzn", "[3,8,2]", "[3,10,2]", "line 27: job 2, size: 10 fits no oven"),
        ("dzn", "[3,8,2]", "[3,8.5,2]", "line 27: size: expected ',' or ']', not '.'"),
        ("dzn", "[6,5,7]", "[6,4,7]", "line 26: job 2, max_time: 4 is below the time 5"),
        ("dzn", "{2},", "{3},", "line 21: eligible_machine should be from 1 to 2, not 3"),
        ("dzn", "{2},", "{},", "line 21: eligible_machine: has an empty set"),
        ("dzn", "[0, 2]", "[0, 12]", "line 11: machine 2, min_load: 12 is above the capacity"),
        ("dzn", "|0,50,0", "|0,3,0", "line 18: m_a_e: a window ends at 3, before its start 4"),
        ("dzn", "|0,20,25", "|0,19,25", "line 15: machine 1, open: window 2 should begin after"),
        ("dzn", "s=3;", "s=3", "line 14: s: should end with ';'"),
        ("dzn", "s=3;", "s=3;\nm=2;", "line 15: m was given on line 10 already"),
        ("dzn", "size=", "sise=", "line 27: has sise, where size was expected"),
        ("dzn", "initState=[2,1];\n", "", "line 32: the file ends without initState"),
        ("dzn", "costs=7;", "costs=7", "line 33: .* not the end of the file"),
        ("daste", "2 3 1 4", "2 3 4", "line 7: expected 4 numbers"),
        ("daste", "2 3 1 4", "2 8 1 4", "line 7: job 2, size: 8 fits no oven"),
        ("daste", "\n3\n", "\n4\n", "line 9: the file ends before .* job 4"),
        ("daste", "\n3\n", "\n2\n", "line 8: is one row too many: line 2 announces 2 jobs"),
        ("hfs", "3\t1", "3\tl", "line 5: expected a whole number"),
        ("hfs", "3\t1", "3\t0", "line 5: job 2, time: should be greater than 0"),
        ("hfs", "2\t1", "2\t0", "line 3: machines: should be greater than or equal to 1"),
    ],
)
def test_damage_is_named_with_its_line(read, name, old, new, message):
    with pytest.raises(bs.InputError, match=f"shop.txt, {message}"):
        read(TEXTS[name].replace(old, new), name)


@pytest.mark.parametrize("name", ["dzn", "daste", "hfs", "fjs", "cjs"])
def test_a_word_in_place_of_any_number_is_found_on_its_line(read, name):
    text = TEXTS[name].replace("upper_bound_integer_objective=999;", "")
    for number in re.finditer(r"\d+", text):
        line = text.count("\n", 0, number.start()) + 1
        with pytest.raises(bs.InputError, match=f", line {line}: "):
            read(f"{text[: number.start()]}x{text[number.end() :]}", name)


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.slow
def test_random_damage_gives_a_shop_or_a_line(read, name):
    rng, refused = random.Random(name), 0
    scraps = ["", "", "-", "0", "9" * 9, "9" * 5000, "/*", "٣", "\n", *"[]{}|,;=.%# "]
    for _ in range(300):
        text = TEXTS[name]
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(scraps) + text[at + rng.choice((0, 1, 1, 9, 999)) :]
        try:
            with warnings.catch_warnings(action="ignore"):
                read(text, name)
            continue
        except bs.InputError as error:
            message = str(error)
        refused += 1
        assert 1 <= int(re.match(r"shop.txt, line (\d+): ", message)[1]) <= text.count("\n") + 1
        assert len(message) < 250
    assert refused > 150


@pytest.mark.filterwarnings("ignore::batchshop.InputNotice")
@pytest.mark.parametrize("text", [JSP, FLOW, FJS, CJS], ids=["jsp", "taillard", "fjs", "cjs"])
def test_any_numbers_give_a_shop_or_an_input_error(read, text):
    rng, shops = random.Random(text), 0
    scraps = ["", "0", "1", "2", "3", "-1", "1.5", "9" * 14, "9" * 5000, "\n", "1 1", "x", "٣"]
    for _ in range(150 * SCALE):
        parts = re.split(r"(\d+)", text)
        for _ in range(rng.randint(1, 3)):
            parts[rng.randrange(1, len(parts), 2)] = rng.choice(scraps)
        with suppress(bs.InputError):
            shops += isinstance(read("".join(parts)), bs.General)
    assert shops
