"""A machine's subproblem: a shortest path over time and last family, whose runs are knapsacks.

An arc that would pass the machine's last node ends there, in any state and at no further cost.
"""

import math

from batchshop.proofs.general.decomposition.knapsacks import value_runs
from batchshop.proofs.general.decomposition.network import NO_RUN, MachineGraph, Network
from batchshop.proofs.general.decomposition.softmin import BARRED, Smoothing, softmin
from batchshop.solvers.kernels.compiled import subkernel


@subkernel
def solve_machine(net: Network, machine: MachineGraph, smoothing: Smoothing) -> float:
    """Returns the least cost, net of earnings, of the machine and its twins together.

    Above a temperature of 0 it also sets the reduced costs of its runs and their assignments.
    """
    for at in range(machine.first_type, machine.last_type):
        value_runs(net, net.types[at], smoothing)
    states, nodes = machine.states, machine.high - machine.low
    backward = net.backward[: (nodes + 1) * states]
    for cell in range(len(backward)):
        backward[cell] = BARRED if cell < nodes * states else 0.0
    for node in range(nodes - 1, -1, -1):
        for at in range(machine.last_arc - 1, machine.first_arc - 1, -1):
            arc = net.arcs[at]
            if arc.low <= node < arc.high:
                cost = arc.cost if arc.runs == NO_RUN else net.run_value[arc.runs + node - arc.low]
                cost += backward[min(node + arc.nodes, nodes) * states + arc.target]
                cell = node * states + arc.source
                backward[cell] = softmin(backward[cell], cost, smoothing)
    if smoothing.temperature:
        _set_run_reduced_costs(net, machine, smoothing)
    return machine.copies * backward[machine.start]


@subkernel
def _set_run_reduced_costs(net: Network, machine: MachineGraph, smoothing: Smoothing) -> None:
    """Goes forwards, and compares the paths through each run with all paths."""
    states, nodes = machine.states, machine.high - machine.low
    forward, backward = net.forward[: (nodes + 1) * states], net.backward
    for cell in range(len(forward)):
        forward[cell] = BARRED
    forward[machine.start] = 0.0
    # Twins make a run so many times as often as one machine does.
    best = backward[machine.start] + smoothing.temperature * math.log(machine.copies)
    for node in range(nodes):
        for at in range(machine.first_arc, machine.last_arc):
            arc = net.arcs[at]
            if arc.low <= node < arc.high:
                run = arc.runs + node - arc.low
                cost = forward[node * states + arc.source]
                cost += arc.cost if arc.runs == NO_RUN else net.run_value[run]
                cell = min(node + arc.nodes, nodes) * states + arc.target
                forward[cell] = softmin(forward[cell], cost, smoothing)
                if arc.runs != NO_RUN:
                    net.run_reduced_cost[run] = cost + backward[cell] - best
