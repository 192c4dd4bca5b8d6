"""A route's subproblem: a shortest path through its tasks' starts, that keeps its waits.

A route that starts a task after the priced starts pays no price from there on, and only its job's
least cost. One cell, past the visit's `width`, stands for all those starts. A route of a job that
may be declined can also pay its share of the penalty, and nothing else.
"""

from batchshop.proofs.general.decomposition.network import Assignment, Network, Visit
from batchshop.proofs.general.decomposition.softmin import (
    BARRED,
    Smoothing,
    higher,
    lower,
    softmin,
    softmin_of,
    window_minima,
)
from batchshop.solvers.kernels.compiled import subkernel

_LOWEST_PRICE = 8.0  # temperatures below 0, where no machine would take the task any more
_INERTIA, _BRAKING = 0.99, 0.7  # what is kept of the last move, if the next goes its way or not
# Rows of the scratch space. The last two hold the route's cost up to a visit's starts and ends, and
# lie past those that `window_minima` overwrites.
_SPARE, _TO_START, _TO_END = 0, 3, 4


@subkernel
def solve_route(net: Network, route: int, smoothing: Smoothing) -> float:
    """Returns the route's least cost, and sets its `at_start` and `at_end`, from the last visit on.

    At a temperature of 0 a price below 0 counts as 0, since a machine would not take that task.
    """
    first, last = net.first_visit[route], net.first_visit[route + 1] - 1
    least_price = -BARRED if smoothing.temperature else 0.0
    for at in range(last, first - 1, -1):
        visit = net.visits[at]
        if at < last:
            _wait_backwards(net, visit, net.visits[at + 1], smoothing)
        at_start = net.at_start[visit.starts : visit.starts + visit.width]
        for node in range(len(at_start)):
            at_start[node] = BARRED
        for place in range(visit.first_assignment, visit.last_assignment):
            assignment = net.assignments[place]
            price, is_open = net.price[assignment.prices :], net.is_open[assignment.runs :]
            at_end = net.at_end[visit.ends + assignment.nodes :]
            is_priced = min(assignment.nodes, 1)
            for node in range(len(at_start)):
                cost = at_end[node] + higher(price[node], least_price) * is_priced
                cost = cost if is_open[node] else BARRED
                at_start[node] = softmin(at_start[node], cost, smoothing)
    visit = net.visits[first]
    costs, at_start = net.scratch[_SPARE][: visit.width + 1], net.at_start[visit.starts :]
    for node in range(len(costs)):
        costs[node] = at_start[node]
    value = softmin(softmin_of(costs, smoothing), net.penalty[route], smoothing)
    net.route_value[route] = value
    return value


@subkernel
def _wait_backwards(net: Network, visit: Visit, after: Visit, smoothing: Smoothing) -> None:
    """Sets a visit's `at_end` from the starts of the next that its waits allow."""
    at_end = net.at_end[visit.ends : visit.ends + visit.end_width]
    starts = net.at_start[after.starts : after.starts + after.width + 1]
    first, span = visit.low - after.low + after.least_lag, after.most_lag - after.least_lag + 1
    # A step of 1 gives the slices the type of reversed ones, so that the callee compiles once.
    window_minima(starts[::1], first, span, at_end[::1], net.scratch, smoothing)
    for node in range(max(after.width - first, 0), visit.end_width):
        at_end[node] = starts[after.width]


@subkernel
def reprice_route(net: Network, route: int, smoothing: Smoothing, stride: float) -> None:
    """Moves the route's prices, from the first visit on. Each visit sees the moves before it."""
    first, last = net.first_visit[route], net.first_visit[route + 1] - 1
    value = solve_route(net, route, smoothing)
    unpriced = net.penalty[route]  # the cost of the ways that have left the priced starts
    to_start, to_end = net.scratch[_TO_START], net.scratch[_TO_END]
    for node in range(net.visits[first].width + 1):
        to_start[node] = 0.0
    for at in range(first, last + 1):
        visit = net.visits[at]
        for node in range(visit.end_width):
            to_end[node] = BARRED
        for place in range(visit.first_assignment, visit.last_assignment):
            assignment = net.assignments[place]
            if assignment.nodes:
                _move_prices(net, visit, assignment, value, smoothing, stride)
            price, is_open = net.price[assignment.prices :], net.is_open[assignment.runs :]
            own_end = to_end[assignment.nodes :]
            for node in range(visit.width):
                cost = to_start[node] + price[node]
                own_end[node] = softmin(own_end[node], cost if is_open[node] else BARRED, smoothing)
        if at < last:
            later = to_start[visit.width] + net.at_start[visit.starts + visit.width]
            unpriced = softmin(unpriced, later, smoothing)
            costs, at_end = net.scratch[_SPARE][: visit.end_width], net.at_end[visit.ends :]
            for node in range(len(costs)):
                costs[node] = to_end[node] + at_end[node]
            value = softmin(unpriced, softmin_of(costs, smoothing), smoothing)
            _wait_forwards(net, visit, net.visits[at + 1], smoothing)


@subkernel
def _move_prices(
    net: Network,
    visit: Visit,
    assignment: Assignment,
    route_value: float,
    smoothing: Smoothing,
    stride: float,
) -> None:
    """Pushes each price by the machine's reduced cost less the route's, within one temperature."""
    price, momentum = net.price[assignment.prices :], net.momentum[assignment.prices :]
    for_run = net.reduced_cost[assignment.prices :]
    for_machine, is_open = net.run_reduced_cost[assignment.runs :], net.is_open[assignment.runs :]
    to_start, at_end = net.scratch[_TO_START], net.at_end[visit.ends + assignment.nodes :]
    pushes = net.scratch[_SPARE][: visit.width]
    temperature, pace = smoothing.temperature, stride * assignment.damping
    for node in range(len(pushes)):
        for_route = to_start[node] + price[node] + at_end[node] - route_value
        excess = -(for_route - for_run[node] - for_machine[node])
        pushes[node] = pace * lower(higher(excess, -temperature), temperature) * is_open[node]
    for node in range(len(pushes)):
        kept = _INERTIA if pushes[node] * momentum[node] > 0 else _BRAKING
        deepest_fall = price[node] + _LOWEST_PRICE * temperature
        move = higher(kept * momentum[node] + pushes[node], -deepest_fall)
        momentum[node], price[node] = move, price[node] + move


@subkernel
def _wait_forwards(net: Network, visit: Visit, after: Visit, smoothing: Smoothing) -> None:
    """Sets the costs up to the next visit's starts, from the ends that its waits allow.

    These windows open to the left, so both rows are taken in reverse.
    """
    to_start, to_end = (
        net.scratch[_TO_START][: after.width],
        net.scratch[_TO_END][: visit.end_width],
    )
    first_unpriced = after.low + after.width - visit.low
    first = visit.end_width - first_unpriced + after.least_lag
    span = after.most_lag - after.least_lag + 1
    window_minima(to_end[::-1], first, span, to_start[::-1], net.scratch, smoothing)
    late_enough = to_end[max(first_unpriced - after.most_lag, 0) :]
    net.scratch[_TO_START, after.width] = softmin_of(late_enough, smoothing)
