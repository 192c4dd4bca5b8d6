"""The table of problems and their methods.

A problem's parts have the same module name in every folder, and are imported when first needed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any, Literal

from batchshop.instances.base import BaseShop, Instance
from batchshop.instances.errors import InputError, unknown

Kind = Literal["auto", "milp", "cp-sat", "search", "heuristic"]


@dataclass(frozen=True)
class Method:
    name: str
    kind: Kind
    summary: str
    target: str = ""  # "module:function", where it is not the `run` of a module of that name


@dataclass(frozen=True)
class Problem:
    name: str
    instance_class: str
    objective: str
    methods: tuple[Method, ...]

    def part(self, folder: str, module: str = "") -> ModuleType:
        """This problem's module in a folder, or a module of its subpackage there."""
        path = ".".join(filter(None, ("batchshop", folder, self.name, module)))
        return import_module(path.replace("-", "_"))

    @property
    def instance_type(self) -> type[Instance]:
        return getattr(self.part("instances"), self.instance_class)

    def shop(self, instance: Instance) -> BaseShop[Any]:
        return self.part("instances").Shop.of(instance)

    def method(self, name: str) -> Method:
        for method in self.methods:
            if method.name == name:
                return method
        raise unknown(f"{self.name} method", name, (method.name for method in self.methods))

    def function(self, method: Method) -> Callable[..., None]:
        """The `run(shop, search, **params)` of a heuristic or of an exact search."""
        module, _, function = (method.target or f"{method.name}:run").partition(":")
        folder = "heuristics" if method.kind == "heuristic" else "models"
        return getattr(self.part(folder, module), function)


def _heuristic(name: str, summary: str, target: str = "") -> Method:
    return Method(name, "heuristic", summary, target)


_AUTO = Method("auto", "auto", "bounds, heuristics and the best exact method, until the gap closes")
_LOCAL_SEARCH = _heuristic("local-search", "simulated annealing")

_TABLE = (
    Problem(
        "limited-wait",
        "LimitedWait",
        "makespan",
        (
            _AUTO,
            Method("paper-milp", "milp", "the printed model (1)-(14)"),
            Method("milp", "milp", "counts of equal jobs in each batch"),
            Method("cp-sat", "cp-sat", "the counting model"),
            _heuristic("bbsp", "balanced batch and single processing"),
            _LOCAL_SEARCH,
        ),
    ),
    Problem(
        "families",
        "Families",
        "total weighted completion time",
        (
            _AUTO,
            Method("paper-milp", "milp", "the printed model BDMI (1)-(12)"),
            Method("milp", "milp", "linear ordering, without big-M"),
            Method("cp-sat", "cp-sat", "intervals on the machine, batches by position"),
            Method("dp", "search", "dynamic programme over sets of jobs"),
            _heuristic("gbds", "greedy batches, dynamic selection"),
            _LOCAL_SEARCH,
        ),
    ),
    Problem(
        "parallel-batch",
        "ParallelBatch",
        "makespan",
        (
            _AUTO,
            Method("milp", "milp", "closed batches in position slots"),
            Method("cp-sat", "cp-sat", "an interval for each position on each oven"),
            _LOCAL_SEARCH,
        ),
    ),
    Problem(
        "serial-batch",
        "SerialBatch",
        "makespan",
        (
            _AUTO,
            Method("milp", "milp", "lots in order of release, with shares of stage 2"),
            Method("cp-sat", "cp-sat", "an interval for each lot on each stage-2 machine"),
            _heuristic("johnson", "Johnson's rule on lots"),
            _LOCAL_SEARCH,
        ),
    ),
)
PROBLEMS = {problem.name: problem for problem in _TABLE}


def problem_named(name: object) -> Problem:
    if not isinstance(name, str) or name not in PROBLEMS:
        raise unknown("problem", name, PROBLEMS)
    return PROBLEMS[name]


def problem_of(instance: object) -> Problem:
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an instance, not {type(instance).__name__}: "
            "make one with read, from_dict, example or generate"
        )
    return PROBLEMS[instance.problem]
