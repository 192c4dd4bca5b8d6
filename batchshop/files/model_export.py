"""Model export: a MILP as LP, MPS or LaTeX, and a CP-SAT model as protobuf text."""

import warnings
from pathlib import Path

from batchshop.files.writing import Destination, writable, write_text
from batchshop.instances.errors import InputError, InputNotice
from batchshop.pipeline.building import formulation, rows_of, sat_doubt, sat_units
from batchshop.solvers.backends.protocol import Model

MILP_ENDINGS = (".lp", ".mps", ".tex")
SAT_ENDINGS = (".txt", ".pbtxt")
_NOTES_SHOWN = 2


def export(model: Model, path: Destination) -> None:
    """Writes a Pyomo model as .lp, .mps or .tex, or a CP-SAT model as .txt or .pbtxt."""
    if hasattr(model, "component_objects"):
        target = writable(path, MILP_ENDINGS)
        if target.suffix.lower() == ".tex":
            write_text(target, f"{formulation(model)}\n")
        else:
            _write_milp(model, target)
    elif hasattr(model, "proto"):
        units = sat_units(model).items()
        header = "".join(f"# One unit of {what} is {unit:.14g} here.\n" for what, unit in units)
        write_text(writable(path, SAT_ENDINGS), f"{header}{model.proto}")
        if doubt := sat_doubt(model):
            warnings.warn(doubt, InputNotice, stacklevel=2)
    else:
        raise InputError("expected a model, such as build(instance, method) gives")


def _write_milp(model: Model, path: Path) -> None:
    from batchshop.files.milp_formats import PortableModel
    from batchshop.solvers.backends.scaling import Units

    matrix, horizon, doubt = rows_of(model, f"an {path.suffix[1:].upper()} file")
    if not matrix.cost:
        raise InputError("the model has no variables")
    units = Units.suiting(matrix, horizon).readable()
    columns, rows = (
        [each.name for each in part] for part in (matrix.variables, matrix.constraints)
    )
    plain = PortableModel(units.applied(matrix), model.name, columns, rows)

    factors = {"the objective": units.objective}
    for column, time, unit in zip(plain.columns, matrix.time, units.columns, strict=False):
        factors["times" if time and horizon and not column.integer else column.name] = unit
    notes = [f"Multiply {what} by {unit:g}." for what, unit in factors.items() if unit != 1]
    lines = plain.lp(notes) if path.suffix.lower() == ".lp" else plain.mps(notes)
    write_text(path, "".join(f"{line}\n" for line in lines))
    if doubt:
        warnings.warn(doubt, InputNotice, stacklevel=3)
    if notes:
        others = " The file's first lines have the rest." * (len(notes) > _NOTES_SHOWN)
        message = f"{path} is rescaled, since solvers misjudge numbers of this size. For your unit:"
        message += f" {' '.join(notes[:_NOTES_SHOWN])}{others}"
        warnings.warn(message, InputNotice, stacklevel=3)
