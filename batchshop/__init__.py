"""Exact scheduling for shops with ovens and other batch machines.

The names below are the public interface. Each is imported when it is first used, so that the
command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from batchshop.experiments.designs import design as design
    from batchshop.experiments.in_python import bench as bench
    from batchshop.experiments.taguchi import taguchi as taguchi
    from batchshop.files.experiments import read_runs as read_runs
    from batchshop.files.model_export import export as export
    from batchshop.files.programs import Program as Program
    from batchshop.files.reading import read as read
    from batchshop.files.schedules import read_schedule as read_schedule
    from batchshop.fronts.tracing import pareto as pareto
    from batchshop.instances.base import Instance as Instance
    from batchshop.instances.errors import InputError as InputError
    from batchshop.instances.errors import InputNotice as InputNotice
    from batchshop.instances.families import Families as Families
    from batchshop.instances.general import General as General
    from batchshop.instances.limited_wait import LimitedWait as LimitedWait
    from batchshop.instances.parallel_batch import ParallelBatch as ParallelBatch
    from batchshop.instances.serial_batch import SerialBatch as SerialBatch
    from batchshop.instances.variants import Variant as Variant
    from batchshop.pipeline.building import build as build
    from batchshop.pipeline.building import formulation as formulation
    from batchshop.pipeline.catalogue import methods as methods
    from batchshop.pipeline.formulations import formulations as formulations
    from batchshop.pipeline.instances import example as example
    from batchshop.pipeline.instances import from_dict as from_dict
    from batchshop.pipeline.instances import generate as generate
    from batchshop.pipeline.papers import invalid_paper_bound as invalid_paper_bound
    from batchshop.pipeline.papers import preemptive_gbds as preemptive_gbds
    from batchshop.pipeline.result import Result as Result
    from batchshop.pipeline.solve import solve as solve
    from batchshop.planning.explaining import explain as explain
    from batchshop.planning.promising import earliest_finish as earliest_finish
    from batchshop.planning.replanning import replan as replan
    from batchshop.planning.what_if import what_if as what_if
    from batchshop.plots.curves import plot_convergence as plot_convergence
    from batchshop.plots.gaps import plot_gaps as plot_gaps
    from batchshop.plots.gaps import plot_proven as plot_proven
    from batchshop.plots.profiles import plot_profile as plot_profile
    from batchshop.report.saving import write as write
    from batchshop.schedules.checker.rules import Violation as Violation
    from batchshop.schedules.schedule import Schedule as Schedule
    from batchshop.validation.audit import audit as audit
    from batchshop.validation.compare import compare as compare
    from batchshop.validation.schedules import check as check
    from batchshop.validation.schedules import evaluate as evaluate
    from batchshop.validation.schedules import lower_bounds as lower_bounds
    from batchshop.validation.schedules import schedule_from_batches as schedule_from_batches
    from batchshop.validation.schedules import schedule_from_order as schedule_from_order
    from batchshop.validation.worst_case import worst_case as worst_case

__version__ = "0.1.0"

_EXPORTS = {
    "experiments.designs": "design",
    "experiments.in_python": "bench",
    "experiments.taguchi": "taguchi",
    "files.experiments": "read_runs",
    "files.model_export": "export",
    "files.programs": "Program",
    "files.reading": "read",
    "files.schedules": "read_schedule",
    "fronts.tracing": "pareto",
    "instances.base": "Instance",
    "instances.errors": "InputError InputNotice",
    "instances.families": "Families",
    "instances.general": "General",
    "instances.limited_wait": "LimitedWait",
    "instances.parallel_batch": "ParallelBatch",
    "instances.serial_batch": "SerialBatch",
    "instances.variants": "Variant",
    "validation.audit": "audit",
    "pipeline.building": "build formulation",
    "validation.compare": "compare",
    "validation.worst_case": "worst_case",
    "pipeline.catalogue": "methods",
    "pipeline.formulations": "formulations",
    "pipeline.instances": "example from_dict generate",
    "pipeline.papers": "invalid_paper_bound preemptive_gbds",
    "pipeline.result": "Result",
    "pipeline.solve": "solve",
    "validation.schedules": "check evaluate lower_bounds schedule_from_batches schedule_from_order",
    "planning.explaining": "explain",
    "planning.promising": "earliest_finish",
    "planning.replanning": "replan",
    "planning.what_if": "what_if",
    "plots.curves": "plot_convergence",
    "plots.gaps": "plot_gaps plot_proven",
    "plots.profiles": "plot_profile",
    "report.saving": "write",
    "schedules.checker.rules": "Violation",
    "schedules.schedule": "Schedule",
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names.split()}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'batchshop' has no attribute {name!r}")
    from batchshop.signatures import shorten

    public = getattr(import_module(f"batchshop.{_MODULE_OF[name]}"), name)
    shorten(public)
    return public


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
