"""What a formulation takes for granted by its nature, even where the scope allows no reductions."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from batchshop.solvers.backends.protocol import Model

Parts = Callable[[Any, Model], Iterable[Any]]
"""Gives some of a model's variables or rows, from its shop and the model."""


class Assumption(NamedTuple):
    """A property that the model's schedules have, and that a valid schedule may lack.

    Any valid schedule can be given it at no cost, by changing only the `variables`. So the model's
    bounds still hold after additions that use none of those. None stands for all variables.

    Where only some `rows` of a MILP impose it, the model without those holds every schedule.
    """

    text: str
    variables: Parts | None = None
    rows: Parts | None = None
