"""How many steps move after a stop and three rush orders, at the default price and for free.

Usage: python benchmarks/replanning.py WEEKS.jsonl [SECONDS]

Each line of the file has a general shop under "instance". Those with 120 orders are used.
"""

import json
import sys
from pathlib import Path

import batchshop as bs
from batchshop.instances.wording import figure
from batchshop.presentation.tables import Table

ORDERS, RUSH_ORDERS, RUSH_WEIGHT = 120, 3, 5
NOW, STOP = 0.2, 0.1  # of the first plan's length


def disturbed(shop: bs.General, now: float, stop: float) -> bs.General:
    """The first machine of the widest oven stage stops, and copies of a few orders arrive."""
    document = shop.to_dict()
    ovens = [at for at, stage in enumerate(shop.stages) if stage.kind == "oven"]
    at = max(ovens, key=lambda at: shop.stages[at].machine_count)
    machines = [each.model_dump(exclude_none=True) for each in shop.stages[at].equipped()]
    windows = machines[0].get("open", [(0, None)])
    before = [(a, now if b is None else min(b, now)) for a, b in windows if a < now]
    after = [(max(a, now + stop), b) for a, b in windows if b is None or b > now + stop]
    machines[0]["open"] = before + after
    document["stages"][at]["machines"] = machines
    weight = RUSH_WEIGHT * max(job.weight for job in shop.jobs)
    for job in document["jobs"][:RUSH_ORDERS]:
        due = now + (job["due"] - job["release"]) // 2
        rush = {"id": f"rush {job['id']}", "release": now, "due": due, "weight": weight}
        document["jobs"].append(job | rush)
    return bs.General(**document)


def row(shop: bs.General, seconds: float) -> list[str]:
    old = bs.solve(shop, time_limit=seconds).schedule
    now = round(NOW * old.makespan)
    today = disturbed(shop, now, round(STOP * old.makespan))
    free, priced = (bs.replan(today, old, now, move_cost=c, time_limit=seconds) for c in (0, None))
    if free.changes is None or priced.changes is None:
        return [shop.name, free.status, priced.status, *"----"]
    price, moved = priced.instance.multipliers["moved"], len(priced.changes.moved)
    share = f"{moved / len(free.changes.moved):.0%}"
    costs = price, free.objective, priced.objective - price * moved
    return [shop.name, str(len(free.changes.moved)), str(moved), share, *map(figure, costs)]


if __name__ == "__main__":
    lines = Path(sys.argv[1]).read_text("utf-8").splitlines()
    shops = [bs.General(**json.loads(line)["instance"]) for line in lines]
    limit = float(sys.argv[2]) if len(sys.argv) > 2 else 60
    header = "week", "moved, free", "moved, priced", "share", "price", "cost, free", "cost, priced"
    print(
        Table(header, [row(each, limit) for each in shops if len(each.jobs) == ORDERS]).markdown()
    )
