"""A machine's subproblem: a shortest path over time and last family, whose runs are knapsacks."""

import math

from batchshop.instances.grid import Floats
from batchshop.proofs.general.decomposition.network import MachineGraph, Network, RunType
from batchshop.proofs.general.decomposition.routes import LOWEST
from batchshop.proofs.general.decomposition.softmin import BARRED, Heat, logistic, softmin
from batchshop.solvers.compiled import subkernel

_NEWTON_STEPS, _OVERLOAD = 8, 0.02


@subkernel
def solve_machine(net: Network, machine: MachineGraph, heat: Heat) -> float:
    """Its value with its twins'. With heat, it also leaves the regret of each run and seat."""
    for at in range(machine.first_type, machine.last_type):
        _value_runs(net, net.types[at], heat)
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


@subkernel
def _value_runs(net: Network, kind: RunType, heat: Heat) -> None:
    values = net.run_value[kind.runs : kind.runs + kind.width]
    if kind.shared:
        _fill_ovens(net, kind, values, heat)
    else:
        _fill_singly(net, kind, values, heat)
    for node in range(kind.width):
        values[node] = values[node] + kind.cost if net.is_open[kind.runs + node] else BARRED


@subkernel
def _fill_singly(net: Network, kind: RunType, values: Floats, heat: Heat) -> None:
    for node in range(kind.width):
        values[node] = BARRED
    for member in range(kind.first_member, kind.last_member):
        seat = net.seats[net.members[member]]
        price, own = net.price[seat.prices :], values[seat.low - kind.low :]
        for node in range(seat.width):
            own[node] = softmin(own[node], -price[node], heat)
    for member in range(kind.first_member, kind.last_member):
        seat = net.seats[net.members[member]]
        price, own = net.price[seat.prices :], values[seat.low - kind.low :]
        regret = net.seat_regret[seat.prices :]
        for node in range(seat.width):
            regret[node] = -price[node] - own[node]


@subkernel
def _fill_ovens(net: Network, kind: RunType, values: Floats, heat: Heat) -> None:
    """The knapsack's dual: any toll on the capacity bounds what a run can earn."""
    prices, sizes, first, last = net.lines[0], net.lines[1], kind.first_member, kind.first_member
    for node in range(kind.width):
        if not net.is_open[kind.runs + node]:
            continue
        while last < kind.last_member and net.seats[net.members[last]].low <= kind.low + node:
            last += 1
        count, toll = 0, net.toll[kind.runs + node]
        for member in range(first, last):
            seat = net.seats[net.members[member]]
            offset = kind.low + node - seat.low
            if offset >= seat.width:
                first += member == first
                continue
            place = seat.prices + offset
            if net.price[place] > (1 - LOWEST) * heat.temperature:
                net.held[count], prices[count], sizes[count] = place, net.price[place], seat.share
                count += 1
            else:
                net.seat_regret[place] = toll * seat.share - net.price[place]
        if heat.temperature:
            toll = net.toll[kind.runs + node] = _clearing_toll(prices[:count], sizes, toll, heat)
        value = -toll
        for item in range(count):
            loss = toll * sizes[item] - prices[item]
            part = softmin(0.0, loss, heat)
            net.seat_regret[net.held[item]] = loss - part
            value += part
        values[node] = value


@subkernel
def _clearing_toll(prices: Floats, sizes: Floats, toll: float, heat: Heat) -> float:
    """At which the load is the capacity, by Newton's method inside a bracket."""
    low, high, leap = -1.0, BARRED, 4 * heat.temperature
    for _ in range(_NEWTON_STEPS):
        load, slope = 0.0, 1e-9
        for item in range(len(prices)):
            taken = logistic(prices[item] - toll * sizes[item], heat)
            load += taken * sizes[item]
            slope += taken * (1 - taken) * sizes[item] ** 2
        if load <= 1 + _OVERLOAD and (toll == 0 or load >= 1 - _OVERLOAD):
            break
        low, high, leap = (toll, high, 3 * leap) if load > 1 else (low, toll, 3 * leap)
        toll = max(toll + min(max((load - 1) / slope * heat.temperature, -leap), leap), 0.0)
        if not low < toll < high:
            toll = (low + high) / 2
    return toll
