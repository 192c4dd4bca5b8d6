"""The model that `constrain` gets. Its shared names make a variable only when one is asked for."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from numbers import Integral
from typing import Any, TypeVar

import pyomo.environ as pyo
from pyomo.gdp import Disjunction

from batchshop.instances.errors import InputError, unknown
from batchshop.instances.general.values import TERMS
from batchshop.solvers.backends.disjunctive import Label
from batchshop.solvers.backends.protocol import Variable
from batchshop.solvers.search.threads import checkpoint
from batchshop.variants.aim import COST
from batchshop.variants.disjunctions import keep_listed
from batchshop.variants.host import Host, Task, TaskKey

_Key = TypeVar("_Key")

_DOMAINS = dict.fromkeys(("start", "end", "done", "terms", "normal_length"), pyo.Reals)
_DOMAINS |= dict.fromkeys(("on", "same_run", "precedes"), pyo.Binary) | {"position": pyo.Integers}


class _Table(Mapping[_Key, Variable]):
    """Variables by their index, like a Pyomo `Var`."""

    def __init__(self, keys: list[_Key], variable: Callable[[_Key], Variable]) -> None:
        self._keys, self._variable = keys, variable

    def __getitem__(self, key: _Key) -> Variable:
        return self._variable(key)

    def __contains__(self, key: object) -> bool:
        return key in self._keys

    def __iter__(self) -> Iterator[_Key]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def index_set(self) -> list[_Key]:
        """Returns the indices."""
        return list(self._keys)


class SharedNames:
    """The variables that mean the same in every problem, which stacked variants have in common."""

    def __init__(self, host: Host) -> None:
        self._host, self._jobs = host, {job.id: job for job in host.general.jobs}
        self._tasks = host.tasks | host.task_of
        self.model = pyo.ConcreteModel()
        for name, domain in _DOMAINS.items():
            self.model.add_component(name, pyo.Var(pyo.Any, dense=False, domain=domain))
        self.model.zero = pyo.Var(bounds=(0, 0), domain=pyo.Integers)
        self.cost: Any = self.model.zero  # so far; a row without any variable would be refused
        tasks = list(host.task_of)
        places = [(*key, m) for key in tasks for m in host.machines[host.task_of[key].stage.id]]
        self.offered: dict[str, object] = {
            "jobs": list(self._jobs),
            "tasks": tasks,
            "start": _Table(tasks, lambda key: self.model.start[self._task(key).key]),
            "end": _Table(tasks, lambda key: self.model.end[self._task(key).key]),
            "done": _Table(list(self._jobs), self._done),
            "on": _Table(places, self._on),
            "terms": _Table(list(TERMS), self._term),
            "same_run": self._same_run,
            "precedes": self._precedes,
            "position": lambda *task: self.model.position[self._one_task(task).key],
            "normal_length": lambda *task: self.model.normal_length[self._one_task(task).key],
            "load": lambda *task: self._load(self._one_task(task)),
            "stage": {key: task.stage.id for key, task in host.task_of.items()},
        }

    @cached_property
    def pairs(self) -> list[tuple[TaskKey, TaskKey]]:
        """The ordered pairs of tasks that can share a machine, and are not of one lot."""
        tasks = self._host.task_of.items()
        return [
            (i, k)
            for i, a in tasks
            for k, b in tasks
            if a is not b and a.stage is b.stage and not set(a.machines).isdisjoint(b.machines)
        ]

    def label(self, variable: Variable) -> Label | None:
        """Returns the name and the index of a variable, if it is a shared one."""
        component = variable.parent_component()
        if component.parent_block() is not self.model or variable is self.model.zero:
            return None
        index = variable.index()
        return Label(component.local_name, index if isinstance(index, tuple) else (index,))

    def restricted(self) -> Iterator[Variable]:
        """Yields the variables that a variant has fixed, or has given bounds."""
        for name, domain in _DOMAINS.items():
            for variable in self.model.component(name).values():
                if variable.domain is not domain:
                    raise InputError(f"the domain of {variable.name} cannot be changed")
                if variable.fixed or variable.bounds != domain.bounds():
                    yield variable

    def _task(self, key: Any) -> Task:
        checkpoint()
        if not (isinstance(key, tuple | list) and len(key) == 2):
            raise InputError(f"a task is (piece, step), such as {self._example}, not {key!r}")
        piece, step = key
        if (task := self._tasks.get((str(piece), step))) is not None:
            return task
        steps = [number for name, number in self._tasks if name == str(piece)]
        if step not in steps and steps and str(piece) not in self._several:
            raise InputError(f"{piece} has the steps 1 to {max(steps)}, and no step {step!r}")
        if str(piece) in self._several:
            raise InputError(f"{piece} has several pieces: name one, such as '{piece}#1'")
        raise unknown("piece", piece, dict.fromkeys(name for name, _ in self._host.task_of))

    @property
    def _example(self) -> TaskKey:
        return next(iter(self._host.task_of))

    @property
    def _several(self) -> set[str]:
        return {name for name, job in self._jobs.items() if job.count > 1}

    def _done(self, job: str) -> Variable:
        if str(job) in self._jobs:
            return self.model.done[str(job)]
        if (str(job), 1) not in self._tasks:
            raise unknown("job", job, self._jobs)
        return self.model.end[self._task((job, len(self._tasks[job, 1].job.steps))).key]

    def _on(self, key: Any) -> Variable:
        if not (isinstance(key, tuple) and len(key) in (2, 3)):
            raise InputError(f"on takes a piece, a step and a machine, not {key!r}")
        task, machine = self._task(key[:2] if len(key) == 3 else key[0]), key[-1]
        own = self._host.machines[task.stage.id]
        if machine not in own and isinstance(machine, Integral) and 1 <= int(machine) <= len(own):
            machine = own[int(machine) - 1]
        if machine in own:
            return self.model.on[*task.key, machine]
        if any(machine in others for others in self._host.machines.values()):
            return self.model.zero
        raise unknown("machine", machine, own)

    def _term(self, name: str) -> Variable:
        if name == COST:
            return self.cost
        if name not in TERMS:
            raise unknown("term", name, TERMS)
        return self.model.terms[name]

    def _same_run(self, a: TaskKey, b: TaskKey) -> Variable:
        first, second = sorted((self._task(a).key, self._task(b).key))
        return self.model.same_run[*first, *second]

    def _precedes(self, a: TaskKey, b: TaskKey) -> Variable:
        return self.model.precedes[*self._task(a).key, *self._task(b).key]

    def _one_task(self, arguments: tuple[Any, ...]) -> Task:
        return self._task(arguments[0] if len(arguments) == 1 else arguments)

    def _load(self, task: Task) -> Any:
        own = task.job.size * (task.job.count if task.stage.kind == "lot" else 1) + self.model.zero
        others = self._host.tasks.values() if task.stage.kind == "oven" else ()
        mates = (each for each in others if each is not task and each.stage is task.stage)
        return own + sum(each.job.size * self._same_run(task.key, each.key) for each in mates)


class VariantModel(pyo.ConcreteModel):
    """An empty Pyomo model, behind which lie the shared names and earlier variants' components."""

    def __init__(self, names: SharedNames, earlier: Mapping[str, object]) -> None:
        super().__init__()
        self._shared, self._behind = names, {**earlier, **names.offered}

    def load(self, *task: Any) -> Any:
        """Returns the load of a task's run. Pyomo's own method would hide the shared name."""
        return self.__getattr__("load")(*task)

    def add_component(self, name: str, component: Any) -> None:
        if isinstance(component, Disjunction):
            keep_listed(component)
        super().add_component(name, component)

    def __getattr__(self, name: str) -> Any:
        behind = vars(self).get("_behind", {})
        if behind and name == "pairs":
            return self._shared.pairs
        return behind[name] if name in behind else super().__getattr__(name)
