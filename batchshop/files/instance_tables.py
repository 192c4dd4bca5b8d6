"""Saving an instance as CSV, TSV, xlsx or a folder of CSV files."""

from pathlib import Path

from batchshop.files.notes import collected_notes, notice
from batchshop.files.reading import from_workbook
from batchshop.files.shops import general_writer, paper_problems
from batchshop.files.shops.problem_inference import GENERAL
from batchshop.files.shops.read_options import ReadOptions
from batchshop.files.tables import workbooks
from batchshop.files.tables.raw_sheets import MOST_ROWS
from batchshop.files.variant_sheets import variant_sheets
from batchshop.files.writing import to_text, write_table
from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.general import General


def write_instance(instance: Instance, path: Path) -> None:
    """Saves an instance as a workbook or as one table, unless that would be another shop."""
    is_workbook, named = path.suffix.lower() == ".xlsx", variant_sheets(instance.variants)
    if instance.variants and not is_workbook:
        raise InputError(
            f"{path}: one table cannot hold this shop, with its variant {instance.variants[0]}. "
            "Save it as .xlsx or .json."
        )
    if not isinstance(instance, General):
        write_table(path, {instance.rows_key: paper_problems.to_table(instance), **named})
    elif is_workbook:
        write_table(path, general_writer.to_sheets(instance) | named)
    elif len(table := general_writer.to_single_table(instance)) > MOST_ROWS:
        raise InputError(
            f"{path}: cannot be written: the table needs {len(table):,} rows, and the limit is "
            f"{MOST_ROWS:,}. Save it as .json."
        )
    elif _reads_back(to_text(table), instance):
        write_table(path, {"steps": table})
        if any(machine.data for stage in instance.stages for machine in stage.equipped()):
            notice(
                f"{path}: lacks the data of stages and machines. An .xlsx or .json has that too."
            )
    else:
        raise InputError(
            f"{path}: one table cannot hold this shop, with its {_beyond_one_table(instance)}. "
            "Save it as .xlsx or .json."
        )


def write_folder(instance: Instance, folder: Path) -> None:
    """Saves a CSV file for each sheet, in a folder that has none, since those would be read too."""
    if not isinstance(instance, General):
        raise InputError(f"{folder}: only a general shop has several sheets. Save it as .csv.")
    sheets = general_writer.to_sheets(instance) | variant_sheets(instance.variants)
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
    if workbooks.sheet_names(folder):
        raise InputError(f"{folder}: has tables already. Save to a new folder.")
    for name, sheet in sheets.items():
        write_table(folder / f"{name}.csv", {name: sheet})


def _reads_back(text: str, instance: General) -> bool:
    try:
        with collected_notes():
            return (
                from_workbook(workbooks.from_text("", text), ReadOptions(problem=GENERAL))
                == instance
            )
    except InputError:
        return False


def _beyond_one_table(instance: General) -> str:
    stages = instance.stages
    machines = [machine for stage in stages for machine in stage.equipped()]
    visited = {step.stage for job in instance.jobs for step in job.steps}
    parts = {
        "list of machines": any(not isinstance(stage.machines, int) for stage in stages),
        "setups": any(s.setup_cost or not isinstance(s.setup_time, float) for s in stages),
        "opening hours": any(machine.open is not None for machine in machines),
        "machines' last families": any(machine.last_family for machine in machines),
        "staffed hours": any(m.staffed is not None or m.unstaffed for m in machines),
        "machines' power and limits": any(m.power is not None or m.limits for m in machines),
        "resources": bool(instance.resources),
        "tariff": instance.tariff is not None,
        "work that has begun": bool(
            instance.now is not None or instance.fixed or instance.previous
        ),
        "time zone": instance.time_zone is not None,
        "terms for ties": instance.then is not None,
        "stages that no job visits": len(visited) < len(stages),
    }
    found = ", ".join(part for part, there in parts.items() if there)
    return found or "order of stages, its names, or the families of its steps"
