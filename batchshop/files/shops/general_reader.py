"""Reading a general shop from its sheets: jobs, steps, machines, setups and calendars."""

from collections.abc import Mapping, Sequence

from batchshop.files.notes import notice
from batchshop.files.shops import (
    diagnostics,
    links,
    long_format,
    machines,
    progress,
    routes,
    wide_format,
)
from batchshop.files.shops.booked_orders import Orders, bookings
from batchshop.files.shops.calendars import let_ovens_run_on, read_calendars
from batchshop.files.shops.drafts import ShopDraft
from batchshop.files.shops.jobs import (
    JOB_EXTRAS,
    JOB_VALUES,
    STEP_RULES,
    JobDraft,
    adjust_to_origin,
    apply_rules,
    counts_open_pieces,
    restrict_machines,
    unfinished,
)
from batchshop.files.shops.machine_lists import respell_machine_lists
from batchshop.files.shops.measures import measure_fields
from batchshop.files.shops.name_matching import unify_spellings
from batchshop.files.shops.problem_inference import candidate_problem, consequence, unmet_rules
from batchshop.files.shops.profiles import Resources, read_tariff
from batchshop.files.shops.read_options import ReadOptions
from batchshop.files.shops.reports import work_begun
from batchshop.files.shops.row_setups import take_row_setups
from batchshop.files.shops.settings import in_columns, now_of, set_origin, with_settings
from batchshop.files.shops.setups import families_of, of_machines_in_use, read_setups
from batchshop.files.shops.shared_machines import require_no_family_rules, share_machines
from batchshop.files.shops.speeds import apply_speeds
from batchshop.files.shops.time_limits import take_time_limits
from batchshop.files.shops.unread import refuse_unread_columns
from batchshop.files.shops.validating import ShopDocument
from batchshop.files.shops.weekly_hours import WeeklyHours
from batchshop.files.tables.data_columns import read_data
from batchshop.files.tables.header_matching import stage_number
from batchshop.files.tables.row_parsing import Faults, Row, read_rows
from batchshop.files.tables.table import Table
from batchshop.files.tables.total_rows import without_totals
from batchshop.files.tables.unit_conversion import UnitConverter
from batchshop.instances.bookings import Booking
from batchshop.instances.errors import InputError
from batchshop.instances.general import General
from batchshop.instances.general.values import MOST_STAGES

_REQUIRED = {"setups": ["time"], "shifts": ["from", "to"], "closed": ["from"]}
_REQUIRED |= {"resources": ["resource"], "tariff": ["price"], "staffed": ["from"]}
_REQUIRED |= {"progress": ["job"], "previous": ["job", "step", "machine", "start"]}
_WITH_DATA = ("jobs", "steps", "machines")


def from_tables(tables: Mapping[str, Table], options: ReadOptions) -> General:
    """`tables` are by role, such as `machines`. A table of steps needs no `jobs` beside it."""
    main = tables.get("jobs") or tables["steps"]
    settings = ("instance",) if "jobs" in tables else ("instance", "objective", "origin")
    return _GeneralReader(tables, with_settings(options, in_columns(main, *settings))).instance()


class _GeneralReader:
    def __init__(self, tables: Mapping[str, Table], options: ReadOptions) -> None:
        self._tables, self._options, self._faults = tables, options, Faults()
        self._main = tables.get("jobs") or tables["steps"]
        self._candidate = candidate_problem(self._main, options) if len(tables) == 1 else None
        self._fits_candidate = not any(unmet_rules(self._main, options, self._candidate))
        self._shop = ShopDraft(exact_names=options.exact_names)
        listed = tables.get("machines")
        self._stage_names = (
            machines.stage_names(listed, tables.get("jobs"), options) if listed else []
        )
        self._layout = self._choose_columns()
        self._converter = UnitConverter(
            tables.values(), options.unit, options.day_first, time_zone=options.time_zone
        )
        self._origin = set_origin(self._converter, options, self._main)
        self._rows = self._read_rows()

    def instance(self) -> General:
        options, shop, faults = self._options, self._shop, self._faults
        groups = long_format.group_steps(self._rows.get("steps", []), faults)
        self._read_stages(groups)
        faults.stop_if_any()
        jobs = self._jobs(groups)
        take_row_setups(jobs, faults)
        share_machines(shop, jobs, options.share or (), by_name=not self._may_be_saved)
        families = families_of(jobs, shop, exact_names=options.exact_names)
        if setups := self._rows.get("setups"):
            if "machines" not in self._tables:
                setups = of_machines_in_use(setups, shop, jobs)
            read_setups(setups, shop, families, faults, exact_names=options.exact_names)
        require_no_family_rules(shop)
        take_time_limits(jobs, self._converter, options.decimal, faults)
        adjust_to_origin(jobs, self._converter, faults)
        orders = Orders(shop, options, self._converter, faults)
        booked = bookings(jobs, list(map(orders.cut, jobs)), self._main)
        apply_speeds(jobs, shop, faults)
        machines.lift_capacities(shop, sum(job.total_size for job in jobs))
        now = now_of(options, self._converter)
        present = progress.implied_now(self._rows.get("progress", [])) if now is None else now
        weekly = WeeklyHours(self._converter, present or 0.0, faults)
        document = self._document(jobs, weekly)
        faults.stop_if_any()
        instance = self._with_work_begun(document, jobs, booked, present)
        if now is None and present is not None:
            source, when = self._tables["progress"].source, instance.when(present)
            notice(f"{source}: now is its latest end, {when}. The setting now says otherwise.")
        self._converter.note_assumed_unit(self._main.source)
        diagnostics.note_unused(instance, self._main, self._candidate)
        if weekly.are_used:
            diagnostics.note_past_shifts(instance, self._main, weekly.end)
        return instance

    def _choose_columns(self) -> wide_format.TimeColumns:
        layout, tables = wide_format.TimeColumns({}, []), self._tables
        for role, table in tables.items():
            table.is_for_variant = self._options.has_variant and role in _WITH_DATA
            if role == "jobs":
                layout = self._job_columns(table)
            elif role == "steps":
                own = (*_of_jobs(table), "instance", "objective", "origin") * ("jobs" not in tables)
                own += long_format.STAGE_FIELDS * ("machines" not in tables)
                timed = any("time" in flag.values for flag in self._options.stages)
                _use(table, ["time"] * (not timed), [*long_format.STEP_FIELDS, *own])
            else:
                costed = role == "setups" and "cost" in table.columns
                _use(table, [] if costed else _REQUIRED.get(role, []), [*table.vocabulary.columns])
        if "batch_time" in self._options.shop_values and "batch_time" not in layout.fields.values():
            raise InputError(wide_format.batch_time_among_stages("--batch-time"))
        self._main.require_rows()
        refuse_unread_columns(tables)
        return layout

    def _job_columns(self, table: Table) -> wide_format.TimeColumns:
        table.take_first_as_id()
        stages = ShopDraft(exact_names=self._options.exact_names)
        for name in filter(None, self._stage_names):
            stages.stage(name, "")
        routed = "steps" in self._tables
        layout = wide_format.time_columns_of(
            table, self._options, list(stages.stages), routed=routed
        )
        counts = [field for field in table.columns if stage_number(field, "machines") is not None]
        own = [
            *_of_jobs(table),
            "holds",
            "within",
            *STEP_RULES,
            "machines",
            "capacity",
            "min_load",
            "instance",
            *counts,
        ]
        own += ["setup_time"] * (len(layout.fields) == 1 and not routed)
        optional = [*own, *layout.fields.values(), *["route"] * routed]
        _use(table, layout.required, optional, come_along=True)
        return layout

    def _read_rows(self) -> dict[str, list[Row]]:
        rows = {
            role: read_rows(table, self._converter, self._faults, self._options.decimal)
            for role, table in self._tables.items()
        }
        if not self._options.exact_names:
            role = "jobs" if "jobs" in rows else "steps"
            rows[role] = without_totals(rows[role], self._faults)
            unify_spellings(
                [*rows.get("jobs", ()), *rows.get("steps", ())], "family", "family", self._faults
            )
            for field, noun in (("id", "job"), ("route", "route")):
                unify_spellings(rows.get("steps", ()), field, noun, self._faults)
        for role in _WITH_DATA:
            read_data(rows.get(role, []), self._options.decimal)
        listing = [*rows.get("jobs", ()), *rows.get("steps", ())]
        respell_machine_lists(listing, rows.get("machines", []))
        if "jobs" in rows and "steps" in rows:
            rows["steps"] = routes.in_use(rows["steps"], rows["jobs"], self._faults)
        self._faults.stop_if_any()
        return rows

    def _read_stages(self, groups: long_format.StepGroups) -> None:
        options, shop, faults, rows = self._options, self._shop, self._faults, self._rows
        listed = "machines" in rows
        machines.convert_power(
            rows.get("machines", []), self._tables.get("tariff"), self._converter.unit
        )
        machines.read_machines(rows.get("machines", []), self._stage_names, shop, faults)
        long_format.place_steps(groups, shop, faults, listed=listed)
        wide_format.add_stages(self._layout, self._main, shop, routed=bool(groups))
        if len(shop) > MOST_STAGES:
            faults.say(f"{self._main.source}: has {len(shop):,} stages; the limit is {MOST_STAGES}")
        faults.stop_if_any()
        by_stage = {} if listed else long_format.rows_by_stage(rows.get("steps", []), shop)
        for stage, own in by_stage.items():
            long_format.take_stage_columns(stage, own, faults)
        if "jobs" in rows:
            machines.take_machine_columns(shop, rows["jobs"], faults)
        if self._candidate == "serial-batch" and self._fits_candidate and not options.stages:
            next(iter(shop)).set("kind", "lot", self._main.source)
        machines.apply_flags(shop, options, self._converter)
        for stage, own in by_stage.items():
            long_format.take_machine_names_and_loads(stage, own, faults)
        machines.apply_shop_values(shop, rows.get("jobs", []), options, self._converter, faults)

    def _jobs(self, groups: long_format.StepGroups) -> list[JobDraft]:
        options, shop, faults = self._options, self._shop, self._faults
        wait = (
            options.shop_number("max_wait", self._converter)
            if "max_wait" in options.shop_values
            else None
        )
        if "jobs" not in self._rows:
            jobs = long_format.jobs_in(groups, shop, faults)
            for job in jobs:
                apply_rules(job, None, shop, wait)
            return jobs
        rows = self._rows["jobs"]
        if "batch_time" in self._layout.fields.values():
            wide_format.take_batch_times(rows, options, self._converter, faults)
        jobs = routes.jobs_of(rows, groups, self._layout, shop, faults, exact=options.exact_names)
        for job, row in zip(jobs, rows, strict=True):
            apply_rules(job, row, shop, wait)
        restrict_machines(zip(jobs, rows, strict=True), shop, faults)
        diagnostics.note_defaults(rows)
        return jobs

    def _document(self, jobs: list[JobDraft], weekly: WeeklyHours) -> ShopDocument:
        options, shop, faults, rows = self._options, self._shop, self._faults, self._rows
        resources = Resources(rows, shop, faults)
        links.link_resources(shop, jobs, resources, faults)
        links.link_jobs(jobs, options.plan, exact_names=options.exact_names)
        if options.hours:
            let_ovens_run_on(shop)
        read_calendars(rows, shop, weekly, self._converter, faults)
        held = {name for job in jobs for step in job.steps for name in step.amounts("holds")}
        document = ShopDocument(self._main.source, shop, jobs)
        document.lists["resources"] = resources.drafts(weekly, self._converter, held)
        if prices := rows.get("tariff"):
            document.own.set("tariff", read_tariff(prices, weekly, faults), prices[0], "price")
        document.own.values |= {
            "name": options.name,
            "origin": self._origin,
            "time_zone": self._converter.time_zone,
            "unit": self._converter.unit or None,
            "objective": options.objective or self._default_objective(jobs),
            "then": options.then,
        }
        return document

    def _with_work_begun(
        self,
        document: ShopDocument,
        jobs: list[JobDraft],
        booked: Sequence[Booking],
        now: float | None,
    ) -> General:
        """Progress is read against the shop without it, once that is known to be sound."""
        faults, plan = self._faults, self._options.plan
        begun, earlier = (self._rows.get(role, []) for role in ("progress", "previous"))
        if begun or earlier or counts_open_pieces(self._main):
            shop = _with_bookings(document.validated(faults), booked)
            reader = progress.ProgressReader(shop, jobs, faults, exact=self._options.exact_names)
            lines = reader.lines(progress.of_present_jobs(begun, shop, plan))
            fixed, pending = work_begun(lines, shop, now or 0.0, plan, faults)
            pending += unfinished(shop.jobs, self._main, fixed)
            previous = progress.previous_steps(earlier, shop)
            document.lists |= {"fixed": fixed, "pending": pending, "previous": previous}
        document.own.values["now"] = now
        return _with_bookings(document.validated(faults), booked)

    @property
    def _may_be_saved(self) -> bool:
        """Whether `write` may have made these tables, whose machines have one stage each."""
        steps = self._tables.get("steps")
        by_job = bool(steps and "id" in steps.columns and "route" not in steps.columns)
        has_every_sheet = by_job and "jobs" in self._tables and "machines" in self._tables
        return self._options.exact_names or has_every_sheet or self._main.is_saved_shop

    def _default_objective(self, jobs: list[JobDraft]) -> str:
        if any("due" in job.values for job in jobs):
            return "weighted_tardiness"
        weighted = self._candidate == "families" or any("weight" in job.values for job in jobs)
        return "weighted_completion" if weighted else "makespan"


def _with_bookings(shop: General, booked: Sequence[Booking]) -> General:
    jobs = zip(shop.jobs, booked, strict=True)
    return shop.with_bookings({job.id: own for job, own in jobs if any(own)})


def _of_jobs(table: Table) -> tuple[str, ...]:
    return *JOB_VALUES, *JOB_EXTRAS, "measures", *measure_fields(table)


def _use(table: Table, required: list[str], optional: list[str], come_along: bool = False) -> None:
    for field in list(table.columns):
        if field not in (*required, *optional):
            table.leave_out(field, consequence(field))
    table.use(
        required, [field for field in optional if field not in required], come_along=come_along
    )
