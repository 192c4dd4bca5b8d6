"""A route's subproblem: a shortest path through its tasks' starts, that keeps its waits."""

from batchshop.proofs.general.decomposition.network import Network, Seat, Visit
from batchshop.proofs.general.decomposition.softmin import (
    BARRED,
    Heat,
    lower,
    softmin,
    softmin_of,
    window_minima,
)
from batchshop.solvers.kernels.compiled import subkernel

_LOWEST = 8.0  # temperatures below 0, for a price; no machine would take that seat
_INERTIA, _BRAKING = 0.99, 0.7  # of the last move, where the next goes its way or the other
_SPARE, _REACHED, _ENDED = 0, 3, 4  # of the lines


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
        for node in range(len(at_start)):
            at_start[node] = BARRED
        for place in range(visit.first_seat, visit.last_seat):
            seat = net.seats[place]
            price, is_open = net.price[seat.prices :], net.is_open[seat.runs :]
            at_end, is_priced = net.at_end[visit.ends + seat.nodes :], min(seat.nodes, 1)
            for node in range(len(at_start)):
                cost = at_end[node] - lower(-price[node], -floor) * is_priced
                at_start[node] = softmin(at_start[node], cost if is_open[node] else BARRED, heat)
    visit = net.visits[first]
    costs, at_start = net.lines[_SPARE][: visit.width + 1], net.at_start[visit.starts :]
    for node in range(len(costs)):
        costs[node] = at_start[node]
    value = net.route_value[route] = softmin_of(costs, heat)
    return value


@subkernel
def _wait_for(net: Network, visit: Visit, after: Visit, heat: Heat) -> None:
    at_end = net.at_end[visit.ends : visit.ends + visit.reach]
    starts = net.at_start[after.starts : after.starts + after.width + 1]
    first, span = visit.low - after.low + after.least_lag, after.most_lag - after.least_lag + 1
    window_minima(starts[::1], first, span, at_end[::1], net.lines, heat)
    for node in range(max(after.width - first, 0), visit.reach):
        at_end[node] = starts[after.width]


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
            if seat.nodes:
                _reprice_seat(net, visit, seat, value, heat, stride)
            price, is_open = net.price[seat.prices :], net.is_open[seat.runs :]
            own_end = ended[seat.nodes :]
            for node in range(visit.width):
                cost = reached[node] + price[node]
                own_end[node] = softmin(own_end[node], cost if is_open[node] else BARRED, heat)
        if at < last:
            later = reached[visit.width] + net.at_start[visit.starts + visit.width]
            unpriced = softmin(unpriced, later, heat)
            costs, at_end = net.lines[_SPARE][: visit.reach], net.at_end[visit.ends :]
            for node in range(len(costs)):
                costs[node] = ended[node] + at_end[node]
            value = softmin(unpriced, softmin_of(costs, heat), heat)
            _arrive_at(net, visit, net.visits[at + 1], heat)


@subkernel
def _reprice_seat(
    net: Network, visit: Visit, seat: Seat, value: float, heat: Heat, stride: float
) -> None:
    price, momentum = net.price[seat.prices :], net.momentum[seat.prices :]
    seat_regret, run_regret = net.seat_regret[seat.prices :], net.run_regret[seat.runs :]
    is_open, at_end = net.is_open[seat.runs :], net.at_end[visit.ends + seat.nodes :]
    reached, pushes = net.lines[_REACHED], net.lines[_SPARE][: visit.width]
    most, pace = heat.temperature, stride * seat.damping
    for node in range(len(pushes)):
        regret = reached[node] + price[node] + at_end[node] - value
        excess = lower(-lower(regret - seat_regret[node] - run_regret[node], most), most)
        pushes[node] = pace * excess * is_open[node]
    for node in range(len(pushes)):
        kept = _INERTIA if pushes[node] * momentum[node] > 0 else _BRAKING
        move = -lower(-kept * momentum[node] - pushes[node], price[node] + _LOWEST * most)
        momentum[node], price[node] = move, price[node] + move


@subkernel
def _arrive_at(net: Network, visit: Visit, after: Visit, heat: Heat) -> None:
    """Its windows open to the left, so both lines are taken in reverse."""
    reached, ended = net.lines[_REACHED][: after.width], net.lines[_ENDED][: visit.reach]
    past = after.low + after.width - visit.low
    first, span = visit.reach - past + after.least_lag, after.most_lag - after.least_lag + 1
    window_minima(ended[::-1], first, span, reached[::-1], net.lines, heat)
    net.lines[_REACHED, after.width] = softmin_of(ended[max(past - after.most_lag, 0) :], heat)
