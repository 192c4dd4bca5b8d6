"""Every function and command that takes a shop takes a general one."""

import json

import pytest

import batchshop as bs
from tests.plans import plan, shop

BY_DUE_DATE = """
import batchshop as bs

def by_due_date(instance):
    return bs.schedule_from_order(instance, sorted(instance.jobs, key=lambda job: job.due or 1e9))
"""


def rushed():
    document = shop().to_dict()
    document["jobs"][0]["deadline"] = 5
    return bs.from_dict(document)


def as_listed(instance):
    return bs.schedule_from_order(instance, instance.jobs)


def test_compare_measures_heuristics_against_the_optimum():
    own = {"by hand": lambda _: plan().schedule, "short": lambda _: plan().schedule[1:]}
    table = bs.compare(shop(objective="makespan"), own, methods=["dispatch"], workers=1)
    assert (table.best.status, table.best.objective) == ("optimal", 6)
    assert table["by hand"].least_gap == table["by hand"].most_gap == 6.5 / 6
    assert "job gears, step 1, Furnace: is missing" in table["short"].error


def test_compare_gives_the_conflict_of_a_shop_with_no_schedule():
    table = bs.compare(rushed(), {"mine": as_listed}, methods=["dispatch"], workers=1)
    assert [row.objective for row in table.rows] == [None, None]
    assert "Job gears must be done by Mon 2026-03-02 11:00" in str(table)


def test_our_model_passes_the_audit():
    assert bs.audit("general", bs.build, instances=10, most_jobs=3).passed


@pytest.mark.slow
def test_an_audit_finds_a_missing_rule_and_shrinks_the_shop():
    def build(instance):
        document = instance.to_dict()
        jobs = [job | {"release": 0} for job in document["jobs"]]
        return bs.build(bs.from_dict(document | {"jobs": jobs}))

    report = bs.audit("general", build)
    assert (report.verdict, report.instance.job_count) == ("too loose", 1)
    assert report.instance.jobs[0].release == 1
    assert bs.evaluate(report.instance, report.schedule).objective == report.optimum


def test_batches_share_their_runs_or_are_refused():
    schedule = bs.schedule_from_batches(shop(), [["gears", "=pins"], ["007"]])
    assert bs.check(shop(), schedule) == []
    assert len(schedule.batches(1)) == 2
    with pytest.raises(bs.InputError, match="batch 1 does not go into one run at Furnace"):
        bs.schedule_from_batches(shop(), [["gears", "007"], ["=pins"]])


@pytest.mark.parametrize("method", ["auto", "local-search", "cp-sat", "milp"])
def test_a_saved_plan_is_a_start(command, method):
    bs.write(shop(), "shop.xlsx")
    bs.write(plan(), "plan.xlsx")
    result = json.loads(command(f"solve shop.xlsx --start plan.xlsx --method {method} --json")[1])
    assert (result["status"], result["objective"]) == ("optimal", 0)


@pytest.mark.slow
def test_the_commands_compare_and_bench_take_a_users_rule(command, folder):
    (folder / "mine.py").write_text(BY_DUE_DATE)
    (folder / "shops").mkdir()
    bs.write(shop(), "shops/a.xlsx")
    flags = "--method dispatch --heuristic mine.py:by_due_date"
    rows = json.loads(command(f"compare shops/a.xlsx {flags} --json")[1])["heuristics"]
    assert [(row["name"], row["error"]) for row in rows] == [
        ("dispatch", None),
        ("by_due_date", None),
    ]
    assert command(f"bench shops {flags} --processes 1 -o runs.jsonl")[0] == 0
    assert [run["objective"] for run in bs.read_runs("runs.jsonl")] == [
        row["objective"] for row in rows
    ]


def test_an_exported_model_has_the_optimum_and_reads_as_mathematics(command, folder):
    import highspy

    bs.write(shop(objective="makespan"), "shop.json")
    assert command("export shop.json -o model.lp -o model.mps -o model.tex")[0] == 0
    assert command("export shop.json --method cp-sat -o model.txt")[0] == 0
    assert "LP relaxation bound" in (folder / "model.tex").read_text()
    for name in ("model.lp", "model.mps"):
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(name)
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(6)
