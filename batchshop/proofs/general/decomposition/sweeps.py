"""A sweep over all subproblems, which either moves the prices or gives their bound."""

from batchshop.proofs.general.decomposition.machines import solve_machine
from batchshop.proofs.general.decomposition.network import Network
from batchshop.proofs.general.decomposition.routes import reprice_route, solve_route
from batchshop.proofs.general.decomposition.softmin import Smoothing
from batchshop.solvers.kernels.compiled import kernel
from batchshop.solvers.kernels.references import by_reference


@kernel
def sweep(net: Network, smoothing: Smoothing, stride: float) -> tuple[float, float]:
    """Solves the machines and then the routes, and returns the routes' value and the machines'.

    Above a temperature of 0 it moves the prices by the stride, and the values mean nothing.
    """
    reference = by_reference(net)
    routes = machines = 0.0
    for machine in range(len(net.machines)):
        machines += solve_machine(reference, net.machines[machine], smoothing)
    for route in range(len(net.route_value)):
        if smoothing.temperature:
            reprice_route(reference, route, smoothing, stride)
        else:
            routes += solve_route(reference, route, smoothing)
    return routes, machines
