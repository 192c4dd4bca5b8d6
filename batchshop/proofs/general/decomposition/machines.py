"""A machine's subproblem: a shortest path over time and last family, whose runs are knapsacks."""

import math

from batchshop.instances.grid import Floats
from batchshop.proofs.general.decomposition.network import MachineGraph, Network, RunType
from batchshop.proofs.general.decomposition.softmin import BARRED, Heat, logistic, softmin
from batchshop.solvers.compiled import inlined, subkernel

_NEWTON_STEPS, _OVERLOAD = 8, 0.02
_SAFE_STEP = 3.0  # temperatures, within which one step of Newton's method is trusted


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
    tolls = net.toll[kind.runs : kind.runs + kind.width]
    if heat.temperature:
        _adjust_tolls(net, kind, tolls, heat)
    for node in range(kind.width):
        values[node] = -tolls[node]
    for member in range(kind.first_member, kind.last_member):
        seat = net.seats[net.members[member]]
        price, regret, share = net.price[seat.prices :], net.seat_regret[seat.prices :], seat.share
        own, toll = values[seat.low - kind.low :], tolls[seat.low - kind.low :]
        for node in range(seat.width):
            loss = toll[node] * share - price[node]
            part = softmin(0.0, loss, heat)
            regret[node], own[node] = loss - part, own[node] + part


@subkernel
def _adjust_tolls(net: Network, kind: RunType, tolls: Floats, heat: Heat) -> None:
    """Most need one small step, which is found for all starts at once."""
    loads, slopes = net.lines[0], net.lines[1]
    for node in range(kind.width):
        loads[node], slopes[node] = 0.0, 1e-9
    for member in range(kind.first_member, kind.last_member):
        seat = net.seats[net.members[member]]
        price, share, at = net.price[seat.prices :], seat.share, seat.low - kind.low
        load, slope, toll = loads[at:], slopes[at:], tolls[at:]
        for node in range(seat.width):
            taken = share * logistic(price[node] - toll[node] * share, heat)
            load[node] += taken
            slope[node] += taken * (share - taken)
    for node in range(kind.width):
        if not net.is_open[kind.runs + node] or _clears(loads[node], tolls[node]):
            continue
        step = max((loads[node] - 1) / slopes[node] * heat.temperature, -tolls[node])
        if abs(step) < _SAFE_STEP * heat.temperature:
            tolls[node] += step
        else:
            tolls[node] = _toll_at(net, kind, kind.low + node, tolls[node], heat)


@inlined
def _clears(load: float, toll: float) -> bool:
    return load <= 1 + _OVERLOAD and (toll == 0 or load >= 1 - _OVERLOAD)


@subkernel
def _toll_at(net: Network, kind: RunType, node: int, toll: float, heat: Heat) -> float:
    prices, sizes, count = net.lines[2], net.lines[3], 0
    for member in range(kind.first_member, kind.last_member):
        seat = net.seats[net.members[member]]
        if seat.low <= node < seat.low + seat.width:
            prices[count], sizes[count] = net.price[seat.prices + node - seat.low], seat.share
            count += 1
    return _clearing_toll(prices[:count], sizes, toll, heat)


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
        if _clears(load, toll):
            break
        low, high, leap = (toll, high, 3 * leap) if load > 1 else (low, toll, 3 * leap)
        toll = max(toll + min(max((load - 1) / slope * heat.temperature, -leap), leap), 0.0)
        if not low < toll < high:
            toll = (low + high) / 2
    return toll
