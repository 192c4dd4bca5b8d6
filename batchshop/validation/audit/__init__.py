"""Testing a student's formulation against true optima, and a variant against itself."""

from collections.abc import Iterator
from dataclasses import replace

from pydantic import StrictBool

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Count, Positive
from batchshop.instances.variants import Variant
from batchshop.pipeline.options import Seed, checked
from batchshop.validation.audit.auditor import Auditor
from batchshop.validation.audit.disagreement import has_second_opinion
from batchshop.validation.audit.own_models import Build, Decode, Submission
from batchshop.validation.audit.report import Audit
from batchshop.validation.sources import Source, Variants, cases, is_variant, listed

_ROUNDS = 20  # of looking for a disagreement, which a few instances share; many get one each
_NO_BUILD = "build: should be a function from an instance to a Pyomo or a CP-SAT model"


def audit(
    problem: Source | Variant,
    build: Build | Variant | None = None,
    *,
    instances: int = 200,
    most_jobs: int = 5,
    seed: int = 0,
    time_limit: float = 20,
    scaled: bool = True,
    variant: Variants = None,
    decode: Decode | None = None,
) -> Audit:
    """Compares the optimum of `build(instance)`, a Pyomo or CP-SAT model, with the true one.

    `problem` is an instance, a list of them, a function from a seed to one, or a problem's name.
    A function is called `instances` times, from `seed` on. A name gives that many random
    instances, of up to `most_jobs` jobs. The smallest come first, and the first that fails is made
    smaller for as long as it still fails. `time_limit` is for each solve.

    Unless `scaled` is false, a model that passes is also tried with far longer times, which
    shows a hard-coded big-M, and under a name with more jobs. `decode(instance, model)`, for CP-SAT
    with the solver too, turns a solution into a schedule, which is then checked as well.

    Every instance keeps its own variants, and gets the `variant`, which may be a list. The audit
    also looks for a schedule on which a variant's rows and its `violations` or `cost` disagree.
    For that alone, leave out `build`. With no `problem` either, as in `audit(Cart())`, it tries
    those shops of every problem on which `constrain` runs.
    """
    count, most = checked("instances", Count, instances), checked("most_jobs", Count, most_jobs)
    seconds, seed = checked("time_limit", Positive, time_limit), checked("seed", Seed, seed)
    scaled = checked("scaled", StrictBool, scaled)
    variants = listed([each for each in (problem, build) if is_variant(each)]) + listed(variant)
    source = None if isinstance(problem, Variant) else problem
    model = None if isinstance(build, Variant) else build
    if not (model is None or callable(model)):
        raise InputError(_NO_BUILD)
    if not (decode is None or (callable(decode) and model)):
        raise InputError(
            "decode: should be a function from a solved model to a schedule, beside build"
        )
    shops = cases(source, count, most, seed, variants)
    if model is None and not any(map(has_second_opinion, shops)):
        if twists := shops[0].variants:
            raise InputError(
                f"there is nothing to compare the rows of {twists[-1].name} with. Give it a method "
                "violations or cost, or give a build with a model of your own."
            )
        raise InputError(_NO_BUILD)

    auditor = Auditor(
        model and Submission(model, decode),
        source if isinstance(source, str) else None,
        variants,
        most,
        seed,
        seconds,
        # Other numbers could make a shop that the user's model was never meant for.
        may_change_numbers=isinstance(source, str | None),
    )
    passed: list[Audit] = []

    def every_instance() -> Iterator[Instance]:
        yield from shops
        yield from auditor.aimed(count) if model else ()

    for instance in every_instance():
        found = auditor.judge(instance, max(min(count, _ROUNDS) // len(shops), 1))
        if not found.passed:
            return replace(auditor.shrunk(found), tested=min(len(passed) + 1, len(shops)))
        passed.append(found)
    found = auditor.stretched(passed) if scaled else Audit("passed")
    if not found.passed:
        return replace(found, tested=len(shops))
    if not (schedules := sum(each.schedules for each in passed)) and model is None:
        return Audit("undecided", len(shops), error="no schedule was found to try the variant on")
    return replace(
        found,
        tested=len(shops),
        aimed=len(passed) - len(shops),
        schedules=schedules,
        has_model=bool(model),
        has_tie_break=any(each.has_tie_break for each in passed),
    )
