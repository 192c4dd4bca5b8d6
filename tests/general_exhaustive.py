"""True optima of tiny general shops, from the documents alone and with no lemma but one: every
term is regular, so runs in a given order are best timed as early as they can be."""

import math
from functools import cache
from itertools import permutations, product

from tests.exhaustive import partitions

NOISE = 1e-9


def optimum(instance):
    """None if there is no schedule."""
    return _best(instance)[0]


def least_terms(instance):
    """The least value that each term takes in any schedule."""
    return _best(instance)[1]


@cache
def _best(instance):
    objective = instance.to_dict()["objective"]
    factors = objective if isinstance(objective, dict) else {objective: 1}
    found = [terms for terms, _ in schedules(instance)]
    values = (sum(factor * terms[term] for term, factor in factors.items()) for terms in found)
    least = {term: min(terms[term] for terms in found) for term in found[0]} if found else None
    return min(values, default=None), least


def schedules(instance):
    """The terms and the rows of the earliest schedule of every order of runs that has one."""
    document = instance.to_dict()
    jobs, stages = document["jobs"], document["stages"]
    choices = [list(_orders(number, stage, jobs)) for number, stage in enumerate(stages, 1)]
    for choice in product(*choices):
        runs = [run for orders in choice for run in orders]
        if starts := _starts(runs, jobs):
            yield _terms(runs, starts, jobs), _rows(runs, starts, jobs)


def _orders(number, stage, jobs):
    """Each way to run a stage's work. A stay is a job's number, a piece's and a step's."""
    listed = stage["machines"]
    machines = [
        stage | {"id": f"{stage['id']} {k}", "number": (number, k)} | own
        for k, own in enumerate([{}] * listed if isinstance(listed, int) else listed, 1)
    ]
    lots = [
        tuple((j, piece, s) for piece in range(job["count"]))
        for j, job in enumerate(jobs)
        for s, step in enumerate(job["steps"])
        if step["stage"] == stage["id"]
    ]
    stays = [stay for lot in lots for stay in lot]
    groupings = {"lot": [lots], "single": [[(stay,) for stay in stays]]}
    for groups in groupings.get(stage["kind"]) or partitions(stays):
        options = [[run for m in machines if (run := _run(g, m, jobs))] for g in groups]
        for runs in product(*options):
            own = [[run for run in runs if run["machine"] is machine] for machine in machines]
            for orders in product(*map(permutations, own)):
                yield [run for order in orders for run in _with_setups(order)]


def _run(stays, machine, jobs):
    steps = [jobs[j]["steps"][s] for j, _, s in stays]
    families = {
        step.get("family", jobs[j].get("family"))
        for step, (j, _, _) in zip(steps, stays, strict=True)
    }
    times = [
        step["time"].get(machine["id"]) if isinstance(step["time"], dict) else step["time"]
        for step in steps
        if machine["id"] in step.get("machines", [machine["id"]])
    ]
    if len(times) < len(steps) or None in times:
        return None
    length = sum(times) if machine["kind"] == "lot" else max(times)
    if machine["kind"] == "oven":
        load = sum(jobs[j]["size"] for j, _, _ in stays)
        if (
            not machine.get("min_load", 0) - NOISE <= load <= machine["capacity"] + NOISE
            or any(length > step.get("max_time", math.inf) + NOISE for step in steps)
            or (len(families) > 1 and not machine["mix_families"])
        ):
            return None
    return {"machine": machine, "stays": stays, "length": length, "family": families.pop()}


def _with_setups(order):
    for place, run in enumerate(order):
        machine = run["machine"]
        before = order[place - 1]["family"] if place else machine.get("last_family")
        pair = (None, None) if machine["mix_families"] else (before, run["family"])
        has_one = place or before
        setups = {
            key: _setup(machine[key], *pair) if has_one else 0
            for key in ("setup_time", "setup_cost")
        }
        yield run | setups | {"first": not place}


def _setup(rule, before, after):
    if not isinstance(rule, dict):
        return rule * (before != after)
    entries = [rule.get(a, {}).get(b) for a in (before, "*") for b in (after, "*")]
    return next((entry for entry in entries if entry is not None), 0)


def _starts(runs, jobs):
    run_of = {stay: r for r, run in enumerate(runs) for stay in run["stays"]}
    starts, latest = [run["setup_time"] for run in runs], [math.inf] * len(runs)
    lags = [
        (r - 1, r, runs[r - 1]["length"] + run["setup_time"])
        for r, run in enumerate(runs)
        if not run["first"]
    ]
    for (j, piece, s), r in run_of.items():
        job, step = jobs[j], jobs[j]["steps"][s]
        least, most = step["min_wait"], step.get("max_wait", math.inf)
        latest[r] = min(latest[r], job.get("deadline", math.inf) - runs[r]["length"])
        if s:
            before = run_of[j, piece, s - 1]
            length = runs[before]["length"]
            lags += [(before, r, length + least), (r, before, -length - most)]
        else:
            starts[r] = max(starts[r], job["release"] + least)
            latest[r] = min(latest[r], job["release"] + most)
    while _settle(starts, lags):
        opened = [_opened(run, start) for run, start in zip(runs, starts, strict=True)]
        if any(
            start > min(limit, 1e300) + NOISE for start, limit in zip(opened, latest, strict=True)
        ):
            break
        if opened == starts:
            return starts
        starts = opened
    return None


def _settle(starts, lags):
    """Bellman and Ford's longest paths. False if a circle keeps raising them."""
    for _ in range(len(starts) + 1):
        raised = False
        for first, second, lag in lags:
            if starts[first] + lag > starts[second] + NOISE:
                starts[second], raised = starts[first] + lag, True
        if not raised:
            return True
    return False


def _opened(run, start):
    for opens, closes in run["machine"].get("open", [[0, None]]):
        begins = max(start, opens + run["setup_time"])
        if closes is None or begins + run["length"] <= closes + NOISE:
            return begins
    return math.inf


def _terms(runs, starts, jobs):
    done = [0] * len(jobs)
    for run, start in zip(runs, starts, strict=True):
        for j, _, _ in run["stays"]:
            done[j] = max(done[j], start + run["length"])
    ends = [
        (job["weight"], end, max(end - job.get("due", end), 0))
        for job, end in zip(jobs, done, strict=True)
    ]
    return {
        "makespan": max(done),
        "weighted_completion": sum(weight * end for weight, end, _ in ends),
        "weighted_tardiness": sum(weight * late for weight, _, late in ends),
        "tardy_jobs": sum(weight for weight, _, late in ends if late > NOISE),
        "max_tardiness": max(late for _, _, late in ends),
        "oven_time": sum(run["length"] for run in runs if run["machine"]["kind"] == "oven"),
        "setup_time": sum(run["setup_time"] for run in runs),
        "setup_cost": sum(run["setup_cost"] for run in runs),
    }


def _rows(runs, starts, jobs):
    return [
        {"job": jobs[j]["id"] + f"#{piece + 1}" * (jobs[j]["count"] > 1), "step": s + 1}
        | dict(zip(("stage", "machine"), run["machine"]["number"], strict=True))
        | {"batch": str(r), "start": start, "end": start + run["length"]}
        for r, (run, start) in enumerate(zip(runs, starts, strict=True))
        for j, piece, s in run["stays"]
    ]
