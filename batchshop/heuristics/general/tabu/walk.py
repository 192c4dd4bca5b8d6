"""One round of the tabu search."""

import numpy as np

from batchshop.heuristics.general.tables import routes_are_chains, tables_of
from batchshop.heuristics.general.tabu import search as kernels
from batchshop.heuristics.general.tabu.graph import graph_of
from batchshop.heuristics.general.walking import BaseWalk
from batchshop.heuristics.randomness import Stream, new_stream
from batchshop.instances.general import Shop
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search

_MOST_CELLS = 5_000_000  # machines times tasks
_TENURES = (6, 15), (4, 8), (9, 25)  # of a pair's order and of a task's machine, round by round


def suits(shop: Shop) -> bool:
    """Returns whether the routes are chains of several steps, and the graph fits in memory."""
    return routes_are_chains(shop) and shop.task_count * len(shop.machines.stage) <= _MOST_CELLS


class TabuWalk(BaseWalk):
    """A round of tabu search. It has no temperature, and its `moves` are units of work."""

    work, hot, cold = 4, 1.0, 1.0

    def __init__(self, shop: Shop, search: Search[Plan], number: int) -> None:
        super().__init__(shop, search)
        graph, count = graph_of(shop, search.plan), shop.task_count
        progress = kernels.TabuProgress.table(
            1, best_makespan=round(search.value / shop.price.makespan)
        )
        self.progress = progress[0]
        self.progress.tenure, self.progress.reassignment_tenure = _TENURES[number % len(_TENURES)]
        self._tabu = kernels.TabuState(
            shop=tables_of(shop),
            graph=graph,
            stream=new_stream(0),
            until=np.zeros(kernels.TABU_SLOTS, np.int64),
            path=np.zeros(count, np.int64),
            starts=np.zeros(count, np.int64),
            chosen=kernels.Candidate.table(2),
            progress=progress,
            best=graph.nodes.copy(),
        )

    @property
    def best_value(self) -> float:
        return self.shop.price.makespan * self.progress.best_makespan

    def try_moves(self, stream: Stream, temperature: float, moves: int) -> None:
        kernels.search(self._tabu._replace(stream=stream), moves)

    def best(self) -> Plan:
        machine, place = (
            self._tabu.best[field][:-1].astype(np.int64) for field in ("machine", "place")
        )
        order = np.lexsort((place, machine))
        return Plan(np.argsort(order), machine[order])
