import json

import pytest

import batchshop as bs
from batchshop.cli import announcing
from batchshop.pipeline.result import Progress
from tests.plans import no_plan, plan, shop

SOLVE = "solve jobs.csv --capacity 2 --batch-time 10 --method bbsp"
SHOP, NOTE = "2 jobs through one oven, then one machine", "ignored the column 'Colour'"


@pytest.fixture(autouse=True)
def jobs(folder):
    (folder / "jobs.csv").write_text("job,time,Colour\nA,3,red\nB,4,blue\n")


def test_the_shop_is_said_while_the_solve_runs(command, monkeypatch, capsys):
    def solve(*_, progress, **__):
        progress(Progress(0.0, "", None, 0.0, compiling=False))
        said.append(capsys.readouterr().out)
        return plan()

    said = []
    monkeypatch.setattr(bs, "solve", solve)
    assert SHOP not in command(SOLVE)[1]
    assert SHOP in said[0]


@pytest.mark.parametrize("one_screen", [True, False])
def test_nothing_is_said_twice_on_one_screen(command, monkeypatch, one_screen):
    monkeypatch.setattr(announcing, "_one_screen", lambda: one_screen)
    _, output, errors = command(SOLVE)
    assert (output.count(SHOP), output.count(NOTE)) == (1, int(not one_screen))
    assert (errors.count(SHOP), errors.count(NOTE)) == (0, 1)


def test_with_json_the_shop_goes_to_standard_error_and_into_every_file(command, folder):
    _, output, errors = command(f"{SOLVE} --json -o plan.html")
    notes = json.loads(output)["notes"]
    assert (notes[0], NOTE in notes[-1]) == (SHOP, True)
    assert (errors.count(SHOP), errors.count(NOTE)) == (1, 1)
    assert all(words in (folder / "plan.html").read_text() for words in (SHOP, "Colour"))


def test_an_infeasible_shop_shows_its_conflict_and_exits_with_1(command, monkeypatch, folder):
    bs.write(shop(), "shop.json")
    monkeypatch.setattr(bs, "solve", lambda *_, **__: no_plan())
    status, output, errors = command("solve shop.json -o plan.html -o plan.xlsx")
    assert (status, errors, "- Big is closed" in output) == (1, "", True)
    assert "&lt;b&gt;gears&lt;/b&gt; must be done" in (folder / "plan.html").read_text()
