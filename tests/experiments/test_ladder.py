"""Suites that are climbed, and the table and the picture of their reach."""

import json
import random
from itertools import product, takewhile

import pytest
from matplotlib.figure import Figure

import batchshop as bs
from batchshop.experiments import local
from batchshop.experiments.ladders import Climb
from batchshop.experiments.suites import cases
from batchshop.experiments.summary import reach_by_shop
from batchshop.experiments.textbook_shops import SHOPS
from batchshop.instances.general import Shop
from batchshop.instances.general.likeness import paper_instance
from batchshop.plots.ladder import plot_reach
from batchshop.plots.reach import Reaches, Rung

SIZES = [12, 16, 20, 25, 30, 40, 50]
TWO_SHOPS = "bench ladder --class oven-completion-* --class lots-setups-*"


def run_on(size, number, proven, shop="a", method="m", instances=3):
    return {
        "instance": f"{shop}-{size}#{number}",
        "method": method,
        "seed": 0,
        "status": "optimal" if proven else "feasible",
        "rung": Rung(shop, "1 | r_j | sum w_j C_j", size, SIZES, instances)._asdict(),
    }


def runs_of(passed, failed, **names):
    outcomes = [(size, True) for size in passed] + [(size, False) for size in failed]
    return [run_on(size, k, proven, **names) for size, proven in outcomes for k in (1, 2)]


def climbed(every_run, from_size, rng):
    """Returns the runs of a climb, in which any run that has begun may be the next to end."""
    climb, begun, done = Climb(from_size), set(), {}
    for run in every_run:
        climb.add(run["rung"]["size"], run["instance"])
    while waiting := sorted((begun := begun | {*climb.due(done)}) - done.keys()):
        key = rng.choice(waiting)
        (done[key],) = (run for run in every_run if run["instance"] == key)
    return list(done.values())


@pytest.mark.parametrize("instances", [1, 2, 3, 4, 5])
def test_a_climb_finds_the_reach_that_all_runs_give_and_does_none_to_spare(instances):
    rng = random.Random(instances)
    for _ in range(60):
        chance = rng.random()
        every_run = [
            run_on(size, number, rng.random() < chance, instances=instances)
            for size, number in product(SIZES, range(instances))
        ]
        proven = {size: [] for size in SIZES}
        for run in every_run:
            proven[run["rung"]["size"]].append(run["status"] == "optimal")
        passed = {size for size, own in proven.items() if sum(own) > instances / 2}
        start = rng.choice([None, *SIZES])
        upwards = list(takewhile(passed.__contains__, (n for n in SIZES if n >= (start or 0))))
        reach = max(upwards or (n for n in passed if n < (start or 0)), default=None)

        runs = climbed(every_run, start, rng)
        assert str(Reaches(runs).of("m", "a")) == (str(reach) if reach else "<12")
        for size in {run["rung"]["size"] for run in runs}:
            count = sum(run["rung"]["size"] == size for run in runs)
            but_one = proven[size][: count - 1]
            assert sum(but_one) <= instances / 2 < sum(but_one) + instances - len(but_one)
        if reach:
            next_size = min((n for n in SIZES if n > reach), default=reach)
            lowest, highest = min(start or 12, reach), max(start or 12, next_size)
            assert {run["rung"]["size"] for run in runs} == {*range(lowest, highest + 1)} & {*SIZES}


@pytest.mark.parametrize(
    ("first", "second", "column"),
    [
        (([16], [20]), ([25], [30]), ["16", "25", "20.0", "16"]),
        (([50], []), ([12, 20], [16]), ["50", "12", "24.5", "12"]),
        (([16], [20]), ([25], [50]), ["16", "25+", "20.0+", "16"]),
        (([16], []), ([25], [30]), ["16+", "25", "20.0+", "16+"]),
        (([], [12]), ([12], [16]), ["<12", "12", "<12.0", "<12"]),
        (([], [25]), ([12], []), ["<25", "12+", "-", "<25"]),
    ],
)
def test_the_table_claims_no_more_than_the_runs_show(first, second, column):
    runs = runs_of(*first, shop="a") + runs_of(*second, shop="b")
    assert [row[-1] for row in reach_by_shop(runs).rows] == column


def test_a_repeated_run_counts_once_and_a_proof_that_overran_is_a_miss():
    assert str(Reaches([run_on(12, 1, True)] * 2).of("m", "a")) == "-"
    late = [run | {"overran": True} for run in runs_of([12], [])]
    assert str(Reaches(late).of("m", "a")) == "<12"


def test_the_picture_has_a_bar_for_each_reach_under_its_notation():
    runs = runs_of([25], [30]) + runs_of([], [12], method="other")
    ax = plot_reach(runs, Figure().add_subplot())
    assert [bar.get_width() for bar in ax.patches] == [25, 0]
    assert [text.get_text() for text in ax.texts] == ["25", "<12"]
    assert [text.get_text() for text in ax.get_legend().texts] == ["m: 25.0", "other: <12.0"]
    assert ax.get_yticklabels()[0].get_text() == "1 | $r_{j}$ | Σ $w_{j}$ $C_{j}$"


def test_the_ladder_has_twelve_shops_of_the_sizes_that_it_says_and_none_of_the_papers():
    every = cases("ladder", 1, [])
    assert [(case.rung.shop, case.instance.job_count) for case in every] == [*product(SHOPS, SIZES)]
    assert len({case.rung.notation for case in every}) == 12
    for case in every[:: len(SIZES)]:
        assert paper_instance(Shop.of(case.instance)) is None


@pytest.fixture
def pretended(monkeypatch):
    """Has each method prove what is no larger than its own size, and returns the runs done."""
    most, done = {"auto": 25, "cp-sat": 12, "milp": 0}, []

    def runs(waiting, processes):
        while waiting:
            run = waiting.popleft().heading
            done.append(run)
            status = "optimal" if run["rung"]["size"] <= most[run["method"]] else "feasible"
            yield run | {"status": status, "objective": 1, "seconds": 1.0}

    monkeypatch.setattr(local, "runs", runs)
    return done


def test_three_methods_climb_in_20_seconds_and_resume(command, pretended):
    _, output, _ = command(f"{TWO_SHOPS} --format csv")
    assert output.splitlines()[0] == "shop,notation,auto,cp-sat,milp"
    assert output.splitlines()[-2:] == ["geometric mean,,25.0,12.0,<12.0", "least,,25,12,<12"]
    assert {run["limits"]["time_limit"] for run in pretended} == {20}
    assert command(f"{TWO_SHOPS} --format csv")[1] == output
    assert len(pretended) == 2 * (5 + 2 + 1) * 2  # shops, rungs and instances


def test_single_methods_from_any_size_make_one_table_and_picture(command, folder, pretended):
    command(f"{TWO_SHOPS} --method auto --from-size 25 --time-limit 60")
    assert {(run["rung"]["size"], run["limits"]["time_limit"]) for run in pretended} == {
        (25, 60),
        (30, 60),
    }
    command(f"{TWO_SHOPS} --method cp-sat --from-size 20")
    assert "least,,25,12\n" in command("bench ladder.jsonl --format csv -o reach.svg")[1]
    assert "geometric mean" in (folder / "reach.svg").read_text("utf-8")


def test_without_climbing_every_run_is_done(command, pretended):
    command(f"{TWO_SHOPS} --method milp --no-climb")
    assert len(pretended) == 2 * len(SIZES) * 3


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{TWO_SHOPS} --from-size 13", "13 is none of the sizes 12, 16, 20"),
        (f"{TWO_SHOPS} --from-size 12 --no-climb", "not for --no-climb"),
        ("bench families-24 --from-size 24", "--from-size: is for a ladder"),
        ("bench families-24 --plot reach", "--plot reach: is for a ladder"),
    ],
)
def test_a_flag_that_does_not_fit_is_refused_before_any_run(command, pretended, line, cause):
    status, _, errors = command(line)
    assert (status, pretended) == (2, [])
    assert cause in errors


def write_set(path, lines):
    entries = (
        line | {"instance": bs.generate("families", seed, jobs=4, families=1).to_dict()}
        for seed, line in enumerate(lines)
    )
    path.write_text("\n".join(map(json.dumps, entries)))


def test_a_files_classes_are_rungs_if_their_shop_is_ours_or_has_a_notation(folder):
    lines = [
        {"class": "lots-setups-9"},
        {"class": "mine-10", "shop": "F2 | | Cmax"},
        {"class": "mine-4"},
        {"class": "plain", "shop": "F2 | | Cmax"},
        {"class": "week-12", "shop": "the north hall"},
    ]
    write_set(folder / "set.jsonl", lines)
    assert [case.rung for case in cases("set.jsonl", None, [])] == [
        Rung("lots-setups", SHOPS["lots-setups"].notation, 9, [9], 1),
        Rung("mine", "F2 | | Cmax", 4, [4, 10], 1),
        Rung("mine", "F2 | | Cmax", 10, [4, 10], 1),
        None,
        None,
    ]


@pytest.mark.slow
def test_a_file_is_climbed_on_real_processes(command, folder):
    lines = [{"class": f"mine-{size}", "shop": "F2 | | sum C_j"} for size in (1, 2)]
    write_set(folder / "set.jsonl", lines * 3)
    _, output, _ = command("bench set.jsonl --method dp --processes 1 --format csv")
    assert output.splitlines() == ["shop,notation,dp", "mine,F2 | | sum C_j,2"]
    assert len(bs.read_runs("set-runs.jsonl")) == 4
