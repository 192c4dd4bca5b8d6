"""A Pyomo model as a page of mathematics."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyomo.environ as pyo

from batchshop.models.pyomo_model import symbols_of
from batchshop.solvers.backends.highs import solve_lp
from batchshop.solvers.backends.matrix import Matrix
from batchshop.solvers.backends.protocol import Model
from batchshop.solvers.backends.trust import Scaled
from batchshop.solvers.search import Search

_DOC = re.compile(r"(?:\((?P<number>\d+)\) )?(?P<words>.*?)\s*\$(?P<maths>[^$]*)\$\s*", re.DOTALL)
_LONGEST_EXAMPLE = 90
_ESCAPES = {"\\": "/", "^": " ", "~": " "} | {sign: "\\" + sign for sign in "&%$#_{}"}


class Line(NamedTuple):
    """One line of the page: a row, a variable or a set."""

    number: str  # in the paper
    maths: str
    words: str


@dataclass(frozen=True)
class Formulation:
    """A MILP's mathematics, its size and its `lp_bound`, which is None if the LP has none."""

    latex: str = field(repr=False)
    variables: int
    integer_variables: int
    constraints: int
    terms: int
    lp_bound: float | None
    warnings: tuple[str, ...] = ()

    @property
    def size(self) -> str:
        """The size and the LP bound as a sentence, with any warnings."""
        bound = "none" if self.lp_bound is None else f"{self.lp_bound:.8g}"
        return (
            f"{self.variables:,} variables ({self.integer_variables:,} integer), "
            f"{self.constraints:,} constraints, {self.terms:,} terms. LP relaxation bound: {bound}."
        ) + "".join(f" {warning}" for warning in self.warnings)

    def __str__(self) -> str:
        return f"% {self.size}\n\\[\n{self.latex}\n\\]"

    def _repr_markdown_(self) -> str:
        return f"$$\n{self.latex}\n$$\n\n{self.size}"


def describe(
    model: Model, matrix: Matrix, horizon: float, doubt: str, seconds: float = math.inf
) -> Formulation:
    """Returns a model's page of mathematics, with the size and the LP bound of its `matrix`."""
    relaxed = solve_lp(Scaled(matrix, horizon), Search(float, time_limit=seconds))
    return Formulation(
        "\n".join([r"\begin{array}{lll}", " \\\\\n".join(_rows(model)), r"\end{array}"]),
        variables=len(matrix.cost),
        integer_variables=sum(matrix.integer),
        constraints=len(matrix.row_lower),
        terms=len(matrix.columns),
        lp_bound=relaxed[0] if relaxed else None,
        warnings=(doubt,) if doubt else (),
    )


def _rows(model: Model) -> Iterator[str]:
    sections = {r"\min": [pyo.Objective], r"\text{s.t.}": [pyo.Constraint]}
    sections[r"\text{where}"] = [pyo.Var, pyo.Set, pyo.RangeSet]
    for heading, kinds in sections.items():
        components = (c for kind in kinds for c in model.component_objects(kind, active=True))
        for line in filter(None, map(_line, components)):
            note = f"({line.number}) {line.words}" if line.number else line.words
            yield rf"{heading} & \displaystyle {line.maths} & \text{{{_escaped(note)}}}"
            heading = ""
    for maths, words in symbols_of(model).items():
        yield rf" & \displaystyle {maths} & \text{{{_escaped(words)}}}"


def _line(component: Any) -> Line | None:
    """Returns a component's documented mathematics, or else its first row."""
    if not len(component):
        return None
    if match := _DOC.fullmatch(component.doc or ""):
        domain = _domain(component) if component.ctype is pyo.Var else ""
        return Line(
            match["number"] or "", match["maths"] + domain, " ".join(match["words"].split())
        )
    if component.ctype is pyo.Var:
        return Line("", rf"\text{{{_escaped(component.name)}}}{_domain(component)}", "")
    if component.ctype in (pyo.Set, pyo.RangeSet):
        return None
    example = str(next(iter(component.values())).expr)
    if len(example) > _LONGEST_EXAMPLE:
        example = f"{example[:_LONGEST_EXAMPLE]}..."
    others = f", and {len(component) - 1} more" if len(component) > 1 else ""
    return Line("", rf"\texttt{{{_escaped(example)}}}", component.name + others)


def _domain(variables: Any) -> str:
    first = next(iter(variables.values()))
    if first.domain is pyo.Binary:
        return r" \in \{0, 1\}"
    if first.is_integer():
        return r" \in \mathbb{Z}_{\ge 0}" if first.lb == 0 else r" \in \mathbb{Z}"
    return r" \in \mathbb{R}" if first.lb is None or first.lb < 0 else r" \ge 0"


def _escaped(text: str) -> str:
    return "".join(_ESCAPES.get(sign, sign) for sign in text)
