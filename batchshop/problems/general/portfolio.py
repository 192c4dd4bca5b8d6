"""What `auto` runs on a general shop: which engines, on which worker, and for how long."""

import numpy as np

from batchshop.instances.general import General, Shop, support
from batchshop.instances.general.likeness import paper_instance
from batchshop.problems.base import Problem
from batchshop.problems.borrowing import solve_as
from batchshop.problems.general.engines import (
    BRANCH_AND_PRICE,
    BRIEF_CP_SAT,
    CORES,
    CP_SAT,
    DECOMPOSITION,
    FLOW_SEARCH,
    LABELLING,
    LAGRANGIAN,
    PACKING,
    PROMISING_LABELLING,
    SEARCH,
    SIDE_SEARCH,
    SPARE_SEARCH,
    START_COUNTS,
    SUBINSTANCES,
    SUBLIMATION,
)
from batchshop.problems.general.phases import (
    Phase,
    Portfolio,
    Worker,
    by_gain,
    in_turns,
    run,
    steps,
    to_the_end,
    unless_outrun,
    until_a_plan,
    while_it_gains,
)
from batchshop.problems.general.sizes import FEW_ON_LONG_ROUTES, LARGE, SHORT_ROUTE, SMALL, TINY
from batchshop.schedules.timing.general import Plan, timeline
from batchshop.solvers.search import Search

_MOST_LATE = 0.5  # the share of a light week's jobs


def solve(problem: Problem[General, Shop, Plan], shop: Shop, search: Search[Plan]) -> None:
    """Hands one of the papers' shops to that problem, and runs `PHASES` on any other."""
    support.LOCAL_SEARCH.require(shop)
    if not search.stopped and (twin := paper_instance(shop)) is not None:
        solve_as(twin, shop, search)
    else:
        Portfolio(problem, shop, search).run(PHASES)


def _always(portfolio: Portfolio) -> bool:
    return True


def _tiny(portfolio: Portfolio) -> bool:
    return portfolio.shop.task_count <= TINY


def _small(portfolio: Portfolio) -> bool:
    return portfolio.shop.task_count <= SMALL


def _large(portfolio: Portfolio) -> bool:
    return portfolio.shop.task_count > LARGE


def _small_on_one_worker(portfolio: Portfolio) -> bool:
    return _small(portfolio) and portfolio.search.workers == 1


def _other_on_one_worker(portfolio: Portfolio) -> bool:
    return not _small(portfolio) and portfolio.search.workers == 1


def _sublimated(portfolio: Portfolio) -> bool:
    """Returns whether sublimation can search the shop to its end."""
    if not support.SUBLIMATION.admits(portfolio.shop):
        return False
    from batchshop.proofs.general.sublimation.search import suits

    return suits(portfolio.shop)


def _tiny_and_sublimated(portfolio: Portfolio) -> bool:
    return _tiny(portfolio) and _sublimated(portfolio)


def _slow_to_sublimate(portfolio: Portfolio) -> bool:
    """Returns whether sublimation may take seconds to come to its first good bound."""
    return not _small(portfolio) and support.SUBLIMATION.admits(portfolio.shop)


def _on_one_worker(portfolio: Portfolio) -> bool:
    return portfolio.search.workers == 1


def _labelled(portfolio: Portfolio) -> bool:
    """Returns whether the shop suits labelling. On long routes, the decomposition may do better."""
    from batchshop.proofs.general.decomposition import ascent
    from batchshop.proofs.general.labelling import search as labelling

    shop = portfolio.shop
    if not (_small(portfolio) and support.LABELLING.admits(shop) and labelling.suits(shop)):
        return False
    is_long = shop.tasks.step.max() >= SHORT_ROUTE and shop.task_count > FEW_ON_LONG_ROUTES
    return not (is_long and ascent.suits(shop)) and not _sublimated(portfolio)


def _labelled_by_sums(portfolio: Portfolio) -> bool:
    """Returns whether labelling may oust CP-SAT, whose bound on a maximum comes all at once."""
    from batchshop.proofs.general.decomposition.ascent import suits

    return _labelled(portfolio) and suits(portfolio.shop)


def _labelled_by_delays(portfolio: Portfolio) -> bool:
    """Returns whether labelling's prices see all that the Lagrangian bound does, and the routes."""
    return _labelled_by_sums(portfolio) and _has_routes(portfolio) and not _runs_cost(portfolio)


def _has_routes(portfolio: Portfolio) -> bool:
    return bool(portfolio.shop.tasks.step.any())


def _runs_cost(portfolio: Portfolio) -> bool:
    """Returns whether the decomposition misses some costs. In it, a late run is free."""
    price = portfolio.shop.price
    return bool(price.tardy_jobs or price.oven_time or price.setup_time or price.setup_cost)


def _decomposed(portfolio: Portfolio) -> bool:
    """Returns whether the shop has routes and a sum over its jobs, and is beyond labelling."""
    from batchshop.proofs.general.decomposition.ascent import suits

    return _has_routes(portfolio) and suits(portfolio.shop) and not _labelled(portfolio)


def _not_decomposed(portfolio: Portfolio) -> bool:
    return not _decomposed(portfolio)


def _only_delays_cost(portfolio: Portfolio) -> bool:
    return _decomposed(portfolio) and not _runs_cost(portfolio)


def _decomposition_leads(portfolio: Portfolio) -> bool:
    return DECOMPOSITION in portfolio.have_stepped


def _light(portfolio: Portfolio) -> bool:
    """Returns whether most of a week's jobs are on time, so that a few may carry its cost."""
    shop, plan = portfolio.shop, portfolio.search.best
    if (
        plan is None
        or _small(portfolio)
        or shop.price.weighted_completion
        or not _decomposed(portfolio)
    ):
        return False
    return bool(np.mean(timeline(shop, plan).done > shop.jobs.due) <= _MOST_LATE)


def _light_and_led(portfolio: Portfolio) -> bool:
    return _decomposition_leads(portfolio) and _light(portfolio)


OPENING, FIRST, MIDDLE, LAST = Worker
_SEARCH_OR_LABELLING = unless_outrun(SEARCH, by=PROMISING_LABELLING, spare=SPARE_SEARCH)
_CP_SAT_OR_LABELLING = unless_outrun(CP_SAT, by=LABELLING, spare=SPARE_SEARCH)

# Each worker goes through its rows from top to bottom, until the gap is closed or time is up.
# An engine that does not support or suit the shop takes no step.
# fmt: off
PHASES = (
    # Under a tariff on a short grid, this settles in milliseconds what CP-SAT leaves open.
    Phase(OPENING, _always,              run(START_COUNTS),                 steps(1)),
    # Most tiny shops are settled before the search's kernels would have loaded.
    Phase(OPENING, _tiny_and_sublimated, run(SUBLIMATION),                  steps(20)),
    Phase(OPENING, _tiny,                run(BRANCH_AND_PRICE, BRIEF_CP_SAT), steps(1)),
    # The exact methods prune by the best plan. On a lone worker, their long steps would also keep
    # the search waiting, so that gets a head start of a second or so.
    Phase(OPENING, _small,               run(SEARCH),                       steps(1)),
    Phase(OPENING, _small_on_one_worker, run(SEARCH),                       while_it_gains(most=5)),
    Phase(OPENING, _other_on_one_worker, run(SIDE_SEARCH),                  steps(100)),

    Phase(FIRST,   _labelled,            run(SEARCH),                       until_a_plan),
    Phase(FIRST,   _labelled,            run(SEARCH),                       steps(2)),
    Phase(FIRST,   _labelled,            in_turns(PROMISING_LABELLING, SIDE_SEARCH),
                                                                            to_the_end),
    # Between whole rounds of search, its short steps would get next to no time.
    Phase(FIRST,   _on_one_worker,       in_turns(SUBLIMATION, SIDE_SEARCH), to_the_end),
    Phase(FIRST,   _always,              run(SEARCH),                       to_the_end),

    Phase(MIDDLE,  _labelled,            _SEARCH_OR_LABELLING,              to_the_end),
    Phase(MIDDLE,  _always,              run(SEARCH),                       to_the_end),

    # Each of these decides the few shops that it suits.
    Phase(LAST,    _always,              run(SUBINSTANCES),                 to_the_end),
    Phase(LAST,    _slow_to_sublimate,   run(LAGRANGIAN),                   steps(2)),
    Phase(LAST,    _always,              run(SUBLIMATION, BRANCH_AND_PRICE), to_the_end),
    # A large flow shop's proof is a schedule that meets the analytic bound, so CP-SAT can wait.
    Phase(LAST,    _large,               run(FLOW_SEARCH),                  steps(12)),
    Phase(LAST,    _small,               run(CP_SAT),                       steps(1)),
    Phase(LAST,    _small,               run(PACKING),                      to_the_end),
    Phase(LAST,    _labelled_by_delays,  _CP_SAT_OR_LABELLING,              to_the_end),
    Phase(LAST,    _not_decomposed,      run(LAGRANGIAN),                   to_the_end),
    Phase(LAST,    _labelled_by_sums,    _CP_SAT_OR_LABELLING,              to_the_end),
    Phase(LAST,    _not_decomposed,      run(CP_SAT),                       to_the_end),
    Phase(LAST,    _not_decomposed,      run(SPARE_SEARCH),                 to_the_end),

    # On routes no bound is always best, so they compete. The decomposition starts from a plan.
    Phase(LAST,    _decomposed,          by_gain(CP_SAT, spare=SPARE_SEARCH), until_a_plan),
    Phase(LAST,    _only_delays_cost,    run(DECOMPOSITION),                steps(1)),
    # Beside it, the Lagrangian bound's later rounds take long, and reach less.
    Phase(LAST,    _decomposition_leads, run(LAGRANGIAN),                   steps(1)),
    # A core is worth a proof only if it gains over what the decomposition proves of its jobs.
    Phase(LAST,    _light_and_led,       run(DECOMPOSITION),                steps(2)),
    Phase(LAST,    _light,               run(CORES),                        to_the_end),
    Phase(LAST,    _decomposition_leads, by_gain(DECOMPOSITION, CP_SAT, spare=SPARE_SEARCH),
                                                                            to_the_end),
    Phase(LAST,    _decomposed,          by_gain(LAGRANGIAN, DECOMPOSITION, CP_SAT,
                                                 spare=SPARE_SEARCH),       to_the_end),
)
# fmt: on
