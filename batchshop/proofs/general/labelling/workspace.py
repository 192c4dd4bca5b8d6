"""What each worker needs to begin: its scratch space, and the label of the empty schedule."""

import math

import numpy as np

from batchshop.bounds.general.terms import finished_cost
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms
from batchshop.instances.general.setups import NO_FAMILY
from batchshop.proofs.general.labelling.small_shop import MOST_UNITS, machine_numbers, small_shop_of
from batchshop.proofs.general.labelling.state import (
    NONE,
    WORD,
    Candidate,
    Counters,
    Estimates,
    Fill,
    Item,
    Label,
    MachineState,
    Partial,
    Route,
    Run,
    StageState,
    Store,
    Totals,
    Workspace,
)

_MOST_CHILDREN = 100_000  # of one call of the kernel; a label may have half as many


def words_of(shop: Shop) -> int:
    """Returns the number of cells in a set of tasks."""
    return math.ceil(shop.task_count / WORD)


def new_store(labels: int, cells: int) -> Store:
    """Returns an empty store with that much room."""
    buckets = np.full(1 << labels.bit_length(), NONE, np.int32)
    return Store(Label.table(labels), np.empty(cells, np.int32), buckets, Fill.table(1))


def new_workspace(shop: Shop, estimates: Estimates, most_bytes: int) -> Workspace:
    """Returns a worker's space, whose room for children takes that much memory at most."""
    small = small_shop_of(shop)
    routes, machines = len(small.first_leg), len(small.machines)

    def partial() -> Partial:
        return Partial(
            np.zeros(words_of(shop), np.int32),
            Route.table(routes),
            MachineState.table(machines),
            StageState.table(len(small.stages)),
            Totals.table(1),
        )

    most_cells = words_of(shop) + 3 * machines + 2 + 2 * routes
    children = min(most_bytes // (Label.itemsize() + 4 * (most_cells + 2)), _MOST_CHILDREN)
    return Workspace(
        small,
        estimates,
        partial(),
        partial(),
        Candidate.table(routes),
        Item.table(routes + 2),
        np.zeros((routes + 1, MOST_UNITS + 1)),
        np.zeros(routes, np.int64),
        Run.table(1),
        Counters.table(1),
        np.zeros(shop.task_count + 1),
        new_store(children, children * most_cells),
    )


def first_label(shop: Shop, least: Terms) -> Store:
    """Returns a store with the empty schedule, given bounds on single terms."""
    numbers = machine_numbers(shop)
    has_setups = [shop.has_setups(stage) for stage in shop.machines.stage[numbers]]
    family = np.where(has_setups, shop.machines.last_family[numbers], NO_FAMILY)
    free = shop.machines.free[numbers].clip(min=shop.now)
    maxima = [
        getattr(least, term) for term in ("makespan", "max_tardiness") if getattr(shop.price, term)
    ]
    cells = np.concatenate([np.zeros(words_of(shop)), family, numbers, free, maxima])
    store = new_store(1, len(cells))
    store.cells[:], store.fill[0].labels, store.fill[0].cells = cells, 1, len(cells)
    label = store.labels[0]
    label.cells, label.cost, label.parent = len(cells), finished_cost(shop, shop.price), NONE
    return store
