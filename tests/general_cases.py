"""Tiny general shops in which every feature meets every other."""

import json
import random
from functools import cache
from pathlib import Path

from batchshop.instances.general import General
from batchshop.instances.general.values import REGULAR_TERMS

FAMILIES = ["red", "blue", "grey"]


def reference_cases():
    """Size, optimum (None if there is no schedule) and instance."""
    lines = (Path(__file__).parent / "data" / "general.jsonl").read_text().splitlines()
    return [(c["size"], c["optimum"], General(**c["instance"])) for c in map(json.loads, lines)]


@cache
def random_general(seed, most_steps=6, most_stages=3):
    """With ties, decimals and numbers on no grid. About one in six has no schedule."""
    rng = random.Random(f"general {seed}")
    digits = rng.choice([0, 0, 0, 0, 1, 2, 15])
    density = rng.choice([0.1, 0.3, 0.5])
    features = "open setup cost last min_load wait release deadline own count max_time family"
    used = {name for name in features.split() if rng.random() < density}

    def number(most=9, least=1):
        return round(rng.uniform(least, most), digits)

    def some(feature, values, chance=0.6):
        return values if feature in used and rng.random() < chance else {}

    def setup():
        if rng.random() < 0.4:
            return number(5)
        names = [*FAMILIES, "*"]
        return {a: {b: number(7, 0) for b in names if rng.random() < 0.7} for a in names[1:]}

    def windows():
        first = number(3, 0)
        second = first + number(16, 6)
        third = second + rng.choice([0, number(6)])
        fourth = third + number(25, 9)
        return [[first, second], [third, fourth], [fourth + 4, None]][: rng.choice([2, 3, 3, 3])]

    def machine(kind):
        oven = {"capacity": rng.randint(3, 6), **some("min_load", {"min_load": rng.randint(2, 3)})}
        own = some("open", {"open": windows()}) | some(
            "last", {"last_family": rng.choice(FAMILIES)}
        )
        return own | (oven if kind == "oven" else {})

    def stage(name):
        kind = rng.choice(["single", "single", "oven", "oven", "oven", "lot"])
        count = rng.choice([1, 1, 2])
        alike = {"machines": count, **machine(kind)}
        unlike = {"machines": [machine(kind) for _ in range(count)]}
        setups = some("setup", {"setup_time": setup()}) | some("cost", {"setup_cost": setup()})
        mixed = {"mix_families": rng.random() < 0.2}
        return {"id": name, "kind": kind} | rng.choice([alike, unlike]) | setups | mixed

    def step(at):
        count = at["machines"] if isinstance(at["machines"], int) else len(at["machines"])
        names = [f"{at['id']} {k + 1}" for k in range(count)]
        time, least = number(), rng.choice([0, number(3)])
        own = [{"machines": [rng.choice(names)]}, {"time": {n: number(time) for n in names}}]
        return (
            {"stage": at["id"], "time": time}
            | some("own", rng.choice(own))
            | some("max_time", {"max_time": time + number(3, 0)})
            | some("wait", {"min_wait": least, "max_wait": least + rng.choice([0, number()])}, 0.5)
            | some("family", {"family": rng.choice(FAMILIES)}, 0.3)
        )

    stages = [stage(name) for name in "XYZ"[: rng.randint(1, most_stages)]]
    families = rng.choice([[None], FAMILIES[:2], FAMILIES[:2], [None, *FAMILIES]])
    jobs, left, flow = [], rng.randint(most_steps // 2 + 1, most_steps), rng.random() < 0.6
    while left:
        route = stages if flow else rng.choices(stages, k=rng.randint(1, len(stages)))
        route = route[-left:]
        count = min(rng.randint(1, 3), left // len(route)) if some("count", True) else 1
        left -= count * len(route)
        size = rng.choice([1, 2, 3]) if rng.random() < 0.8 else number(3)
        job = {"family": rng.choice(families), "size": size, "count": count}
        job |= {"weight": number(4, 0), "due": rng.choice([None, *[number(25, -1)] * 5])}
        job |= some("release", {"release": number(12, 0)})
        job |= some("deadline", {"deadline": number(45, 10)}, 0.4)
        jobs.append(job | {"steps": [step(at) for at in route]})
    terms = rng.sample(REGULAR_TERMS, rng.choice([1, 1, 2, 3]))
    objective = {term: number(3) for term in terms} if len(terms) > 1 else terms[0]
    return General(name=f"random-{seed}", objective=objective, stages=stages, jobs=jobs)
