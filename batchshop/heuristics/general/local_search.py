"""Simulated annealing, with the walk that suits the shop's structure."""

from batchshop.heuristics import annealing
from batchshop.heuristics.general import any_shop, dispatch, flow, flow_paths, one_stage
from batchshop.heuristics.general.walking import BaseWalk
from batchshop.heuristics.randomness import new_stream
from batchshop.instances.fields import Count
from batchshop.instances.general import Shop, support
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search

_FEWEST_JOBS = 13  # with fewer, the plain walk is quick enough, and nothing else need be compiled
_TIDYING_STEPS = 30
_TIDYING_WORK = 200_000_000
_MOST_TIDIED = 2_000  # tasks; with more, that work is less than a move for each


def run(
    shop: Shop, search: Search[Plan], *, patience: Count | None = 8, rounds: Count | None = None
) -> None:
    dispatch.run(shop, search)
    annealing.run(shop, search, new_walk, patience, rounds)


def new_walk(shop: Shop, search: Search[Plan], number: int) -> BaseWalk:
    """The special walks need a plan, and keep to plans. Minimum loads can wall those in."""
    walled_in = shop.machines.min_load.any() and number % 2
    if search.best is not None and not walled_in and len(shop) >= _FEWEST_JOBS:
        if support.ONE_STAGE_WALK.admits(shop) and one_stage.suits(shop):
            return one_stage.Walk(shop, search, number)
        # The first rounds and every third reorder whole jobs, which the walk on paths does slowly.
        on_paths = number > 2 and number % 3 and support.FLOW_PATHS_WALK.admits(shop)
        if on_paths and flow_paths.suits(shop, search):
            return flow_paths.Walk(shop, search, number)
        if support.FLOW_SHOP_WALK.admits(shop) and flow.suits(shop):
            return flow.Walk(shop, search, number)
    return any_shop.Walk(shop, search, number)


def tidy(shop: Shop, search: Search[Plan]) -> None:
    """Among plans as good as the best, seeks one that ends sooner."""
    if shop.task_count > _MOST_TIDIED:
        return
    walk, stream = any_shop.Tidying(shop, search, 0), new_stream(search.seed)
    moves = min(20 * shop.task_count**2, _TIDYING_WORK // walk.work) // _TIDYING_STEPS + 20
    for step in range(_TIDYING_STEPS):
        if search.remaining:
            walk.step(stream, walk.hot * (walk.cold / walk.hot) ** (step / _TIDYING_STEPS), moves)
    walk.hand_in()
