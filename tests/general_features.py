"""Random general shops that keep within a given set of features."""

import random
from contextlib import suppress
from itertools import count

import batchshop as bs
from batchshop.instances.general import General, Shop
from tests.general_cases import random_general
from tests.general_oracles import needs_every_start
from tests.rules_cases import random_choices, random_rules


def shops_within(features, first_seed=0):
    """Tiny shops, from which all other features are taken out."""
    for seed in count(first_seed):
        for drawn in (
            random_general(seed, 5, 3 if "shop.stages" in features else 1),
            random_rules(seed),
            random_choices(seed),
        ):
            with suppress(bs.InputError):
                instance = General(**_stripped(drawn.to_dict(), features, random.Random(seed)))
                whole = drawn.name.startswith(("rules", "choices"))
                if Shop.of(instance).features <= features and (
                    whole or not needs_every_start(instance)
                ):
                    yield instance


def _stripped(document, features, rng):
    stages, jobs = document["stages"], document["jobs"]
    for stage in stages:
        if f"stage.kind={stage['kind']}" not in features:
            stage["kind"] = "single"
        if "stage.machines" not in features:
            stage["machines"] = 1 if isinstance(stage["machines"], int) else stage["machines"][:1]
    for job in jobs:
        job["steps"] = job["steps"][: None if "job.steps" in features else 1]
    listed = [m for s in stages if isinstance(s["machines"], list) for m in s["machines"]]
    parts = [
        (document, {"shop"}, {"format", "problem", "name", "objective", "stages", "jobs"}),
        *((stage, {"stage", "machine"}, {"id", "kind", "machines"}) for stage in stages),
        *((machine, {"machine"}, {"id"}) for machine in listed),
        *((job, {"job"}, {"id", "steps"}) for job in jobs),
        *((step, {"step"}, {"stage", "time"}) for job in jobs for step in job["steps"]),
    ]
    fields = {name.partition("=")[0] for name in features}
    for part, kinds, needed in parts:
        for key in part.keys() - needed:
            if not any(f"{kind}.{key}" in fields for kind in kinds):
                del part[key]
    terms = sorted(name.partition(".")[2] for name in features if name.startswith("objective."))
    chosen = rng.sample(terms, min(rng.choice([1, 1, 2, 3]), len(terms)))
    return document | {"objective": {term: rng.choice([1, 2, 0.5]) for term in chosen}}
