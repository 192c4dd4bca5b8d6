"""The workbook that `batchshop template` writes: a week in a small heat-treatment shop."""

from datetime import date, datetime, time

from batchshop.files.tables.sheet_schemas import SHEETS
from batchshop.files.xlsx_writer import OutputSheet, Rows

_JOB = ("job", "recipe", "mass (kg)", "qty", "importance", "release", "due")
_TABLES: dict[str, Rows] = {
    "jobs": [
        [*_JOB, "Wash", "Furnace", "Grind", "route", "buy-in price"],
        ("axles", "harden", 150, 2, 1, None, date(2026, 3, 2), 0.5, 5, 1),
        ("gears", "harden", 250, 1, 3, None, date(2026, 3, 2), 1, 6, 2),
        ("pins", "harden", 80, 1, 1, date(2026, 3, 3), date(2026, 3, 4), 0.5, 4),
        ("plates", "anneal", 400, 1, 1, None, date(2026, 3, 3), None, 7, 1.5),
        ("rings", "anneal", 180, 1, 2, None, date(2026, 3, 3), 0.5, 7, 1),
        ("dies", "harden", 200, 1, 2, None, date(2026, 3, 3), None, None, None, "tempered"),
    ],
    "steps": [
        (
            "route",
            "step",
            "stage",
            "machine",
            "time",
            "max_time",
            "min_wait",
            "max_wait",
            "recipe",
            "holds",
            "within",
        ),
        ("tempered", 1, "Wash", None, 0.5),
        ("tempered", 2, "Furnace", "Big", 5, 6),
        ("tempered", 2, "Furnace", "Small", 6),
        ("tempered", 3, "Furnace", None, 2, None, 0.5, 4, "temper"),
        ("tempered", 4, "Grind", None, 2),
    ],
    "machines": [
        (
            "stage",
            "machine",
            "capacity (kg)",
            "min_load (kg)",
            "last_family",
            "kind",
            "mix_families",
            "unstaffed",
            "power (kW)",
            "needs",
            "setup_needs",
        ),
        ("Wash", "Washer"),
        ("Furnace", "Big", 600, None, "anneal"),
        ("Furnace", "Small", 300),
        ("Grind", "Grinder 1"),
        ("Grind", "Grinder 2"),
    ],
    "setups": [
        ("stage", "from", "to", "time", "cost", "machine"),
        ("Furnace", None, None, 0.5),
        ("Furnace", "harden", "temper", 1),
    ],
    "shifts": [
        ("stage", "machine", "days", "from", "to", "resource", "amount"),
        (None, None, "Mon-Fri", time(6), time(14)),
        ("Furnace", None, "Mon-Fri", time(14), time(22)),
    ],
    "closed": [
        ("stage", "machine", "from", "to"),
        # As text: a cell with the format of a time would show 00:00 after a day typed alone.
        ("Furnace", "Big", "2026-03-04 06:00", "2026-03-04 12:00"),
    ],
    "settings": [
        ("setting", "value"),
        ("name", "Heat treatment"),
        ("origin", datetime(2026, 3, 2, 6)),
        ("time_zone", None),
        ("unit", "h"),
        ("objective", "weighted_tardiness"),
        ("then", None),
        ("now", None),
        ("time_per", "piece"),
        ("size_per", "piece"),
    ],
    "resources": [("resource", "amount")],
    "tariff": [("days", "from", "to", "price")],
    "progress": [("job", "step", "stage", "machine", "start", "end")],
}


def sheets() -> dict[str, OutputSheet]:
    return {name: OutputSheet(rows, SHEETS[name].help) for name, rows in _TABLES.items()}
