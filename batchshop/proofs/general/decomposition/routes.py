"""A route's subproblem: a shortest path through its tasks' starts, that keeps its waits."""

from batchshop.proofs.general.decomposition.network import Network, Visit
from batchshop.proofs.general.decomposition.softmin import (
    BARRED,
    Heat,
    scan_blocks,
    softmin,
    window_min,
)
from batchshop.solvers.compiled import subkernel

LOWEST = 8.0  # temperatures below 0, for a price; no machine would take that seat
_INERTIA, _BRAKING = 0.99, 0.7  # of the last move, where the next goes its way or the other
_RISING, _FALLING, _REACHED, _ENDED = range(4)


@subkernel
def solve_route(net: Network, route: int, heat: Heat) -> float:
    """Backwards. Without heat, a price below 0 counts as 0, as it does for the machines."""
    first, last = net.first_visit[route], net.first_visit[route + 1] - 1
    floor = -BARRED if heat.temperature else 0.0
    for at in range(last, first - 1, -1):
        visit = net.visits[at]
        if at < last:
            _wait_for(net, visit, net.visits[at + 1], heat)
        at_start = net.at_start[visit.starts : visit.starts + visit.width]
        for node in range(visit.width):
            at_start[node] = BARRED
        for place in range(visit.first_seat, visit.last_seat):
            seat = net.seats[place]
            price, is_open = net.price[seat.prices :], net.is_open[seat.runs :]
            at_end = net.at_end[visit.ends + seat.nodes :]
            for node in range(visit.width):
                if is_open[node]:
                    cost = max(price[node], floor) * (seat.nodes > 0) + at_end[node]
                    at_start[node] = softmin(at_start[node], cost, heat)
    visit, value = net.visits[first], BARRED
    for node in range(visit.width + 1):
        value = softmin(value, net.at_start[visit.starts + node], heat)
    net.route_value[route] = value
    return value


@subkernel
def _wait_for(net: Network, visit: Visit, after: Visit, heat: Heat) -> None:
    rising, falling, at_end = net.lines[_RISING], net.lines[_FALLING], net.at_end[visit.ends :]
    span, shift = after.most_lag - after.least_lag + 1, visit.low - after.low
    starts = net.at_start[after.starts : after.starts + after.width + 1]
    scan_blocks(starts, span, rising, falling, heat)
    for node in range(visit.reach):
        low = min(max(node + shift + after.least_lag, 0), after.width)
        high = min(node + shift + after.most_lag, after.width)
        at_end[node] = window_min(rising, falling, span, low, high, heat)


@subkernel
def reprice_route(net: Network, route: int, heat: Heat, stride: float) -> None:
    """Forwards. A price rises where the route wants a seat more than its machine does."""
    first, last = net.first_visit[route], net.first_visit[route + 1] - 1
    value, unpriced = solve_route(net, route, heat), BARRED
    reached, ended = net.lines[_REACHED], net.lines[_ENDED]
    for node in range(net.visits[first].width + 1):
        reached[node] = 0.0
    for at in range(first, last + 1):
        visit = net.visits[at]
        for node in range(visit.reach):
            ended[node] = BARRED
        for place in range(visit.first_seat, visit.last_seat):
            seat = net.seats[place]
            price, momentum = net.price[seat.prices :], net.momentum[seat.prices :]
            seat_regret, run_regret = net.seat_regret[seat.prices :], net.run_regret[seat.runs :]
            is_open, at_end = net.is_open[seat.runs :], net.at_end[visit.ends + seat.nodes :]
            own_end, pace, lowest = (
                ended[seat.nodes :],
                stride * seat.damping,
                -LOWEST * heat.temperature,
            )
            for node in range(visit.width):
                if not is_open[node]:
                    continue
                if seat.nodes:
                    regret = reached[node] + price[node] + at_end[node] - value
                    excess = min(
                        max(seat_regret[node] + run_regret[node] - regret, -heat.temperature),
                        heat.temperature,
                    )
                    kept = _INERTIA if excess * momentum[node] > 0 else _BRAKING
                    move = max(kept * momentum[node] + pace * excess, lowest - price[node])
                    momentum[node] = move
                    price[node] += move
                own_end[node] = softmin(own_end[node], reached[node] + price[node], heat)
        if at < last:
            later = reached[visit.width] + net.at_start[visit.starts + visit.width]
            value = unpriced = softmin(unpriced, later, heat)
            for node in range(visit.reach):
                value = softmin(value, ended[node] + net.at_end[visit.ends + node], heat)
            _arrive_at(net, visit, net.visits[at + 1], heat)


@subkernel
def _arrive_at(net: Network, visit: Visit, after: Visit, heat: Heat) -> None:
    rising, falling = net.lines[_RISING], net.lines[_FALLING]
    reached, ended = net.lines[_REACHED], net.lines[_ENDED, : visit.reach]
    span, shift = after.most_lag - after.least_lag + 1, after.low - visit.low
    scan_blocks(ended, span, rising, falling, heat)
    for node in range(after.width):
        low = max(node + shift - after.most_lag, 0)
        high = min(node + shift - after.least_lag, visit.reach - 1)
        reached[node] = window_min(rising, falling, span, low, high, heat)
    later = BARRED
    for node in range(max(after.width + shift - after.most_lag, 0), visit.reach):
        later = softmin(later, ended[node], heat)
    reached[after.width] = later
