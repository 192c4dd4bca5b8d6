import datetime
import json
import pickle
import time
from dataclasses import replace

import openpyxl
import pytest

import batchshop as bs
from batchshop.pipeline import solve as solving
from batchshop.pipeline.solve import solve_within
from batchshop.planning import replanning
from batchshop.planning.carrying import carried
from batchshop.planning.move_cost import default_move_cost
from batchshop.planning.repair import repaired
from batchshop.report.page import page
from batchshop.report.workbook import sheets
from tests.files.helpers import quietly
from tests.rules_cases import random_rules

QUICK = {"workers": 1, "time_limit": 20}
ROUTE = [{"stage": "oven", "time": 4}, {"stage": "saw", "time": 2}]


def shop(ovens=({"id": "east"}, {"id": "west"}), jobs="ABCD", **more):
    document = {
        "origin": "2026-03-02T00:00",
        "unit": "h",
        "objective": "weighted_completion",
        "stages": [{"id": "oven", "kind": "oven", "capacity": 1, "machines": ovens}, {"id": "saw"}],
        "jobs": [{"steps": ROUTE} | ({"id": job} if isinstance(job, str) else job) for job in jobs],
    }
    return bs.General(**document | more)


def monday(instance=None):
    """A and B bake from 0 to 4, and C and D from 4 to 8. The saw takes them from 4 to 12."""
    rows = []
    for number, job in enumerate("ABCD"):
        baked, sawn = 4 * (number // 2), 4 + 2 * number
        rows += [(job, 1, 1, number % 2 + 1, baked, baked + 4), (job, 2, 2, 1, sawn, sawn + 2)]
    keys = "job", "step", "stage", "machine", "start", "end"
    return bs.evaluate(instance or shop(), [dict(zip(keys, row, strict=True)) for row in rows])


def replanned(today, now=5, old=None, **options):
    result = bs.replan(today, old or monday(), now=now, **QUICK | options)
    if result.schedule is not None:
        assert bs.check(today, result.schedule) == bs.check(result.instance, list(result.schedule))
        assert bs.check(today, result.schedule) == []
    return result


def keys(rows):
    return {(row.job, row.step) for row in rows}


def noted(result, words):
    return [note for note in result.notes if words in note]


BROKEN = ({"id": "east", "open": [[0, 5], [40, None]]}, {"id": "west"})
BEGUN = {("A", 1), ("A", 2), ("B", 1), ("C", 1), ("D", 1)}


@pytest.mark.parametrize("move_cost", [None, 0])
def test_when_nothing_has_happened_nothing_moves(move_cost):
    result = replanned(shop(), move_cost=move_cost)
    assert (result.status, result.objective, len(result.changes)) == ("optimal", 36, 0)
    assert keys(result.instance.history) == BEGUN
    assert len(noted(result, "move cost")) == (move_cost is None)


@pytest.mark.parametrize("seed", range(12))
def test_an_optimal_plan_of_any_shop_stays_as_it_is(seed):
    instance = bs.from_dict(random_rules(seed).to_dict() | {"previous": None})
    old = bs.solve(instance, **QUICK)
    if old.schedule is None or "moved" in instance.multipliers:
        return
    now = max(instance.now or 0, old.schedule.makespan // 2)
    result = replanned(instance, now, old, move_cost=seed % 2 or 0, freeze=seed % 3)
    assert result.status == "optimal"
    assert not result.changes


def test_a_run_that_a_stop_cuts_is_done_again():
    result = replanned(shop(BROKEN))
    assert keys(result.instance.history) == BEGUN - {("C", 1)}
    assert "step 1 of C" in noted(result, "cut by a stop")[0]
    again = result.changes.moved[0]
    assert (again.job, again.was_machine, again.machine, again.time) == ("C", "east", "west", 8)
    assert len(result.changes.moved) == result.terms["moved"]


def test_the_repair_moves_only_the_orders_that_are_displaced():
    start = replanned(shop(BROKEN)).instance
    repair = repaired(start, carried(monday().schedule, start).rows, 20)
    assert bs.check(start, repair.schedule) == []
    assert keys(repair.instance.pinned) == {("B", 2), ("D", 2)}
    assert bs.evaluate(start, repair.schedule).terms["moved"] == 2


def test_a_wait_that_has_run_out_sends_a_piece_back_a_step():
    route = [ROUTE[0], ROUTE[1] | {"max_wait": 0}]
    stages = shop().to_dict()["stages"]
    stages[1]["open"] = [[0, 5], [6, None]]
    result = replanned(shop(jobs=[{"id": "A", "steps": route}, *"BCD"], stages=stages))
    assert result.status == "optimal"
    assert noted(result, "max_wait after them has run out")
    assert not {("A", 1), ("A", 2)} & keys(result.instance.history)


def test_orders_come_and_go_and_become_late_or_on_time():
    rush = {"id": "rush", "weight": 50, "due": 1}
    result = replanned(shop(jobs=["A", "C", {"id": "D", "due": 10}, rush]), move_cost=0)
    changes = result.changes
    assert (keys(changes.new), keys(changes.gone)) == ({("rush", 1), ("rush", 2)}, {("B", 2)})
    assert [(each.job, each.was_time) for each in changes.late] == [("rush", None)]
    assert json.loads(json.dumps(result.to_dict()))["changes"]["gone"][0]["job"] == "B"
    sooner = replanned(shop(jobs=["A", "B", "C", {"id": "D", "due": 10, "weight": 9}]))
    assert [(c.job, c.was_time, c.time) for c in sooner.changes.on_time] == [("D", 12, 10)]


def test_the_page_and_the_summary_lead_with_what_changed():
    result = replanned(shop(jobs=[*"ABCD", {"id": "rush", "due": 1}]))
    unfolded = page(result).partition("<h2>Changes</h2>")[2].partition("<details")[0]
    assert "2 new, 0 gone" in unfolded
    assert "<td>now late</td><td>rush</td>" in unfolded
    rows = list(sheets(result)["summary"].rows)
    assert rows.index(("now late", "rush")) < rows.index(())
    assert "<td>none</td>" in page(replanned(shop())).partition("<h2>Chart</h2>")[0]


def test_machines_are_matched_by_name():
    result = replanned(shop([{"id": "new"}, {"id": "west"}, {"id": "east"}]))
    assert not result.changes
    assert {row.job: row.machine for row in result.instance.history}["C"] == "east"


def test_routes_and_counts_may_change():
    longer = {"id": "B", "steps": [ROUTE[0], {"stage": "oven", "time": 1}, ROUTE[1]]}
    result = replanned(shop(jobs=[{"id": "A", "count": 2}, longer, "C", "D"]))
    assert keys(result.changes.new) == {("A#2", 1), ("A#2", 2), ("B", 2)}
    assert {("A#1", 1), ("A#1", 2), ("B", 1)} <= keys(result.instance.history)


def test_progress_overrides_the_old_plan():
    slow = [{"job": "A", "step": 1, "machine": "east", "start": 0, "end": 6}]
    result = replanned(shop(now=5, fixed=slow), now=None)
    assert keys(result.instance.history) == {("A", 1), ("B", 1), ("D", 1)}
    assert "step 1 of C" in noted(result, "other work on their machine")[0]
    assert "step 2 of A" in noted(result, "not done in time")[0]


def test_runs_within_the_freeze_or_whose_setup_has_begun_are_pinned():
    assert keys(replanned(shop(), freeze="5 h").instance.pinned) == {("B", 2), ("C", 2)}
    stages = [{"id": "saw", "setup_time": 3}]
    jobs = [{"id": name, "family": name, "steps": ROUTE[1:]} for name in "AB"]
    instance = bs.General(stages=stages, jobs=jobs)
    result = replanned(instance, 4, bs.solve(instance, **QUICK))
    assert (len(result.instance.pinned), result.objective) == (1, 7)


def test_a_pin_that_cannot_hold_is_released():
    plain = replanned(shop(BROKEN), freeze=9)
    assert keys(plain.instance.pinned) == {("B", 2), ("D", 2)}
    assert "step 2 of C" in noted(plain, "released")[0]
    rush = {"id": "rush", "deadline": 8, "steps": ROUTE[1:]}
    searched = replanned(shop(jobs=[*"ABCD", rush]), freeze=9)
    assert keys(searched.instance.pinned) == {("C", 2), ("D", 2)}
    assert "step 2 of B" in noted(searched, "released")[0]
    hopeless = replanned(shop(jobs=[*"ABCD", rush | {"deadline": 7}]), freeze=9)
    assert hopeless.status == "infeasible"
    assert hopeless.changes is None
    assert [rule.rule for rule in hopeless.conflict] == ["deadline"]


@pytest.mark.parametrize("ending", ["json", "xlsx", "csv"])
@pytest.mark.parametrize("ovens", [BROKEN, [{"id": "east"}]], ids=["stopped", "removed"])
@pytest.mark.slow
def test_a_saved_plan_knows_its_history(command, ending, ovens):
    bs.write(monday(), f"monday.{ending}")
    bs.write(shop(ovens), "shop.json")
    status, out, _ = command(
        f"replan shop.json monday.{ending} --now 2026-03-02T05:00 --freeze 2h --workers 1 "
        f"-o tuesday.{ending} -o tuesday.html"
    )
    assert status == 0
    assert "done again" in out
    assert "moved" in out
    status, out, _ = command(f"check shop.json tuesday.{ending} --json")
    assert status == 0
    assert (json.loads(out)["terms"]["moved"] > 0) == (ending != "csv")
    status, out, _ = command(f"replan shop.json tuesday.{ending} --now 9 --workers 1 --json")
    assert status == 0
    assert not any(json.loads(out)["changes"].values())
    assert command(f"explain shop.json tuesday.{ending} D")[0] == 0
    assert "before the old plan's now" in command(f"replan shop.json tuesday.{ending} --now 4")[2]


def test_a_search_that_finds_nothing_releases_the_loose_pins_first(monkeypatch):
    def solve(instance, limits, **options):
        result = solve_within(instance, limits, **options)
        nothing = replace(result, status="unknown", objective=None, schedule=None)
        return nothing if ("D", 2) in keys(instance.pinned) else result

    monkeypatch.setattr(replanning, "solve_within", solve)
    ovens = [{"id": "east"}, {"id": "west", "open": [[0, 4], [5, None]]}]
    slow = {"id": "D", "steps": [ROUTE[0] | {"time": 3}, ROUTE[1]]}
    result = replanned(shop(ovens, [*"ABC", slow]), freeze=9)
    assert keys(result.instance.pinned) == {("B", 2), ("C", 2)}
    assert "step 2 of D" in noted(result, "was found in time")[0]


def test_a_search_with_pins_gives_up_without_a_plan_and_is_not_interrupted(monkeypatch):
    def stuck_while_pinned(ledger, *arguments):
        if not ledger.instance.pinned:
            run(ledger, *arguments)
        while ledger.instance.pinned and not ledger.search.stopped:
            time.sleep(0.001)

    run = solving._run
    monkeypatch.setattr(solving, "_run", stuck_while_pinned)
    monkeypatch.setattr(replanning, "_PATIENCE", 1e-9)
    result = replanned(shop(jobs="ABCDE"), freeze=9, move_cost=0, time_limit=1e6)
    assert (result.status, result.interrupted, result.instance.pinned) == ("optimal", False, [])
    assert noted(result, "no plan with all pins was found in time")


def test_a_shops_sheet_progress_is_read_at_the_plans_now(command):
    slow = [{"job": "A", "step": 1, "machine": "east", "start": 0, "end": 6}]
    bs.write(monday(), "monday.xlsx")
    bs.write(shop(now=1, fixed=slow), "shop.xlsx")
    assert command("replan shop.xlsx monday.xlsx --now 5 --workers 1 -o tuesday.xlsx")[0] == 0
    assert command("check shop.xlsx tuesday.xlsx")[0] == 0
    assert "changes      none" in command("replan shop.xlsx tuesday.xlsx --now 9 --workers 1")[1]


def test_progress_need_not_repeat_the_steps_that_went_as_planned(command, folder):
    bs.write(monday(), "monday.xlsx")
    bs.write(shop(), "shop/")
    late = "job,stage,start,end\nA,saw,2026-03-02 04:00,2026-03-02 07:00"
    (folder / "shop" / "progress.csv").write_text(late)
    assert "skips its step 1" in command("bounds shop --now 5")[2]
    today = quietly("shop", now=5, plan=monday().schedule)
    assert {(row.job, row.step, row.end) for row in today.history} == {("A", 1, 4), ("A", 2, 7)}
    assert command("replan shop monday.xlsx --now 5 --workers 1 -o tuesday.xlsx")[0] == 0
    sawn = {row.job: row.start for row in bs.read_schedule("tuesday.xlsx") if row.stage == 2}
    assert sorted(sawn.values()) == [4, 7, 9, 11]
    assert command("check shop tuesday.xlsx")[0] == 0
    assert command("explain shop tuesday.xlsx B")[0] == 0


def test_check_holds_a_plan_to_its_history(folder):
    result = replanned(shop(BROKEN))
    assert pickle.loads(pickle.dumps(result.schedule)).situation.now == 5
    document = result.to_dict()
    document["schedule"][0]["end"] -= 1
    (folder / "plan.json").write_text(json.dumps(document))
    assert [v.rule for v in bs.check(shop(BROKEN), bs.read_schedule("plan.json"))] == ["history"]
    bs.write(result, "plan.xlsx")
    assert openpyxl.load_workbook("plan.xlsx")["changes"].max_row == len(result.changes) + 2
    assert bs.evaluate(shop(BROKEN), bs.read_schedule("plan.xlsx")).objective == result.objective


@pytest.mark.parametrize("ending", ["json", "xlsx"])
def test_a_plan_keeps_its_dates_when_time_0_moves(folder, ending):
    bs.write(monday(), f"monday.{ending}")
    today = shop(origin="2026-03-02T01:00")
    old, now = bs.read_schedule(f"monday.{ending}"), datetime.datetime(2026, 3, 2, 5)
    result = replanned(today, now, old)
    assert not result.changes
    assert min(row.start for row in result.schedule) == -1


def test_the_default_price_follows_the_unit_and_the_weights():
    minutes = [step | {"time": 100 * step["time"]} for step in ROUTE]
    assert default_move_cost(shop(jobs=[{"id": "A", "weight": 4}])) == 3
    assert default_move_cost(shop(jobs=[{"id": "A", "weight": 40, "steps": minutes}])) == 3000


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"now": None}, "now: is missing"),
        ({"now": "soon"}, "now: 'soon' should be a date"),
        ({"now": "2026-03-01"}, "before time 0"),
        ({"now": float("nan")}, "now: "),
        ({"freeze": -1}, "freeze: should be from 0"),
        ({"move_cost": -1}, "move_cost"),
    ],
)
def test_bad_arguments_are_named(options, words):
    with pytest.raises(bs.InputError, match=words):
        bs.replan(shop(), monday(), **{"now": 5} | options)
