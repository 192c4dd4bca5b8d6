"""One stage's relaxation: against exhaustive search, larger shops' schedules, and by hand."""

import random
from functools import cache, partial
from itertools import islice

import numpy as np
import pytest
from ortools.sat.python import cp_model

from batchshop.heuristics.general import local_search
from batchshop.instances.general import General, Shop, support
from batchshop.proofs.general.packing import completion, rounds
from batchshop.proofs.general.packing.relaxation import Relaxation
from batchshop.schedules.timing.general import Plan, objective, timeline
from batchshop.solvers.backends import cp_sat
from batchshop.solvers.search import Search
from tests.cases import SCALE, at_most
from tests.general_features import shops_within
from tests.general_oracles import optimum


def relaxed(shop, stage, depth=1, makespans=None):
    """Solves a relaxation with no plan and no bound at hand."""
    outcome = rounds.solve(shop, stage, depth, makespans or range(shop.horizon + 1), Search(float))
    assert outcome.is_finished
    return outcome


def test_no_stage_of_a_tiny_shop_gives_a_bound_above_the_optimum():
    met = 0
    for instance in islice(
        shops_within(support.PACKING.handles | support.PACKING.ignores), 40 * SCALE
    ):
        shop, best = Shop.of(instance), optimum(instance)
        if best is not None and shop.horizon < 10**4:
            for stage in np.unique(shop.tasks.stage).tolist():
                ticks = relaxed(shop, stage).bound
                bound = shop.objective_grid.value(ticks * shop.price.makespan)
                assert at_most(bound, best + 1e-6)
                met += at_most(best, bound + 1e-6)
    assert met >= 20 * SCALE


@cache
def crowded(seed):
    """Five or six jobs on few machines, so that middles hold runs, with all that the model sees."""
    rng = random.Random(f"packing {seed}")
    number, families = rng.randint, "abc"[: rng.randint(1, 3)]

    def some(share, **fields):
        return {name: value for name, value in fields.items() if rng.random() < share}

    def stage(name):
        kind = rng.choice(["oven", "single", "lot"])
        table = {
            f: {g: number(0, 6) * (f != g or rng.random() < 0.1) for g in families}
            for f in families
        }
        machine = {"capacity": number(3, 5)} if kind == "oven" else {}
        machines = [
            {"id": f"{name}{place}", **machine, **some(0.3, last_family="a")}
            for place in range(rng.choice([1, 1, 2]))
        ]
        return {"id": name, "kind": kind, "machines": machines, **some(0.6, setup_time=table)}

    def step(stage, may_wait):
        by_machine = {machine["id"]: number(1, 6) for machine in stage["machines"]}
        time = by_machine if rng.random() < 0.05 else number(1, 6)
        waits = some(0.2, min_wait=number(1, 2)) | ({} if may_wait else some(0.5, max_wait=2))
        limit = some(0.2, max_time=6) if stage["kind"] == "oven" else {}
        return {"stage": stage["id"], "time": time, **waits, **limit}

    stages, jobs = [stage(name) for name in "XYZ"[: rng.choice([1, 2, 2, 3])]], []
    for _ in range(number(5, 6)):
        route = stages if rng.random() < 0.85 else rng.choices(stages, k=number(1, 3))
        fields = some(0.3, release=number(0, 15)) | some(0.08, count=2)
        # Limits on the other waits could leave no schedule.
        steps = [
            step(each, each in route[:at] or at == 0 or "count" in fields)
            for at, each in enumerate(route)
        ]
        jobs.append(
            {"steps": steps, "size": number(1, 3), "family": rng.choice(families), **fields}
        )
    return General(stages=stages, jobs=jobs, objective="makespan")


def pin(relaxation, shop, plan, depth):
    """Fixes each run of the plan to its place, and each slot to its run's times."""
    model, times = relaxation.model, timeline(shop, plan)
    sequences = plan.sequences(len(shop.machines.stage))
    by_first_run = sorted(
        relaxation._slots, key=lambda m: -sum(task + 1 for run in sequences[m][:1] for task in run)
    )
    for machine, slots in relaxation._slots.items():
        twin = next(m for m in by_first_run if shop.machines.twin[m] == shop.machines.twin[machine])
        by_first_run.remove(twin)
        first, rest = sequences[twin][:depth], sequences[twin][depth:]
        for slot, run in zip(slots, first + rest[-depth:], strict=False):
            model.add_bool_and(slot.place.tasks[task] for task in run)
            model.add(slot.start == times.start[plan.run[run[0]]])
            model.add(slot.end == times.end[plan.run[run[0]]])
        middle = relaxation._middle[machine].tasks
        model.add_bool_and(middle[task] for run in rest[:-depth] for task in run)


@pytest.mark.parametrize("seed", range(30 * SCALE))
def test_a_schedule_is_a_solution_at_every_stage_with_its_own_runs_and_times(seed):
    shop, depth = Shop.of(crowded(seed)), 1 + seed % 3 // 2
    search = Search(partial(objective, shop), time_limit=60)
    local_search.run(shop, search, rounds=1)
    assert support.PACKING.admits(shop)
    makespan = round(search.value / shop.price.makespan)
    for stage in np.unique(shop.tasks.stage).tolist():
        relaxation = Relaxation(shop, stage, depth, range(makespan, makespan + 1))
        pin(relaxation, shop, search.plan, depth)
        assert cp_sat.light_solver().solve(relaxation.model) == cp_model.OPTIMAL


def line(stages, times, **columns):
    """A flow line, from each job's times and a list for each further field of the jobs."""
    jobs = [
        {"steps": [{"stage": s["id"], "time": t} for s, t in zip(stages, own, strict=True)]}
        | {field: values[job] for field, values in columns.items()}
        for job, own in enumerate(times)
    ]
    return General(stages=stages, jobs=jobs, objective="makespan")


OVEN, MACHINE = {"id": "oven", "kind": "oven", "capacity": 10}, {"id": "machine"}
PAIR = {"id": "pair", "machines": 2, "setup_time": 5}
WAITS = [{"stage": "oven", "time": 10}, {"stage": "machine", "time": 3, "max_wait": 0}]
BY_HAND = {
    "no run holds a 7 and a 4": (line([OVEN], [[2]] * 6, size=[7, 7, 7, 4, 4, 4]), 10),
    "loads balance only with a setup": (line([PAIR], [[4]] * 6, family="aaaaab"), 16),
    "the last run's work comes after it": (line([OVEN, MACHINE], [[9, 2]] * 4, size=[5] * 4), 22),
    "all work comes before the last run": (line([MACHINE, OVEN], [[3, 1]] * 4, size=[5] * 4), 13),
    "late tasks queue in the middle": (line([MACHINE], [[2]] * 5, release=[0, 0, 9, 9, 9]), 15),
    "a first run has one setup": (
        line([OVEN | {"setup_time": 5, "last_family": "b"}], [[2]] * 2, family="aa"),
        7,
    ),
    "a wait leaves one task to a run": (
        General(stages=[OVEN, MACHINE], jobs=[{"steps": WAITS}] * 4, objective="makespan"),
        43,
    ),
}


@pytest.mark.parametrize("case", BY_HAND)
def test_the_bound_is_the_optimum_where_one_row_decides(case):
    instance, best = BY_HAND[case]
    shop = Shop.of(instance)
    assert shop.grid.value(relaxed(shop, int(shop.stages.is_oven.argmax())).bound) == best


def one_by_one(shop):
    """Returns a search whose plan runs each task by itself, on its stage's first machine."""
    sequences = [[] for _ in shop.machines.stage]
    for task, stage in enumerate(shop.tasks.stage.tolist()):
        sequences[shop.machines_at(stage)[0]].append([task])
    search = Search(partial(objective, shop), time_limit=60)
    search.offer(Plan.of(sequences))
    return search


@pytest.mark.parametrize("case", ["loads balance only with a setup", "no run holds a 7 and a 4"])
def test_the_lane_completes_a_solution_to_an_optimal_plan(case):
    instance, best = BY_HAND[case]
    search = one_by_one(shop := Shop.of(instance))
    assert shop.grid.value(search.value) > best
    list(rounds.lane(shop, search))
    assert (shop.grid.value(search.value), search.closed, search.record.warnings) == (
        best,
        True,
        [],
    )


@pytest.mark.parametrize(("by_family", "allowed"), [(True, [3, 4]), (False, [2, 2])])
def test_a_confined_machine_takes_only_its_tasks_or_their_families(by_family, allowed):
    shop = Shop.of(line([PAIR], [[4]] * 4, family="aaab"))
    confined = completion.confined(shop, {0: [0, 1], 1: [2, 3]}, by_family)
    assert [np.count_nonzero(confined.time_on(machine)) for machine in range(2)] == allowed


def test_long_times_and_plain_stages_are_left_to_other_engines():
    shop = Shop.of(line([MACHINE, OVEN], [[3, 1]] * 4, size=[5] * 4))
    assert (rounds.packed_stages(shop, 13), rounds.packed_stages(shop, 10**6)) == ([1], [])
