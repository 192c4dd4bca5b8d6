"""Writing a general shop as a workbook, or as one table in long format."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from batchshop.files.shops import dated_records
from batchshop.files.shops.dated_records import Record
from batchshop.files.shops.drafts import DEFAULT
from batchshop.files.shops.jobs import JOB_VALUES, STEP_RULES
from batchshop.files.shops.machines import OF_A_MACHINE
from batchshop.files.shops.settings import EXACT
from batchshop.files.shops.time_limits import limits_text
from batchshop.files.tables.data_columns import data_cells
from batchshop.files.tables.header_matching import DATA_HEADING
from batchshop.files.tables.sheet_schemas import SHEETS
from batchshop.files.tables.total_rows import is_total
from batchshop.files.values.amounts import amounts_text, names_text
from batchshop.files.values.labels import normalized
from batchshop.files.xlsx_writer import Cell, OutputSheet
from batchshop.instances.fields import plain
from batchshop.instances.general import General
from batchshop.instances.general.parts import Job, Machine, Stage, Step

_JOB_DEFAULTS = {"size": 1, "count": 1, "weight": 1, "release": 0}
_HEADINGS = {"id": "job", "machine_count": "number of machines", "penalty": "decline cost"}
_STEP = (
    "step",
    "stage",
    "machine",
    "time",
    "machines",
    *STEP_RULES,
    "family",
    "lot_time",
    "holds",
    "within",
)
_JOB = (*JOB_VALUES, "after", "measures")
_TIMES = ("time", *STEP_RULES, "release", "due", "deadline", "setup_time", "lot_time", "within")
_STAGE = ("kind", "mix_families", "machine_count", *OF_A_MACHINE, "unstaffed", "limits")
_PLACE = ("job", "step", "machine", "start")
_UNSTAFFED = {"run_on": "runs on", "pause": "pauses", None: None}


def to_sheets(instance: General) -> dict[str, OutputSheet]:
    """Returns a shop's sheets, with its opening hours written as stops.

    Sheets of the further rules are left out unless they have rows.
    """
    stages = instance.stages
    steps = [{"id": job.id} | row for job in instance.jobs for row in _steps(job)]
    tables: dict[str, list[list[Cell]]] = {
        "jobs": _table(_jobs(instance), ("id",), _JOB),
        "steps": _table(steps, ("id", "step", "stage", "time"), ("id", *_STEP)),
        "machines": _table(
            [row for stage in stages for row in _machines(stage)],
            ("stage", "machine", "capacity"),
            ("stage", "machine", *_STAGE),
        ),
        "setups": _table(
            [row for stage in stages for row in _setups(stage)],
            ("stage", "from", "to", "time", "cost"),
            ("stage", "machine", "from", "to", "time", "cost"),
        ),
        "shifts": _table([], ("stage", "machine", "days", "from", "to")),
        "closed": _table(dated_records.stop_records(instance), ("stage", "machine", "from", "to")),
        "settings": [["setting", "value"], *map(list, _settings(instance).items())],
    }
    further = {
        "resources": _table(
            dated_records.resource_records(instance),
            ("resource", "amount"),
            ("resource", "amount", "since"),
        ),
        "tariff": _table(
            dated_records.profile_records(instance.tariff, "price", instance),
            ("price",),
            ("since", "price"),
        ),
        "progress": _table(
            dated_records.progress_records(instance), (*_PLACE, "end"), (*_PLACE, "end", "status")
        ),
        "staffed": _table(
            dated_records.staffed_records(instance), ("stage", "machine", "from", "to")
        ),
        "previous": _table(dated_records.placed_records(instance.previous, instance), _PLACE),
    }
    for name in ("jobs", "steps"):
        tables[name][0] = _with_basis(tables[name][0], instance)
    tables |= {name: rows for name, rows in further.items() if len(rows) > 1}
    return {name: OutputSheet(rows, SHEETS[name].help) for name, rows in tables.items()}


def to_single_table(instance: General) -> list[list[Cell]]:
    """Returns as much of a shop as one table of steps has columns for.

    The shop's own values stand in the first row.
    """
    stages = {stage.id: stage for stage in instance.stages}
    rows = []
    for job, values in zip(instance.jobs, _jobs(instance), strict=True):
        for row in _steps(job):
            stage = stages[str(row["stage"])]
            family = {"family": row.get("family") or job.family}
            rows.append(values | row | family | _in_single_table(stage))
    settings = _settings(instance)
    rows[0] |= {"instance": instance.name} | {key: settings[key] for key in ("objective", "origin")}
    order = (
        "id",
        *_STEP,
        *_JOB[2:],
        *_STAGE,
        "setup_time",
        "instance",
        "objective",
        "origin",
    )
    header, *body = _table(rows, ("id", "step", "stage", "time"), order)
    unit = f" ({instance.unit})" if instance.unit else ""
    named = zip(header, _with_basis(header, instance), strict=True)
    return [[f"{text}{unit * (field in _TIMES)}" for field, text in named], *body]


def _with_basis(header: list[Cell], instance: General) -> list[Cell]:
    """Beside a count, a reader could take a time or a size for the whole job's."""
    in_doubt = ("time", "size") if instance.job_count > len(instance.jobs) else ()
    return [f"{text} per piece" if text in in_doubt else text for text in header]


def _table(
    records: list[Record], always: Sequence[str], order: Sequence[str] = ()
) -> list[list[Cell]]:
    filled = {key: None for row in records for key, value in row.items() if value is not None}
    fields = [field for field in order or always if field in always or field in filled]
    fields += filter(DATA_HEADING.fullmatch, filled)
    header: list[Cell] = [_HEADINGS.get(field, field) for field in fields]
    return [header, *([_plain(record.get(field)) for field in fields] for record in records)]


def _plain(cell: Cell) -> Cell:
    return plain(cell) if isinstance(cell, float) else cell


def _jobs(instance: General) -> list[Record]:
    records: list[Record] = [
        {
            "after": names_text(job.after),
            "measures": amounts_text(job.measures),
            **data_cells("job", job.data),
        }
        for job in instance.jobs
    ]
    for key in JOB_VALUES:
        cells: Sequence[Cell] = [getattr(job, key) for job in instance.jobs]
        if key in _JOB_DEFAULTS and set(cells) == {_JOB_DEFAULTS[key]}:
            continue
        # A date before the origin could be read as time 0.
        if key in ("due", "deadline") or (
            key == "release" and all(job.release >= 0 for job in instance.jobs)
        ):
            cells = dated_records.dated(cells, instance, end_of_day=key != "release")
        for record, cell in zip(records, cells, strict=True):
            record[key] = cell
    return records


def _steps(job: Job) -> Iterator[Record]:
    for number, step in enumerate(job.steps, 1):
        times: Mapping[str, float] = (
            step.time if isinstance(step.time, Mapping) else {"": step.time}
        )
        for machine, time in times.items():
            row: Record = {"step": number, "stage": step.stage, "machine": machine or None}
            row |= {"time": time, "within": limits_text(step, job)}
            yield row | _rules(step) | data_cells("step", step.data)


def _rules(step: Step) -> Record:
    names = [_quoted(name) for name in step.machines or ()]
    return {
        "machines": step.machines[0]
        if step.machines and len(names) == 1
        else ", ".join(names) or None,
        "min_wait": step.min_wait or None,
        "max_wait": step.max_wait,
        "max_time": step.max_time,
        "family": step.family,
        "lot_time": step.lot_time,
        "holds": amounts_text(step.holds),
    }


def _quoted(name: str) -> str:
    is_plain = name == " ".join(name.split()) and not set(name) & set(',;"')
    return name if is_plain else '"' + name.replace('"', '""') + '"'


def _machines(stage: Stage) -> Iterator[Record]:
    def values(part: Stage | Machine) -> Record:
        own: Record = {key: getattr(part, key) for key in OF_A_MACHINE}
        own |= {key: amounts_text(getattr(part, key)) for key in ("needs", "setup_needs", "limits")}
        return own | {"unstaffed": _UNSTAFFED[part.unstaffed]} | data_cells("machine", part.data)

    shared: Record = {"stage": stage.id, "kind": stage.kind}
    shared["mix_families"] = "yes" if stage.mix_families else None
    if isinstance(stage.machines, int):
        yield shared | values(stage) | {"machine_count": stage.machines}
        return
    if any(value is not None for value in values(stage).values()):
        yield shared | values(stage) | {"machine": DEFAULT}
    for machine in stage.machines:
        yield shared | values(machine) | {"machine": machine.id}


def _in_single_table(stage: Stage) -> Record:
    return {
        "kind": "lot" if stage.kind == "lot" else None,
        "mix_families": "yes" if stage.mix_families else None,
        "machine_count": stage.machine_count if stage.machine_count > 1 else None,
        "capacity": stage.capacity,
        "min_load": stage.min_load,
        "setup_time": None if isinstance(stage.setup_time, Mapping) else stage.setup_time or None,
    }


def _setups(stage: Stage) -> Iterator[Record]:
    listed = () if isinstance(stage.machines, int) else stage.machines
    parts: list[tuple[str | None, Stage | Machine]] = [
        (each.id, machine)
        for machine, each in zip(listed, stage.equipped(), strict=False)
        if machine.setup_time is not None or machine.setup_cost is not None
    ]
    for name, part in [(DEFAULT if parts else None, stage), *parts]:
        rows: dict[tuple[str | None, str | None], Record] = {}
        for column, setup in (("time", part.setup_time), ("cost", part.setup_cost)):
            if isinstance(setup, Mapping):
                for before, row in setup.items():
                    for after, value in row.items():
                        rows.setdefault((before, after), {})[column] = value
            elif setup or (setup == 0 and part is not stage):
                rows.setdefault((None, None), {})[column] = setup
        owner: Record = {"stage": stage.id, "machine": name}
        yield from (owner | {"from": a, "to": b} | row for (a, b), row in rows.items())


def _settings(instance: General) -> Record:
    objective = instance.objective
    if isinstance(objective, Mapping):
        terms = ", ".join(f"{term}={plain(factor)}" for term, factor in objective.items())
    settings: Record = {"name": instance.name, "origin": instance.origin, "unit": instance.unit}
    if instance.time_zone:
        settings["time_zone"] = instance.time_zone
    if instance.now is not None:
        settings["now"] = dated_records.dated([instance.now], instance)[0]
    if instance.then is not None:
        settings["then"] = names_text(instance.then)
    settings["objective"] = objective if isinstance(objective, str) else terms
    return settings | ({"names": EXACT} if _needs_exact_names(instance) else {})


def _needs_exact_names(instance: General) -> bool:
    """Whether a lenient reading would take two names for one, or a job for a row of totals."""

    def alike(names: Iterable[str | None]) -> bool:
        distinct = {name for name in names if name}
        return len(set(map(normalized, distinct))) < len(distinct)

    stages, jobs = instance.stages, instance.jobs
    families = [job.family for job in jobs] + [step.family for job in jobs for step in job.steps]
    families += [machine.last_family for stage in stages for machine in stage.equipped()]
    families += [
        str(r[side]) for s in stages for r in _setups(s) for side in ("from", "to") if r[side]
    ]
    ids = [job.id for job in jobs]
    groups: list[Sequence[str | None]] = [families, ids, [s.id for s in stages]]
    groups.append([resource.id for resource in instance.resources or ()])
    listed = (names_text(job.after) for job in jobs if job.after != (names_text(job.after),))
    like_a_list = not set(map(normalized, ids)).isdisjoint(map(normalized, filter(None, listed)))
    return any(map(alike, groups)) or any(map(is_total, ids)) or like_a_list
