"""The decomposition's bound, with no good plan to hide behind."""

import random
from itertools import combinations, count, islice

import numba
import numpy as np
import pytest

import batchshop as bs
from batchshop.bounds.general import heads_and_tails
from batchshop.instances.general import General, Shop
from batchshop.pipeline.ledger import Ledger
from batchshop.proofs.general.decomposition import ascent
from batchshop.proofs.general.decomposition.building import Layout
from batchshop.proofs.general.decomposition.lifting import lift
from batchshop.proofs.general.decomposition.route_costs import routes_of
from batchshop.proofs.general.decomposition.softmin import BARRED, Smoothing, window_minima
from batchshop.proofs.general.decomposition.sweeps import sweep
from batchshop.schedules.timing.general import objective
from tests.cases import SCALE, at_most
from tests.general_cases import random_general
from tests.general_exhaustive import optimum
from tests.models.test_general import some_plans


def tiny_shops(suits, many, first=0):
    """With their optima."""
    drawn = (random_general(seed) for seed in count(first))
    suited = ((each, optimum(each)) for each in drawn if suits(Shop.of(each)))
    return islice(((each, best) for each, best in suited if best is not None), many * SCALE)


def with_the_worst_of_some_plans(instance):
    ledger = Ledger(instance, time_limit=60)
    plans = some_plans(instance, ledger.shop, 5)
    ledger.search.offer(max(plans, key=lambda plan: objective(ledger.shop, plan)))
    return ledger


def busy_shop(seed, jobs):
    """Too large for exhaustive search, and small enough for CP-SAT."""
    rng = random.Random(seed)
    rules = {name: rng.random() < 0.5 for name in ("waits", "setups", "windows", "routes")}
    drawn = bs.generate(
        "general", seed=seed, jobs=jobs, stages=2, machines=rng.choice([1, 2]), **rules
    )
    terms = rng.sample(["makespan", "max_tardiness", "oven_time", "setup_time", "tardy_jobs"], 2)
    terms.append(rng.choice(["weighted_completion", "weighted_tardiness"]))
    return General(**drawn.to_dict() | {"objective": {term: rng.randint(1, 4) for term in terms}})


def random_prices(shop, rng, step, most_room=None):
    limits = heads_and_tails(shop)
    last_start = limits.head + rng.integers(0, 4 * shop.shortest.max(), shop.task_count)
    layout = Layout(shop, step, last_start, most_room or rng.choice([0, 16]))
    network, keys = layout.network()
    network.price[:] = (
        rng.normal(1, 1, len(network.price)) * rng.choice([0.1, 3]) * max(shop.price) * step
    )
    return ascent.Prices(layout, network, keys)


@numba.njit
def minima_of_windows(values, first, span, count, smoothing):
    minima, scratch = np.zeros(count), np.zeros((3, len(values) + count))
    window_minima(values[::1], first, span, minima[::1], scratch, smoothing)
    return minima


@pytest.mark.parametrize(("temperature", "error"), [(0.0, 0.0), (2.0, 0.1)])
def test_the_minima_of_windows_are_right_wherever_those_lie(temperature, error):
    rng = np.random.default_rng(0)
    for _ in range(500):
        values, count = rng.uniform(0, 30, rng.integers(1, 40)), int(rng.integers(1, 40))
        first, span = int(rng.integers(-90, 50)), int(rng.choice([rng.integers(1, 70), 2**29]))
        minima = minima_of_windows(values, first, span, count, Smoothing.at(temperature))
        for at, minimum in enumerate(minima, first):
            window = values[max(at, 0) : max(at + span, 0)]
            right = window.min(initial=BARRED)
            if temperature and len(window):
                right = -temperature * np.logaddexp.reduce(-window / temperature)
            assert abs(minimum - right) <= error


def fillings(net, run_type, node):
    """Each set of items that fits, with what it earns."""
    items = net.assignments[net.members[run_type.first_member : run_type.last_member]]
    present = [item for item in items if item.low <= node < item.low + item.width]
    for size in range(len(present) + 1):
        for chosen in combinations(present, size):
            if sum(item.share for item in chosen) <= 1:
                places = [item.prices + node - item.low for item in chosen]
                yield places, float(net.price[places].sum())


@pytest.mark.parametrize(("temperature", "error"), [(0.0, 1e-4), (2.0, 0.1)])
def test_an_oven_is_filled_as_by_trying_every_set(temperature, error):
    def least(costs):
        costs = np.array(costs)
        return (
            -temperature * np.logaddexp.reduce(-costs / temperature) if temperature else min(costs)
        )

    rng, tried = np.random.default_rng(0), 0
    for instance, _ in tiny_shops(lambda shop: shop.shortest.max() < 100, 60):
        net = random_prices(Shop.of(instance), rng, 1, most_room=16).network
        given = net.price.copy()
        sweep(net, Smoothing.at(temperature), 0.0)
        net.price[:] = given
        for run_type in net.types[net.types["room"] > 0]:
            for at in np.flatnonzero(net.is_open[run_type.runs :][: run_type.width]):
                sets = list(fillings(net, run_type, run_type.low + at))
                value = least([-earned for _, earned in sets])
                assert abs(net.run_value[run_type.runs + at] - run_type.cost - value) <= error
                for place in {place for places, _ in sets if temperature for place in places}:
                    reduced_cost = (
                        least([-earned for places, earned in sets if place in places]) - value
                    )
                    assert abs(net.reduced_cost[place] - reduced_cost) <= error
                tried += len(sets) > 3
    assert tried > 20


def test_any_prices_on_any_grid_give_a_bound():
    rng = np.random.default_rng(0)
    for instance, best in tiny_shops(ascent.suits, 60):
        ledger = Ledger(instance)
        step = max(int(ledger.shop.shortest.mean() * rng.uniform(0.1, 1.5)), 1)
        bound = ascent.bound_of(random_prices(ledger.shop, rng, step).network)
        assert at_most(ledger.value(bound), best + 1e-6), instance.name


@pytest.mark.parametrize("work", [300, 3000])
def test_the_ascent_stays_under_the_optimum_and_beats_the_analytic_bounds(work):
    better = 0
    for instance, best in tiny_shops(ascent.suits, 40):
        ledger = with_the_worst_of_some_plans(instance)
        shop, view = ledger.shop, ledger.search.view("part")
        climber = ascent.Ascent(shop, int(shop.shortest.max()))
        for effort in ascent.Round(work / 2, 100, 1, 0.1), ascent.Round(work, 200, 0.2, 0.002):
            list(climber.run(effort, view))
        bound = ledger.value(view.bound_by("part"))
        assert at_most(bound, best + 1e-6), instance.name
        assert not view.record.warnings
        better += bound > max(bs.lower_bounds(instance).values())
    assert better > 2.5 * SCALE


def like_pieces_after_a_lot(seed):
    rng = random.Random(seed)
    stages = [{"id": "lot", "kind": "lot"}, {"id": "M", "machines": rng.choice([1, 2, 2])}]
    jobs = []
    for pieces in rng.choice([(3, 1), (2, 2), (1, 2)]):
        times = [rng.randint(1, 5) for _ in range(3)]
        by_machine = {f"M {k + 1}": times[k + 1] for k in range(stages[1]["machines"])}
        steps = [
            {"stage": "lot", "time": times[0]},
            {"stage": "M", "time": rng.choice([times[1], by_machine])},
        ]
        jobs.append({"count": pieces, "weight": rng.randint(1, 4), "steps": steps})
    return General(stages=stages, jobs=jobs, objective="weighted_completion")


def test_like_pieces_on_one_route_give_a_bound_that_mostly_meets_the_optimum():
    met = 0
    for instance in map(like_pieces_after_a_lot, range(12 * SCALE)):
        ledger, best = with_the_worst_of_some_plans(instance), optimum(instance)
        view = ledger.search.view("part")
        list(ascent.Ascent(ledger.shop, 1).run(ascent.Round(1e4, 300, 1, 0.002), view))
        assert len(routes_of(ledger.shop).first_visit) - 1 == len(instance.jobs)
        assert at_most(ledger.value(view.bound_by("part")), best)
        met += ledger.value(view.bound_by("part")) > 0.9 * best
    assert met > 6 * SCALE


def test_lifting_raises_the_routes_values_and_leaves_the_machines_as_they_are():
    rng, raised = np.random.default_rng(3), 0
    for instance, _ in tiny_shops(ascent.suits, 40):
        shop = Shop.of(instance)
        network = random_prices(shop, rng, max(int(shop.shortest.min()) // 3, 1)).network
        routes, machines = sweep(network, Smoothing.at(0.0), 0.0)
        for machine in range(len(network.machines)):
            lift(network, machine, 3)
        lifted, earned = sweep(network, Smoothing.at(0.0), 0.0)
        assert earned == pytest.approx(machines, rel=1e-5, abs=1e-5 * routes)
        assert lifted >= routes * (1 - 1e-5)
        raised += lifted > routes * 1.001
    assert raised > 10 * SCALE
