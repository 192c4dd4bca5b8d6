import pytest

import batchshop as bs
from tests.cases import every_problem, random_instances

KEYS = ("job", "stage", "machine", "batch", "start", "end")

WAIT = bs.LimitedWait(
    capacity=2,
    batch_time=5,
    max_wait=3,
    jobs=[{"id": i, "time": t} for i, t in zip("ABC", (3, 4, 0), strict=True)],
)
FAMILIES = bs.Families(
    capacity=3,
    batch_time={"x": 5, "y": 5},
    jobs=[
        {"id": i, "family": k, "time": t} for i, k, t in zip("ABC", "xxy", (3, 4, 0), strict=True)
    ],
)
ONE_OVEN = "A 1 1 a 0 5, B 1 1 a 0 5, C 1 1 b 5 10, A 2 1 - 5 8, B 2 1 - 8 12, C 2 1 - 12 12"
OVENS = bs.ParallelBatch(
    capacity=3,
    machines=[1, 2],
    jobs=[
        {"id": "A", "time1": 2, "time2": 1, "deterioration": 1},
        {"id": "B", "time1": 3, "time2": 1},
        {"id": "C", "time1": 1, "time2": 1, "size": 2},
    ],
)
TWO_OVENS = "C 1 1 c 0 1, A 1 1 a 1 7, B 1 1 a 1 7, C 2 1 c 1 2, A 2 2 a 7 8, B 2 2 a 7 8"
LOTS = bs.SerialBatch(machines=[2, 2], lots=[{"id": "A", "count": 2, "time1": 2, "time2": 3}])
ONE_LOT = "A#1 1 1 A 0 2, A#2 1 1 A 2 4, A#1 2 1 - 4 7, A#2 2 2 - 4 7"


def rows(text):
    cells = (line.split() for line in text.split(",") if line.strip())
    return [
        dict(
            zip(
                KEYS,
                (j, int(s), int(m), None if b == "-" else b, float(t0), float(t1)),
                strict=True,
            )
        )
        for j, s, m, b, t0, t1 in cells
    ]


@pytest.mark.parametrize(
    ("instance", "text", "objective"),
    [(WAIT, ONE_OVEN, 12), (FAMILIES, ONE_OVEN, 32), (OVENS, TWO_OVENS, 8), (LOTS, ONE_LOT, 7)],
)
def test_a_valid_schedule_has_its_objective(instance, text, objective):
    assert bs.check(instance, rows(text)) == []
    assert bs.evaluate(instance, rows(text)).objective == objective


@pytest.mark.parametrize(
    ("instance", "text", "old", "new", "rule"),
    [
        (WAIT, ONE_OVEN, "C 2 1 - 12 12", "", "missing"),
        (WAIT, ONE_OVEN, "C 2 1 - 12 12", "C 2 1 - 12 12, C 2 1 - 12 12", "repeated"),
        (WAIT, ONE_OVEN, "C 2", "D 2", "unknown-job"),
        (WAIT, ONE_OVEN, "C 2", "C 3", "unknown-stage"),
        (WAIT, ONE_OVEN, "C 2 1", "C 2 2", "unknown-machine"),
        (WAIT, ONE_OVEN, "0 5", "-1 4", "negative-start"),
        (WAIT, ONE_OVEN, "12 12", "8 8", "precedence"),
        (WAIT, ONE_OVEN, "12 12", "11 11", "overlap"),
        (WAIT, ONE_OVEN, "12 12", "13.00001 13.00001", "wait"),
        (WAIT, ONE_OVEN, "8 12", "8 11", "duration"),
        (WAIT, ONE_OVEN, "b 5 10", "b 4 9", "overlap"),
        (WAIT, ONE_OVEN, "b 5 10", "a 0 5", "capacity"),
        (WAIT, ONE_OVEN, "b 5 10", "- 5 10", "no-batch"),
        (WAIT, ONE_OVEN, "B 1 1 a 0 5", "B 1 1 a 1 6", "split-batch"),
        (FAMILIES, ONE_OVEN, "b 5 10", "a 0 5", "family"),
        (OVENS, TWO_OVENS, "1 7", "1 4", "duration"),
        (OVENS, TWO_OVENS, "2 2 a", "2 1 a", "duration"),
        (OVENS, TWO_OVENS, "B 2 2 a 7 8", "B 2 1 b 7 8", "regrouped"),
        (OVENS, TWO_OVENS, "c 0 1", "a 1 7", "capacity"),
        (LOTS, ONE_LOT, "A#1 2 1 - 4 7", "A#1 2 1 - 2 5", "release"),
        (LOTS, ONE_LOT, "A#2 1 1 A 2 4", "A#2 1 2 A 2 4", "split-lot"),
        (LOTS, ONE_LOT, "A#2 2 2", "A#2 2 1", "overlap"),
    ],
)
def test_each_broken_rule_is_found(instance, text, old, new, rule):
    schedule = rows(text.replace(old, new))
    assert rule in {violation.rule for violation in bs.check(instance, schedule)}
    with pytest.raises(bs.InputError, match="not valid"):
        bs.evaluate(instance, schedule)


def test_a_violation_names_job_machine_and_time():
    (violation,) = bs.check(WAIT, rows(ONE_OVEN.replace("12 12", "14 14")))
    assert str(violation) == "job C, stage 2, machine 1, time 14: waits 4, over the max_wait of 3"


@every_problem
def test_no_operation_of_an_early_schedule_can_be_shortened(problem):
    for instance in random_instances(problem, 20):
        schedule = bs.schedule_from_order(instance, instance.rows).to_rows()
        assert bs.check(instance, schedule[::-1]) == []
        for at, row in enumerate(schedule):
            shorter = row | {"end": row["end"] - 0.001}
            assert bs.check(instance, [*schedule[:at], shorter, *schedule[at + 1 :]])
