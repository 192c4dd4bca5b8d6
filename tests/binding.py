"""Tiny general shops, each with the features that bind in it: without one, its optimum changes.

Such shops are rare among random ones, so `data/binding.jsonl` stores some. A method that declares
a feature for which none is stored gets random shops in their place, which is only slower.
"""

import json
import math
from functools import cache
from typing import NamedTuple

import batchshop as bs
from batchshop.instances.general import General, Shop
from tests.cases import ROOT
from tests.general_oracles import optimum

STORED = ROOT / "tests" / "data" / "binding.jsonl"
AMPLE = 1000  # more than any tiny shop can use
OVEN_KEYS = "capacity", "min_load", "limits"

# Each of these can bind only beside one of the features that refer to it.
REFERRERS = {
    "shop.then": "",
    "shop.resources": "machine.needs machine.setup_needs step.holds",
    "shop.tariff": "objective.energy_cost",
    "shop.previous": "objective.moved",
    "stage.kind=lot": "shop.stages stage.machines job.release",
    "stage.mix_families": "stage.kind=oven stage.setup_time",
    "machine.last_family": "stage.setup_time",
    "machine.setup_time": "stage.machines",
    "machine.setup_cost": "objective.setup_cost",
    "machine.power": "objective.energy_cost",
    "job.family": "stage.kind=oven stage.setup_time",
    "job.size": "stage.kind=oven",
    "job.weight": "objective.weighted_completion objective.weighted_tardiness",
    "job.due": "objective.max_tardiness objective.weighted_tardiness",
    "job.measures": "machine.limits",
    "step.family": "stage.kind=oven stage.setup_time",
    "step.time": "stage.machines",
    "step.machines": "stage.machines",
    "objective.oven_time": "stage.kind=oven",
    "objective.setup_time": "stage.setup_time",
    "objective.setup_cost": "stage.setup_cost",
}


class Case(NamedTuple):
    instance: General
    features: frozenset[str]
    optimum: float
    binding: frozenset[str]


def can_bind(features):
    """Returns those of the features that can change the optimum of a shop that has no others."""
    return {
        feature
        for feature in features
        if feature not in REFERRERS or features & set(REFERRERS[feature].split())
    }


@cache
def stored_cases():
    lines = map(json.loads, STORED.read_text("utf-8").splitlines())
    shops = ((General(**line["instance"]), line) for line in lines)
    return [
        Case(instance, Shop.of(instance).features, line["optimum"], frozenset(line["binding"]))
        for instance, line in shops
    ]


def binds(instance, feature):
    """Returns whether exhaustive search finds another optimum once the feature is taken out."""
    place, _, name = feature.partition(".")
    if place == "objective" and instance.multipliers.keys() == {name}:
        return optimum(instance) > 0
    try:
        other = optimum(General(**_without(instance, feature)))
    except bs.InputError:  # what is left is no shop
        return False
    return other is None or not math.isclose(other, optimum(instance), abs_tol=1e-6)


def _without(instance, feature):
    """Returns the shop's document, with the feature at its default or too loose to matter."""
    shop = instance.to_dict()
    stages, jobs = shop["stages"], shop["jobs"]
    steps = [step for job in jobs for step in job["steps"]]
    listed = [m for s in stages if isinstance(s.get("machines"), list) for m in s["machines"]]
    machines = stages + listed
    place, _, name = feature.partition(".")
    match feature:
        case "shop.stages":
            last = stages.pop()["id"]
            for job in jobs:
                job["steps"] = [step for step in job["steps"] if step["stage"] != last]
            shop["jobs"] = [job for job in jobs if job["steps"]]
        case "shop.resources":
            shop["resources"] = [each | {"amount": AMPLE} for each in shop["resources"]]
        case "shop.fixed=history":
            shop["fixed"] = [row for row in shop["fixed"] if row.get("end") is None]
        case "shop.fixed=pinned":
            shop["fixed"] = [row for row in shop["fixed"] if row.get("end") is not None]
        case "stage.kind=oven" | "stage.kind=lot":
            for stage in stages:
                if name == f"kind={stage.get('kind')}":
                    stage["kind"] = "single"
            if name == "kind=oven":
                _drop(machines, *OVEN_KEYS)
        case "stage.machines":
            for stage in stages:
                own = stage.get("machines", 1)
                stage["machines"] = own[:1] if isinstance(own, list) else 1
        case "machine.capacity":
            for machine in machines:
                if "capacity" in machine:
                    machine["capacity"] = AMPLE
        case "machine.setup_time" | "machine.setup_cost":
            _drop(listed, name)
        case "machine.unstaffed=pause":
            _drop(machines, "unstaffed")
        case "job.steps":
            for job in jobs:
                job["steps"] = job["steps"][:1]
        case "job.release<0":
            _drop([job for job in jobs if job.get("release", 0) < 0], "release")
        case "step.time":
            for step in steps:
                if isinstance(times := step["time"], dict):
                    step |= {"time": max(times.values()), "machines": list(times)}
        case _ if place == "objective":
            shop["objective"] = {
                term: f for term, f in instance.multipliers.items() if term != name
            }
        case _:
            parts = {"shop": [shop], "stage": stages, "machine": machines, "job": jobs}
            _drop((parts | {"step": steps})[place], name)
    return shop


def _drop(parts, *keys):
    for part in parts:
        for key in keys:
            part.pop(key, None)
