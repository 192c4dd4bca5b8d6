"""Random general shops whose features and objective are drawn too."""

import random

from batchshop.instances.base import Instance
from batchshop.instances.generating import draw
from batchshop.pipeline.instances import generate

# Stored runs are of these very draws, so neither the chances nor their order may change.
_CHANCES = {
    "ovens": 0.9,
    "sizes": 0.7,
    **dict.fromkeys(("releases", "counts", "setups", "waits", "unequal"), 0.4),
    **dict.fromkeys(("windows", "eligibility", "max_times"), 0.3),
    **dict.fromkeys(("lots", "routes", "deadlines", "min_loads"), 0.2),
}
_OF_JOBS = ("makespan", "weighted_completion", "weighted_tardiness", "tardy_jobs", "max_tardiness")
_OF_MACHINES = {"oven_time": "ovens", "setup_time": "setups", "setup_cost": "setups"}
_PIECES_A_JOB = 1.5  # on average, with counts


def mixed_shop(problem: str, seed: int, *, pieces: int, stages: int) -> Instance:
    """Returns a shop with random rules and so many pieces. It may be hard, or infeasible."""
    rng = random.Random(seed)
    switches = {name: rng.random() < chance for name, chance in _CHANCES.items()}
    params = {
        "jobs": round(pieces / _PIECES_A_JOB) if switches["counts"] else pieces,
        "stages": stages,
        "machines": _whole(rng, 2, 3),
        "families": _whole(rng, 1, 4),
        "capacity": _whole(rng, 3, 8),
        "objective": _objective(rng, switches),
    }
    while True:
        instance = generate(problem, _whole(rng, 0, 2**31 - 1), **params, **switches)
        if instance.job_count == pieces:
            return instance


def _objective(rng: random.Random, switches: dict[str, bool]) -> dict[str, int]:
    """A term of the jobs, and in one shop of three also a cost that its machines have."""
    objective = {_OF_JOBS[_whole(rng, 0, len(_OF_JOBS) - 1)]: 1}
    costs = [term for term, feature in _OF_MACHINES.items() if switches[feature]]
    if costs and rng.random() < 1 / 3:
        objective[costs[_whole(rng, 0, len(costs) - 1)]] = _whole(rng, 1, 3)
    return objective


def _whole(rng: random.Random, low: int, high: int) -> int:
    return int(draw(rng, low, high))
