"""A convex quadratic relaxation of the assignment of jobs to batches: the bound `batching`.

The bound `by-family` lets the oven take the heaviest jobs first, and lets the machine have an even
mix of jobs in each batch. No assignment to batches gives both, so here one assignment decides both
costs. Number a family's jobs by Smith's ratio, and let x[j, b] be the fraction of job j in the
family's batch b. With weights w, machine times p and the family's batch time t, minimise

    t * sum(b * w[j] * x[j, b])                            the wait for the oven
    + sum(p[i] * w[j] * x[i, b] * x[j, b] for i < j)       the wait behind jobs of the same batch
    + sum(p[j] * w[j] * (x[j, b] ** 2 + x[j, b])) / 2      each job's own time

The first term counts only by its excess over putting the heaviest jobs first, since the oven's own
optimum is added separately. That is valid because a family's batches end at least t apart: on the
shared oven, another assignment loses at least what it would on an oven of the family's own.

The function is convex, so each of its tangent planes lies below it, and minimising a tangent plane
is a linear assignment problem. The method of Frank and Wolfe (1956) finds a good tangent.
"""

import numpy as np

from batchshop.bounds.families import grwc, ratio, wspt_completion
from batchshop.instances.families import Shop
from batchshop.instances.grid import Floats
from batchshop.solvers.search.threads import checkpoint

_MOST_WORK = 1e8  # a few seconds; an assignment takes the cube of a family's size
_STEPS = 40
_CLOSE_ENOUGH = 1e-4


def suits(shop: Shop) -> bool:
    """Returns whether some family has several batches, and the assignments are quick to solve."""
    sizes = np.bincount(shop.family)
    return bool(1 < shop.capacity < sizes.max() and (sizes**3.0).sum() <= _MOST_WORK)


def bound(shop: Shop, machine_weight: Floats) -> float:
    """Returns the bound, given the machine's part of each weight, as in `weight_splitting`."""
    weight = shop.weight - machine_weight
    total = weight @ grwc(shop, weight).release
    total += machine_weight @ (shop.batch_time.min() + wspt_completion(shop.time, machine_weight))
    smith = np.argsort(ratio(shop.time, weight), kind="stable")
    for family, batch_time in enumerate(shop.batch_time):
        own = smith[shop.family[smith] == family]
        total += _least_excess(shop.time[own], weight[own], batch_time, shop.capacity)
    return float(total) * (1 - 1e-9)


def _least_excess(time: Floats, weight: Floats, batch_time: float, capacity: int) -> float:
    """Bounds one family's cost above the oven's optimum. Its jobs come by Smith's ratio."""
    from scipy.optimize import linear_sum_assignment

    batch = np.arange(len(time)) // capacity  # by slot; only the last batch is short
    batch_of_slot = np.eye(batch[-1] + 1)[batch]
    assignment = batch_of_slot[np.argsort(np.argsort(-weight))]  # by job, then batch
    delay = batch_time * np.outer(weight, np.arange(batch[-1] + 1))
    best, constant = -np.inf, weight @ time / 2 - np.vdot(delay, assignment)
    for _ in range(_STEPS):
        checkpoint()
        wait_gradient = _wait_gradient(time, weight, assignment)
        gradient = delay + wait_gradient
        vertex = batch_of_slot[linear_sum_assignment(gradient[:, batch])[1]]
        best = max(best, np.vdot(gradient, vertex) - np.vdot(wait_gradient, assignment) / 2)
        direction = vertex - assignment
        descent = -np.vdot(gradient, direction)
        curvature = np.vdot(direction, _wait_gradient(time, weight, direction))
        if descent <= _CLOSE_ENOUGH * np.vdot(wait_gradient, assignment):
            break
        assignment = assignment + direction * descent / max(curvature, descent)
    return float(best + constant)


def _wait_gradient(time: Floats, weight: Floats, assignment: Floats) -> Floats:
    """Returns the quadratic terms' gradient: a job's weighted wait, and its delay to later ones."""
    before, so_far = (np.cumsum(own[:, None] * assignment, axis=0) for own in (time, weight))
    return weight[:, None] * before + time[:, None] * (so_far[-1] - so_far)
