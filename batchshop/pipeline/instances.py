"""Making an instance of whichever problem is named."""

import json
import random
from collections.abc import Iterable, Mapping
from importlib.resources import files

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.variants import Variant
from batchshop.pipeline.options import Seed, checked, checked_params
from batchshop.problems import PROBLEMS, problem_named


def from_dict(document: Mapping[str, object]) -> Instance:
    """Returns an instance from a document of format 1, such as `Instance.to_dict` gives."""
    if not isinstance(document, Mapping):
        raise InputError(
            f"an instance is an object with named values, not {type(document).__name__}"
        )
    if "problem" not in document:
        raise InputError(f"problem: is missing. Choose from: {', '.join(PROBLEMS)}.")
    values = {str(key): value for key, value in document.items()}
    return problem_named(values["problem"]).instance_type(**values)


def example(name: str) -> Instance:
    """Returns the bundled example of a problem."""
    path = files("batchshop.instances") / "examples" / f"{problem_named(name).name}.json"
    return from_dict(json.loads(path.read_text(encoding="utf-8")))


def generate(problem: str, seed: int = 0, **params: object) -> Instance:
    """Returns a random instance from the problem's generator: the same on every machine.

    The `params` of each problem, which its page in the manual explains:

    - limited-wait: jobs, capacity, tight, decimals
    - families: jobs, families, capacity, batch_time_scale
    - parallel-batch: jobs, machines, capacity
    - serial-batch: jobs, lot_size, machine_range, machines
    - general: jobs, stages, machines, capacity, families, objective, decimals, and the switches
      ovens, sizes, due_dates, releases, deadlines, counts, lots, setups, windows, waits,
      min_loads, max_times, unequal, eligibility, routes, staffed, pauses, resources, measures,
      lot_times, after, energy and begun
    """
    generator = problem_named(problem).generate
    params = checked_params(generator, params, f"{problem} generator", also=["seed"])
    instance = generator(random.Random(checked("seed", Seed, seed)), **params)
    return instance.model_copy(update={"name": f"{problem}-seed{seed}"})


def with_variants(instance: Instance, variants: Iterable[Variant]) -> Instance:
    """Returns the instance with each of the variants, stacked in that order."""
    for variant in variants:
        instance = variant.of(instance)
    return instance
