"""For every set of tasks that is left, the least that a machine can cost at the prices.

The decomposition lets a machine run a task twice, or one that is done. These tables do not, for
as many tasks as they have room to track.
"""

from typing import NamedTuple

import numpy as np

from batchshop.instances.grid import Ints
from batchshop.proofs.general.decomposition.network import Singles
from batchshop.solvers.kernels.compiled import kernel


class Arcs(NamedTuple):
    """One machine's setups and runs. The runs that have no tracked task come last."""

    subset: Ints  # by run, its tracked tasks
    state: Ints  # its family's row
    nodes: Ints  # 1 at least
    cost: Singles  # by run and node
    setup: Ints  # in nodes, by state before and after
    setup_cost: Singles


@kernel
def fill(arcs: Arcs, table: Singles, started: Singles, first: int, last: int) -> None:
    """Fills the table for a range of sets, given all smaller ones.

    `started` is scratch space: by family and node, the least cost if such a run starts there.
    """
    (states, families), nodes = arcs.setup.shape, table.shape[2]
    untracked = len(arcs.subset)  # the first such run
    while untracked and not arcs.subset[untracked - 1]:
        untracked -= 1
    for subset in range(first, last):
        for family in range(families):
            for node in range(nodes):
                started[family, node] = np.inf
        for run in range(untracked):
            if not arcs.subset[run] & ~subset:
                own, cost = started[arcs.state[run]], arcs.cost[run]
                after = table[subset ^ arcs.subset[run], arcs.state[run], arcs.nodes[run] :]
                for node in range(len(after)):
                    own[node] = min(own[node], cost[node] + after[node])
                for node in range(len(after), nodes):
                    own[node] = min(own[node], cost[node])
        values = table[subset]
        for state in range(states):
            values[state, nodes - 1] = 0.0
        for node in range(nodes - 2, -1, -1):
            for run in range(untracked, len(arcs.subset)):
                state = arcs.state[run]
                value = arcs.cost[run, node] + values[state, min(node + arcs.nodes[run], nodes - 1)]
                started[state, node] = min(started[state, node], value)
            for state in range(states):
                value = values[state, node + 1]
                for family in range(families):
                    start = min(node + arcs.setup[state, family], nodes - 1)
                    value = min(value, arcs.setup_cost[state, family] + started[family, start])
                values[state, node] = value
