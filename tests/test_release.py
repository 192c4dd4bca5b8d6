"""What the releases offer, which programs written against them rely on.

Each `data/release-*.json` is one release's `surface()`, and is never regenerated. Anything may be
added to the surface, except an argument that must be given and a field of a tuple that is unpacked.
"""

import dataclasses
import inspect
import json
from functools import cache
from itertools import chain

import pydantic
import pytest
import typer
from ortools.sat.python.cp_model import CpModel

import batchshop as bs
from batchshop.cli.app import app
from batchshop.pipeline.options import defaults
from tests.cases import PROBLEMS, ROOT

DATA = ROOT / "tests" / "data"
FIRST_PROBLEMS = ("limited-wait", "families", "parallel-batch", "serial-batch")


def signature(name, function):
    required = []
    for place, (key, given) in enumerate(inspect.signature(function).parameters.items()):
        if given.kind in (given.VAR_POSITIONAL, given.VAR_KEYWORD):
            yield f"{name}({given.kind.description})", "taken"
            continue
        if given.kind is not given.KEYWORD_ONLY:
            yield f"{name}({place})", key
        if given.default is given.empty:
            required.append(key)
        else:
            yield f"{name}({key}=)", repr(given.default)
    yield f"{name} requires", required


def attributes(name, kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("batchshop")]
    for key in {key for base in own for key in vars(base)}:
        if not key.startswith(("_", "model_")):
            yield f"{name}.{key}", "there"
            if callable(member := getattr(kind, key)) and not inspect.isclass(member):
                yield from signature(f"{name}.{key}", member)
    if dataclasses.is_dataclass(kind):
        yield from ((f"{name}.{field.name}", "there") for field in dataclasses.fields(kind))
    if issubclass(kind, pydantic.BaseModel):
        fields = kind.model_fields
        yield from ((f"{name}.{key}", "there") for key in fields)
        yield f"{name} requires", [key for key in fields if fields[key].is_required()]
    if hasattr(kind, "_fields"):
        yield f"{name} unpacks", list(kind._fields)
    for base in kind.__mro__[1:]:
        if base.__module__ == "builtins" or base.__name__ in bs.__all__:
            yield f"{name} is a {base.__name__}", "there"


def exported():
    for name in bs.__all__:
        member = getattr(bs, name)
        if inspect.isclass(member):
            yield from attributes(name, member)
        if not inspect.isclass(member) or dataclasses.is_dataclass(member):
            yield from signature(name, member)


def returned():
    """Types that are not exported, found as a program meets them."""
    instance, seen = bs.example("families"), []

    def watch(progress):
        seen.append(progress)
        raise KeyboardInterrupt

    bs.solve(bs.generate("families", jobs=99), "hs", params={"patience": None}, progress=watch)
    result = bs.solve(instance, "milp", workers=1)
    comparison = bs.compare(instance, methods=["gbds"], time_limit=0)
    formulation = bs.formulation(bs.build(instance))
    levels = {"memory": [2, 3, 4, 5]}
    tuning = bs.taguchi([instance], "hs", levels, time_limit=0)
    values = {
        "progress": seen[0],
        "result.warm_start": result.warm_start,
        "result.history[]": result.history[0],
        "result.schedule[]": result.schedule[0],
        "compare()": comparison,
        "compare().rows[]": comparison.rows[0],
        "audit()": bs.audit("families", bs.build, instances=1, most_jobs=1),
        "formulation()": formulation,
        "preemptive_gbds()": bs.preemptive_gbds(instance),
        "taguchi()": tuning,
        "taguchi().effects[]": tuning.effects["memory"],
        "taguchi().trials[]": tuning.trials[0],
        **{f"{problem} row": bs.example(problem).rows[0] for problem in FIRST_PROBLEMS},
    }
    for name, value in values.items():
        yield from attributes(name, type(value))
    yield from ((f"result.to_dict()[{key}]", "there") for key in result.to_dict())


def returned_for_general():
    shop = bs.read(DATA / "format-1" / "general.json")
    result, furnace = bs.solve(shop, "dispatch"), shop.stages[1]
    rushed = bs.General(**shop.to_dict() | {"jobs": [dict(shop.jobs[0], deadline=1)]})
    (conflict,) = bs.solve(rushed).conflict
    violation = bs.check(shop, result.schedule[1:])[0]
    values = {
        "general row": shop.jobs[0],
        "general row.steps[]": shop.jobs[0].steps[0],
        "general.stages[]": furnace,
        "general.stages[].machines[]": furnace.machines[0],
        "general.stages[].equipped()[]": furnace.equipped()[0],
        "general result.schedule[]": result.schedule[0],
        "general result.conflict[]": conflict,
        "general check()[]": violation,
    }
    for name, value in values.items():
        yield from attributes(name, type(value))
    documents = {
        "general.to_dict()": shop.to_dict(),
        "general result.to_dict()": result.to_dict(),
        "general result.terms": result.terms,
        "general result.bounds": result.bounds,
        "general result.conflict[].to_dict()": conflict.to_dict(),
        "general check()[].to_dict()": violation.to_dict(),
    }
    for name, document in documents.items():
        yield from ((f"{name}[{key}]", "there") for key in document)


def returned_for_planning():
    shop = bs.read(DATA / "format-1" / "further-rules.json")
    plan = bs.read_schedule(DATA / "format-1" / "further-rules-result.json")
    tuesday = bs.read(DATA / "format-1" / "further-rules-tuesday.json")
    replanned = bs.replan(tuesday, plan, now=3, method="dispatch")
    explanation = bs.explain(shop, plan, shop.jobs[0], time_limit=0)
    what_if = bs.what_if({"a": shop, "b": shop}, time_limit=0, plan=plan)
    formulations = bs.formulations(bs.generate("limited-wait", jobs=2), time_limit=0)
    values = {
        "general.resources[]": shop.resources[0],
        "general.fixed[]": shop.fixed[0],
        "general.previous[]": shop.previous[0],
        "general result.machines[]": replanned.machines[0],
        "replan().changes": replanned.changes,
        "replan().changes.new[]": replanned.changes.new[0],
        "replan().schedule": replanned.schedule,
        "explain()": explanation,
        "explain().spans[]": explanation.spans[0],
        "what_if()": what_if,
        "formulations()": formulations,
        "formulations().rows[]": formulations.rows[0],
        "methods()[]": bs.methods("general")[0],
    }
    for name, value in values.items():
        yield from attributes(name, type(value))
    documents = {
        "replan().to_dict()": replanned.to_dict(),
        "replan().to_dict()[replan]": replanned.to_dict()["replan"],
        "replan().changes.to_dict()": replanned.changes.to_dict(),
        "general result.machines[].to_dict()": replanned.machines[0].to_dict(),
        "explain().to_dict()": explanation.to_dict(),
        "what_if().to_dict()": what_if.to_dict(),
        "formulations().to_dict()": formulations.to_dict(),
    }
    for name, document in documents.items():
        yield from ((f"{name}[{key}]", "there") for key in document)


def returned_for_research():
    shop = bs.read(DATA / "format-1" / "choices.json")
    result, runs = bs.solve(shop, workers=1), bs.bench([shop], "dispatch")
    worst = bs.worst_case(bs.generate("families", jobs=1), "gbds", vary=[])
    audit = bs.audit("families", bs.build, instances=1, most_jobs=1, scaled=False)
    values = {
        "result.settings": result.settings,
        "bench()": runs,
        "bench().table()": runs.table(),
        "bench().paper_table()": runs.paper_table(),
        "worst_case()": worst,
    }
    for name, value in values.items():
        yield from attributes(name, type(value))
    documents = {"worst_case().to_dict()": worst.to_dict(), "audit().to_dict()": audit.to_dict()}
    for name, document in documents.items():
        yield from ((f"{name}[{key}]", "there") for key in document)


def commands():
    group = typer.main.get_command(app)
    for name, command in {"": group, **group.commands}.items():
        name = f"batchshop {name}".strip()
        for given in command.params:
            if given.param_type_name == "option":
                takes = "nothing" if given.is_flag else "values" if given.multiple else "a value"
                for flag in given.opts:
                    yield f"{name} {flag}", f"takes {takes}, default {given.default}"
        yield f"{name} requires", sum(given.required for given in command.params)


def methods():
    for name, problem in PROBLEMS.items():
        every_rule = name == "general" and bs.read(DATA / "format-1" / "general.json")
        for key, value in defaults(problem.generate).items():
            yield f"generate {name} {key}", repr(value)
        for method in problem.methods:
            yield f"{name} {method.name}", method.kind
            for key, value in defaults(method.function).items():
                yield f"{name} {method.name} {key}", repr(value)
            instance = every_rule or bs.example(name)
            admitted = not method.support or method.support.admits(problem.shop(instance))
            if method.is_model and admitted:
                model = bs.build(instance, method.name)
                own = vars(model).keys() - vars(CpModel()).keys()
                parts = model.component_map() if method.kind == "milp" else own
                public = (part for part in parts if not part.startswith("_"))
                yield from ((f"{name} {method.name} model.{part}", "there") for part in public)


@cache
def surface():
    met = returned(), returned_for_general(), returned_for_planning(), returned_for_research()
    parts = exported(), *met, commands(), methods()
    return dict(sorted(chain(*parts), key=lambda pair: pair[0]))


def broken(released):
    now = surface()
    return {key: (was, now.get(key)) for key, was in released.items() if not kept(key, was, now)}


def kept(key, was, now):
    """An argument that was required may have become optional, which breaks no caller."""
    if key.endswith(" requires") and isinstance(now.get(key), list):
        return set(now[key]) <= set(was)
    return now.get(key) == was


@pytest.mark.parametrize("release", ["0.1", "b2455e9", "b75e93d", "worst-case"])
def test_all_that_was_released_is_still_there(release):
    assert broken(json.loads((DATA / f"release-{release}.json").read_text())) == {}


@pytest.mark.parametrize(
    ("changed", "breaks"),
    [
        (lambda a, b=1, c=2, *, d=3, e=4: None, False),
        (lambda a=0, b=1, *, d=3: None, False),
        (lambda a, b, *, d=3: None, True),
        (lambda a, *, d=3: None, True),
        (lambda a, c=2, b=1, *, d=3: None, True),
        (lambda a, b=2, *, d=3: None, True),
        (lambda a, b=1, *, d=3, e: None, True),
    ],
)
def test_only_an_optional_argument_may_be_added(changed, breaks):
    before = dict(signature("f", lambda a, b=1, *, d=3: None))
    now = dict(signature("f", changed))
    assert (not all(kept(key, was, now) for key, was in before.items())) == breaks
