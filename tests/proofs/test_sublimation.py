"""Sublimation, rule by rule and as a whole, against every order of every machine's jobs."""

import math
import random
from contextlib import suppress
from functools import cache
from itertools import islice

import numpy as np
import pytest

from batchshop.instances.general import General, Shop, support
from batchshop.pipeline.ledger import Ledger
from batchshop.problems.general import portfolio
from batchshop.proofs.general.sublimation import bounding, search, tree
from batchshop.proofs.general.sublimation.labels import beam_search
from batchshop.proofs.general.sublimation.network import build, price, shortest_path
from batchshop.proofs.general.sublimation.refining import Memory, refine
from batchshop.proofs.general.sublimation.stage import Timing
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.schedules.timing.general import Plan
from tests.cases import SCALE, at_most, near

SUMS = ["weighted_completion", "weighted_tardiness", "weighted_tardiness", "tardy_jobs"]
ROOM = 10**8


def drawn(seed):
    """With many ties, twins, late origins, and setups that break the triangle inequality."""
    rng = random.Random(f"sublimation {seed}")
    machines, count, longest = rng.choice([1, 1, 2, 3]), rng.randint(1, 7), rng.choice([2, 5, 12])
    unit, origin = rng.choice([1, 1, 0.5, 15]), rng.choice([0, 0, 0, 1000])
    span, families = count * longest // machines, "ABCD"[: rng.randint(1, 4)]
    releases, deadlines, setups = (rng.random() < share for share in (0.4, 0.3, 0.5))

    def job():
        release = origin + unit * rng.randint(0, span // 2) * releases
        fields = {"release": release, "family": rng.choice(families)}
        fields["weight"] = rng.choice([0, 1, 1, 2, 5, math.pi if seed % 5 == 0 else 3])
        fields["due"] = release + rng.randint(0, int(unit * span * 0.6))
        if deadlines and rng.random() < 0.5:
            fields["deadline"] = release + unit * rng.randint(longest, longest + span)
        return fields | {"steps": [{"stage": "M", "time": unit * rng.randint(1, longest)}]}

    def table(step):
        sizes = [0, step, step * longest, 2 * step * longest]
        return {a: {b: rng.choice(sizes) for b in used if a != b} for a in used}

    jobs = [job()]
    while len(jobs) < count:
        jobs.append(rng.choice([job(), job(), job(), rng.choice(jobs)]))
    stage, used = {"id": "M", "machines": machines}, sorted({job["family"] for job in jobs})
    terms = {rng.choice(SUMS), rng.choice(SUMS), rng.choice([*SUMS, "makespan"])}
    terms -= {"makespan"} if machines > 1 else set()
    if setups:
        stage |= {"setup_time": table(unit), "setup_cost": table(3)}
        stage |= {"last_family": rng.choice(used)} if rng.random() < 0.5 else {}
        terms |= set(rng.sample(["setup_time", "setup_cost"], rng.choice([0, 0, 1, 2])))
    objective = {term: rng.choice([1, 1, 4]) for term in sorted(terms)}
    return {"stages": [stage], "jobs": jobs, "objective": objective}


def written(jobs, objective, **stage):
    """Each job is its time, and the fields in which it differs from the usual."""
    usual = {"release": 0, "family": "A", "weight": 1, "due": 0}
    jobs = [usual | fields | {"steps": [{"stage": "M", "time": time}]} for time, fields in jobs]
    return {"stages": [{"id": "M", "machines": 1} | stage], "jobs": jobs, "objective": objective}


EDGES = [
    # A deadline is all that keeps two jobs from being twins.
    written([(2, {}), (1, {"weight": 0}), (2, {"deadline": 2})], {"weighted_completion": 1}),
    # One job is far longer than the mean load.
    written(
        [(10, {}), (1, {"family": "B"})],
        {"weighted_completion": 1},
        machines=2,
        setup_time={"A": {"B": 1}},
    ),
    # A setup costs more than leaving a machine idle.
    written(
        [(1, {"family": "B"})] * 6,
        {"weighted_completion": 1, "setup_cost": 1},
        machines=2,
        last_family="A",
        setup_cost={"A": {"B": 100}},
    ),
]


def optimum(document):
    """Tries every order of every set of jobs on one machine, and every way to share the jobs."""
    (stage,), jobs, factors = document["stages"], document["jobs"], document["objective"]
    alone = [0] + [math.inf] * (2 ** len(jobs) - 1)

    def extend(done, family, free, cost):
        alone[done] = min(alone[done], cost + factors.get("makespan", 0) * free)
        for number, job in enumerate(jobs):
            if done >> number & 1:
                continue
            terms = {
                name: stage.get(name, {}).get(family, {}).get(job["family"], 0)
                for name in ("setup_time", "setup_cost")
            }
            end = max(free + terms["setup_time"], job["release"]) + job["steps"][0]["time"]
            terms["weighted_completion"] = job["weight"] * end
            terms["weighted_tardiness"] = job["weight"] * max(end - job["due"], 0)
            terms["tardy_jobs"] = job["weight"] * (end > job["due"])
            if end <= job.get("deadline", end):
                added = sum(factor * terms.get(name, 0) for name, factor in factors.items())
                extend(done | 1 << number, job["family"], end, cost + added)

    extend(0, stage.get("last_family"), 0, 0)
    best = alone
    for _ in range(stage["machines"] - 1):
        best = [
            min(
                best[whole ^ part] + alone[part]
                for part in range(whole + 1)
                if part & whole == part
            )
            for whole in range(len(alone))
        ]
    return best[-1]


@cache
def cases():
    """Instances with their shops and their optima in ticks, which may be infinite."""
    found = []
    for document in *map(drawn, range(80 * SCALE)), *EDGES:
        shop = Shop.of(instance := General(**document))
        assert support.SUBLIMATION.admits(shop)
        assert search.suits(shop)
        found.append((instance, shop, optimum(document) / shop.objective_grid.value(1)))
    return found


def finished(work):
    while True:
        try:
            next(work)
        except StopIteration as stop:
            return stop.value


def networks():
    """Each case's first network under random multipliers, and a limit just above its optimum."""
    for seed, (_, shop, best) in enumerate(cases()):
        stage, rng = Timing(shop, 10**6).stage(), np.random.default_rng(seed)
        multipliers = rng.uniform(0, 2 * min(best, 100) / len(shop), len(shop))
        priced = finished(price(stage, finished(build(stage)), multipliers))
        assert at_most(priced.bound, best)
        if priced.bound < math.inf:
            yield stage, priced, best, min(best * (1 + 1e-9) + 1e-6, 1e18), rng


def solved(instance, poor_plan=False):
    ledger = Ledger(instance)
    if poor_plan:
        with suppress(InfeasiblePlan):
            ledger.search.offer(Plan.of([[[job] for job in range(len(ledger.shop))]]))
    for _ in search.lane(ledger.shop, ledger.search.view("sublimation")):
        pass
    assert not ledger.search.record.warnings
    return ledger.search


def assert_exact(poor_plan=False):
    for instance, _, best in cases():
        result = solved(instance, poor_plan)
        assert (result.value, result.bound) == (near(best), near(best)), instance


def test_dominance_between_neighbours_ends_twins_and_labels_keeps_an_optimum():
    for stage, priced, best, limit, _ in networks():
        found = finished(beam_search(stage, priced, limit, 5000))
        assert (found.cost, found.bound) == (near(best), limit)


def test_a_narrow_beam_gives_a_bound():
    missed = 0
    for stage, priced, best, limit, _ in networks():
        found = finished(beam_search(stage, priced, 2 * limit, 1))
        assert at_most(min(found.bound, found.cost), best)
        missed += not at_most(found.cost, best)
    assert missed


def test_fixing_and_any_memory_keep_an_optimum():
    fewer = 0
    for stage, priced, best, limit, rng in networks():
        jobs = len(stage.time)
        memory = Memory.blank(jobs)
        for _ in range(3):
            if (network := finished(refine(stage, priced, limit, memory, ROOM))) is None:
                break
            fewer += len(network.heads) < len(priced.network.heads)
            priced = finished(price(stage, network, priced.multipliers[:-1]))
            assert finished(beam_search(stage, priced, limit, 5000)).cost == near(best)
            memory.forbid(rng.permutation(jobs)[: rng.integers(jobs) + 1].tolist())
    assert fewer


def test_no_path_repeats_a_job_that_all_keep_in_mind():
    repeated = 0
    for stage, priced, *_ in networks():
        memory, greedy = Memory.blank(jobs := len(stage.time)), np.eye(jobs)[0] * 1e9
        memory.forbid(list(range(jobs)))
        before, after = (
            shortest_path(stage, finished(price(stage, network, greedy)))["job"].tolist().count(0)
            for network in (priced.network, finished(refine(stage, priced, 1e18, memory, ROOM)))
        )
        assert after <= 1
        repeated += before > 1
    assert repeated


@pytest.mark.parametrize("poor_plan", [False, True])
def test_the_lane_proves_the_optimum_or_that_there_is_no_schedule(poor_plan):
    assert math.inf in [best for *_, best in cases()]
    assert_exact(poor_plan)


def test_the_tree_is_exact_with_short_ascents_and_narrow_beams(monkeypatch):
    monkeypatch.setattr(bounding, "_MOST_STEPS", 2)
    monkeypatch.setattr(bounding, "_LEAST_WIDTH", 1)
    monkeypatch.setattr(bounding, "_WIDTH_WORK", 1e12)
    explored, explore = [], tree._explore
    monkeypatch.setattr(tree, "_explore", lambda *given: explored.append(1) or explore(*given))
    assert_exact()
    assert explored


def test_multipliers_from_a_rough_grid_lose_nothing(monkeypatch):
    monkeypatch.setattr(search, "_ROUGH_ARCS", 200)
    assert_exact()


@pytest.mark.parametrize("scarce", [{"_MEMORY": 0}, {"_FIRST_NETWORK": 10_000}])
def test_with_too_little_memory_the_bound_still_holds(monkeypatch, scarce):
    monkeypatch.setattr(tree, "MEMORY", 0)
    monkeypatch.setattr(bounding, "_LEAST_WIDTH", 1)
    monkeypatch.setattr(bounding, "_MOST_STEPS", 3)
    for name, size in scarce.items():
        monkeypatch.setattr(search, name, size)
    left_open = 0
    for instance, _, best in cases():
        result = solved(instance)
        assert at_most(result.bound, best), instance
        left_open += result.bound > 0 and not result.closed
    assert left_open


def one_stage(times, machines=1, objective="weighted_completion"):
    jobs = [{"steps": [{"stage": "M", "time": time}]} for time in times]
    return General(stages=[{"id": "M", "machines": machines}], jobs=jobs, objective=objective)


def shortest_first(times, machines):
    return sum(time * (1 + k // machines) for k, time in enumerate(sorted(times, reverse=True)))


def test_a_set_of_jobs_may_take_several_words():
    times = [1 + job % 3 for job in range(70)]
    assert solved(one_stage(times, 2)).value == shortest_first(times, 2)


def test_times_that_are_too_fine_get_a_close_bound(monkeypatch):
    monkeypatch.setattr(search, "_FIRST_NETWORK", 10**6)
    times = random.Random(0).sample(range(10**5, 10**6), 10)
    assert not search.suits(Shop.of(instance := one_stage(times, 2)))
    assert 0.99 < solved(instance).bound / shortest_first(times, 2) <= 1


def test_it_leaves_unequal_machines_and_a_makespan_of_several_to_others():
    unequal = one_stage([{"M 1": 1, "M 2": 2}, 3], 2)
    makespan = one_stage([1, 2, 3], 2, {"makespan": 1, "weighted_completion": 1})
    for instance in unequal, makespan:
        ledger = Ledger(instance)
        assert not search.suits(ledger.shop)
        assert (list(islice(search.lane(ledger.shop, ledger.search), 1)), ledger.search.bound) == (
            [],
            0,
        )


@pytest.mark.parametrize("workers", [1, 2])
def test_auto_proves_a_shop_of_35_jobs_with_it(workers):
    rng = random.Random(0)
    jobs = [
        {"due": rng.randint(0, 100), "weight": rng.randint(1, 9), "steps": [step]}
        for step in [{"stage": "M", "time": rng.randint(1, 20)} for _ in range(35)]
    ]
    stages = [{"id": "M", "machines": 3}]
    ledger = Ledger(
        General(stages=stages, jobs=jobs, objective="weighted_tardiness"),
        workers=workers,
        time_limit=60,
    )
    portfolio.solve(ledger.problem, ledger.shop, ledger.search)
    assert ledger.search.view("sublimation").closed_alone
