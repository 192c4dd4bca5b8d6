"""A user's Pyomo or CP-SAT model of one instance: solving it, and reading its solution."""

import inspect
import logging
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.pipeline.building import sat_units
from batchshop.pipeline.given import Rows
from batchshop.solvers.backends.matrix import PyomoMatrix
from batchshop.validation.audit.optimum import Optimum, optimum_of

Build = Callable[..., Any]
"""From an instance to a model, or to a tuple that begins with one."""
Decode = Callable[..., Rows | None]
"""From an instance, what `build` returned and for CP-SAT the solver, to a schedule."""

_FAINT = 0.05  # a cost's part that is so small is taken for a tie-break
_DECIMALS = 9
_PARAMETERS = {"instance": 0, "shop": 0, "model": 1, "m": 1, "solver": 2}


class Submission(NamedTuple):
    """A user's functions."""

    build: Build
    decode: Decode | None = None

    def model_of(self, instance: Instance) -> "PyomoModel | SatModel":
        """Builds the model of an instance."""
        import pyomo.environ  # noqa: F401 (it sets its logger's level when it is first imported)

        # Pyomo prints a rule's error before it raises it, and would do so for every instance.
        logger = logging.getLogger("pyomo")
        level = logger.level
        logger.setLevel(logging.CRITICAL)
        try:
            built = self.build(instance)
        finally:
            logger.setLevel(level)
        model = built[0] if isinstance(built, tuple) and built else built
        if hasattr(model, "component_objects"):
            return PyomoModel(built, PyomoMatrix(model), model)
        if hasattr(model, "new_interval_var"):
            return SatModel(built, model)
        raise InputError(
            f"build should return a Pyomo or a CP-SAT model, not {type(model).__name__}"
        )

    def schedule_of(
        self, instance: Instance, model: "PyomoModel | SatModel", values: Sequence[float]
    ) -> Rows | None:
        """Returns what `decode` makes of a solution. Its parameters go by name, or in order."""
        assert self.decode is not None
        given = [instance, model.built, model.loaded(values)]
        parameters = inspect.signature(self.decode).parameters.values()
        names = [each.name for each in parameters if each.default is each.empty]
        taken = {_PARAMETERS[name] for name in names if name in _PARAMETERS}
        free = [at for at in ((1,) if len(names) == 1 else (0, 1, 2)) if at not in taken]
        if len(names) > len(taken) + len(free):
            raise InputError("decode should take the instance, the model and for CP-SAT the solver")
        return self.decode(
            *(given[_PARAMETERS[n] if n in _PARAMETERS else free.pop(0)] for n in names)
        )


def without_tie_break(costs: Sequence[float]) -> list[float]:
    """Returns the costs of an objective, less their faint parts."""
    return [round(cost) if abs(cost - round(cost)) <= _FAINT else cost for cost in costs]


class PyomoModel(NamedTuple):
    """A Pyomo model with its matrix."""

    built: Any
    matrix: PyomoMatrix
    model: Any

    @property
    def size(self) -> int:
        """The number of variables and constraints."""
        return len(self.matrix.cost) + len(self.matrix.row_lower)

    @property
    def costs(self) -> Sequence[float]:
        """Each variable's coefficient in the objective."""
        return self.matrix.cost

    @property
    def names(self) -> list[str]:
        """Each variable's name."""
        return [variable.name for variable in self.matrix.variables]

    def optimum(self, seconds: float) -> Optimum:
        """Solves it with HiGHS."""
        return optimum_of(self.matrix, seconds)

    def loaded(self, values: Sequence[float]) -> None:
        """Gives the model's variables those values, and those that no row has their least."""
        from pyomo.environ import Var

        for variable in self.model.component_data_objects(Var):
            if variable.value is None:
                variable.set_value(max(variable.lb or 0, 0), skip_validation=True)
        for variable, value, is_whole in zip(
            self.matrix.variables, values, self.matrix.integer, strict=False
        ):
            variable.set_value(
                round(value) if is_whole else round(value, _DECIMALS), skip_validation=True
            )


class SatModel:
    """A CP-SAT model, whose objective is in the instance's own unit unless it is one of ours."""

    def __init__(self, built: Any, model: Any) -> None:
        from batchshop.solvers.backends import cp_sat

        self.built, self._model, self._solver = built, model, cp_sat.plain_solver(model)
        self._per_unit = sat_units(model).get("the objective", 1.0)
        self.size = len(model.proto.variables) + len(model.proto.constraints)

    @cached_property
    def costs(self) -> Sequence[float]:
        """Each variable's coefficient in the objective, if that has fractions."""
        costs = [0.0] * len(self._model.proto.variables)
        if self._model.proto.has_floating_point_objective():
            objective = self._model.proto.floating_point_objective
            for index, cost in zip(objective.vars, objective.coeffs, strict=True):
                costs[index] += cost
        return costs

    @property
    def names(self) -> list[str]:
        """Each variable's name, or else its number."""
        return [
            each.name or f"variable[{at}]" for at, each in enumerate(self._model.proto.variables)
        ]

    def optimum(self, seconds: float) -> Optimum:
        """Solves it on one worker."""
        from ortools.sat.python import cp_model

        from batchshop.solvers.backends import cp_sat

        if fault := self._model.validate():
            raise InputError(f"CP-SAT refuses the model: {fault}")
        solver = self._solver
        solver.parameters.max_time_in_seconds = seconds
        status = cp_sat.run(self._model, solver)
        if status == cp_model.INFEASIBLE:
            return Optimum(math.inf, math.inf)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return Optimum(-math.inf, math.inf)
        upper = solver.objective_value / self._per_unit
        lower = (
            upper if status == cp_model.OPTIMAL else solver.best_objective_bound / self._per_unit
        )
        return Optimum(lower, upper, list(solver.response_proto.solution))

    def loaded(self, values: Sequence[float]) -> Any:
        """Returns the solver, which holds the last solution."""
        return self._solver
