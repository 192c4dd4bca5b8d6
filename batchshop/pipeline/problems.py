"""The table of problems and their methods.

A problem's parts have the same module name in every folder, and are imported when first needed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any, Literal

from batchshop.instances.base import BaseShop, Instance
from batchshop.instances.errors import InputError, unknown
from batchshop.solvers.search import Search

Kind = Literal["auto", "milp", "cp-sat", "search", "heuristic"]


@dataclass(frozen=True)
class Method:
    name: str
    kind: Kind
    summary: str
    target: str = ""  # "module:function", where it is not the `run` of a module of that name

    @property
    def is_model(self) -> bool:
        return self.kind in ("milp", "cp-sat")


@dataclass(frozen=True)
class Problem:
    name: str
    instance_class: str
    objective: str
    methods: tuple[Method, ...]
    first: str  # the module of its quickest heuristic, which grows as n log n
    strongest: str  # the exact method that `auto` runs when it may not use a warm start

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

    def function(self, method: Method) -> Callable[..., Any]:
        """What takes the method's parameters: a model's `build`, or a `run(shop, search)`."""
        if method.kind == "auto":
            return self.part("pipeline.auto").run
        if method.is_model:
            return self.part("models", method.name).build
        module, _, function = (method.target or f"{method.name}:run").partition(":")
        folder = "heuristics" if method.kind == "heuristic" else "models"
        return getattr(self.part(folder, module), function)

    def first_plan(self, shop: BaseShop[Any]) -> Any:
        search = Search(partial(self.part("schedules.timing").objective, shop))
        self.part("heuristics", self.first).run(shop, search)
        return search.plan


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
            _heuristic("hde", "differential evolution, started from BBSP"),
            _LOCAL_SEARCH,
        ),
        first="bbsp",
        strongest="cp-sat",
    ),
    Problem(
        "families",
        "Families",
        "total weighted completion time",
        (
            _AUTO,
            Method("paper-milp", "milp", "the printed model BDMI (1)-(12)"),
            Method("milp", "milp", "linear ordering of jobs, with idle time by batch"),
            Method("cp-sat", "cp-sat", "intervals on the machine, batches by position"),
            Method("dp", "search", "dynamic programme over sets of jobs"),
            _heuristic("gbds", "greedy batches, dynamic selection"),
            _heuristic("de", "differential evolution", "rivals:de"),
            _heuristic("hs", "harmony search", "rivals:hs"),
            _LOCAL_SEARCH,
        ),
        first="gbds",
        strongest="dp",
    ),
    Problem(
        "parallel-batch",
        "ParallelBatch",
        "makespan",
        (
            _AUTO,
            Method("milp", "milp", "closed batches in position slots"),
            Method("cp-sat", "cp-sat", "an interval for each position on each oven"),
            _heuristic("johnson", "Heuristic 1 on Johnson's order", "orders:johnson"),
            _heuristic("lnpt", "Heuristic 1, longest jobs first", "orders:lnpt"),
            _heuristic("snpt", "Heuristic 1, shortest jobs first", "orders:snpt"),
            _heuristic("eda-de", "the paper's hybrid of eda and de", "metaheuristics:eda_de"),
            _heuristic("eda", "estimation of distribution", "metaheuristics:eda"),
            _heuristic("de", "differential evolution", "metaheuristics:de"),
            _heuristic("pso", "particle swarm", "metaheuristics:pso"),
            _heuristic("vns", "variable neighbourhood search", "metaheuristics:vns"),
            _heuristic("cs", "cuckoo search", "metaheuristics:cs"),
            _LOCAL_SEARCH,
        ),
        first="first_fit",
        strongest="cp-sat",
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
            _heuristic("ga", "the paper's genetic algorithm"),
            _LOCAL_SEARCH,
        ),
        first="johnson",
        strongest="cp-sat",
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
