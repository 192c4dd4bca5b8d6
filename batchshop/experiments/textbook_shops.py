"""The twelve shops of the suite `ladder`, each drawn at any number of jobs.

Releases and due dates spread in proportion to the work, so a shop is equally busy at every size.
Stored runs are of these very draws, so neither the ranges nor their order may change.
"""

import random
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import NamedTuple, TypeVar

from batchshop.instances.base import Instance
from batchshop.instances.fields import Document
from batchshop.instances.generating import draw
from batchshop.pipeline.instances import from_dict

LevelT = TypeVar("LevelT")

_SHORT_TIMES, _SIZES, _WEIGHTS = (1, 20), (1, 6), (1, 10)
_MAX_WAIT = 30
# On two stages, for each job and each machine of a stage: the span of the releases, and of the
# slack before a due date. They are about half and 0.7 of a short time's mean.
_RELEASE_SPAN, _SLACK_SPAN = 5.5, 7.7


class TextbookShop(NamedTuple):
    """A shop's three-field notation, its objective, and what draws its stages and jobs."""

    notation: str
    objective: str
    drawn: Callable[[random.Random, int], Document]


def textbook_shop(problem: str, seed: int, *, shop: str, jobs: int) -> Instance:
    """Returns the instance of that seed, of one of `SHOPS`."""
    _, objective, drawn = SHOPS[shop]
    parts = drawn(random.Random(seed), jobs)
    parts["jobs"] = [{"id": f"J{number}", **job} for number, job in enumerate(parts["jobs"], 1)]
    return from_dict({"problem": problem, "objective": objective, **parts})


def _oven_completion(rng: random.Random, count: int) -> Document:
    jobs = [_job(oven=_whole(rng, 1, 100)) for _ in range(count)]
    _draw_field(rng, jobs, "size", 1, 10)
    return {"stages": [_oven(capacity=10)], "jobs": jobs}


def _oven_tardiness(rng: random.Random, count: int) -> Document:
    capacity, times = 20, (1, 30)
    sizes, spread = _one_of(rng, [(1, 10), (1, 20), (5, 15)]), _one_of(rng, [0.1, 0.4, 0.8])
    jobs = [_job(oven=_whole(rng, *times)) for _ in range(count)]
    expected_work = count * fmean(times) * fmean(sizes) / capacity
    _draw_field(rng, jobs, "size", *sizes)
    _draw_field(rng, jobs, "release", 0, spread * expected_work)
    _draw_due_dates(rng, jobs, 1, 20)
    return {"stages": [_oven(capacity=capacity)], "jobs": jobs}


def _ovens_tardiness(rng: random.Random, count: int) -> Document:
    times = [_whole(rng, 10, 40) for _ in range(3)]
    jobs = [_job(oven=times[number % len(times)]) for number in range(count)]
    total_time = count * fmean(times)
    _deal_families(jobs, len(times))
    _draw_field(rng, jobs, "size", *_SIZES)
    _draw_field(rng, jobs, "release", 0, total_time / 12)
    _draw_due_dates(rng, jobs, 0, total_time / 16)
    return {"stages": [_oven(capacity=10, machines=2)], "jobs": jobs}


def _setups_tardiness(rng: random.Random, count: int) -> Document:
    jobs = [_job(machine=_whole(rng, 1, 40)) for _ in range(count)]
    families = _deal_families(jobs, 5)
    setups = {
        before: {after: _whole(rng, 5, 25) for after in families if after != before}
        for before in families
    }
    expected_work = 27 * count  # a job's mean time, and a setup before every second or third
    _draw_field(rng, jobs, "release", 0, 0.4 * expected_work)
    _draw_due_dates(rng, jobs, 0, 0.3 * expected_work)
    return {"stages": [{"id": "machine", "setup_time": setups}], "jobs": jobs}


def _wait_sizes(rng: random.Random, count: int) -> Document:
    jobs = _jobs_with_waits(rng, count, oven_time=30)
    _draw_field(rng, jobs, "size", *_SIZES)
    _draw_field(rng, jobs, "release", 0, _RELEASE_SPAN * count)
    return {"stages": [_oven(capacity=10), {"id": "machine"}], "jobs": jobs}


def _wait_tardiness(rng: random.Random, count: int) -> Document:
    jobs = _jobs_with_waits(rng, count, oven_time=40)
    _draw_due_dates(rng, jobs, 0, _SLACK_SPAN * count)
    return {"stages": [_oven(capacity=4), {"id": "machine"}], "jobs": jobs}


def _families_releases(rng: random.Random, count: int) -> Document:
    jobs = _jobs_of_families(rng, count)
    _draw_field(rng, jobs, "weight", *_WEIGHTS)
    _draw_field(rng, jobs, "release", 0, _RELEASE_SPAN * count)
    return {"stages": [_oven(capacity=4), {"id": "machine"}], "jobs": jobs}


def _families_tardiness(rng: random.Random, count: int) -> Document:
    jobs = _jobs_of_families(rng, count)
    _draw_due_dates(rng, jobs, 0, _SLACK_SPAN * count)
    return {"stages": [_oven(capacity=4), {"id": "machine"}], "jobs": jobs}


def _two_ovens_makespan(rng: random.Random, count: int) -> Document:
    jobs = _short_jobs(rng, count)
    _draw_field(rng, jobs, "size", *_SIZES)
    stages = [_oven(name, capacity=10, machines=2) for name in ("first", "second")]
    return {"stages": stages, "jobs": jobs}


def _two_ovens_completion(rng: random.Random, count: int) -> Document:
    jobs = _short_jobs(rng, count)
    _draw_field(rng, jobs, "size", *_SIZES)
    _draw_field(rng, jobs, "weight", *_WEIGHTS)
    return {"stages": [_oven(name, capacity=10) for name in ("first", "second")], "jobs": jobs}


def _lots_setups(rng: random.Random, count: int) -> Document:
    jobs = _short_jobs(rng, count)
    _deal_families(jobs, 4)
    first, second = _lot_stages()
    return {"stages": [first | {"setup_time": 8}, second | {"setup_time": 5}], "jobs": jobs}


def _lots_tardiness(rng: random.Random, pieces: int) -> Document:
    counts: list[int] = []
    while left := pieces - sum(counts):
        counts.append(min(_whole(rng, 1, 3), left))
    jobs = _short_jobs(rng, len(counts))
    for job, count in zip(jobs, counts, strict=True):
        job["count"] = count
    _draw_due_dates(rng, jobs, 0, _SLACK_SPAN * pieces / 2)
    return {"stages": _lot_stages(), "jobs": jobs}


SHOPS = {
    "oven-completion": TextbookShop(
        "1 | p-batch, s_j | sum C_j", "weighted_completion", _oven_completion
    ),
    "oven-tardiness": TextbookShop(
        "1 | p-batch, s_j, r_j | sum w_j T_j", "weighted_tardiness", _oven_tardiness
    ),
    "ovens-tardiness": TextbookShop(
        "P2 | p-batch, incompatible, s_j, r_j | sum w_j T_j", "weighted_tardiness", _ovens_tardiness
    ),
    "setups-tardiness": TextbookShop(
        "1 | r_j, s_fg | sum w_j T_j", "weighted_tardiness", _setups_tardiness
    ),
    "wait-sizes": TextbookShop(
        "batch -> single | limited wait, s_j, r_j | Cmax", "makespan", _wait_sizes
    ),
    "wait-tardiness": TextbookShop(
        "batch -> single | limited wait | sum w_j T_j", "weighted_tardiness", _wait_tardiness
    ),
    "families-releases": TextbookShop(
        "batch -> single | incompatible, r_j | sum w_j C_j",
        "weighted_completion",
        _families_releases,
    ),
    "families-tardiness": TextbookShop(
        "batch -> single | incompatible | sum w_j T_j", "weighted_tardiness", _families_tardiness
    ),
    "two-ovens-makespan": TextbookShop(
        "HF2 (2, 2) | p-batch, s_j | Cmax", "makespan", _two_ovens_makespan
    ),
    "two-ovens-completion": TextbookShop(
        "F2 | p-batch, s_j | sum w_j C_j", "weighted_completion", _two_ovens_completion
    ),
    "lots-setups": TextbookShop("HF2 (2, 2) | s-batch, s_fg | Cmax", "makespan", _lots_setups),
    "lots-tardiness": TextbookShop(
        "HF2 (2, 2) | s-batch | sum w_j T_j", "weighted_tardiness", _lots_tardiness
    ),
}


def _oven(name: str = "oven", *, capacity: int, machines: int = 1) -> Document:
    return {"id": name, "kind": "oven", "capacity": capacity, "machines": machines}


def _lot_stages() -> list[Document]:
    return [{"id": "first", "kind": "lot", "machines": 2}, {"id": "second", "machines": 2}]


def _job(**times: int) -> Document:
    return {"steps": [{"stage": stage, "time": time} for stage, time in times.items()]}


def _short_jobs(rng: random.Random, count: int) -> list[Document]:
    return [
        _job(first=_whole(rng, *_SHORT_TIMES), second=_whole(rng, *_SHORT_TIMES))
        for _ in range(count)
    ]


def _jobs_with_waits(rng: random.Random, count: int, oven_time: int) -> list[Document]:
    jobs = [_job(oven=oven_time, machine=_whole(rng, *_SHORT_TIMES)) for _ in range(count)]
    for job in jobs:
        job["steps"][-1]["max_wait"] = _MAX_WAIT
    return jobs


def _jobs_of_families(rng: random.Random, count: int) -> list[Document]:
    times = [_whole(rng, 25, 55) for _ in range(3)]
    jobs = [
        _job(oven=times[number % len(times)], machine=_whole(rng, *_SHORT_TIMES))
        for number in range(count)
    ]
    _deal_families(jobs, len(times))
    return jobs


def _deal_families(jobs: list[Document], count: int) -> list[str]:
    """Gives the jobs so many families in turn, and returns their names."""
    families = [f"F{number}" for number in range(count)]
    for number, job in enumerate(jobs):
        job["family"] = families[number % count]
    return families


def _draw_due_dates(rng: random.Random, jobs: list[Document], least: float, most: float) -> None:
    """Gives each job a weight, and a due date with a slack in that range after its own work."""
    _draw_field(rng, jobs, "weight", *_WEIGHTS)
    for job in jobs:
        earliest_end = job.get("release", 0) + sum(step["time"] for step in job["steps"])
        job["due"] = earliest_end + _whole(rng, least, most)


def _draw_field(
    rng: random.Random, jobs: list[Document], field: str, low: float, high: float
) -> None:
    for job in jobs:
        job[field] = _whole(rng, low, high)


def _one_of(rng: random.Random, levels: Sequence[LevelT]) -> LevelT:
    return levels[_whole(rng, 0, len(levels) - 1)]


def _whole(rng: random.Random, low: float, high: float) -> int:
    return int(draw(rng, low, high))
