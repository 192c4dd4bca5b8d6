"""What `auto` runs on a general shop, and on which worker."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import chain, islice

from batchshop.instances.general import General, Shop, support
from batchshop.instances.general.likeness import paper_instance
from batchshop.instances.general.support import Support
from batchshop.models.general.sat_settings import attempts
from batchshop.problems.base import Problem
from batchshop.problems.borrowing import solve_as
from batchshop.problems.general.term_bounds import TermBounds
from batchshop.problems.general.ties import TINY
from batchshop.problems.lanes import attempts_lane
from batchshop.proofs.general.infeasibility.detection import refute_parts
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.search.sharing import by_gain, in_turns
from batchshop.solvers.search.threads import Lane, run_lanes, surviving_faults

_MOST_NONZEROS = 300_000
_FEW_TASKS = 100
_FLOW_ROUNDS = 12
_ATTEMPTS_AT_THE_SUM = 2  # of CP-SAT, before it takes each term by itself

_General = Problem[General, Shop, Plan]
_NewLane = Callable[[Shop, Search[Plan]], Iterable[None]]


def solve(problem: _General, shop: Shop, search: Search[Plan]) -> None:
    support.LOCAL_SEARCH.require(shop)
    if not search.stopped and (twin := paper_instance(shop)) is not None:
        solve_as(twin, shop, search)
    else:
        _search_and_prove(problem, shop, search)


def _search_and_prove(problem: _General, shop: Shop, search: Search[Plan]) -> None:
    """The last worker proves, and the others search. A small shop's first one also labels."""
    from batchshop.heuristics.general.local_search import short_steps, whole_rounds

    searching, last = search.view("local-search"), max(search.workers - 1, 1)
    lanes = [whole_rounds(shop, searching, lane) for lane in range(last)]
    spare_search = short_steps(shop, searching, last) if search.workers > 1 else iter(())
    by_term = TermBounds(problem, shop)
    lanes.append(_proofs(problem, shop, search, by_term, spare_search))
    if shop.task_count <= TINY and not search.stopped:
        next(lanes[last], None)
    if shop.task_count <= _FEW_TASKS:
        next(lanes[0], None)
        lanes[0] = _search_and_label(shop, searching, by_term, lanes[0])
    search.note_warm_start()
    run_lanes(search, lanes)


def _search_and_label(shop: Shop, search: Search[Plan], by_term: TermBounds, rounds: Lane) -> Lane:
    from batchshop.heuristics.general.local_search import short_steps
    from batchshop.proofs.general.labelling import search as labelling

    if _is_labelled(shop):
        yield from _until_a_plan(search, rounds)
        yield from islice(rounds, 2)
        steps = short_steps(shop, search.view(search.source, workers=1), search.workers + 1)
        exact = partial(labelling.lane, least=by_term.least)
        yield from in_turns(_part(support.LABELLING, "labelling", exact, shop, search), steps)
    yield from rounds


def _until_a_plan(search: Search[Plan], lane: Lane) -> Lane:
    while search.best is None and _has_stepped(lane):
        yield


def _has_stepped(lane: Lane) -> bool:
    """Runs its next step, if it has one."""
    return next(lane, StopIteration) is not StopIteration


def _part(supported: Support, name: str, lane: _NewLane, shop: Shop, search: Search[Plan]) -> Lane:
    """If it supports the shop. A fault of one part costs only its own bounds."""
    if supported.admits(shop) and not search.stopped:
        with surviving_faults(view := search.view(name)):
            yield from lane(shop, view)


def _proofs(
    problem: _General, shop: Shop, search: Search[Plan], by_term: TermBounds, spare_search: Lane
) -> Lane:
    """The special methods in turn. Then a large shop's bounds share the worker with a search."""

    is_small = shop.task_count <= _FEW_TASKS

    def part(supported: Support, name: str, lane: _NewLane) -> Lane:
        return _part(supported, name, lane, shop, search)

    def cp_sat(shop: Shop, view: Search[Plan]) -> Lane:
        left = attempts(shop, view)
        if is_small:
            short = islice(left, _ATTEMPTS_AT_THE_SUM)
            yield from attempts_lane(problem, shop, view, "cp-sat", short, _MOST_NONZEROS)
            yield from by_term.lane(view)
        if not view.stopped and view.source not in view.record.discredited:
            yield from attempts_lane(problem, by_term.shop, view, "cp-sat", left, _MOST_NONZEROS)

    model = part(support.CP_SAT, "cp-sat", cp_sat)
    by_machine = part(support.LAGRANGIAN, "lagrangian", _lagrangian)
    yield from part(support.SUBINSTANCES, "cp-sat", refute_parts)
    yield from part(support.SEQUENCING, "sequencing", _single_machine)
    yield from part(support.BRANCH_AND_PRICE, "branch-and-price", _branch_and_price)
    yield from part(support.FLOW_PATHS_WALK, "local-search", _long_flow)
    yield from islice(model, is_small)  # often done before the kernels load
    if not (shop.tasks.step.any() and _has_job_sums(shop)) or _is_labelled(shop):
        yield from chain(by_machine, model, spare_search)
        return
    yield from _until_a_plan(search, by_gain(search, {"cp-sat": model}, spare_search))
    by_route = part(support.DECOMPOSITION, "decomposition", _decomposition)
    if _prices_only_delays(shop) and _has_stepped(by_route):
        by_machine = islice(by_machine, 1)  # its later rounds take long, and reach less
    bounds = {"lagrangian": by_machine, "decomposition": by_route, "cp-sat": model}
    yield from by_gain(search, bounds, spare_search)


def _has_job_sums(shop: Shop) -> bool:
    from batchshop.proofs.general.decomposition import ascent

    return ascent.suits(shop)


def _prices_only_delays(shop: Shop) -> bool:
    """A run that starts late enough is free in the decomposition, whatever else it costs."""
    price = shop.price
    return not (price.tardy_jobs or price.oven_time or price.setup_time or price.setup_cost)


def _is_labelled(shop: Shop) -> bool:
    from batchshop.proofs.general.labelling import search

    return support.LABELLING.admits(shop) and search.suits(shop)


def _single_machine(shop: Shop, search: Search[Plan]) -> Lane:
    from batchshop.proofs.general import single_machine

    if single_machine.suits(shop) and search.best is not None:
        yield from single_machine.lane(shop, search)


def _branch_and_price(shop: Shop, search: Search[Plan]) -> Lane:
    from batchshop.proofs.general.branch_and_price import oven, tree

    if oven.suits(shop):
        yield from tree.lane(shop, search)


def _long_flow(shop: Shop, search: Search[Plan]) -> Lane:
    """There, a proof is a schedule that meets the analytic bound. So CP-SAT can wait."""
    from batchshop.heuristics.general import flow_paths
    from batchshop.heuristics.general.local_search import whole_rounds

    if shop.task_count > 2 * _FEW_TASKS and flow_paths.suits(shop, search):
        yield from islice(whole_rounds(shop, search, search.workers), _FLOW_ROUNDS)


def _lagrangian(shop: Shop, search: Search[Plan]) -> Lane:
    from batchshop.proofs.general.lagrangian.bound import lane

    return lane(shop, search)


def _decomposition(shop: Shop, search: Search[Plan]) -> Lane:
    from batchshop.proofs.general.decomposition.ascent import lane

    if search.best is not None:
        yield from lane(shop, search)
