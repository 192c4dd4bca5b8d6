"""The gallery's twists against their oracles."""

import ast
import math
import random
import runpy
import sys
from functools import cache
from typing import NamedTuple

import pytest

import batchshop as bs
from tests.cases import ROOT, SCALE, near
from tests.gallery import oracles

FILES = sorted((ROOT / "gallery").glob("*.py"))
VARIANTS = {
    name: value
    for path in FILES
    for name, value in runpy.run_path(str(path)).items()
    if isinstance(value, type) and issubclass(value, bs.Variant)
}
PARAMETERS = {
    "Maintenance": {"runs": [1, 2, 2], "duration": [2, 3.5], "stage": [None, None, "S2"]},
    "Transporter": {"trip": [1, 2.5], "back": [0, 2, 3]},
    "Blocking": {"stage": [None, None, "S1"]},
    "Permutation": {},
    "TwoAgents": {"agent": ["A", "B"], "limit": range(8, 40)},
    "Learning": {"rate": [0.7, 0.8, 0.9], "floor": [0.5, 0.75]},
    "LoadTime": {"per_unit": [0.5, 1, 2]},
}
LAYOUTS = [
    (("oven", 2), ("single", 1)),
    (("lot", 1), ("oven", 1)),
    (("oven", 1), ("single", 2)),
    (("single", 2), ("oven", 1)),
    (("single", 1), ("single", 1)),
    (("oven", 1), ("lot", 1)),
]
OBJECTIVES = "makespan", "weighted_completion", "weighted_tardiness"
QUICK, SLOW = range(SCALE), range(SCALE, 3 * SCALE)
DRAWS_A_LAYOUT = 40

every_twist = pytest.mark.parametrize("name", VARIANTS)
every_seed = pytest.mark.parametrize(
    "seed", [*QUICK, *(pytest.param(seed, marks=pytest.mark.slow) for seed in SLOW)]
)


class Case(NamedTuple):
    instance: bs.Instance
    oracle: oracles.Plain
    optimum: float


def tiny_shop(rng, layout):
    """Returns a shop of three pieces, or four with a lot. Some go backwards, or come back."""
    stages = [
        {"id": f"S{number}", "kind": kind, "machines": machines}
        | ({"capacity": 4} if kind == "oven" else {})
        for number, (kind, machines) in enumerate(layout, 1)
    ]
    has_lots = any(kind == "lot" for kind, _ in layout)
    counts = [2, 1, 1] if has_lots else rng.choice([[1, 1, 1], [1, 1, 1], [2, 1]])
    routes = [(0, 1)] * (len(counts) - 1)
    routes.append(rng.choice([(0, 1), (0, 1), (1, 0), (0, 1) if has_lots else (0, 1, 0)]))
    machines_differ = rng.random() < 0.5

    def step(stage):
        lot_time = {"lot_time": 1} if stage["kind"] == "lot" else {}
        time = rng.choice([1, 2, 3, 5, 8])
        if stage["machines"] == 2 and machines_differ:
            time = {f"{stage['id']} 1": time, f"{stage['id']} 2": time + rng.choice([0, 1, 2])}
        return {"stage": stage["id"], "time": time} | lot_time

    jobs = [
        {
            "id": f"J{number}",
            "count": count,
            "size": rng.randint(1, 3),
            "weight": rng.randint(1, 3),
            "release": rng.choice([0, 0, 2, 4]),
            "due": rng.randint(4, 12),
            "steps": [step(stages[at]) for at in route],
            "data": {"agent": "AB"[number % 2]},
        }
        for number, (count, route) in enumerate(zip(counts, routes, strict=True))
    ]
    return {"objective": rng.choice(OBJECTIVES), "stages": stages, "jobs": jobs}


@cache
def case(name, seed):
    """Returns the seed's first shop that has a schedule, and whose optimum the twist changes."""
    rng = random.Random(f"{name} {seed}")
    for draw in range(DRAWS_A_LAYOUT * len(LAYOUTS)):
        shop = tiny_shop(rng, LAYOUTS[(seed + draw // DRAWS_A_LAYOUT) % len(LAYOUTS)])
        parameters = {key: rng.choice(values) for key, values in PARAMETERS[name].items()}
        oracle = getattr(oracles, name)(shop, **parameters)
        optimum = oracle.optimum()
        if optimum < math.inf and optimum != near(without_the_rule(oracle).optimum()):
            return Case(VARIANTS[name](**parameters).of(bs.General(**shop)), oracle, optimum)
    pytest.fail(f"{name} changed no shop's optimum")


def without_the_rule(oracle):
    if isinstance(oracle, oracles.TwoAgents):
        return oracles.TwoAgents(oracle.shop, oracle.agent, math.inf)
    return oracles.Plain(oracle.shop)


def schedule_of(times):
    return bs.Schedule.from_rows(
        {"job": piece, "step": step, "stage": run.stage, "machine": run.machine}
        | {"batch": f"{run.stage}.{run.machine}.{run.position}", "start": start, "end": end}
        for run, (start, end) in times.items()
        for piece, step in run.tasks
    )


def times_of(schedule):
    runs = {}
    for row in sorted(schedule, key=lambda row: (row.stage, row.machine, row.start)):
        on_machine = runs.setdefault((row.stage, row.machine), {})
        on_machine.setdefault((row.start, row.end), []).append((row.job, row.step))
    return {
        oracles.Run(*machine, position, tuple(tasks)): span
        for machine, own in runs.items()
        for position, (span, tasks) in enumerate(own.items(), 1)
    }


@every_twist
@every_seed
@pytest.mark.parametrize("method", ["auto", "milp", "cp-sat"])
def test_each_method_proves_the_oracles_optimum(name, seed, method):
    instance, oracle, optimum = case(name, seed)
    result = bs.solve(instance, method, workers=1)
    assert (result.status, result.objective, result.warnings) == ("optimal", near(optimum), ())
    assert oracle.accepts(times_of(result.schedule))
    assert oracle.value(times_of(result.schedule)) == near(optimum)


def some_schedules(oracle, rng):
    """Yields random plans timed with the twist, without it, and with one run a little off."""
    plans, plain = oracle.plans(), oracles.Plain(oracle.shop)
    for plan in rng.sample(plans, len(plans)):
        yield from plain.timings(plan)
        for times in list(oracle.timings(plan))[:1]:
            yield times
            run = rng.choice(plan)
            starts = {each: start for each, (start, _) in times.items()}
            yield from plain.timings(plan, starts | {run: starts[run] + rng.choice([-0.5, 1])})
            last = max(plan, key=lambda each: times[each][1])
            yield times | {last: (times[last][0], times[last][1] + 0.5)}


@every_twist
@every_seed
def test_check_accepts_and_refuses_what_the_oracle_does(name, seed):
    instance, oracle, _ = case(name, seed)
    waives_lengths = bool(VARIANTS[name].waives)
    plain, wanted = oracles.Plain(oracle.shop), {True: 4, False: 6}
    for times in some_schedules(oracle, random.Random(seed)):
        is_valid = oracle.accepts(times)
        if wanted[is_valid] and (waives_lengths or plain.accepts(times)):
            wanted[is_valid] -= 1
            violations = bs.check(instance, schedule_of(times))
            assert (violations == []) == is_valid, times
            assert "disagreement" not in [violation.rule for violation in violations]
        if not any(wanted.values()):
            break
    assert wanted[True] < 4
    assert wanted[False] < 6


@every_twist
def test_a_twists_page_of_mathematics_has_no_undocumented_row(name):
    latex = bs.formulation(bs.build(case(name, 0).instance, "milp")).latex
    assert r"\texttt" not in latex


def changed(stage=(), **keys):
    steps = [{"stage": "S1", "time": 2}, {"stage": "S2", "time": 1}]
    stages = [{"id": "S1"} | dict(stage), {"id": "S2"}]
    return bs.General(stages=stages, jobs=[{"id": "A", "steps": steps}], **keys)


BEGUN = {"now": 3, "fixed": [{"job": "A", "step": 1, "machine": "S1 1", "start": 0, "end": 2}]}


@pytest.mark.parametrize(
    ("name", "parameters", "shop", "cause"),
    [
        ("Maintenance", {"runs": 0}, changed(), "runs >= 1"),
        ("Maintenance", {"stage": "S3"}, changed(), "no stage 'S3'"),
        ("Transporter", {"trip": -1}, changed(), "trip >= 0"),
        ("Blocking", {"stage": "S3"}, changed(), "no stage 'S3'"),
        ("Blocking", {}, changed(stage={"setup_time": 1}), "setup times"),
        ("TwoAgents", {}, changed(), "job A has no agent"),
        ("Learning", {"rate": 1.1}, changed(), "rate <= 1"),
        ("LoadTime", {"per_unit": -1}, changed(), "per_unit >= 0"),
        *(
            (name, {}, shop, cause)
            for name in ("Learning", "LoadTime")
            for shop, cause in [
                (changed(stage={"staffed": [[0, 9]], "unstaffed": "pause"}), "pause"),
                (changed(**BEGUN), "history"),
            ]
        ),
    ],
)
def test_a_twist_says_what_it_refuses(name, parameters, shop, cause):
    with pytest.raises(bs.InputError, match=cause):
        bs.solve(VARIANTS[name](**parameters).of(shop), workers=1)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_file_stands_alone_and_is_listed(path):
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    imported |= {each.name for node in nodes if isinstance(node, ast.Import) for each in node.names}
    assert imported - sys.stdlib_module_names <= {"batchshop", "pyomo.environ", "pyomo.gdp"}
    assert f"({path.name})" in (path.parent / "README.md").read_text("utf-8")
