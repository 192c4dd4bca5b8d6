"""What a type of run can earn at each start, and what it loses if it has to take a given task.

The knapsacks of all its starts are solved side by side. Their *items* are its assignments.
"""

from batchshop.instances.grid import Floats
from batchshop.proofs.general.decomposition.network import Network, RunType
from batchshop.proofs.general.decomposition.softmin import (
    BARRED,
    Smoothing,
    logistic,
    softmin,
    softmin_into,
)
from batchshop.solvers.kernels.compiled import inlined, subkernel

_NEWTON_STEPS = 8
_LOAD_TOLERANCE = 0.02  # of the capacity
_SAFE_STEP = 3.0  # temperatures, within which one step of Newton's method is trusted
_FIRST_LEAP, _LEAP_GROWTH = 4, 3  # the limit on longer steps, in temperatures, and its factor
_LEAST_SLOPE = 1e-9  # so that it can be divided by


@subkernel
def value_runs(net: Network, run_type: RunType, smoothing: Smoothing) -> None:
    """Sets the type's `run_value` and, above a temperature of 0, its items' `reduced_cost`."""
    values = net.run_value[run_type.runs : run_type.runs + run_type.width]
    if run_type.room:
        _fill_exactly(net, run_type, values, smoothing)
        if smoothing.temperature:
            _set_exact_reduced_costs(net, run_type, values, smoothing)
    elif run_type.is_batch:
        _fill_fractionally(net, run_type, values, smoothing)
    else:
        _fill_singly(net, run_type, values, smoothing)
    for node in range(run_type.width):
        values[node] = values[node] + run_type.cost if net.is_open[run_type.runs + node] else BARRED


@subkernel
def _fill_singly(net: Network, run_type: RunType, values: Floats, smoothing: Smoothing) -> None:
    """Gives each run the one item with the highest price."""
    for node in range(run_type.width):
        values[node] = BARRED
    for member in range(run_type.first_member, run_type.last_member):
        item = net.assignments[net.members[member]]
        price, value = net.price[item.prices :], values[item.low - run_type.low :]
        for node in range(item.width):
            value[node] = softmin(value[node], -price[node], smoothing)
    for member in range(run_type.first_member, run_type.last_member):
        item = net.assignments[net.members[member]]
        price, value = net.price[item.prices :], values[item.low - run_type.low :]
        reduced_cost = net.reduced_cost[item.prices :]
        for node in range(item.width):
            reduced_cost[node] = -price[node] - value[node]


@subkernel
def _fill_exactly(net: Network, run_type: RunType, values: Floats, smoothing: Smoothing) -> None:
    """Solves Bellman's recursion over the load, and keeps each item's step of it in `taken`."""
    by_load, width, kept = net.by_load, run_type.width, 0
    for cell in range((run_type.room + 1) * width):
        by_load[cell] = 0.0 if cell < width else BARRED
    for member in range(run_type.first_member, run_type.last_member):
        item = net.assignments[net.members[member]]
        price, at = net.price[item.prices :], item.low - run_type.low
        for load in range(run_type.room - item.units, -1, -1):
            without, taken = by_load[load * width + at :], net.taken[kept : kept + item.width]
            for node in range(len(taken)):
                taken[node] = without[node] - price[node]
            softmin_into(by_load[(load + item.units) * width + at :], taken, smoothing)
            kept += item.width
    for node in range(width):
        values[node] = by_load[node]
    for load in range(1, run_type.room + 1):
        softmin_into(values, by_load[load * width : (load + 1) * width], smoothing)


@subkernel
def _set_exact_reduced_costs(
    net: Network, run_type: RunType, values: Floats, smoothing: Smoothing
) -> None:
    """Runs `_fill_exactly` backwards, where a load's value is what later items can add to it."""
    by_load, width, kept = net.by_load, run_type.width, 0
    for member in range(run_type.first_member, run_type.last_member):
        item = net.assignments[net.members[member]]
        kept += (run_type.room - item.units + 1) * item.width
    for cell in range((run_type.room + 1) * width):
        by_load[cell] = 0.0
    for member in range(run_type.last_member - 1, run_type.first_member - 1, -1):
        item = net.assignments[net.members[member]]
        price, at = net.price[item.prices :], item.low - run_type.low
        with_item, from_item = net.scratch[0][: item.width], net.scratch[1][: item.width]
        for node in range(len(with_item)):
            with_item[node] = BARRED
        for load in range(run_type.room - item.units + 1):
            kept -= item.width
            taken, rest = net.taken[kept:], by_load[(load + item.units) * width + at :]
            for node in range(len(with_item)):
                with_item[node] = softmin(with_item[node], taken[node] + rest[node], smoothing)
                from_item[node] = rest[node] - price[node]
            softmin_into(by_load[load * width + at :], from_item, smoothing)
        reduced_cost, value = net.reduced_cost[item.prices :], values[at:]
        for node in range(len(with_item)):
            reduced_cost[node] = with_item[node] - value[node]


@subkernel
def _fill_fractionally(
    net: Network, run_type: RunType, values: Floats, smoothing: Smoothing
) -> None:
    """Dualises the capacity. Any multiplier of 0 or more bounds what a run can earn."""
    duals = net.capacity_dual[run_type.runs : run_type.runs + run_type.width]
    if smoothing.temperature:
        _adjust_duals(net, run_type, duals, smoothing)
    for node in range(run_type.width):
        values[node] = -duals[node]
    for member in range(run_type.first_member, run_type.last_member):
        item = net.assignments[net.members[member]]
        price, reduced_cost = net.price[item.prices :], net.reduced_cost[item.prices :]
        share, at = item.share, item.low - run_type.low
        value, dual = values[at:], duals[at:]
        for node in range(item.width):
            if_taken = dual[node] * share - price[node]
            at_best = softmin(0.0, if_taken, smoothing)
            reduced_cost[node], value[node] = if_taken - at_best, value[node] + at_best


@subkernel
def _adjust_duals(net: Network, run_type: RunType, duals: Floats, smoothing: Smoothing) -> None:
    """Moves each capacity's multiplier to where the expected load just fits.

    Most need one small step of Newton's method, which is found for all starts at once.
    """
    loads, slopes = net.scratch[0], net.scratch[1]
    for node in range(run_type.width):
        loads[node], slopes[node] = 0.0, _LEAST_SLOPE
    for member in range(run_type.first_member, run_type.last_member):
        item = net.assignments[net.members[member]]
        price, share, at = net.price[item.prices :], item.share, item.low - run_type.low
        load, slope, dual = loads[at:], slopes[at:], duals[at:]
        for node in range(item.width):
            taken = share * logistic(price[node] - dual[node] * share, smoothing)
            load[node] += taken
            slope[node] += taken * (share - taken)
    for node in range(run_type.width):
        if not net.is_open[run_type.runs + node] or _is_optimal(loads[node], duals[node]):
            continue
        step = max((loads[node] - 1) / slopes[node] * smoothing.temperature, -duals[node])
        if abs(step) < _SAFE_STEP * smoothing.temperature:
            duals[node] += step
        else:
            duals[node] = _dual_at(net, run_type, run_type.low + node, duals[node], smoothing)


@inlined
def _is_optimal(load: float, dual: float) -> bool:
    """Tests complementary slackness: the load fits, and fills the run unless room is free."""
    return load <= 1 + _LOAD_TOLERANCE and (dual == 0 or load >= 1 - _LOAD_TOLERANCE)


@subkernel
def _dual_at(
    net: Network, run_type: RunType, node: int, guess: float, smoothing: Smoothing
) -> float:
    """Returns the best multiplier for the capacity of the run that starts at one node."""
    prices, shares, count = net.scratch[2], net.scratch[3], 0
    for member in range(run_type.first_member, run_type.last_member):
        item = net.assignments[net.members[member]]
        if item.low <= node < item.low + item.width:
            prices[count], shares[count] = net.price[item.prices + node - item.low], item.share
            count += 1
    return _best_dual(prices[:count], shares, guess, smoothing)


@subkernel
def _best_dual(prices: Floats, shares: Floats, dual: float, smoothing: Smoothing) -> float:
    """Returns the multiplier at which these items just fit, by Newton's method in a bracket."""
    low, high, leap = -1.0, BARRED, _FIRST_LEAP * smoothing.temperature
    for _ in range(_NEWTON_STEPS):
        load, slope = 0.0, _LEAST_SLOPE
        for item in range(len(prices)):
            taken = logistic(prices[item] - dual * shares[item], smoothing)
            load += taken * shares[item]
            slope += taken * (1 - taken) * shares[item] ** 2
        if _is_optimal(load, dual):
            break
        if load > 1:
            low = dual
        else:
            high = dual
        leap *= _LEAP_GROWTH
        step = (load - 1) / slope * smoothing.temperature
        dual = max(dual + min(max(step, -leap), leap), 0.0)
        if not low < dual < high:
            dual = (low + high) / 2
    return dual
