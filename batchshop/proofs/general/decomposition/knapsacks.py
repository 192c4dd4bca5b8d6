"""What a type of run can earn at each start, and what it loses by taking each seat."""

from batchshop.instances.grid import Floats
from batchshop.proofs.general.decomposition.network import Network, RunType
from batchshop.proofs.general.decomposition.softmin import BARRED, Heat, absorb, logistic, softmin
from batchshop.solvers.kernels.compiled import inlined, subkernel

_NEWTON_STEPS, _OVERLOAD = 8, 0.02
_SAFE_STEP = 3.0  # temperatures, within which one step of Newton's method is trusted


@subkernel
def value_runs(net: Network, kind: RunType, heat: Heat) -> None:
    values = net.run_value[kind.runs : kind.runs + kind.width]
    if kind.room:
        _fill_exactly(net, kind, values, heat)
        if heat.temperature:
            _regret_seats(net, kind, values, heat)
    elif kind.shared:
        _fill_fractionally(net, kind, values, heat)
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
def _fill_exactly(net: Network, kind: RunType, values: Floats, heat: Heat) -> None:
    """Bellman's recursion over the load. It keeps the values that each seat has found before it."""
    by_load, width, kept = net.by_load, kind.width, 0
    for cell in range((kind.room + 1) * width):
        by_load[cell] = 0.0 if cell < width else BARRED
    for member in range(kind.first_member, kind.last_member):
        seat = net.seats[net.members[member]]
        price, at = net.price[seat.prices :], seat.low - kind.low
        for load in range(kind.room - seat.units, -1, -1):
            without, taken = by_load[load * width + at :], net.taken[kept : kept + seat.width]
            for node in range(len(taken)):
                taken[node] = without[node] - price[node]
            absorb(by_load[(load + seat.units) * width + at :], taken, heat)
            kept += seat.width
    for node in range(width):
        values[node] = by_load[node]
    for load in range(1, kind.room + 1):
        absorb(values, by_load[load * width : (load + 1) * width], heat)


@subkernel
def _regret_seats(net: Network, kind: RunType, values: Floats, heat: Heat) -> None:
    """The same recursion backwards, in which a load's value is what later seats can add to it."""
    by_load, width, kept = net.by_load, kind.width, 0
    for member in range(kind.first_member, kind.last_member):
        seat = net.seats[net.members[member]]
        kept += (kind.room - seat.units + 1) * seat.width
    for cell in range((kind.room + 1) * width):
        by_load[cell] = 0.0
    for member in range(kind.last_member - 1, kind.first_member - 1, -1):
        seat = net.seats[net.members[member]]
        price, at = net.price[seat.prices :], seat.low - kind.low
        best, line = net.lines[0][: seat.width], net.lines[1][: seat.width]
        for node in range(len(best)):
            best[node] = BARRED
        for load in range(kind.room - seat.units + 1):
            kept -= seat.width
            taken, rest = net.taken[kept:], by_load[(load + seat.units) * width + at :]
            for node in range(len(best)):
                best[node] = softmin(best[node], taken[node] + rest[node], heat)
                line[node] = rest[node] - price[node]
            absorb(by_load[load * width + at :], line, heat)
        regret, own = net.seat_regret[seat.prices :], values[at:]
        for node in range(len(best)):
            regret[node] = best[node] - own[node]


@subkernel
def _fill_fractionally(net: Network, kind: RunType, values: Floats, heat: Heat) -> None:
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
