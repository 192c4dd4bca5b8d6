"""What each method declares that it supports, against the oracle, the docs and an unknown rule."""

import ast
import inspect
import math
import random
import re
from collections import Counter
from contextlib import suppress
from functools import cache
from itertools import chain, count, islice

import numpy as np
import pytest

import batchshop as bs
from batchshop.bounds.general import lower_bounds
from batchshop.heuristics.general import flow, flow_paths, local_search, one_stage
from batchshop.heuristics.general.tabu import walk as tabu
from batchshop.heuristics.randomness import new_stream
from batchshop.instances.general import General, Shop, support
from batchshop.instances.general.features import INERT, rules_of
from batchshop.instances.general.likeness import paper_instance
from batchshop.instances.general.parts import Job, Machine, Stage, Step
from batchshop.instances.general.values import TERMS
from batchshop.models.general.latest import calendar_horizon
from batchshop.pipeline.ledger import Ledger
from batchshop.problems.general import PROBLEM
from batchshop.problems.general.term_bounds import TermBounds
from batchshop.proofs.general import start_counts
from batchshop.proofs.general.branch_and_price import oven, tree
from batchshop.proofs.general.decomposition import ascent
from batchshop.proofs.general.infeasibility.detection import has_schedule, plainly_impossible
from batchshop.proofs.general.labelling import search as labelling
from batchshop.proofs.general.lagrangian.bound import LagrangianBound
from batchshop.proofs.general.packing import rounds as packing
from batchshop.proofs.general.sublimation import search as sublimation
from batchshop.proofs.general.subshops import with_jobs
from batchshop.proofs.general.time_indexed import driver
from batchshop.schedules.schedule import Schedule, StepOperation
from batchshop.schedules.timing.general import from_schedule
from batchshop.solvers.search import Search
from tests.binding import binds, can_bind, stored_cases
from tests.cases import ROOT, SCALE, at_most, near
from tests.general_cases import random_general
from tests.general_features import shops_within
from tests.general_oracles import best_schedule, optimum, schedules
from tests.instances.test_likeness import nearly_a_papers_shop
from tests.models.test_general import alone, assert_right
from tests.proofs import test_start_counts
from tests.proofs.test_cores import a_core_holds
from tests.proofs.test_lagrangian import QUICK
from tests.rules_cases import random_choices, random_rules

MEETINGS = SCALE  # of each pair of method and feature
MOST_DRAWS = 3000 * SCALE
VARIANTS = "shop.variants"  # no method has to know them, since each is only given the plain shop


def every_feature():
    """From the fields themselves, so that a new one is missing until shops are drawn with it."""
    parts = {"shop": General, "machine": Machine, "job": Job, "step": Step}
    fields = {f"{kind}.{field}" for kind, part in parts.items() for field in part.model_fields}
    fields |= {
        f"stage.{field}" for field in Stage.model_fields.keys() - Machine.model_fields.keys()
    }
    fields |= {"stage.setup_time", "stage.setup_cost"}
    kinds = {"stage.kind=oven", "stage.kind=lot"}
    kinds |= {"machine.unstaffed=pause", "job.release<0", "shop.fixed=history", "shop.fixed=pinned"}
    return (
        fields - INERT - {"stage.kind", "machine.unstaffed", VARIANTS}
        | kinds
        | {f"objective.{term}" for term in TERMS}
    )


# Each check gets a shop and its optimum, and returns whether the method has shown anything on it.


@cache
def poor_schedule(instance):
    factors = instance.multipliers
    _, rows = max(
        islice(schedules(instance), 50),
        key=lambda each: sum(each[0][term] * factors[term] for term in factors),
    )
    return Schedule([StepOperation(**row) for row in rows])


def with_poor_plan(instance):
    ledger = Ledger(instance, time_limit=60)
    ledger.search.offer(from_schedule(ledger.shop, poor_schedule(instance)))
    return ledger


def timing(instance, best):
    ledger = Ledger(instance)
    plan = from_schedule(ledger.shop, best_schedule(instance))
    assert plan.start is None
    ledger.search.offer(plan)
    assert ledger.result("timing").objective == near(best)
    return True


def horizon(find):
    def check(instance, best):
        shop, document = Shop.of(instance), instance.to_dict()
        last = (
            math.ceil(shop.grid.value(find(shop)))
            if shop.whole
            else shop.grid.value(find(shop)) + 1e-6
        )
        for job in document["jobs"]:
            job["deadline"] = min(job.get("deadline", last), last)
        assert optimum(General(**document)) == near(best)
        return True

    return check


def analytic(name):
    def check(instance, best):
        assert at_most(bs.lower_bounds(instance)[name], best + 1e-6)
        return True

    return check


def proof(suits, lane, exact=True):
    def check(instance, best):
        ledger = with_poor_plan(instance)
        if not (ledger.shop.task_count and suits(ledger.shop)):
            return False
        for _ in lane(ledger.shop, ledger.search.view("part")) or ():
            pass
        result = ledger.result("part")
        assert not result.warnings
        assert at_most(ledger.value(ledger.search.bound), best + 1e-6)
        assert not exact or (result.status, result.objective) == ("optimal", near(best))
        return True

    return check


def lagrangian(shop, search):
    bound = LagrangianBound(shop, search)
    bound.ascend(QUICK[0])
    return ()


def time_indexed(shop, search):
    bound = LagrangianBound(shop, search.view("lagrangian"))
    bound.ascend(QUICK[0])
    return driver.lane(shop, search, bound.least_tardy, bound.certificates)


def core(instance, best):
    return a_core_holds(instance, random.Random(0))


def is_a_sum(shop):
    return shop.whole and np.count_nonzero(shop.price) > 1


def term_bounds(shop, search):
    return TermBounds(PROBLEM, shop).lane(search)


def has_labels(shop):
    return labelling.suits(shop) and shop.clock.grid.value(100) >= 1


def is_packed(shop):
    return bool(packing.packed_stages(shop, shop.horizon))


def likeness(instance, best):
    if paper_instance(Shop.of(instance)) is None:
        return False
    assert_right(bs.solve(instance, workers=1), best)
    return True


def not_refuted(instance, best):
    shop = Shop.of(instance)
    assert not plainly_impossible(shop)
    if support.SUBINSTANCES.admits(shop):
        assert has_schedule(with_jobs(shop, np.arange(0, len(shop), 2)), Search(float), 1.0)
    return True


def model(method, reduced):
    def check(instance, best):
        plan = from_schedule(Shop.of(instance), poor_schedule(instance)) if reduced else None
        assert_right(alone(instance, method, reduced, plan), best)
        return True

    return check


def time_indexed_milp(instance, best):
    return Shop.of(instance).horizon <= 60 and model("time-indexed", reduced=False)(instance, best)


def heuristic(make):
    def check(instance, best):
        try:
            schedule = make(instance)
        except bs.InputError:
            return False
        assert schedule is None or at_most(best, bs.evaluate(instance, schedule).objective + 1e-6)
        return schedule is not None

    return check


def method(name, **params):
    def make(instance):
        result = bs.solve(instance, name, workers=1, params=params)
        assert not result.warnings
        return result.schedule

    return heuristic(make)


def improvement(suits, improve, exact=True):
    """A shop counts only if the method improves a poor plan: to the optimum, if `exact`."""

    def check(instance, best):
        ledger = with_poor_plan(instance)
        poor = ledger.result("start").objective
        if poor == near(best) or not suits(ledger.shop, ledger.search):
            return False
        improve(ledger.shop, ledger.search)
        result = ledger.result("walk")
        assert not result.warnings
        assert at_most(best, result.objective + 1e-6)
        return result.objective == near(best) if exact else result.objective < poor - 1e-6

    return check


def walk(new_walk, suits, exact=True):
    def anneal(shop, search):
        walker = new_walk(shop, search, 0)
        walker.anneal(new_stream(0), walker.hot, 2000)
        walker.hand_in()

    return improvement(suits, anneal, exact)


def general_search(instance, best):
    """As a whole, and then without `dispatch`, which finds most tiny optima by itself."""
    one_round = improvement(
        lambda shop, search: shop.task_count,
        lambda shop, search: next(local_search.whole_rounds(shop, search, 0), None),
    )
    return method("local-search", rounds=1)(instance, best) and one_round(instance, best)


reduced_cp_sat = model("cp-sat", reduced=True)
CHECKS = {
    support.EARLIEST_TIMING: timing,
    support.HORIZON: horizon(lambda shop: shop.horizon),
    support.CALENDAR_HORIZON: horizon(calendar_horizon),
    support.ROUTES: analytic("routes"),
    support.WORKLOAD: analytic("workload"),
    support.LAGRANGIAN: proof(lambda shop: True, lagrangian, exact=False),
    support.TIME_INDEXED_BOUND: proof(driver.suits, time_indexed, exact=False),
    support.DECOMPOSITION: proof(
        ascent.suits, lambda *given: islice(ascent.lane(*given), 1), False
    ),
    support.CORES: core,
    support.TERM_BOUNDS: proof(is_a_sum, term_bounds, exact=False),
    support.LABELLING: proof(has_labels, lambda *given: labelling.Labelling(*given).lane()),
    support.PACKING: proof(is_packed, lambda *given: islice(packing.lane(*given), 3), False),
    support.SUBLIMATION: proof(sublimation.suits, sublimation.lane),
    support.BRANCH_AND_PRICE: proof(oven.suits, tree.lane),
    support.START_COUNTS: proof(start_counts.suits, start_counts.lane),
    support.PAPERS: likeness,
    support.COUNTING: not_refuted,
    support.SUBINSTANCES: not_refuted,
    support.CP_SAT: model("cp-sat", reduced=False),
    support.MILP: model("milp", reduced=False),
    support.TIME_INDEXED: time_indexed_milp,
    support.POSITIONAL: model("positional", reduced=False),
    support.ARC_FLOW: model("arc-flow", reduced=False),
    support.SET_PARTITIONING: model("set-partitioning", reduced=False),
    support.LATEST_ENDS: reduced_cp_sat,
    support.PIECE_SYMMETRY: reduced_cp_sat,
    support.MACHINE_SYMMETRY: reduced_cp_sat,
    support.CUTS: reduced_cp_sat,
    support.DECODING: heuristic(lambda shop: bs.schedule_from_order(shop, shop.jobs)),
    support.DISPATCH: method("dispatch"),
    support.LOCAL_SEARCH: general_search,
    support.TABU_SEARCH: walk(tabu.TabuWalk, lambda shop, search: tabu.suits(shop)),
    support.ONE_STAGE_WALK: walk(one_stage.OneStageWalk, lambda shop, _: one_stage.suits(shop)),
    support.FLOW_SHOP_WALK: walk(flow.FlowOrderWalk, lambda shop, search: flow.suits(shop)),
    # It changes one stage at a time, and cannot take a tiny shop out of every valley.
    support.FLOW_PATHS_WALK: walk(flow_paths.FlowPathsWalk, flow_paths.suits, exact=False),
}


def papers_shapes(features):
    for seed, drawn in enumerate(shops_within(features)):
        yield drawn
        with suppress(bs.InputError):
            yield General(**nearly_a_papers_shop(seed))


def flow_shops(features):
    """Only lots keep a job of several pieces to one task a stage."""
    for drawn in shops_within(features):
        lots = [stage.model_copy(update={"kind": "lot"}) for stage in drawn.stages]
        both = drawn, General(**dict(drawn) | {"stages": lots})
        yield from (each for each in both if flow.suits(Shop.of(each)))


def single_ovens(features):
    """With one term, and waits too long to bind."""
    for drawn in shops_within(features):
        if drawn.stages[0].kind == "oven":
            document = drawn.to_dict() | {"objective": min(drawn.multipliers)}
            for step in (job["steps"][0] for job in document["jobs"]):
                step |= {"max_wait": 10**6} if "max_wait" in step else {}
            yield General(**document)


def identical_machines(features):
    return (each for each in shops_within(features) if sublimation.suits(Shop.of(each)))


SHAPES = {
    support.SUBLIMATION: identical_machines,
    support.PAPERS: papers_shapes,
    support.BRANCH_AND_PRICE: single_ovens,
    support.START_COUNTS: lambda features: map(test_start_counts.drawn, count()),
    support.FLOW_SHOP_WALK: flow_shops,
    support.FLOW_PATHS_WALK: flow_shops,
}
# These methods run only on shops in which such a feature has no effect.
UNEQUAL_MACHINES = {"step.time", "step.machines"}
NEVER_BINDING = {
    support.PAPERS: UNEQUAL_MACHINES,
    support.SUBLIMATION: UNEQUAL_MACHINES,
    support.BRANCH_AND_PRICE: {"job.deadline", "step.max_wait"},
    support.FLOW_SHOP_WALK: UNEQUAL_MACHINES,
    support.FLOW_PATHS_WALK: UNEQUAL_MACHINES,
}


def test_the_random_shops_have_every_feature():
    drawn = (
        Shop.of(draw(seed)).features
        for seed in range(300)
        for draw in (random_general, random_rules, random_choices)
    )
    assert set(chain.from_iterable(drawn)) == every_feature()


@pytest.mark.slow
def test_each_stored_feature_changes_its_shops_optimum():
    for instance, features, best, binding in stored_cases():
        assert optimum(instance) == near(best), instance.name
        assert {feature for feature in features & binding if binds(instance, feature)} == binding


def test_a_feature_that_is_merely_there_does_not_bind():
    def shop(deadline):
        times = {"time": 1}, {"time": 5}
        short, long = ({"steps": [{"stage": "X"} | time]} for time in times)
        jobs = [short, long | {"deadline": deadline}]
        return General(objective="weighted_completion", stages=[{"id": "X"}], jobs=jobs)

    assert (binds(shop(5), "job.deadline"), binds(shop(6), "job.deadline")) == (True, False)


class Meetings:
    """Which features a method has met, and which of them have yet to bind in such a meeting."""

    def __init__(self, declared):
        self.features, self.check = declared.handles | declared.ignores, CHECKS[declared]
        self.met = Counter()
        self.unbound = can_bind(self.features) - NEVER_BINDING.get(declared, set())

    @property
    def wanted(self):
        return self.unbound | {each for each in self.features if self.met[each] < MEETINGS}

    def meet(self, instance, features, best, binding):
        if self.check(instance, best):
            self.met.update(features)
            self.unbound -= binding

    def meet_stored(self, cases):
        """Takes the most useful first, so that few are needed."""

        def use(case):
            seldom = [each for each in case.features if self.met[each] < MEETINGS]
            return len(case.binding & self.unbound), len(seldom)

        left = [case for case in cases if case.features <= self.features]
        while left and any(use(case := max(left, key=use))):
            left.remove(case)
            self.meet(*case)

    def meet_drawn(self, instance):
        features = Shop.of(instance).features
        if features & self.wanted and (best := optimum(instance)) is not None:
            binding = {each for each in features & self.unbound if binds(instance, each)}
            if binding or any(self.met[each] < MEETINGS for each in features):
                self.meet(instance, features, best, binding)


@pytest.mark.parametrize("declared", support.DECLARED, ids=lambda each: each.name)
def test_each_declared_feature_meets_the_oracle_where_it_binds(declared):
    meetings = Meetings(declared)
    meetings.meet_stored(stored_cases())
    drawn = islice(SHAPES.get(declared, shops_within)(meetings.features), MOST_DRAWS)
    while meetings.wanted and (instance := next(drawn, None)):
        meetings.meet_drawn(instance)
    assert meetings.wanted == set()


@pytest.mark.parametrize("exact", [True, False])
def test_a_walk_that_does_nothing_meets_no_feature(exact):
    meetings = Meetings(support.FLOW_PATHS_WALK)
    meetings.check = improvement(lambda shop, search: True, lambda shop, search: None, exact)
    meetings.meet_stored(stored_cases())
    assert meetings.wanted == meetings.features


def test_the_manuals_grids_show_what_each_method_declares():
    page = (ROOT / "docs" / "general-methods.md").read_text("utf-8").partition("## What runs")[2]
    all_ticked = dict.fromkeys(every_feature(), "✓")
    shown = dict.fromkeys(re.findall(r"\*(.*?)\*", page.partition("every feature:")[2]), all_ticked)
    for grid in re.findall(r"(?:^\|.*\n)+", page, re.M):
        header, _, *rows = (list(map(str.strip, row.split("|")[1:-1])) for row in grid.splitlines())
        for column, name in enumerate(header[1:], 1):
            marks = {each: row[column] for row in rows for each in re.findall("`(.*?)`", row[0])}
            shown[name] = all_ticked | marks
    assert shown == {
        declared.name: dict.fromkeys(every_feature(), "")
        | dict.fromkeys(declared.handles, "✓")
        | dict.fromkeys(declared.ignores, "○")
        for declared in support.DECLARED
    }


def written_out(source):
    """Returns the features that each `Support(...)` in the source spells out in its own strings."""
    found = {}
    for call in ast.walk(ast.parse(source)):
        if isinstance(call, ast.Call) and ast.unparse(call.func) == "Support":
            lists = {"handles": set(), "ignores": set()}
            for keyword in call.keywords:
                for part in ast.walk(keyword.value):
                    text = part.value if isinstance(part, ast.Constant) else ""
                    for place, names in re.findall(r"(\w+):(.*?)(?=\w+:|$)", text, re.S):
                        lists[keyword.arg] |= {f"{place}.{name}" for name in names.split()}
            found[ast.literal_eval(call.args[0])] = lists
    return found


def in_force(declarations):
    return {each.name: {"handles": each.handles, "ignores": each.ignores} for each in declarations}


def test_a_method_has_only_the_features_that_its_own_declaration_spells_out():
    assert written_out(inspect.getsource(support)) == in_force(support.DECLARED)


@pytest.mark.parametrize("shared", ["_COOLING", "CP_SAT.handles"])
def test_a_feature_that_comes_from_a_shared_list_is_noticed(shared):
    source = f'Support("new", handles=_named("job: due") | {shared})'
    declared = eval(source, vars(support) | {"_COOLING": {"job.cooling"}})
    assert written_out(source) != in_force([declared])


def test_every_declaration_stands_in_that_one_file():
    sources = (ROOT / "batchshop").rglob("*.py")
    declaring = [path.name for path in sources if re.search(rb"\bSupport\(", path.read_bytes())]
    assert declaring == ["support.py"]


def test_variants_are_a_feature_that_no_method_declares():
    plain = General.of(bs.example("limited-wait"))
    shop = Shop.of(bs.Variant().of(plain))
    assert shop.features - Shop.of(plain).features == {VARIANTS}
    assert [each.name for each in support.DECLARED if each.admits(shop)] == []
    assert (paper_instance(shop), lower_bounds(shop)) == (None, {})


class CoolingJob(Job):
    cooling: float = 0.0


class CoolingShop(General):
    jobs: tuple[CoolingJob, ...]


def with_cooling(cooling):
    """But for that, it is the shop of limited-wait, which has bounds and a proof."""
    document = General.of(bs.example("limited-wait")).to_dict()
    document["jobs"][0]["cooling"] = cooling
    return CoolingShop(**document)


def test_a_new_field_is_a_feature_unless_it_is_at_its_default():
    assert rules_of(with_cooling(3)) - rules_of(with_cooling(0)) == {"job.cooling"}
    assert bs.solve(with_cooling(0)).status == "optimal"


@pytest.mark.parametrize("method", ["auto", "milp", "cp-sat", "dispatch", "local-search"])
def test_a_method_refuses_an_unknown_rule_by_its_name(method):
    with pytest.raises(bs.InputError, match=r"does not handle job\.cooling"):
        bs.solve(with_cooling(3), method)


def test_with_a_rule_that_only_heuristics_know_no_bound_proof_or_likeness_test_runs(monkeypatch):
    for taught in (support.DISPATCH, support.LOCAL_SEARCH):
        monkeypatch.setattr(taught, "handles", taught.handles | {"job.cooling"})
    shop = Shop.of(instance := with_cooling(3))
    assert (paper_instance(shop), lower_bounds(shop)) == (None, {})
    result = bs.solve(instance, time_limit=1)
    assert (result.status, result.lower_bound, result.warnings) == ("feasible", 0, ())
    with pytest.raises(bs.InputError, match=r"job\.cooling"):
        bs.build(instance)
