"""A machine's subproblem: a shortest path over time and last family, whose runs are knapsacks."""

import math

from batchshop.proofs.general.decomposition.knapsacks import value_runs
from batchshop.proofs.general.decomposition.network import MachineGraph, Network
from batchshop.proofs.general.decomposition.softmin import BARRED, Heat, softmin
from batchshop.solvers.kernels.compiled import subkernel


@subkernel
def solve_machine(net: Network, machine: MachineGraph, heat: Heat) -> float:
    """Its value with its twins'. With heat, it also leaves the regret of each run and seat."""
    for at in range(machine.first_type, machine.last_type):
        value_runs(net, net.types[at], heat)
    states, nodes = machine.states, machine.high - machine.low
    backward = net.backward[: (nodes + 1) * states]
    for cell in range(len(backward)):
        backward[cell] = BARRED if cell < nodes * states else 0.0
    for node in range(nodes - 1, -1, -1):
        for at in range(machine.last_arc - 1, machine.first_arc - 1, -1):
            arc = net.arcs[at]
            if arc.low <= node < arc.high:
                cost = arc.cost if arc.runs < 0 else net.run_value[arc.runs + node - arc.low]
                cost += backward[min(node + arc.nodes, nodes) * states + arc.target]
                cell = node * states + arc.source
                backward[cell] = softmin(backward[cell], cost, heat)
    if heat.temperature:
        _regret_runs(net, machine, heat)
    return machine.copies * backward[machine.start]


@subkernel
def _regret_runs(net: Network, machine: MachineGraph, heat: Heat) -> None:
    states, nodes = machine.states, machine.high - machine.low
    forward, backward = net.forward[: (nodes + 1) * states], net.backward
    for cell in range(len(forward)):
        forward[cell] = BARRED
    forward[machine.start] = 0.0
    best = backward[machine.start] + heat.temperature * math.log(machine.copies)
    for node in range(nodes):
        for at in range(machine.first_arc, machine.last_arc):
            arc = net.arcs[at]
            if arc.low <= node < arc.high:
                run = arc.runs + node - arc.low
                cost = forward[node * states + arc.source]
                cost += arc.cost if arc.runs < 0 else net.run_value[run]
                cell = min(node + arc.nodes, nodes) * states + arc.target
                forward[cell] = softmin(forward[cell], cost, heat)
                if arc.runs >= 0:
                    net.run_regret[run] = cost + backward[cell] - best
