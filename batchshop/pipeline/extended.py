"""Taking a model from `build` that the user has added to, and refusing any other change."""

from collections.abc import Mapping
from dataclasses import replace

from batchshop.instances.errors import InputError
from batchshop.pipeline.ledger import Ledger
from batchshop.problems.added.exploration import Exploration
from batchshop.problems.added.origin import objective_text, origin_of
from batchshop.problems.added.protocol import Added, added_to
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Model
from batchshop.solvers.search.threads import surviving_faults


class Extended:
    """One solve of a model from `build`, with whatever was added to it."""

    def __init__(
        self, ledger: Ledger, model: Model, method: str, solver: str, params: Mapping[str, object]
    ) -> None:
        origin = origin_of(model)
        if origin is None:
            raise InputError("model: expected one made by build(instance, method)")
        built_for = origin.exact.shop.instance
        if built_for.to_dict() | {"name": ""} != ledger.instance.to_dict() | {"name": ""}:
            raise InputError("model: it was built for another instance")
        if objective_text(model) != origin.objective:
            raise InputError(
                "model: its objective was changed. Bounds and gaps are for the problem's own, so "
                "add constraints only, or give the cost to a Variant."
            )
        if method not in ("auto", origin.exact.method.name):
            raise InputError(f"method: the model is {origin.exact.method.name}, not {method}")
        if params:
            raise InputError("params: a model takes its parameters when it is built")
        self.exact = replace(origin.exact, solver=solver)
        self._ledger, self._model, self._origin = ledger, model, replace(origin, exact=self.exact)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the model takes for granted."""
        return tuple(each.text for each in self._origin.assumptions)

    def run(self, warm_start: bool | str, start: Schedule | None) -> None:
        """Solves the model, and then breaks ties by the instance's further goals."""
        whole, problem, name = self._ledger.search, self.exact.problem, self.exact.method.name
        self._ledger.prove_analytic_bounds()
        for_ties = problem.time_for_ties(self.exact.shop, whole.remaining, False)
        search = whole.view(name, seconds=whole.remaining - for_ties)
        with surviving_faults(search):
            added = self._added()
            if search.infeasible:
                return
            exploration = Exploration(added, self._origin, search)
            if start is not None:
                exploration.take_start(start)
            elif warm_start is not False:
                exploration.take_heuristic(warm_start)
            search.record.warnings += exploration.settle()
            with surviving_faults(ties := whole.view("ties")):
                exploration.break_ties(ties)
                problem.review(self.exact.shop, ties)

    def _added(self) -> Added:
        added = added_to(self._model, self._origin, self.exact.solver)
        if change := added.loosened():
            raise InputError(
                f"model: {change}. Schedules and bounds are for the shop's own rules, so only add "
                "to the model or tighten it. To relax a rule, change the instance, or run this "
                "model on a solver yourself."
            )
        return added
