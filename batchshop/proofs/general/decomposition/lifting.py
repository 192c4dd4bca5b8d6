"""Lifting: raising the prices as far as no machine can earn more, from any moment on.

The bound on a whole schedule stays as it is. But a route then pays at once for being put off, so
the bound on the rest of a partial schedule rises.
"""

from batchshop.proofs.general.decomposition.knapsacks import value_runs
from batchshop.proofs.general.decomposition.machines import solve_machine
from batchshop.proofs.general.decomposition.network import NO_RUN, MachineGraph, Network, RunType
from batchshop.proofs.general.decomposition.softmin import Smoothing
from batchshop.solvers.kernels.compiled import kernel, subkernel
from batchshop.solvers.kernels.references import by_reference

_EXACT, _NEARLY_EXACT = Smoothing.at(0.0), Smoothing.at(1e-9)


@kernel
def lift(net: Network, machine: int, passes: int) -> None:
    """Lifts one machine's prices, and leaves its least costs from each node in `backward`."""
    reference, graph = by_reference(net), net.machines[machine]
    solve_machine(reference, graph, _EXACT)
    for _ in range(passes):
        _lift_runs(reference, graph)
        solve_machine(reference, graph, _EXACT)


@subkernel
def _lift_runs(net: Network, machine: MachineGraph) -> None:
    """Shares out what the machine loses by each run, against its best way on from that start."""
    states, nodes = machine.states, machine.high - machine.low
    for at in range(machine.first_arc, machine.last_arc):
        arc = net.arcs[at]
        if arc.runs != NO_RUN:
            for node in range(arc.low, arc.high):
                run = arc.runs + node - arc.low
                after = net.backward[min(node + arc.nodes, nodes) * states + arc.target]
                loss = net.run_value[run] + after - net.backward[node * states + arc.source]
                net.run_reduced_cost[run] = loss if net.is_open[run] else 0.0
    for at in range(machine.first_type, machine.last_type):
        _lift_items(net, net.types[at])


@subkernel
def _lift_items(net: Network, run_type: RunType) -> None:
    """Raises each item's price by its share of the run's loss, and of its own loss in the run.

    The shares of a run add up to 1 at most, so no run then earns more than the best way on. Where
    the capacity is dualised, or a run has one item, the items' own losses do not add up.
    """
    if run_type.room:
        value_runs(net, run_type, _NEARLY_EXACT)  # for the reduced costs
    losses = net.run_reduced_cost
    for member in range(run_type.first_member, run_type.last_member):
        item = net.assignments[net.members[member]]
        of_run = item.share if run_type.is_batch else 1.0
        of_own = item.share if run_type.room else 1.0
        price, own = net.price[item.prices :], net.reduced_cost[item.prices :]
        for node in range(item.width if item.nodes else 0):
            price[node] += of_run * losses[item.runs + node] + of_own * max(own[node], 0.0)
    for run in range(run_type.runs, run_type.runs + run_type.width):
        net.capacity_dual[run] += max(losses[run], 0.0)
