"""For every set of tasks that is left, the least that a machine can cost at the prices.

The decomposition lets a machine run a task twice, or one that is done, and so it sees few setups.
These tables do not. They are for machines that can take only a few tasks.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.common import run_price, setups_between
from batchshop.proofs.general.decomposition.ascent import Prices
from batchshop.proofs.general.decomposition.network import Singles
from batchshop.proofs.general.decomposition.softmin import lower
from batchshop.solvers.kernels.compiled import kernel

_MOST_TASKS = 18
_MOST_WORK, _WORK_A_CALL = 3e9, 2e7  # of filling one table
ROUNDED_DOWN = 1 + 2**-22  # a factor on a value below 0, before it is cut to single precision
_BYTES_A_SET = 64  # while the runs are picked from all sets


class _Arcs(NamedTuple):
    """One machine's runs and setups."""

    tasks: Ints  # by run, as a set
    family: Ints
    nodes: Ints
    cost: Floats  # by run and node, net of what it earns
    setup_nodes: Ints  # by the family before, with NO_FAMILY last, and the one after
    setup_cost: Floats


def subset_table(
    shop: Shop, prices: Prices, machine: int, nodes: int, most_bytes: int
) -> Generator[None, None, Singles | None]:
    """Returns the table by set of the machine's tasks, family and node, unless it is too large."""
    count, stage = np.count_nonzero(shop.time_on(machine)), shop.machines.stage[machine]
    families = int(shop.stages.families[stage]) if shop.has_setups(stage) else 0
    cells, single = (families + 1) * nodes, np.dtype(np.float32).itemsize
    if count > _MOST_TASKS or (spare := most_bytes - (single * cells + _BYTES_A_SET << count)) < 0:
        return None
    runs = _runs(shop, machine)
    # A set holds a run of k tasks with a chance of one in 2 ** k.
    work_a_set = len(runs) + nodes * (0.5 ** runs.sum(axis=1)).sum() + cells * (families + 1)
    if work_a_set * 2**count > _MOST_WORK or 2 * single * len(runs) * nodes > spare:
        return None
    arcs = _arcs(shop, prices, machine, runs, families, nodes)
    table = np.zeros((1 << count, families + 1, nodes), np.float32)
    started, stride = np.zeros((max(families, 1), nodes)), int(_WORK_A_CALL / work_a_set) + 1
    for first in range(0, len(table), stride):
        _fill(arcs, table, started, first, min(first + stride, len(table)))
        yield
    return table


def _runs(shop: Shop, machine: int) -> Ints:
    """Returns the sets that are of one family and fit, as flags by run and the machine's task."""
    own = np.flatnonzero(shop.time_on(machine))
    if not shop.stages.is_oven[shop.machines.stage[machine]]:
        return np.eye(len(own), dtype=np.int64)
    sets, load = np.arange(1 << len(own)), np.zeros(1, np.int64)
    for size in shop.tasks.size[own]:
        load = np.append(load, load + size)
    family, bits = shop.tasks.family[own], 1 << np.arange(len(own))
    is_pure = np.any([sets & ~bits[family == each].sum() == 0 for each in set(family)], axis=0)
    fits = (load <= shop.machines.capacity[machine]) & (load >= shop.machines.min_load[machine])
    return (sets[is_pure & fits & (sets > 0), None] & bits > 0).astype(np.int64)


def _arcs(shop: Shop, prices: Prices, machine: int, runs: Ints, families: int, nodes: int) -> _Arcs:
    layout, network, keys = prices
    own = np.flatnonzero(shop.time_on(machine))
    length = (runs * shop.time_on(machine)[own]).max(axis=1, initial=0)
    cost = np.repeat(run_price(shop, machine, shop.price) * length[:, None], nodes, axis=1)
    for at in np.flatnonzero(keys.machine == machine).tolist():
        item = network.assignments[at]
        earned = network.price[item.prices :][: item.width].clip(min=0)
        earned *= network.is_open[item.runs :][: item.width]
        has_it = runs[:, np.searchsorted(own, keys.task[at])] > 0
        cost[has_it & (length // layout.step == item.nodes), item.low : item.low + item.width] -= (
            earned
        )
    family = (runs * shop.tasks.family[own]).max(axis=1, initial=0) * (families > 0)
    setup_time, setup_cost = np.zeros((1, 1), np.int64), np.zeros((1, 1))
    if families:
        each = np.arange(families)
        setup_time, setup_cost = setups_between(
            shop, machine, np.append(each, -1), each, shop.price
        )
    tasks, step = runs @ (1 << np.arange(len(own))), layout.step
    return _Arcs(tasks, family, length // step, cost, setup_time // step, setup_cost)


@kernel
def _fill(arcs: _Arcs, table: Singles, started: Floats, first: int, last: int) -> None:
    """Fills the table for a range of sets, given all smaller ones.

    `started` is scratch space: by family and node, the least cost if such a run starts there.
    """
    families, nodes = started.shape
    for left in range(first, last):
        for family in range(families):
            for node in range(nodes):
                started[family, node] = 0.0
        for run in range(len(arcs.tasks)):
            if not arcs.tasks[run] & ~left:
                own, cost = started[arcs.family[run]], arcs.cost[run]
                after = table[left ^ arcs.tasks[run], arcs.family[run], arcs.nodes[run] :]
                for node in range(len(after)):
                    own[node] = lower(own[node], cost[node] + after[node])
                for node in range(len(after), nodes):
                    own[node] = lower(own[node], cost[node])
        for before in range(table.shape[1]):
            value = 0.0
            for node in range(nodes - 2, -1, -1):
                for family in range(families):
                    start = min(node + arcs.setup_nodes[before, family], nodes - 1)
                    value = lower(value, arcs.setup_cost[before, family] + started[family, start])
                table[left, before, node] = value * ROUNDED_DOWN
