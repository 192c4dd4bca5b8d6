"""The sheets of a shop's workbook: their names, their columns, and their help in the template."""

from typing import NamedTuple

from batchshop.files.tables.columns import (
    CLOSED,
    JOBS,
    MACHINES,
    PREVIOUS,
    PROGRESS,
    RESOURCES,
    SETTINGS,
    SETUPS,
    SHIFTS,
    STAFFED,
    TARIFF,
    Column,
)


class SheetSchema(NamedTuple):
    """The columns and the names of one sheet of a shop's workbook."""

    columns: tuple[Column, ...]
    names: str  # the sheet's other names
    help: str  # the line above its header in the template


SHEETS = {
    "jobs": SheetSchema(
        JOBS,
        "job, orders, lots",
        "A row for each job. Give a time under each stage that it visits, or a route from the "
        "sheet steps. The mass is one piece's load. A due date means the end of that day. A job "
        "with a buy-in price may be declined.",
    ),
    "steps": SheetSchema(
        JOBS,
        "step, routes, routing, routings, operations",
        "A row for each step of a route. Rows with the same step number are its choices of "
        "machine. A wait counts from the end of the step before. holds names the resources that a "
        "piece takes, as in 2 x rack, crane. within limits the time since an earlier step, as in "
        "72 h after Wash.",
    ),
    "machines": SheetSchema(
        MACHINES,
        "machine, stages, equipment",
        "A row for each machine. Stages come in this order. A capacity makes an oven, which "
        "runs pieces of one family together. Under unstaffed, say if a run 'runs on' or 'pauses' "
        "when the shift ends. needs and setup_needs name resources, as in 2 x loader.",
    ),
    "setups": SheetSchema(
        SETUPS,
        "setup, setup times, changeovers, changeover",
        "A row for each change of family that takes time or costs money. Empty means any. A row "
        "may be for one machine.",
    ),
    "shifts": SheetSchema(
        SHIFTS,
        "shift, working hours, opening hours",
        "Weekly hours of a stage or a machine; with neither, of all. A machine without shifts is "
        "always open. Shifts that touch are merged, and a run must fit inside one stretch, "
        "unless its machine runs on or pauses. A row may instead give a resource's amount.",
    ),
    "closed": SheetSchema(
        CLOSED,
        "closures, stops, downtime, holidays, maintenance",
        "A row for each stop of a stage or a machine; with neither, of all.",
    ),
    "settings": SheetSchema(
        SETTINGS,
        "setting, options, parameters",
        "The origin is when the plan begins. The unit (s, min, h or d) is that of every plain "
        "time. The objective may also be makespan, tardy_jobs or weighted_completion. now is the "
        "present moment, if work has begun. then lists terms that break ties, such as energy_cost.",
    ),
    "resources": SheetSchema(
        RESOURCES,
        "resource, crews, tools",
        "A row for each crew, tool or mould that machines need or pieces hold, with how many there "
        "are. For a crew that changes with the shifts, name it in the sheet shifts too.",
    ),
    "tariff": SheetSchema(
        TARIFF,
        "tariffs, energy prices",
        "The weekly price of energy, for the machines' power and the term energy_cost. A row with "
        "a price alone is for all other times.",
    ),
    "progress": SheetSchema(
        PROGRESS,
        "history, actuals",
        "A row for each step that has begun, with its end if it is over. Give its step number or "
        "its stage. A row that starts after the setting now pins that step. A status may say "
        "'not started' or 'scrapped', and a quantity how many of the pieces.",
    ),
    "staffed": SheetSchema(
        STAFFED,
        "overtime, extra shifts",
        "A row for each time at which someone is there, beyond the weekly shifts.",
    ),
    "previous": SheetSchema(
        PREVIOUS,
        "previous plan",
        "A row for each step of an earlier plan. The term moved counts those that change.",
    ),
}
