"""What takes part in an experiment: our methods, a user's functions and outside programs."""

import inspect
import secrets
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple, Self

from batchshop.files.programs import Program, portable_digest
from batchshop.files.user_functions import load_function, source_digest
from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document
from batchshop.pipeline.options import defaults
from batchshop.pipeline.provenance import short_hash
from batchshop.pipeline.solve import method_params
from batchshop.problems import problem_of
from batchshop.validation.own_heuristics import Heuristic, takes, with_params


class Contender(NamedTuple):
    """A method with its options for `solve`, or a user's heuristic, by its name in the tables."""

    label: str
    method: str  # or file.py:function, or a program's command
    options: Document
    source: str | None = None  # a hash of a user's code
    portable_source: str | None = None  # on a cluster, the hash that a program's files must have
    given: Heuristic | None = None  # a function of this process, which has no file

    @classmethod
    def of_function(cls, label: str, name: str, params: Mapping[str, object]) -> Self:
        load_function(name)
        return cls(label, name, {"params": dict(params)}, source_digest(name))

    @classmethod
    def of_callable(cls, label: str, function: Heuristic) -> Self:
        """Returns a contender that can run only in this process."""
        inner = function.func if isinstance(function, partial) else function
        try:
            source = inner.source_digest if isinstance(inner, Program) else inspect.getsource(inner)
        except (OSError, TypeError):  # what has no source is never taken for an earlier run's
            source = secrets.token_hex()
        settings = (function.args, function.keywords) if isinstance(function, partial) else ()
        return cls(label, label, {}, short_hash(f"{source}{settings}"), given=function)

    @classmethod
    def of_programs(cls, commands: Sequence[str]) -> list[Self]:
        """Returns a contender for each command, under its short name unless two share that."""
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
    def _is_program(self) -> bool:
        return "command" in self.options

    @property
    def params(self) -> Document:
        return self.options.get("params", {})

    @property
    def function(self) -> Heuristic:
        """A user's heuristic, without its parameters."""
        if self.given:
            return self.given
        return Program(self.method) if self._is_program else load_function(self.method)

    def heuristic(self) -> Heuristic:
        """Returns a user's heuristic with its parameters, unless its code has changed."""
        if not self.given and self._has_changed():
            raise InputError(f"{self.label}: its source has changed since the experiment began")
        return with_params(self.function, self.params, self.label)

    def for_other_machines(self) -> Self:
        """Returns this contender, such that a worker may have its own build of `python3`."""
        if not self._is_program:
            return self
        return self._replace(portable_source=portable_digest(self.method))

    def _has_changed(self) -> bool:
        if self.portable_source is not None:
            return portable_digest(self.method) != self.portable_source
        if self._is_program:
            return Program(self.method).source_digest != self.source
        return source_digest(self.method) != self.source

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
    """Returns the contenders, each with the parameters that it takes.

    A parameter that none takes goes to all, which then refuse it.
    """
    taken = [{name for name in params if each.takes(name, instances)} for each in contenders]
    orphans = params.keys() - set().union(*taken)
    shared = []
    for each, names in zip(contenders, taken, strict=True):
        own = {name: value for name, value in params.items() if name in names | orphans}
        if own:
            each = each._replace(options=each.options | {"params": own | each.params})
        shared.append(each)
    return shared
