"""Reading and writing the papers' problems as tables, with a row for each job or lot."""

from collections.abc import Mapping

from batchshop.files.notes import flag, notice
from batchshop.files.shops.name_matching import unify_spellings
from batchshop.files.shops.problem_inference import OBJECTIVES, USES, leave_out_unused
from batchshop.files.shops.read_options import ReadOptions
from batchshop.files.tables.data_columns import data_cells, data_of, read_data
from batchshop.files.tables.row_parsing import Faults, Row, note_empty, one_value, read_rows
from batchshop.files.tables.table import Table
from batchshop.files.tables.total_rows import without_totals
from batchshop.files.tables.unit_conversion import UnitConverter
from batchshop.files.xlsx_writer import Cell
from batchshop.instances.base import Instance
from batchshop.instances.errors import MISSING, InputError, unknown
from batchshop.problems import problem_named

_COLUMNS = {"name": ("instance",), "machines": ("machines1", "machines2")}
_FLAG_EXAMPLES = {"machines": " 2,3"}


def to_table(instance: Instance) -> list[list[Cell]]:
    """Returns a row for each job, with the shop's values, so that the table needs no flags."""
    document = instance.to_dict()
    records = document[instance.rows_key]
    for key in sorted(_shop_keys(type(instance)), key=lambda key: key == "name"):
        if (value := document.get(key)) is None:
            continue
        for record in records:
            own = value[record["family"]] if isinstance(value, dict) else value
            values = own if isinstance(own, list) else [own]
            record.update(zip(_COLUMNS.get(key, (key,)), values, strict=True))
    for record in records:
        record.update(data_cells("job", record.pop("data", {})))
    header = list(dict.fromkeys(heading for record in records for heading in record))
    return [header, *([record.get(heading) for heading in header] for record in records)]


def from_table(table: Table, problem: str, options: ReadOptions) -> Instance:
    """Returns the instance of a paper's problem that a table holds."""
    kind, faults = problem_named(problem).instance_type, Faults()
    fields = {name: field for name, field in kind.row_type.model_fields.items() if name != "data"}
    required = [name for name, field in fields.items() if field.is_required() and name != "id"]
    refuse_other_flags(kind, options)
    leave_out_unused(table, problem)
    table.is_for_variant = options.has_variant
    table.use(required, ["id", "instance", *(f for f in USES[problem] if f not in required)])
    table.require_rows()
    converter = UnitConverter([table], options.unit, options.day_first, any_unit=True)
    rows = read_rows(table, converter, faults, options.decimal)
    if not options.exact_names:
        rows = without_totals(rows, faults)
        unify_spellings(rows, "family", "family", faults)
    for name, field in fields.items():
        if name not in required and not faults:
            note_empty(rows, name, "its row's number" if name == "id" else f"{field.default:g}")

    read_data(rows, options.decimal)
    jobs = [
        {key: own for key in fields if (own := row.get(key)) is not None}
        | ({"data": data_of([row])} if row.data else {})
        for row in rows
    ]
    document: dict[str, object] = {kind.rows_key: jobs, "name": options.name}
    for key in _shop_keys(kind):
        replaced = key in options.shop_values and not isinstance(options.shop_values[key], Mapping)
        if not replaced and (value := _shop_value(rows, key, faults)) is not None:
            document[key] = value
    document |= given_values(kind, document, options, converter)
    converter.note_assumed_unit(table.source)
    try:
        instance = kind(**document)
    except InputError as error:
        _place(error, rows, kind.rows_key, faults)
        faults.stop_if_any()
        raise
    faults.stop_if_any()
    return instance


def refuse_other_flags(kind: type[Instance], options: ReadOptions) -> None:
    flags = [flag(key) for key in _shop_keys(kind) if key != "name"]
    for name in (
        *map(flag, [*options.shop_values, *options.general_only]),
        *["--stage"] * bool(options.stages),
    ):
        if name not in flags:
            raise unknown(f"{kind.problem} shop value", name, flags)
    if not options.minimises(OBJECTIVES[kind.problem]):
        raise InputError(
            f"--objective: {kind.problem} minimises {OBJECTIVES[kind.problem]} only. "
            "Any other needs the problem general."
        )
    if options.origin is not None:
        notice(f"the origin is not used: {kind.problem} has no dates")


def given_values(
    kind: type[Instance],
    document: Mapping[str, object],
    options: ReadOptions,
    converter: UnitConverter,
) -> dict[str, object]:
    """Shop values from flags or arguments. One batch time serves every family."""
    values: dict[str, object] = {}
    for key, value in options.shop_values.items():
        if key == "machines":
            values[key] = value
        elif key == "batch_time":
            values[key] = options.batch_times(converter)
        else:
            values[key] = options.shop_number(key, converter)
    rows, time = document.get(kind.rows_key), values.get("batch_time")
    if time is not None and "family" in kind.row_type.model_fields and isinstance(rows, list):
        if isinstance(time, Mapping):
            own = document.get("batch_time")
            values["batch_time"] = {**(own if isinstance(own, dict) else {}), **time}
        else:
            named = (row.get("family") for row in rows if isinstance(row, dict))
            values["batch_time"] = {name: time for name in named if isinstance(name, str | int)}
    return values


def missing_shop_value(source: str, key: str) -> str:
    how = f"{flag(key)}{_FLAG_EXAMPLES.get(key, '')} (in Python, {key}=)"
    return f"{source}: the shop's {key} is missing. Give it with {how}, or as a column."


def family_values(rows: list[Row], field: str, faults: Faults) -> dict[str, float]:
    """A column that holds the same for all jobs of a family, wherever it is filled."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        if field in row.number and "family" in row.text:
            groups.setdefault(row.text["family"], []).append(row)
    firsts = ((k, one_value(own, field, f"the family {k!r}", faults)) for k, own in groups.items())
    return {family: row.number[field] for family, row in firsts if row}


def _shop_keys(kind: type[Instance]) -> list[str]:
    return [key for key in kind.model_fields if key not in (kind.rows_key, "variants")]


def _shop_value(rows: list[Row], key: str, faults: Faults) -> object:
    if key == "batch_time" and "family" in rows[0].table.columns:
        return family_values(rows, key, faults) or None
    values = []
    for column in _COLUMNS.get(key, (key,)):
        if (row := one_value(rows, column, "the shop", faults)) is None:
            return None
        values.append(row.get(column))
    return values if len(values) > 1 else values[0]


def _place(error: InputError, rows: list[Row], rows_key: str, faults: Faults) -> None:
    source = rows[0].table.source
    for (key, *rest), cause in error.faults:
        if key == rows_key and len(rest) == 2:
            empty = "is empty, but needs a value"
            faults.add(rows[int(rest[0])], str(rest[1]), empty if cause == MISSING else cause)
        elif cause == MISSING:
            faults.say(missing_shop_value(source, str(key)))
        elif key == "machines" and rest:
            faults.say(f"{source}: the machines of stage {int(rest[0]) + 1}: {cause}")
        else:
            faults.say(f"{source}: {' '.join(map(str, (key, *rest)))}: {cause}")
