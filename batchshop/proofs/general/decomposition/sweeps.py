"""Sweeps over the subproblems: one that moves the prices, and one that gives their bound."""

from batchshop.proofs.general.decomposition.machines import solve_machine
from batchshop.proofs.general.decomposition.network import Network
from batchshop.proofs.general.decomposition.routes import reprice_route, solve_route
from batchshop.proofs.general.decomposition.softmin import Heat
from batchshop.solvers.kernels.compiled import kernel
from batchshop.solvers.kernels.references import by_reference


@kernel
def sweep(net: Network, heat: Heat, stride: float) -> tuple[float, float]:
    """The values of the routes and of the machines. With heat, it then moves the prices."""
    state = by_reference(net)
    routes = machines = 0.0
    for machine in range(len(net.machines)):
        machines += solve_machine(state, net.machines[machine], heat)
    for route in range(len(net.route_value)):
        if heat.temperature:
            reprice_route(state, route, heat, stride)
        else:
            routes += solve_route(state, route, heat)
    return routes, machines
