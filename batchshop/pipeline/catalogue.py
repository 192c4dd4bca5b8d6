"""The list of methods, for `methods` and for the command of that name."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

from batchshop.instances.base import Instance
from batchshop.pipeline.options import defaults
from batchshop.presentation.tables import Table
from batchshop.problems import PROBLEMS, problem_named, problem_of


@dataclass(frozen=True)
class ListedMethod:
    """One method of one problem, as `methods` lists it."""

    problem: str
    name: str
    kind: Literal["exact", "heuristic"]
    summary: str

    @property
    def params(self) -> dict[str, object]:
        """The method's parameters, with their defaults. Asking for them imports the method."""
        method = problem_named(self.problem).method(self.name)
        return defaults(method.function) | ({"own_proof": False} if method.is_model else {})


class MethodList(tuple[ListedMethod, ...]):
    """Methods that print as a table for each problem, with parameters if there is only one."""

    __slots__ = ()

    def __repr__(self) -> str:
        return "\n\n".join(table.text() for table in self._tables())

    def _repr_markdown_(self) -> str:
        return "\n\n".join(table.markdown() for table in self._tables())

    def _tables(self) -> Iterator[Table]:
        with_params = len({method.problem for method in self}) == 1
        for problem, own in groupby(self, key=lambda method: method.problem):
            rows: list[tuple[str, str, str]] = []
            for method in own:
                rows.append((method.name, method.kind, method.summary))
                if with_params and (params := method.params):
                    rows.append(("", "", " ".join(f"{k}={v}".lower() for k, v in params.items())))
            yield Table((problem, "", f"minimises the {PROBLEMS[problem].objective}"), rows)


def methods(problem: str | Instance | None = None) -> MethodList:
    """Returns the methods of every problem, of the one named, or those that take an instance.

    Each has a `problem`, a `name` for `solve`, a `kind` ("exact" or "heuristic"), a `summary`, and
    its `params` with their defaults. The list prints as a table.
    """
    shop = None
    if isinstance(problem, Instance):
        chosen = [problem_of(problem)]
        shop = chosen[0].shop(problem)
    else:
        chosen = list(PROBLEMS.values()) if problem is None else [problem_named(problem)]
    return MethodList(
        ListedMethod(
            each.name,
            method.name,
            "heuristic" if method.kind == "heuristic" else "exact",
            method.summary,
        )
        for each in chosen
        for method in each.methods
        if shop is None or method.support is None or method.support.admits(shop)
    )
