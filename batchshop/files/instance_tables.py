"""Saving an instance as CSV, TSV or xlsx."""

from pathlib import Path

from batchshop.files.notes import collected_notes
from batchshop.files.reading import from_workbook
from batchshop.files.shops import general_writer, paper_problems
from batchshop.files.shops.problem_inference import GENERAL
from batchshop.files.shops.read_options import ReadOptions
from batchshop.files.tables import workbooks
from batchshop.files.tables.raw_sheets import MOST_ROWS
from batchshop.files.writing import to_text, write_table
from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.general import General


def write_instance(instance: Instance, path: Path) -> None:
    if not isinstance(instance, General):
        write_table(path, {instance.rows_key: paper_problems.to_table(instance)})
    elif rules := general_writer.rules_without_columns(instance):
        raise InputError(
            f"{path}: a table or a workbook cannot hold this shop's {', '.join(rules)}. "
            "Save it as .json."
        )
    elif path.suffix.lower() == ".xlsx":
        write_table(path, general_writer.to_sheets(instance))
    elif len(table := general_writer.to_single_table(instance)) > MOST_ROWS:
        raise InputError(
            f"{path}: cannot be written: the table needs {len(table):,} rows, and the limit is "
            f"{MOST_ROWS:,}. Save it as .json."
        )
    elif _reads_back(to_text(table), instance):
        write_table(path, {"steps": table})
    else:
        raise InputError(
            f"{path}: one table cannot hold this shop, with its {_beyond_one_table(instance)}. "
            "Save it as .xlsx or .json."
        )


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
        "stages that no job visits": len(visited) < len(stages),
    }
    found = ", ".join(part for part, there in parts.items() if there)
    return found or "order of stages, its names, or the families of its steps"
