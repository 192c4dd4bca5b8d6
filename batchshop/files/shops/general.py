"""A general shop from its tables."""

from collections.abc import Mapping

from batchshop.files.shops import machines, remarks, routes, steps, wide
from batchshop.files.shops.calendars import last_open_time, read_calendars
from batchshop.files.shops.choice import consequence, paper_shape, unmet_rules
from batchshop.files.shops.jobs import (
    JOB_VALUES,
    STEP_RULES,
    Job,
    apply_rules,
    restrict_machines,
)
from batchshop.files.shops.names import unify
from batchshop.files.shops.papers import missing_shop_value
from batchshop.files.shops.plant import Document, Part, Plant
from batchshop.files.shops.request import Request
from batchshop.files.shops.settings import in_columns, set_origin, with_settings
from batchshop.files.shops.setups import read_setups
from batchshop.files.tables.headers import stage_number
from batchshop.files.tables.records import Faults, Row, read_rows
from batchshop.files.tables.scales import Scales
from batchshop.files.tables.table import Table
from batchshop.files.tables.totals import without_totals
from batchshop.instances.errors import MISSING, InputError, Location
from batchshop.instances.general import General
from batchshop.instances.general.values import MOST_STAGES

_REQUIRED = {"setups": ["time"], "shifts": ["from", "to"], "closed": ["from"]}


def from_tables(tables: Mapping[str, Table], request: Request) -> General:
    """`tables` are by role. `jobs` may be missing, where the steps stand by themselves."""
    main = tables.get("jobs") or tables["steps"]
    settings = ("instance",) if "jobs" in tables else ("instance", "objective", "origin")
    return _Reading(tables, with_settings(request, in_columns(main, *settings))).instance()


class _Reading:
    def __init__(self, tables: Mapping[str, Table], request: Request) -> None:
        self._tables, self._request, self._faults = tables, request, Faults()
        self._main = tables.get("jobs") or tables["steps"]
        self._shape = paper_shape(self._main, request) if len(tables) == 1 else None
        self._keeps_shape = not any(unmet_rules(self._main, request, self._shape))
        self._plant = Plant(exact_names=request.exact_names)
        listed = tables.get("machines")
        self._stage_names = machines.stage_names(listed, tables.get("jobs")) if listed else []
        self._layout = self._choose_columns()
        self._scales = Scales(tables.values(), request.unit, request.day_first)
        self._origin = set_origin(self._scales, request, self._main)
        self._rows = self._read_rows()

    def instance(self) -> General:
        request, plant, faults = self._request, self._plant, self._faults
        groups = steps.group_steps(self._rows.get("steps", []), faults)
        self._build_plant(groups)
        faults.stop_if_any()
        jobs = self._jobs(groups)
        families = remarks.families_of(jobs, plant, exact_names=request.exact_names)
        if setups := self._rows.get("setups"):
            read_setups(setups, plant, families, faults, exact_names=request.exact_names)
        shifts, stops = (self._rows.get(role, []) for role in ("shifts", "closed"))
        read_calendars(shifts, stops, plant, self._scales, faults)
        remarks.settle_dates(jobs, self._scales, faults)
        faults.stop_if_any()
        instance = self._validated(jobs)
        self._scales.note_assumed_unit(self._main.source)
        remarks.note_unused(instance, self._main, self._shape)
        if shifts:
            remarks.note_past_shifts(instance, self._main, last_open_time(self._scales))
        return instance

    def _choose_columns(self) -> wide.Layout:
        layout, tables = wide.Layout({}, []), self._tables
        for role, table in tables.items():
            if role == "jobs":
                layout = self._job_columns(table)
            elif role == "steps":
                own = (*JOB_VALUES, "instance", "objective", "origin") * ("jobs" not in tables)
                own += steps.STAGE_FIELDS * ("machines" not in tables)
                timed = any("time" in flag.values for flag in self._request.stages)
                _use(table, ["time"] * (not timed), [*steps.STEP_FIELDS, *own])
            else:
                costed = role == "setups" and "cost" in table.columns
                _use(table, [] if costed else _REQUIRED.get(role, []), [*table.vocabulary.columns])
        if "batch_time" in self._request.shop and "batch_time" not in layout.fields.values():
            raise InputError(wide.batch_time_among_stages("--batch-time"))
        self._main.require_rows()
        return layout

    def _job_columns(self, table: Table) -> wide.Layout:
        table.take_first_as_id()
        stages = Plant(exact_names=self._request.exact_names)
        for name in filter(None, self._stage_names):
            stages.stage(name, "")
        routed = "steps" in self._tables
        layout = wide.layout_of(table, self._request, list(stages.stages), routed=routed)
        counts = [field for field in table.columns if stage_number(field, "machines") is not None]
        own = [*JOB_VALUES, *STEP_RULES, "machines", "capacity", "min_load", "instance", *counts]
        _use(table, layout.required, [*own, *layout.fields.values(), *["route"] * routed])
        return layout

    def _read_rows(self) -> dict[str, list[Row]]:
        rows = {
            role: read_rows(table, self._scales, self._faults, self._request.decimal)
            for role, table in self._tables.items()
        }
        if not self._request.exact_names:
            role = "jobs" if "jobs" in rows else "steps"
            rows[role] = without_totals(rows[role], self._faults)
            unify([*rows.get("jobs", ()), *rows.get("steps", ())], "family", "family", self._faults)
            for field, noun in (("id", "job"), ("route", "route")):
                unify(rows.get("steps", ()), field, noun, self._faults)
        if "jobs" in rows and "steps" in rows:
            rows["steps"] = routes.in_use(rows["steps"], rows["jobs"], self._faults)
        self._faults.stop_if_any()
        return rows

    def _build_plant(self, groups: steps.Groups) -> None:
        request, plant, faults, rows = self._request, self._plant, self._faults, self._rows
        listed = "machines" in rows
        machines.read_machines(rows.get("machines", []), self._stage_names, plant, faults)
        steps.place_steps(groups, plant, faults, listed=listed)
        wide.add_stages(self._layout, self._main, plant, routed=bool(groups))
        if len(plant) > MOST_STAGES:
            faults.say(
                f"{self._main.source}: has {len(plant):,} stages; the limit is {MOST_STAGES}"
            )
        faults.stop_if_any()
        by_stage = {} if listed else steps.rows_by_stage(rows.get("steps", []), plant)
        for stage, own in by_stage.items():
            steps.equip(stage, own, faults)
        if "jobs" in rows:
            machines.take_machine_columns(plant, rows["jobs"], faults)
        if self._shape == "serial-batch" and self._keeps_shape and not request.stages:
            next(iter(plant)).set("kind", "lot", self._main.source)
        machines.apply_flags(plant, request, self._scales)
        for stage, own in by_stage.items():
            steps.name_and_load(stage, own, faults)
        machines.apply_shop_values(plant, rows.get("jobs", []), request, self._scales, faults)

    def _jobs(self, groups: steps.Groups) -> list[Job]:
        request, plant, faults = self._request, self._plant, self._faults
        wait = request.shop_number("max_wait", self._scales) if "max_wait" in request.shop else None
        if "jobs" not in self._rows:
            jobs = steps.jobs_in(groups, plant, faults)
            for job in jobs:
                apply_rules(job, None, plant, wait)
            return jobs
        rows = self._rows["jobs"]
        if "batch_time" in self._layout.fields.values():
            wide.take_batch_times(rows, request, self._scales, faults)
        jobs = routes.jobs_of(rows, groups, self._layout, plant, faults, exact=request.exact_names)
        for job, row in zip(jobs, rows, strict=True):
            apply_rules(job, row, plant, wait)
        restrict_machines(zip(jobs, rows, strict=True), plant, faults)
        remarks.note_defaults(rows)
        return jobs

    def _validated(self, jobs: list[Job]) -> General:
        document: Document = {
            "name": self._request.name,
            "origin": self._origin,
            "unit": self._scales.unit or None,
            "objective": self._request.objective or self._default_objective(jobs),
            "stages": [stage.document() for stage in self._plant],
            "jobs": [job.document() for job in jobs],
        }
        try:
            return General(**document)
        except InputError as error:
            for location, cause in error.faults:
                _blame(location, cause, jobs, self._plant, self._main.source, self._faults)
            self._faults.stop_if_any()
            raise

    def _default_objective(self, jobs: list[Job]) -> str:
        if any("due" in job.values for job in jobs):
            return "weighted_tardiness"
        weighted = self._shape == "families" or any("weight" in job.values for job in jobs)
        return "weighted_completion" if weighted else "makespan"


def _use(table: Table, required: list[str], optional: list[str]) -> None:
    for field in list(table.columns):
        if field not in (*required, *optional):
            table.leave_out(field, consequence(field))
    table.use(required, [field for field in optional if field not in required])


def _blame(
    location: Location, cause: str, jobs: list[Job], plant: Plant, source: str, faults: Faults
) -> None:
    """Takes a fault of the document back to the cell or the flag that gave the value."""
    part = Part(source)
    match location:
        case ("jobs", int(job), "steps", int(step), *rest):
            part = jobs[job].steps[step]
        case ("jobs", int(job), *rest):
            part = jobs[job]
        case ("stages", int(number), "machines", int(machine), *rest):
            stage = list(plant)[number]
            own = stage.listed[machine]
            part = stage if rest and rest[0] in stage.values.keys() - own.values.keys() else own
        case ("stages", int(number), *rest):
            part = list(plant)[number]
        case _:
            rest = list(location)
    key = str(rest[0]) if rest else ""
    if key == "capacity" and cause.startswith(MISSING) and isinstance(part.origin, str):
        faults.say(missing_shop_value(source, key))
    else:
        part.blame(key, cause, faults)
