"""Reading --method, --heuristic and --program."""

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated

from batchshop.cli import options

if TYPE_CHECKING:
    from batchshop.experiments.contenders import Contender

Programs = Annotated[
    list[str] | None,
    options.text("COMMAND", "An outside program: './solver {instance} {schedule}'.", "--program"),
]


def methods(names: Sequence[str], shared: Mapping[str, object]) -> list["Contender"]:
    """Returns our methods of those names. Their own settings override the `shared` options."""
    from batchshop.experiments.contenders import Contender

    contenders = []
    for label in (each for name in names for each in re.split(r",(?=[a-z-]+(?:[,:]|$))", name)):
        method, *pairs = label.split(":")
        own = options.assignments(pairs, "--method")
        chosen = {key: own.pop(key, value) for key, value in shared.items()}
        contenders.append(Contender(label, method, chosen | {"params": own}))
    return contenders


def own(heuristics: Sequence[str] | None, programs: Sequence[str] | None) -> list["Contender"]:
    """Returns the user's functions, and then the user's programs."""
    from batchshop.experiments.contenders import Contender

    functions = [
        Contender.of_function(label, *options.name_and_params(label, "--heuristic"))
        for label in heuristics or ()
    ]
    return [*functions, *Contender.of_programs(programs or ())]


def own_or_none(name: str) -> "Contender | None":
    """Returns the function or the program that a flag names, or None for one of our methods."""
    if "{" in name:
        return own([], [name])[0]
    return own([name], [])[0] if ".py" in name else None
