"""The gallery's twists on two-stage shops: proofs at 8 jobs, and schedules and bounds at 60."""

import argparse
import math
import random
import runpy
import sys
from collections.abc import Iterator
from functools import cache
from itertools import product
from pathlib import Path

import batchshop as bs
from batchshop.presentation.tables import Table
from batchshop.problems.variants.retiming import retimed
from batchshop.solvers.search.waiting import waiting_for_the_compiler

GALLERY = Path(__file__).resolve().parent.parent / "gallery"
TWISTS = {
    "maintenance": "Maintenance",
    "transporter": "Transporter",
    "blocking": "Blocking",
    "permutation": "Permutation",
    "two_agents": "TwoAgents",
    "learning": "Learning",
    "load_time": "LoadTime",
}
OBJECTIVES = "makespan", "weighted_completion", "weighted_tardiness"
LAYOUTS = ("oven", "single"), ("single", "oven"), ("single", "single"), ("oven", "oven")
LONGEST_TIME, CAPACITY, LARGEST_SIZE = 9, 6, 3
PIECES_A_RUN = 2  # about, with two families; an oven's times are so much longer, to balance stages
RIVALS_SHARE = 1 / 3  # of the way from going first to going last
WORKERS = 2

SMALL, LARGE = 8, 60
SMALL_HEADER = "twist", "seed", "shop", "auto", "s", "objective", "plain", "milp", "cp-sat", "agree"
LARGE_HEADER = "twist", "seed", "shop", "first s", "auto", "plain retimed", "cp-sat", "auto is"
LARGE_HEADER += "bound", "of the plain bound"


@cache
def variant_class(twist_name: str) -> type[bs.Variant]:
    """Returns the gallery's class in the file of that name."""
    return runpy.run_path(str(GALLERY / f"{twist_name}.py"))[TWISTS[twist_name]]


def shop_for(twist_name: str, jobs: int, seed: int) -> bs.General:
    """Returns a random two-stage shop with the twist. Layouts and objectives take turns."""
    rng = random.Random(f"{twist_name} {jobs} {seed}")
    kinds = LAYOUTS[seed % len(LAYOUTS)]
    if twist_name == "load_time" and "oven" not in kinds:
        kinds = "oven", "oven"
    counts = [rng.randint(1, 2) for _ in kinds]
    stages = [
        {"id": f"S{number}", "kind": kind, "machines": count}
        | ({"capacity": CAPACITY} if kind == "oven" else {})
        for number, (kind, count) in enumerate(zip(kinds, counts, strict=True), 1)
    ]
    # Each stage then needs about the same time for a job, so that neither hides the twist.
    longest = [
        LONGEST_TIME * count * (PIECES_A_RUN if kind == "oven" else 1)
        for kind, count in zip(kinds, counts, strict=True)
    ]
    span = jobs * (1 + LONGEST_TIME) // 2
    rows = []
    for number in range(jobs):
        times = [rng.randint(1, most) for most in longest]
        # Without releases, two stages seldom gain from a second order.
        release = rng.randint(0, span // 2) if twist_name == "permutation" else 0
        rows.append(
            {
                "family": rng.choice("FG"),
                "size": rng.randint(1, LARGEST_SIZE),
                "weight": rng.randint(1, 4),
                "release": release,
                "due": release + sum(times) + rng.randint(0, span // 2),
                "steps": [{"stage": f"S{at}", "time": time} for at, time in enumerate(times, 1)],
                "data": {"agent": "AB"[number % 2]} if twist_name == "two_agents" else {},
            }
        )
    objective = "weighted_completion" if twist_name == "two_agents" else OBJECTIVES[seed % 3]
    shop = bs.General(objective=objective, stages=stages, jobs=rows)
    return variant_class(twist_name)(**parameters_for(twist_name, shop)).of(shop)


def parameters_for(twist_name: str, shop: bs.General) -> dict[str, float]:
    """Returns the parameters with which a twist binds on that shop, and leaves it a schedule."""
    if twist_name == "transporter":
        return {"trip": 3, "back": 2}  # a round trip is as long as a stage needs for a job
    if twist_name != "two_agents":
        return {}
    rival = variant_class(twist_name)(agent="B")
    by_ratio = sorted(shop.jobs, key=lambda job: sum(s.time for s in job.steps) / job.weight)
    last = sorted(by_ratio, key=lambda job: job.data["agent"] == "B")
    first = sorted(by_ratio, key=lambda job: job.data["agent"] != "B")
    least, most = sorted(rival.cost(shop, bs.schedule_from_order(shop, o)) for o in (first, last))
    return {"limit": math.ceil(least + RIVALS_SHARE * (most - least))}


def described(shop: bs.General) -> str:
    stages = ", ".join(f"{stage.machine_count} {stage.kind}" for stage in shop.stages)
    return f"{stages}; {shop.objective}"


def figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.8g}"


def agreement(results: list[bs.Result]) -> str:
    """Returns "yes" if all prove one value, "NO" if a bound passes an objective, else "so far"."""
    best = min(math.inf if each.objective is None else each.objective for each in results)
    if any(each.lower_bound > best + 1e-6 for each in results):
        return "NO"
    return "yes" if all(each.status == "optimal" for each in results) else "so far"


def solved(shop: bs.General, method: str, limit: float) -> bs.Result:
    """Solves a copy, so that no method finds its model built. Models keep their warm start."""
    return bs.solve(shop.model_copy(), method, time_limit=limit, workers=WORKERS)


def small_row(shop: bs.General, limit: float) -> Iterator[str]:
    auto, *models = (solved(shop, method, limit) for method in ("auto", "milp", "cp-sat"))
    plain = solved(shop.without_variants(), "auto", limit)
    yield from (auto.status, f"{auto.seconds:.1f}", figure(auto.objective), figure(plain.objective))
    for each in models:
        yield f"{each.status} {figure(each.objective)}, {each.seconds:.1f} s"
    yield agreement([auto, *models])


def large_row(shop: bs.General, limit: float) -> Iterator[str]:
    auto, alone = solved(shop, "auto", limit), solved(shop, "cp-sat", limit)
    plain = solved(shop.without_variants(), "auto", limit)
    kept = retimed(shop, plain.schedule)
    rivals = [None if kept is None else bs.evaluate(shop, kept).objective, alone.objective]
    first = next((at.seconds for at in auto.history if at.objective is not None), None)
    yield "-" if first is None else f"{first:.1f}"
    yield from map(figure, [auto.objective, *rivals])
    yield standing(auto, min((value for value in rivals if value is not None), default=math.inf))
    yield figure(auto.lower_bound)
    variant = shop.variants[0].variant
    is_relaxation = variant.keeps_objective and not variant.waives and plain.lower_bound > 0
    yield f"{auto.lower_bound / plain.lower_bound:.0%}" if is_relaxation else "-"


def standing(auto: bs.Result, best_rival: float) -> str:
    if auto.objective is None or auto.objective > best_rival + 1e-6:
        return "BEHIND"
    if auto.objective < best_rival - 1e-6:
        return "ahead"
    return "level, optimal" if auto.status == "optimal" else "level"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--twist", action="append", choices=TWISTS, help="by default, all")
    parser.add_argument("--part", choices=["small", "large"], help="by default, both")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=int, default=3, help="shops for each twist and part")
    parser.add_argument("--time-limit", type=float, help="by default 10 s, and 30 s at 60 jobs")
    options = parser.parse_args()
    parts = {
        "small": (SMALL, 10, SMALL_HEADER, small_row),
        "large": (LARGE, 30, LARGE_HEADER, large_row),
    }
    seeds = range(options.seed, options.seed + options.seeds)
    for part in [options.part] if options.part else parts:
        jobs, limit, header, measure = parts[part]
        rows = []
        for name, seed in product(options.twist or TWISTS, seeds):
            shop = shop_for(name, jobs, seed)
            solved(shop.without_variants(), "auto", 1)  # loads the kernels
            cells = measure(shop, options.time_limit or limit)
            rows.append((name, str(seed), described(shop), *cells))
            print(*rows[-1], sep=" | ", file=sys.stderr)
        print(Table(header, rows).markdown(), end="\n\n")


if __name__ == "__main__":
    with waiting_for_the_compiler():
        main()
