"""Reading and joining CP-SAT models by their text, which names its fields alike in every kind."""

import re
from collections.abc import Iterator, Mapping

from ortools.sat.python.cp_model import CpModel
from ortools.sat.python.cp_model_helper import ConstraintProto

from batchshop.solvers.search.threads import checkpoint

_OF_VARIABLES = "vars|literals|enforcement_literal|active_literals|index|target|f_direct|f_inverse"
_REFERENCE = re.compile(rf"^ *({_OF_VARIABLES}|(?:[xy]_)?intervals): (-?\d+)$", re.MULTILINE)


def variables_of(model: CpModel, constraint: ConstraintProto) -> Iterator[int]:
    """Yields the numbers of the variables in a constraint of any kind, and in its intervals."""
    for field, number in _REFERENCE.findall(str(constraint)):
        if field.endswith("intervals"):
            yield from variables_of(model, model.proto.constraints[int(number)])
        else:
            yield variable_of(int(number))


def variable_of(literal: int) -> int:
    """Returns the number of a literal's variable. A negation is written as -1 less that number."""
    return max(literal, ~literal)


def append(model: CpModel, other: CpModel, shared: Mapping[int, int]) -> None:
    """Adds another model's constraints to a model, and replaces its objective with the other's.

    `shared` has the numbers in `model` of some of the other's variables. The rest are added.
    """
    numbers, first_constraint = dict(shared), len(model.proto.constraints)
    for number, variable in enumerate(other.proto.variables):
        if number not in numbers:
            numbers[number] = len(model.proto.variables)
            model.proto.variables.add().copy_from(variable)

    def renumbered(reference: re.Match[str]) -> str:
        field, number = reference[1], int(reference[2])
        if field.endswith("intervals"):
            return f"{field}: {first_constraint + number}"
        return f"{field}: {numbers[number] if number >= 0 else ~numbers[~number]}"

    for constraint in other.proto.constraints:
        checkpoint()
        model.proto.constraints.add().parse_text_format(_REFERENCE.sub(renumbered, str(constraint)))
    model.proto.objective.parse_text_format(_REFERENCE.sub(renumbered, str(other.proto.objective)))
