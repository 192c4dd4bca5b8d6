"""Models as files that other solvers read."""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from batchshop.files.writing import Destination, replacing, writable, write_text
from batchshop.instances.errors import InputError
from batchshop.pipeline.building import formulation

MILP_ENDINGS = (".lp", ".mps", ".tex")
SAT_ENDINGS = (".txt", ".pbtxt")
_LONGEST_NAME = 200


def export(model: Any, path: Destination) -> None:
    """Writes a Pyomo model as .lp, .mps or .tex, or a CP-SAT model as .txt or .pbtxt."""
    if hasattr(model, "component_objects"):
        target = writable(path, MILP_ENDINGS)
        if target.suffix.lower() == ".tex":
            write_text(target, f"{formulation(model)}\n")
        else:
            _write_milp(model, target)
    elif hasattr(model, "proto"):
        scale = f"# One unit of time is {model.scale:g} here.\n" if hasattr(model, "scale") else ""
        write_text(writable(path, SAT_ENDINGS), f"{scale}{model.proto}")
    else:
        raise InputError("expected a model, such as build(instance, method) gives")


def _write_milp(model: Any, path: Path) -> None:
    import highspy

    from batchshop.solvers.highs import Scaled, load
    from batchshop.solvers.matrix import PyomoMatrix

    matrix = PyomoMatrix(model)
    highs = load(Scaled(matrix, None))
    for column, name in enumerate(_names(matrix.variables)):
        highs.passColName(column, name)
    for row, name in enumerate(_names(matrix.constraints)):
        highs.passRowName(row, name)
    with replacing(path) as draft:
        if highs.writeModel(str(draft)) == highspy.HighsStatus.kError:
            raise InputError(f"{path}: HiGHS could not write the model")


def _names(components: Iterable[Any]) -> list[str]:
    """Names such as assigned(J1,2), in the signs that both formats allow, and all different."""
    seen: Counter[str] = Counter()
    names = []
    for component in components:
        name = component.name.replace("[", "(").replace("]", ")").replace("'", "")
        name = re.sub(r"[^A-Za-z0-9_(),.]", "_", name)[:_LONGEST_NAME]
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return names
