"""What takes part in an experiment: our methods, a user's functions and outside programs."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple, Self

from batchshop.files.programs import Program
from batchshop.files.user_functions import load_function, source_digest
from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document
from batchshop.pipeline.options import defaults
from batchshop.pipeline.solve import method_params
from batchshop.problems import problem_of
from batchshop.validation.own_heuristics import Heuristic, takes, with_params


class Contender(NamedTuple):
    """A method with its options for `solve`, or a user's heuristic, by its name in the tables."""

    label: str
    method: str  # or file.py:function, or a program's command
    options: Document
    source: str | None = None  # a hash of a user's code

    @classmethod
    def of_function(cls, label: str, name: str, params: Mapping[str, object]) -> Self:
        load_function(name)
        return cls(label, name, {"params": dict(params)}, source_digest(name))

    @classmethod
    def of_programs(cls, commands: Sequence[str]) -> list[Self]:
        """Each goes by its short name, unless another has the same."""
        programs = {command: Program(command) for command in commands}
        names = [program.name for program in programs.values()]
        return [
            cls(
                program.name if names.count(program.name) == 1 else command,
                command,
                {"command": command, "params": {}},
                program.source_digest,
            )
            for command, program in programs.items()
        ]

    @property
    def is_own(self) -> bool:
        return self.source is not None

    @property
    def params(self) -> Document:
        return self.options.get("params", {})

    @property
    def function(self) -> Heuristic:
        """A user's heuristic, without its parameters."""
        return Program(self.method) if "command" in self.options else load_function(self.method)

    def heuristic(self) -> Heuristic:
        """A user's heuristic, with its parameters."""
        function = self.function
        today = (
            function.source_digest if isinstance(function, Program) else source_digest(self.method)
        )
        if today != self.source:
            raise InputError(f"{self.label}: its source has changed since the experiment began")
        return with_params(function, self.params, self.label)

    def takes(self, name: str, instances: Collection[Instance]) -> bool:
        if self.is_own:
            return takes(self.function, name)
        for instance in instances:
            with suppress(InputError):  # it is a method of another problem
                method = problem_of(instance).method(self.method)
                if name in (*defaults(method.function), *["own_proof"] * method.is_model):
                    return True
        return False

    def require_fit(self, instance: Instance) -> None:
        if self.is_own:
            self.heuristic()
        else:
            method = problem_of(instance).method(self.method)
            method_params(method, self.params, also=[n for n in self.options if n != "params"])


def sharing(
    params: Mapping[str, object], contenders: Sequence[Contender], instances: Collection[Instance]
) -> list[Contender]:
    """Each parameter goes to those that take it. If none does, it goes to all, which refuse it."""
    taken = [{name for name in params if each.takes(name, instances)} for each in contenders]
    orphans = params.keys() - set().union(*taken)
    shared = []
    for each, names in zip(contenders, taken, strict=True):
        own = {name: value for name, value in params.items() if name in names | orphans}
        if own:
            each = each._replace(options=each.options | {"params": own | each.params})
        shared.append(each)
    return shared
