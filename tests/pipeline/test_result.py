import json
from dataclasses import replace

import pytest

import batchshop as bs
from batchshop.presentation.descriptions import shop_lines
from tests.plans import no_plan, plan, shop


def words(text):
    return [" ".join(line.split()) for line in str(text).splitlines()]


def test_the_document_has_every_term_and_the_clock():
    document = plan().to_dict()
    assert document["terms"] == {
        "makespan": 12.5,
        "weighted_completion": 35,
        "weighted_tardiness": 5,
        "tardy_jobs": 2,
        "max_tardiness": 2.5,
        "oven_time": 7,
        "setup_time": 0.5,
        "setup_cost": 7,
    }
    assert [document[key] for key in ("origin", "unit", "conflict")] == [
        "2026-03-02T06:00",
        "h",
        [],
    ]
    assert plan(unit=None).to_dict()["unit"] == "min"
    assert not {"origin", "unit"} & plan(origin=None, unit=None).to_dict().keys()


def test_the_text_has_names_dates_and_late_jobs():
    lines = words(plan())
    assert "007 2 Mon 2026-03-02 18:30 Mon 2026-03-02 16:00 2.5 h" in lines
    assert lines[-4:] == [
        "Furnace: Big Mon 2026-03-02 06:00 Mon 2026-03-02 10:00 steel 8 80% gears, =pins (2)",
        "Grind Mon 2026-03-02 10:00 Mon 2026-03-02 12:00 steel gears",
        "Furnace: Big Mon 2026-03-02 14:30 Mon 2026-03-02 17:30 brass 5 50% 0.5 007",
        "Grind Mon 2026-03-02 17:30 Mon 2026-03-02 18:30 brass 007",
    ]
    assert words(plan(origin=None, unit=None))[-1] == "Grind 11.5 12.5 brass 007"


def test_a_gap_to_a_bound_of_0_is_null_and_shown_as_absolute():
    result = replace(plan(), lower_bound=0.0)
    assert result.to_dict()["gap"] is None
    assert "gap 5 (absolute)" in words(result)


def test_an_infeasible_result_shows_its_conflict_and_no_figures():
    result = no_plan()
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert document["terms"] is None
    assert document["conflict"] == [
        {"rule": "deadline", "job": "gears", "message": "<b>gears</b> must be done by 3"},
        {"rule": "max_wait", "job": "gears", "step": 2, "message": "gears may not wait"},
        {"rule": "open", "stage": 1, "machine": 1, "message": "Big is closed"},
    ]
    assert "- Big is closed" in words(result)
    assert "gap" not in str(result)


def test_a_general_shop_is_described_by_the_rules_that_it_has():
    assert shop_lines(shop()) == [
        "3 jobs of 4 pieces; 2 families; 2 routes; size 2 to 5; weight 1 to 2; 2 due dates",
        "Furnace: 2 ovens of capacity 10 (Big), 5 (Small); setups take 0.5 h; setups cost 7; "
        "open 165 to 168 h in the first week; in all a load of 13, and 15 h if no run is shared",
        "Grind: 1 machine; in all 3 h of work",
        "time 0 is Mon 2026-03-02 06:00; times are in h; minimise weighted_tardiness",
        "in three fields: HF2 (2, 1) | p-batch, incompatible, s_j, s_fg, skip, avail | sum w_j T_j",
    ]
    stage = {"id": "A", "kind": "oven", "machines": 2, "capacity": 2, "min_load": 1}
    step = {"stage": "A", "time": {"A 1": 1}, "max_time": 3, "min_wait": 1, "max_wait": 2}
    other = bs.General(
        objective={"makespan": 2, "oven_time": 1},
        stages=[stage | {"mix_families": True, "open": [[0, 9]]}, {"id": "B", "kind": "lot"}],
        jobs=[{"release": 1, "deadline": 9, "steps": [step]}],
    )
    assert shop_lines(other) == [
        "1 job; 1 release, 1 deadline",
        "A: 2 ovens of capacity 2; families mix; min_load 1; open in 1 window; min_wait 1; "
        "max_wait 2; max_time 3; 1 step tied to certain machines; "
        "in all a load of 1, and 1 if no run is shared",
        "B: 1 machine; a job's pieces run as one lot",
        "minimise 2 x makespan + oven_time",
        "in three fields: P2 | p-batch, min load, r_j, deadlines, M_j, limited wait, time lags, "
        "max time, avail | 2 Cmax + oven time",
    ]


@pytest.mark.parametrize(
    ("problem", "change", "said"),
    [
        ("limited-wait", {"max_wait": 77}, "wait at most 77"),
        ("families", {"capacity": 77}, "up to 77 jobs of one family"),
        ("parallel-batch", {"machines": [1, 77]}, "1 oven, then 77 ovens"),
        ("serial-batch", {"machines": [1, 77]}, "singly to a stage of 77 machines"),
    ],
)
def test_notes_are_the_shop_and_then_the_readings(problem, change, said):
    instance = bs.from_dict(bs.example(problem).to_dict() | change).with_notes(["a note"])
    result = bs.evaluate(instance, bs.schedule_from_order(instance, instance.rows))
    *lines, last = result.to_dict()["notes"]
    assert (said in " ".join(lines), last) == (True, "a note")
    assert all(note in str(result) for note in result.notes)
