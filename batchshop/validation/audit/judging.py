"""A user's model of one instance, against that instance's true optimum."""

import linecache
import math
import sysconfig
import textwrap
import traceback
from dataclasses import replace
from pathlib import Path

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.wording import figure
from batchshop.pipeline.given import as_schedule
from batchshop.problems import problem_of
from batchshop.schedules.schedule import Schedule
from batchshop.validation.audit.optimum import Optimum, slack
from batchshop.validation.audit.own_models import (
    PyomoModel,
    SatModel,
    Submission,
    without_tie_break,
)
from batchshop.validation.audit.report import Audit
from batchshop.validation.optima import quickly_solved
from batchshop.validation.own_heuristics import described
from batchshop.validation.schedules import check
from batchshop.variants.shop import TwistedShop

_DECIMALS = 6


def judged(instance: Instance, submission: Submission, seconds: float) -> Audit:
    """Returns the verdict on the user's model of one instance."""
    truth = truth_of(instance, seconds)
    return against(truth, submission, seconds) if truth.passed else truth


def truth_of(instance: Instance, seconds: float) -> Audit:
    """Returns an audit that has passed so far, with the instance's optimum, if that is proven."""
    try:
        truth = quickly_solved(instance, seconds)
    except InputError as error:
        if not instance.variants or not all(twist.is_loaded for twist in instance.variants):
            raise
        return with_error(Audit("error", instance=instance), error)
    if truth.status not in ("optimal", "infeasible"):
        if instance.variants and (said := TwistedShop.of(instance).disagreement):
            return Audit("disagreement", instance=instance, error=said)
        cause = f"the true optimum was not proven in {seconds:g} s, so try smaller instances"
        if truth.warnings:
            cause = f"the true optimum was not proven: {truth.warnings[0]}"
        return Audit("undecided", instance=instance, error=cause)
    optimum = math.inf if truth.objective is None else truth.objective
    return Audit("passed", 0, instance, None, optimum, truth.schedule)


def against(truth: Audit, submission: Submission, seconds: float) -> Audit:
    """Returns the verdict on the user's model, given the `truth_of` its instance."""
    assert truth.instance is not None
    try:
        model = submission.model_of(truth.instance)
        solution = model.optimum(seconds)
        found = _by_value(truth, model, solution, seconds)
        if submission.decode and solution.values and found.verdict in ("passed", "too tight"):
            rows = submission.schedule_of(truth.instance, model, solution.values)
            return _by_schedule(found, as_schedule(rows))
    except (Exception, SystemExit) as error:
        return with_error(truth, error)
    return found


def _by_value(
    truth: Audit, model: PyomoModel | SatModel, solution: Optimum, seconds: float
) -> Audit:
    optimum, (lower, upper, values) = truth.optimum or 0.0, solution
    tolerance = slack(optimum)
    unsolved = replace(truth, verdict="undecided", error=f"not solved in {seconds:g} s")
    is_solved = lower == upper or upper - lower <= 2 * tolerance
    main_costs = without_tie_break(model.costs)
    if not is_solved and main_costs != list(model.costs):
        return unsolved  # nothing says how much of a bound is due to a tie-break
    if values and abs(upper - optimum) > tolerance:
        parts = zip(model.costs, main_costs, values, strict=True)
        if faint := math.fsum((cost - main) * value for cost, main, value in parts):
            truth, lower, upper = replace(truth, has_tie_break=True), lower - faint, upper - faint
    if upper < optimum - tolerance:
        named = zip(model.names, (round(value, _DECIMALS) for value in values), strict=False)
        shown = {name: value for name, value in named if value} if values else None
        return replace(
            truth, verdict="too loose", model_value=round(upper, _DECIMALS), solution=shown
        )
    if lower > optimum + tolerance:
        return replace(truth, verdict="too tight", model_value=round(lower, _DECIMALS))
    return truth if is_solved else unsolved


def _by_schedule(found: Audit, schedule: Schedule) -> Audit:
    """Returns the verdict with the decoded schedule. An optimal one excuses a higher objective."""
    assert found.instance is not None
    optimum, checker = found.optimum or 0.0, problem_of(found.instance).checker
    if broken := next(iter(check(found.instance, schedule)), None):
        cause = f"is not valid: {broken}"
    elif (value := checker.objective(found.instance, schedule)) > optimum + slack(optimum):
        cause = f"has the value {figure(value)}, but the optimum is {figure(optimum)}"
    else:
        is_excused = found.has_tie_break or not found.passed
        return replace(found, verdict="passed", model_value=None, has_tie_break=is_excused)
    if not found.passed:
        return found
    return replace(
        found, verdict="wrong schedule", error=f"the schedule from decode {cause}", decoded=schedule
    )


def with_error(found: Audit, error: BaseException) -> Audit:
    """Returns the audit with the error that the user's code raised, and its line."""
    if isinstance(error, InputError) and error.__cause__:  # a variant's, which has the line in it
        first = str(error).partition("\n")[0]
        return replace(found, verdict="error", error=first, line=_users_line(error.__cause__))
    return replace(found, verdict="error", error=described(error), line=_users_line(error))


def _users_line(error: BaseException) -> str | None:
    """Returns the innermost line of the traceback that is neither ours nor a library's."""
    libraries = [Path(sysconfig.get_path(kind)) for kind in ("stdlib", "purelib", "platlib")]
    folders = [Path(__file__).parents[2], *libraries]
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        path, first = Path(frame.filename), frame.lineno or 0
        installed = "site-packages" in path.parts or any(map(path.is_relative_to, folders))
        if installed or frame.filename.startswith("<frozen"):
            continue
        # A notebook's cell has a made-up file name, which would mean nothing to its author.
        in_cell = "ipykernel" in path.parent.name or path.name.startswith("<ipython")
        place = f"{'a cell' if in_cell else path.name}, line {first}, in {frame.name}"
        lines = linecache.getlines(frame.filename)[first - 1 : frame.end_lineno or first]
        source = textwrap.indent(textwrap.dedent("".join(lines)).rstrip(), "    ")
        return f"{place}:\n{source}" if source else place
    return None
