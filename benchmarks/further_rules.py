"""Generated weeks of 120 orders with staffed hours, a crew, racks and a tariff.

Usage: python benchmarks/further_rules.py WEEKS.jsonl [SECONDS] [WEEKS]

Each line of the file has a general shop in minutes under "instance", and a value under "upper".
"""

import json
import sys
from pathlib import Path

from general import solve_large

import batchshop as bs
from batchshop.presentation.tables import Table

ORDERS, DAY, TWO_SHIFTS, FORTNIGHT = 120, 1440, 960, 14
CREW, RACKS, PLENTY = 2, 12, 1000


def with_rules(given: dict, binding: bool, times: int = 1) -> bs.General:
    """Its shifts are staffed hours, and its orders come again every fortnight, so many times."""
    document, days = json.loads(json.dumps(given)), FORTNIGHT * (times + 2)
    shifts = [[DAY * day, DAY * day + TWO_SHIFTS] for day in range(days) if day % 7 < 5]
    for stage in document["stages"]:
        is_oven = stage.get("kind") == "oven"
        if windows := stage.pop("open", None):
            stage["staffed"] = windows if times == 1 else [*shifts, [DAY * days, None]]
            stage["unstaffed"] = "pause" if binding and not is_oven else "run_on"
        stage |= {"power": 50} if is_oven else {"needs": {"crew": 1}}
        stage["setup_needs"] = {"crew": 1}
    for job in document["jobs"]:
        for step in job["steps"][1:3]:
            step["holds"] = {"rack": 1}
    document["jobs"] = [
        job
        | {
            "id": f"{job['id']}-{later}",
            "release": job["release"] + later,
            "due": job["due"] + later,
        }
        for later in range(0, times * FORTNIGHT * DAY, FORTNIGHT * DAY)
        for job in document["jobs"]
    ]
    amounts = {"crew": CREW, "rack": RACKS} if binding else {"crew": PLENTY, "rack": PLENTY}
    document["resources"] = [{"id": name, "amount": amount} for name, amount in amounts.items()]
    if binding:
        prices = ([(DAY * day, 3), (DAY * day + TWO_SHIFTS, 1)] for day in range(days))
        document["tariff"] = [change for own in prices for change in own]
        document["objective"] = {"weighted_tardiness": 1, "energy_cost": 0.001}
    return bs.General(**document)


def row(case: dict, seconds: float) -> list[str]:
    given = case["instance"]
    free = bs.solve(with_rules(given, binding=False), time_limit=seconds, workers=2)
    cells = [given["name"], f"{free.objective / case['upper']:.2f}"]
    for times in 1, 10:
        run = solve_large(with_rules(given, binding=True, times=times), seconds)
        cells.append(
            f"first after {run.first_schedule:.2f} s, last of {run.improvements} better ones at "
            f"{run.last_improvement:.1f} s; {run.overrun:+.1f} s, {run.megabytes:.0f} MB"
        )
    return cells


if __name__ == "__main__":
    cases = map(json.loads, Path(sys.argv[1]).read_text("utf-8").splitlines())
    weeks = [case for case in cases if len(case["instance"]["jobs"]) == ORDERS]
    limit = float(sys.argv[2]) if len(sys.argv) > 2 else 30
    weeks = weeks[: int(sys.argv[3])] if len(sys.argv) > 3 else weeks
    for binding in False, True:  # compiles
        bs.solve(with_rules(weeks[0]["instance"], binding), time_limit=3, workers=2)
    header = "week", "not binding, against upper", "binding", "binding, ten times the orders"
    print(Table(header, [row(case, limit) for case in weeks]).markdown())
