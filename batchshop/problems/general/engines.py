"""The engines that `auto` can run on a general shop. `portfolio` says when."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import TYPE_CHECKING, NamedTuple

from batchshop.instances.general import General, Shop, support
from batchshop.instances.general.support import Support
from batchshop.models.general.sat_settings import attempts
from batchshop.problems.base import Problem
from batchshop.problems.general.sizes import SMALL
from batchshop.problems.general.term_bounds import TermBounds
from batchshop.problems.lanes import SolverTurn, model_lane
from batchshop.proofs.general import start_counts
from batchshop.proofs.general.infeasibility.detection import refute_parts
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane

if TYPE_CHECKING:
    from batchshop.proofs.general.labelling.search import Labelling

_BRIEF_EFFORT = 0.1  # in CP-SAT's deterministic seconds; it settles most tiny shops
_ATTEMPTS_AT_THE_SUM = 2  # of CP-SAT, before it takes each term by itself


class Shared:
    """What the engines of one solve keep in common, across its workers."""

    def __init__(
        self, problem: Problem[General, Shop, Plan], shop: Shop, search: Search[Plan]
    ) -> None:
        self.term_bounds, self._shop, self._search = TermBounds(problem, shop), shop, search
        self._labelling: Labelling | None = None
        self._lock = threading.Lock()

    @property
    def labelling(self) -> "Labelling":
        """The one search that all workers join."""
        from batchshop.proofs.general.labelling.search import Labelling

        with self._lock:
            if self._labelling is None:
                view = self._search.view(LABELLING.source)
                self._labelling = Labelling(self._shop, view, self.term_bounds.least)
            return self._labelling


class Setting(NamedTuple):
    """What an engine is started with."""

    problem: Problem[General, Shop, Plan]
    shop: Shop
    search: Search[Plan]  # a view under the engine's name
    worker: int  # from 0; searches on different workers draw different random numbers
    shared: Shared


@dataclass(frozen=True)
class Engine:
    """A search or a bound, whose `lane` runs it step by step.

    Its plans and bounds are reported under its `source`. It runs only on shops that its `support`
    admits. A lane has no step on a shop that it does not suit.
    """

    source: str
    support: Support
    lane: Callable[[Setting], Iterable[None]]


def _search(setting: Setting) -> Lane:
    from batchshop.heuristics.general.local_search import whole_rounds

    return whole_rounds(setting.shop, setting.search, setting.worker)


def _spare_search(setting: Setting) -> Lane:
    from batchshop.heuristics.general.local_search import short_steps

    if setting.search.workers > 1:  # a lone worker has its search already
        yield from short_steps(setting.shop, setting.search, setting.worker)


def _side_search(setting: Setting) -> Lane:
    from batchshop.heuristics.general.local_search import short_steps

    search = setting.search
    # With half a worker, it must not cool by the clock.
    return short_steps(setting.shop, search.view(search.source, workers=1), search.workers + 1)


def _flow_search(setting: Setting) -> Lane:
    from batchshop.heuristics.general import flow_paths
    from batchshop.heuristics.general.local_search import whole_rounds

    if flow_paths.suits(setting.shop, setting.search):
        yield from whole_rounds(setting.shop, setting.search, setting.search.workers)


def _subinstances(setting: Setting) -> Lane:
    return refute_parts(setting.shop, setting.search)


def _brief_cp_sat(setting: Setting) -> Lane:
    attempt = SolverTurn(_BRIEF_EFFORT, {"lp": False})
    return model_lane(setting.problem, setting.shop, setting.search, "cp-sat", [attempt])


def _cp_sat(setting: Setting) -> Lane:
    """Solves with growing effort. On a small shop, it soon breaks off to bound single terms."""
    problem, shop, search, _, shared = setting
    left, term_bounds = attempts(shop, search), shared.term_bounds
    if shop.task_count <= SMALL:
        yield from model_lane(problem, shop, search, "cp-sat", islice(left, _ATTEMPTS_AT_THE_SUM))
        yield from term_bounds.lane(search)
    if not search.stopped and search.source not in search.record.discredited:
        yield from model_lane(problem, term_bounds.shop, search, "cp-sat", left)


def _labelling(setting: Setting) -> Lane:
    return setting.shared.labelling.lane()


def _promising_labelling(setting: Setting) -> Lane:
    labelling = setting.shared.labelling
    return takewhile(lambda _: labelling.is_promising, labelling.lane())


def _sublimation(setting: Setting) -> Lane:
    from batchshop.proofs.general.sublimation.search import lane

    return lane(setting.shop, setting.search)


def _branch_and_price(setting: Setting) -> Lane:
    from batchshop.proofs.general.branch_and_price import oven, tree

    if oven.suits(setting.shop):
        yield from tree.lane(setting.shop, setting.search)


def _packing(setting: Setting) -> Lane:
    from batchshop.proofs.general.packing.rounds import lane

    return lane(setting.shop, setting.search)


def _start_counts(setting: Setting) -> Lane:
    return start_counts.lane(setting.shop, setting.search)


def _lagrangian(setting: Setting) -> Lane:
    from batchshop.proofs.general.lagrangian.bound import lane

    return lane(setting.shop, setting.search)


def _decomposition(setting: Setting) -> Lane:
    from batchshop.proofs.general.decomposition.ascent import lane

    if setting.search.best is not None:
        yield from lane(setting.shop, setting.search)


def _cores(setting: Setting) -> Lane:
    from batchshop.problems.general.cores import Cores

    return Cores(setting.problem, setting.shop, setting.search).lane()


# A step of these two is a round of local search, each longer than the last.
SEARCH = Engine("local-search", support.LOCAL_SEARCH, _search)
FLOW_SEARCH = Engine("local-search", support.FLOW_PATHS_WALK, _flow_search)

# These two share their worker, so their steps take a few milliseconds.
SPARE_SEARCH = Engine("local-search", support.LOCAL_SEARCH, _spare_search)
SIDE_SEARCH = Engine("local-search", support.LOCAL_SEARCH, _side_search)

SUBINSTANCES = Engine("cp-sat", support.SUBINSTANCES, _subinstances)
BRIEF_CP_SAT = Engine("cp-sat", support.CP_SAT, _brief_cp_sat)
CP_SAT = Engine("cp-sat", support.CP_SAT, _cp_sat)
LABELLING = Engine("labelling", support.LABELLING, _labelling)
PROMISING_LABELLING = Engine("labelling", support.LABELLING, _promising_labelling)
SUBLIMATION = Engine("sublimation", support.SUBLIMATION, _sublimation)
BRANCH_AND_PRICE = Engine("branch-and-price", support.BRANCH_AND_PRICE, _branch_and_price)
PACKING = Engine("packing", support.PACKING, _packing)
START_COUNTS = Engine("start counts", support.START_COUNTS, _start_counts)
LAGRANGIAN = Engine("lagrangian", support.LAGRANGIAN, _lagrangian)
DECOMPOSITION = Engine("decomposition", support.DECOMPOSITION, _decomposition)
CORES = Engine("cores", support.CORES, _cores)
