"""A user's model of one instance, against that instance's true optimum."""

import linecache
import logging
import math
import sysconfig
import textwrap
import traceback
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.pipeline.solve import solve
from batchshop.solvers.backends.matrix import PyomoMatrix
from batchshop.solvers.backends.protocol import Model
from batchshop.validation.audit.report import Audit
from batchshop.validation.own_heuristics import described
from batchshop.variants.shop import TwistedShop

Build = Callable[..., Model]  # from an instance of the problem

_TOLERANCE = 1e-5  # relative; a solver's own, times a big-M, must not count as a fault
_DECIMALS = 6


def slack(value: float) -> float:
    """Returns by how much a solver may miss that value without a fault in the model."""
    return _TOLERANCE * max(abs(value), 1) if math.isfinite(value) else 0.0


def judged(instance: Instance, build: Build, seconds: float) -> Audit:
    """Returns the verdict on the user's model of one instance."""
    from batchshop.validation.audit.optimum import optimum_of

    try:
        truth = solve(instance, time_limit=seconds, workers=1)
    except InputError as error:
        if not instance.variants or not all(twist.is_loaded for twist in instance.variants):
            raise
        return with_error(Audit("error", instance=instance), error)
    if truth.interrupted:  # by the user, whose Ctrl-C the solve has caught
        raise KeyboardInterrupt
    if truth.status not in ("optimal", "infeasible"):
        if instance.variants and (said := TwistedShop.of(instance).disagreement):
            return Audit("disagreement", instance=instance, error=said)
        cause = f"the true optimum was not proven in {seconds:g} s, so try smaller instances"
        if truth.warnings:
            cause = f"the true optimum was not proven: {truth.warnings[0]}"
        return Audit("undecided", instance=instance, error=cause)
    optimum = math.inf if truth.objective is None else truth.objective
    least = math.inf if truth.objective is None else truth.lower_bound
    found = Audit("passed", 0, instance, None, optimum, truth.schedule)
    try:
        matrix = matrix_of(build, instance)
        lower, upper, values = optimum_of(matrix, seconds)
    except Exception as error:
        return with_error(found, error)
    if upper < least - slack(optimum):
        value, solution = round(upper, _DECIMALS), _not_zero(matrix, values)
        return replace(found, verdict="too loose", model_value=value, solution=solution)
    if lower > optimum + slack(optimum):
        return replace(found, verdict="too tight", model_value=round(lower, _DECIMALS))
    if lower != upper and upper - lower > 2 * slack(optimum):
        return replace(found, verdict="undecided", error=f"not solved in {seconds:g} s")
    return found


def matrix_of(build: Build, instance: Instance) -> PyomoMatrix:
    """Builds the user's model, and returns it as a matrix."""
    import pyomo.environ  # noqa: F401 (it sets its logger's level when it is first imported)

    # Pyomo prints a rule's error before it raises it, and would do so for every smaller instance.
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        model = build(instance)
    finally:
        logger.setLevel(level)
    if not hasattr(model, "component_objects"):
        raise InputError(f"build should return a Pyomo model, not {type(model).__name__}")
    return PyomoMatrix(model)


def with_error(found: Audit, error: Exception) -> Audit:
    """Returns the audit with the error that the user's code raised, and its line."""
    if isinstance(error, InputError) and error.__cause__:  # a variant's, which has the line in it
        first = str(error).partition("\n")[0]
        return replace(found, verdict="error", error=first, line=_users_line(error.__cause__))
    return replace(found, verdict="error", error=described(error), line=_users_line(error))


def _not_zero(matrix: PyomoMatrix, values: Sequence[float]) -> dict[str, float] | None:
    if not values:
        return None
    rounded = zip(matrix.variables, (round(value, _DECIMALS) for value in values), strict=True)
    return {variable.name: value for variable, value in rounded if value}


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
