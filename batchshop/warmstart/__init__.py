"""A plan as values for a model's variables.

Each problem's module has a function for each model, `(shop, model, plan)`, that yields every
variable with its value. Solvers drop a start that is partial or breaks a symmetry cut.
"""

from collections.abc import Iterator

from batchshop.solvers.backends.protocol import Variable

Start = Iterator[tuple[Variable, float]]
