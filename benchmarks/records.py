"""Rechecks the schedule behind each row of docs/records.csv, given the published sets."""

import argparse
import csv
import gzip
import json
import math
import sys
from functools import cache
from pathlib import Path

from parallel_machines import case_of

import batchshop as bs

RECORDS = Path(__file__).parents[1] / "docs" / "records.csv"
SCHEDULES = Path(__file__).with_name("records.jsonl.gz")  # a set, an instance and a schedule a line


@cache
def published(path: Path) -> dict[str, dict]:
    """Returns each line of a set, by the name of its instance."""
    lines = map(json.loads, path.read_text(encoding="utf-8").splitlines())
    cases = (line if "instance" in line else case_of(line) for line in lines)
    return {case["instance"]["name"]: {"upper": case.get("optimum")} | case for case in cases}


def fault(record: dict[str, str], line: dict, schedule: list[dict] | None) -> str | None:
    """Returns what is wrong with a record. That no better schedule exists is not checked."""
    if schedule is None:
        return "has no schedule"
    try:
        value = bs.evaluate(bs.from_dict(line["instance"]), schedule).objective
    except bs.InputError as error:
        return str(error)
    if not math.isclose(value, float(record["value"]), rel_tol=1e-9):
        return f"its schedule has the value {value:.15g}"
    is_equal = math.isclose(value, line["upper"], rel_tol=1e-9)
    if is_equal == record["finding"].startswith("better") or (
        value > line["upper"] and not is_equal
    ):
        return f"is called {record['finding']!r}, but {line['upper']} is published"
    return None


def recheck(folder: Path, records: Path = RECORDS, schedules: Path = SCHEDULES) -> int:
    """Prints a line for each record, and returns how many fail."""
    with gzip.open(schedules, "rt", encoding="utf-8") as lines:
        kept = {
            (each["set"], each["instance"]): each["schedule"] for each in map(json.loads, lines)
        }
    rows, failed = list(csv.DictReader(records.read_text(encoding="utf-8").splitlines())), 0
    for row in rows:
        path = folder / f"{row['set']}.jsonl"
        line = published(path).get(row["instance"]) if path.is_file() else None
        schedule = kept.get((row["set"], row["instance"]))
        cause = fault(row, line, schedule) if line else f"is not in {path}"
        failed += cause is not None
        print(row["set"], row["instance"], row["value"], f"FAILS: {cause}" if cause else "holds")
    print(f"{len(rows) - failed} of {len(rows)} records hold")
    return failed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with each published set as a .jsonl file")
    sys.exit(bool(recheck(parser.parse_args().folder)))
