"""Plants' weeks: the plan and its bound by seed, the first plan under deadlines, and a long run."""

import argparse
import json
from itertools import product
from math import ceil
from pathlib import Path
from random import Random
from statistics import mean

from further_rules import ORDERS, with_rules

import batchshop as bs
from batchshop.presentation.tables import Table

SECONDS, LONG_SECONDS = 20, 150
PRICES = 3, 30


def weeks(folder: Path, name: str) -> list[bs.General]:
    lines = (folder / f"{name}.jsonl").read_text("utf-8").splitlines()
    return [bs.General(**json.loads(line)["instance"]) for line in lines]


def gaps(shops: list[bs.General], seeds: range) -> Table:
    rows, shares = [], []
    for shop in shops:
        runs = [bs.solve(shop, time_limit=SECONDS, workers=2, seed=seed) for seed in seeds]
        shares.append(
            mean(1 - run.lower_bound / run.objective if run.objective else 0 for run in runs)
        )
        plans = ", ".join(f"{run.objective:.0f}" for run in runs)
        bounds = ", ".join(f"{run.lower_bound:.0f} ({run.proved_by})" for run in runs)
        rows.append((shop.name, plans, bounds, f"{shares[-1]:.0%}"))
    rows.append(("mean", "", "", f"{mean(shares):.1%}"))
    return Table(("week", "plans", "bounds", "bound under plan"), rows)


def plants(folder: Path, seeds: range) -> Table:
    return gaps(weeks(folder, "plants"), seeds)


def with_crew(folder: Path, seeds: range) -> Table:
    week = next(each for each in weeks(folder, "plants") if len(each.jobs) == ORDERS)
    return gaps([with_rules(week.to_dict(), binding=True)], seeds)


def deadlines(folder: Path, seeds: range) -> Table:
    def first_plan(shop: bs.General, seed: int) -> str:
        run = bs.solve(shop, time_limit=SECONDS, workers=2, seed=seed, gap=1e9)
        found = [each.seconds for each in run.history if each.objective is not None]
        return f"{found[0]:.1f}" if found else "none"

    shops = weeks(folder, "deadlines")
    rows = [(shop.name, ", ".join(first_plan(shop, seed) for seed in seeds)) for shop in shops]
    return Table(("week", "seconds to a plan"), rows)


def long_runs(folder: Path, seeds: range) -> Table:
    settings = {"time_limit": LONG_SECONDS, "workers": 1, "params": {"patience": None}}
    shops = [each for each in weeks(folder, "plants") if each.name.startswith("bakery")]
    rows = [
        (shop.name, f"{bs.solve(shop, 'local-search', seed=seed, **settings).objective:.0f}")
        for shop in shops
        for seed in seeds
        if len(shop.jobs) >= ORDERS
    ]
    return Table(("week", "plan"), rows)


def penalties(folder: Path, seeds: range) -> Table:
    """Prices each order at about so many times the mean cost of an order, where all are made."""
    rows = []
    for shop, seed in product(weeks(folder, "plants"), seeds):
        if len(shop.jobs) == ORDERS:
            settings, rng = {"time_limit": SECONDS, "workers": 2, "seed": seed}, Random(seed)
            plain, cells = bs.solve(shop, **settings).objective, []
            for factor in PRICES:
                price = factor * plain / ORDERS
                jobs = [dict(job, penalty=ceil(price * rng.uniform(0.5, 1.5))) for job in shop.jobs]
                run = bs.solve(bs.General(**dict(shop) | {"jobs": jobs}), **settings)
                cells.append(f"{run.objective:.0f} / {run.lower_bound:.0f} ({len(run.declined)})")
            rows.append((shop.name, f"{plain:.0f}", *cells))
    return Table(("week", "all made", *(f"{factor} times" for factor in PRICES)), rows)


PARTS = {part.__name__: part for part in (plants, with_crew, deadlines, long_runs, penalties)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with plants.jsonl and deadlines.jsonl")
    parser.add_argument("--only", action="append", choices=PARTS)
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    for compiled in weeks(given.folder, "plants")[1], bs.generate("general", jobs=60, staffed=True):
        bs.solve(compiled, time_limit=2, workers=1)
    for name in given.only or PARTS:
        print(PARTS[name](given.folder, range(given.seeds)).markdown(), end="\n\n", flush=True)
