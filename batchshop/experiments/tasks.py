"""One run of an experiment: what it is, and doing it."""

import json
import math
import random
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from batchshop.experiments.contenders import Contender
from batchshop.experiments.known import finding
from batchshop.experiments.sets import Case
from batchshop.files.experiments import BenchRun
from batchshop.files.user_functions import VariantFile
from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document, NonNegative, plain, without_data
from batchshop.instances.variants import Variant
from batchshop.pipeline.instances import example, from_dict, with_variants
from batchshop.pipeline.options import checked
from batchshop.pipeline.provenance import digest_of, short_hash, versions
from batchshop.pipeline.result import Result
from batchshop.pipeline.solve import checked_limits, solve
from batchshop.problems import problem_named
from batchshop.solvers.search.waiting import waiting_for_the_compiler
from batchshop.validation.own_heuristics import described, overran, run_own
from batchshop.validation.schedules import schedule_from_order

_IDENTITY = ("instance", "fingerprint", "method", "seed", "limits", "options", "source", "data")
_REPORTED = (
    "status",
    "objective",
    "lower_bound",
    "proved_by",
    "gap",
    "bounds",
    "analytic_gap",
    "warnings",
)
_WARM_UP_SECONDS = 0.5


class Task(NamedTuple):
    """A run that is still to be done. It holds the instance, so a worker needs no shared disk."""

    heading: BenchRun
    contender: Contender
    document: Document | str  # or why the file could not be read
    keeps_schedule: bool = False
    variants: Sequence[VariantFile] = ()  # the code of those that the document names
    instance: Instance | None = None  # the same with its variants' code, for a run in this process


def limits_of(
    time_limit: float | None, work_limit: float | None, gap: float, workers: int
) -> Document:
    """Returns the limits of each run, checked, as its line in the file has them."""
    limits: Document = {**checked_limits(time_limit, gap, workers, 0)}
    del limits["seed"]
    limits["time_limit"] = time_limit if math.isfinite(limits["time_limit"]) else None
    if work_limit is not None:
        limits["work_limit"] = checked("work_limit", NonNegative, work_limit)
    return limits


def new_task(
    case: Case,
    contender: Contender,
    seed: int,
    limits: Document,
    variants: Sequence[VariantFile] = (),
) -> Task:
    """Returns the task of running a contender on a case, whose instance has those variants."""
    instance = case.instance
    document = str(instance) if isinstance(instance, InputError) else instance.to_dict()
    heading = {
        "class": case.group,
        "instance": case.name,
        "fingerprint": _fingerprint(document, variants),
        "method": contender.label,
        "seed": seed,
        "limits": dict(limits),
        "options": dict(contender.options),
    }
    if isinstance(document, dict) and "variants" in document:
        heading["variants"] = document["variants"]
    if contender.is_own:
        heading["source"] = contender.source
        if isinstance(document, dict) and document != without_data(document):
            heading["data"] = short_hash(json.dumps(document))  # which a user's code may read
    if case.known:
        heading["known"] = case.known._asdict()
    if case.rung:
        heading["rung"] = case.rung._asdict()
    return Task(heading, contender, document, variants=variants)


def _fingerprint(document: Document | str, variants: Sequence[VariantFile]) -> str:
    """Returns a hash of the shop. A variant's own digest misses the files that it imports."""
    return digest_of(document, "".join(each.source for each in variants))


def identity(run: BenchRun) -> str:
    """Returns a key that is equal for two runs if one would repeat the other."""
    return json.dumps([run.get(key) for key in _IDENTITY], sort_keys=True)


def perform(task: Task) -> BenchRun:
    """Does a task. A run that adds to what is known, or contradicts it, brings its schedule."""
    try:
        result = _result(task)
    except (Exception, SystemExit) as error:
        return failed(task, described(error))
    if result.interrupted:  # by the user, whose Ctrl-C the solve has caught
        raise KeyboardInterrupt
    document = result.to_dict()
    report = {key: document[key] for key in _REPORTED}
    if result.cost is not None:
        report["cost"] = plain(result.cost)
    run = task.heading | report | {"seconds": round(result.seconds, 4), "versions": versions()}
    if overran(result.seconds, task.heading["limits"].get("time_limit")):
        run["overran"] = True
    if task.contender.is_own and result.convergence:
        run["improvements"] = [[round(each.seconds, 4), each.objective] for each in result.history]
    if document["schedule"] and (task.keeps_schedule or finding(run)):
        run["schedule"] = document["schedule"]
    return run


def failed(task: Task, cause: str) -> BenchRun:
    report = {"status": "error", "objective": None, "gap": None, "seconds": 0.0, "error": cause}
    return task.heading | report | {"versions": versions()}


def _result(task: Task) -> Result:
    heading, contender, document, _, variants, instance = task
    if isinstance(document, str):
        raise InputError(document)
    instance = instance or with_variants(from_dict(document), [own.load() for own in variants])
    if contender.is_own:
        _warm_up_timing(instance.problem)
        limit = heading["limits"]["time_limit"]
        limit = heading["limits"].get("work_limit") if limit is None else limit
        return run_own(contender.heuristic(), instance, seed=heading["seed"], time_limit=limit)
    _warm_up(instance.problem, contender.method)
    if instance.variants:
        _warm_up_variants(instance.problem)
    options = heading["limits"] | dict(contender.options)
    with waiting_for_the_compiler():
        return solve(instance, contender.method, seed=heading["seed"], **options)


@cache
def _warm_up(problem: str, method: str) -> None:
    """Solves an example, so that a process's first run is not charged for loading libraries."""
    with suppress(InputError):
        solve(example(problem), method, time_limit=_WARM_UP_SECONDS, workers=1)


class _NoTwist(Variant):
    def constrain(self, model: object, instance: object) -> None:
        """Adds nothing."""


@cache
def _warm_up_variants(problem: str) -> None:
    """Solves one job under a variant with both solvers, which any method may then need."""
    shop = _NoTwist().of(problem_named(problem).tiny(random.Random(0), 1, 1))
    for method in ("milp", "cp-sat"):
        with suppress(InputError), waiting_for_the_compiler():
            solve(shop, method, workers=1, params={"own_proof": True})


@cache
def _warm_up_timing(problem: str) -> None:
    instance = example(problem)
    with suppress(InputError):
        schedule_from_order(instance, instance.rows)
