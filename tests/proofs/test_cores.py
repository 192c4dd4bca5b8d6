"""What a few jobs cost by themselves, against the least that they cost in the whole shop."""

import random
from collections import Counter
from functools import partial
from itertools import combinations, islice

import numpy as np
import pytest

import batchshop as bs
from batchshop.bounds.general.declining import least_costs
from batchshop.instances.general import General, Shop
from batchshop.pipeline.ledger import Ledger
from batchshop.problems.general import PROBLEM
from batchshop.problems.general.cores import LEVELS, Cores
from batchshop.problems.lanes import SolverTurn, model_lane
from batchshop.proofs.general import cores
from batchshop.proofs.general.subshops import projected, with_jobs
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.schedules.timing.general import from_schedule, objective, timeline
from batchshop.schedules.timing.general.costs import JOB_SUMS
from batchshop.solvers.search import Search
from batchshop.solvers.search.state import PartBound
from tests.cases import SCALE, at_most, near
from tests.general_cases import random_general
from tests.general_oracles import best_schedule, optimum, schedules
from tests.rules_cases import random_choices, random_rules


def groups(shop):
    """Each set of jobs that have tasks left, but for the whole."""
    jobs = np.flatnonzero(np.diff(shop.jobs.first_task))
    sizes = range(1, min(len(jobs) + 1, len(shop)))
    return [np.array(each) for size in sizes for each in combinations(jobs, size)]


def least_in_the_whole(instance, jobs):
    """By exhaustive search, with all other jobs there but of no weight."""
    sums = {term: factor for term, factor in instance.multipliers.items() if term in JOB_SUMS}
    free = [dict(job, weight=0, penalty=job.penalty and 0) for job in instance.jobs]
    rows = [job if at in jobs else free[at] for at, job in enumerate(instance.jobs)]
    return optimum(General(**dict(instance) | {"jobs": rows, "objective": sums, "then": None}))


def by_themselves(instance, jobs):
    whole = cores.only_sums(Shop.of(instance))
    shop, times = (
        with_jobs(whole, jobs),
        timeline(whole, from_schedule(whole, best_schedule(instance))),
    )
    search = Search(partial(objective, shop))
    search.offer(projected(whole, times, jobs, shop))
    list(model_lane(PROBLEM, shop, search, "cp-sat", [SolverTurn(1.0, {"lp": False})]))
    assert search.record.warnings == []
    return whole.objective_grid.value(search.bound)


def with_a_sum(instance):
    if set(instance.multipliers) & set(JOB_SUMS):
        return instance
    sums = instance.multipliers | {"weighted_completion": 1}
    return General(**dict(instance) | {"objective": sums, "then": None})


def a_core_holds(instance, rng):
    """Returns whether the shop has a group of jobs to try."""
    instance = with_a_sum(instance)
    if not (tried := groups(Shop.of(instance))):
        return False
    jobs = rng.choice(tried)
    assert at_most(by_themselves(instance, jobs), least_in_the_whole(instance, jobs) + 1e-6)
    return True


def feasible_shops(count):
    draws = random_general, random_rules, random_choices
    drawn = (draw(seed) for seed in range(count * SCALE) for draw in draws)
    return [each for each in drawn if next(iter(schedules(each)), None)]


def test_each_schedule_leaves_a_plan_of_any_jobs_in_which_none_is_later():
    met = Counter()
    for instance in feasible_shops(60):
        shop = Shop.of(instance)
        for _, rows in islice(schedules(instance), 0, 40, 8):
            try:
                times = timeline(shop, from_schedule(shop, bs.Schedule.from_rows(rows)))
            except InfeasiblePlan:  # its starts are off the data's grid
                continue
            for jobs in groups(shop)[:10]:
                subshop = with_jobs(shop, jobs)
                done = timeline(subshop, projected(shop, times, jobs, subshop)).done
                assert (done <= times.done[jobs]).all(), instance.name
                met.update(shop.features)
    assert all(met[each] for each in ("machine.min_load", "job.after", "shop.fixed=history"))


def test_no_core_costs_more_by_itself_than_in_the_whole():
    rng = random.Random(0)
    assert sum(a_core_holds(instance, rng) for instance in feasible_shops(15)) > 10


def job(name, *steps, **more):
    return {"id": name, "steps": [{"stage": stage, "time": time} for stage, time in steps]} | more


OVEN = {"id": "X", "kind": "oven", "capacity": 2}
WAY_ROUND = {"id": "X", "last_family": "a", "setup_time": {"a": {"c": 50}}}
HELPED = {
    "an oven is filled to its min_load": (
        {"stages": [OVEN | {"machines": [{"min_load": 2}, {}]}]},
        [{"steps": [{"stage": "X", "time": 1, "machines": ["X 1"]}]}, job("B", ("X", 1))],
        1,
    ),
    "a setup is shorter by way of another family": (
        {"stages": [WAY_ROUND]},
        [job("A", ("X", 1), family="c"), job("B", ("X", 1), family="b")],
        2,
    ),
    "a longer piece keeps it in the oven until the next step is free": (
        {
            "stages": [
                OVEN | {"open": [[0, 5]], "staffed": [[0, 1], [5, 6]]},
                {"id": "Y", "open": [[5, None]]},
            ]
        },
        [
            {"steps": [{"stage": "X", "time": 1}, {"stage": "Y", "time": 1, "max_wait": 0}]},
            job("B", ("X", 5)),
        ],
        6,
    ),
    "history has set the machine up for it": (
        {
            "stages": [WAY_ROUND],
            "now": 1,
            "fixed": [{"job": "B", "step": 1, "machine": "X 1", "start": 0, "end": 2}],
        },
        [job("A", ("X", 1), family="c"), job("B", ("X", 2), family="b")],
        3,
    ),
    "it comes after a job that is left out": (
        {"stages": [{"id": "X"}]},
        [job("A", ("X", 1), after=["B"]), job("B", ("X", 1))],
        2,
    ),
}


@pytest.mark.parametrize(("shop", "jobs", "done"), HELPED.values(), ids=HELPED)
def test_a_job_by_itself_keeps_what_others_did_for_it(shop, jobs, done):
    instance = General(objective="weighted_completion", jobs=jobs, **shop)
    assert least_in_the_whole(instance, [0]) == done
    assert 0 < by_themselves(instance, np.array([0])) <= done


def test_overlapping_cores_count_in_shares():
    pairs = [PartBound(np.array(jobs), 10.0) for jobs in ([0, 1], [1, 2], [0, 2])]
    shares, costs = cores.best_shares(pairs, np.zeros(4))
    assert (shares.tolist(), costs.tolist()) == (near([0.5] * 3), near([5, 5, 5, 0]))
    shop = Shop.of(bs.generate("general", jobs=4, objective="weighted_completion"))
    proven, rest = cores.remainder(shop, pairs, shares)
    assert proven == near(15)
    assert rest.jobs.weight.tolist() == near([0, 0, 0, shop.jobs.weight[3]])


def test_all_cores_together_and_the_decomposition_stay_below_the_optimum():
    gained = 0
    for instance in map(with_a_sum, feasible_shops(15)):
        ledger = Ledger(instance)
        ledger.search.offer(from_schedule(ledger.shop, best_schedule(instance)))
        ledger.prove_analytic_bounds()
        if ledger.shop.task_count and not ledger.search.stopped:
            analytic = ledger.search.bound
            found = Cores(PROBLEM, ledger.shop, ledger.search.view("cores"))
            for tasks in 2, 4:
                found.seek(LEVELS[0]._replace(tasks=tasks))
            assert ledger.search.record.warnings == []
            assert at_most(ledger.value(ledger.search.bound), optimum(instance) + 1e-6)
            gained += ledger.search.bound > analytic
    assert gained


def light_week():
    """Three rush orders want the one crew at once. No machine is ever short."""
    stages = [{"id": name, "machines": 3, "needs": {"crew": 1}} for name in ("wash", "pack")]
    route = ("wash", 2), ("pack", 2)
    jobs = [job(f"J{n}", *route, release=10 * n, due=10 * n + 8) for n in range(60)]
    jobs += [job(f"rush {n}", *route, release=n + 700, due=n + 704, weight=n + 1) for n in range(3)]
    crew = [{"id": "crew", "amount": 1}]
    return General(objective="weighted_tardiness", stages=stages, jobs=jobs, resources=crew)


def test_a_growing_core_takes_the_jobs_that_collide_first():
    shop = Shop.of(light_week())
    order = list(cores.growth(shop, 61))
    assert (sorted(order[:3]), sorted(order)) == ([60, 61, 62], list(range(63)))
    assert least_costs(shop).sum() == 0


def test_a_core_proves_a_light_week_and_the_planner_is_told():
    week = light_week()
    result, rush = bs.solve(week, workers=1), ("rush 0", "rush 1", "rush 2")
    alone = bs.solve(General(**dict(week) | {"jobs": week.jobs[60:]}), "cp-sat").objective
    assert (result.status, result.objective, result.proved_by) == ("optimal", alone, "cores")
    assert [(core.jobs, core.lower_bound) for core in result.cores] == [(rush, alone)]
    assert result.to_dict()["cores"] == [{"jobs": list(rush), "lower_bound": alone}]
    sentence = f"these 3 jobs cannot do better than {alone:g} together: rush 0, rush 1, rush 2"
    assert sentence in str(result)

    late = max(rush, key=lambda name: bs.explain(week, result.schedule, name, time_limit=0).late_by)
    explanation = bs.explain(week, result.schedule, late, time_limit=None)
    assert sentence in str(explanation)
    assert explanation.to_dict()["core"] == result.cores[0].to_dict() | {"cost": alone}
    assert bs.explain(week, result.schedule, "J3").core is None
