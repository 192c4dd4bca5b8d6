"""`help` on a public name is short, and names everything that can be given to it."""

import inspect
import pydoc
import re
from typing import get_args, get_type_hints

import pytest

import batchshop as bs
from batchshop.cli import run
from batchshop.pipeline.options import defaults
from tests.cases import PROBLEMS


def help_on(name):
    return pydoc.render_doc(getattr(bs, name), renderer=pydoc.plaintext)


def unnamed(keys, text):
    return sorted(set(keys) - set(re.findall(r"\w+", text)))


def keys_in(document):
    if isinstance(document, list):
        return {key for row in document if isinstance(row, dict) for key in keys_in(row)}
    lists = (value for value in document.values() if isinstance(value, list))
    return set(document).union(*map(keys_in, lists))


@pytest.mark.parametrize("name", bs.__all__)
def test_help_is_short(name):
    public, text = getattr(bs, name), help_on(name)
    assert public.__doc__
    # A class's page also has what it inherits from tuple or from Exception.
    # From Python 3.13 on, a long signature takes a line for each parameter.
    assert sum(not line.endswith(",") for line in text.splitlines()) <= (
        130 if inspect.isclass(public) else 40
    )
    assert not re.search(r"Annotated|collections\.abc|model_dump|<function", text)


@pytest.mark.parametrize("name", [n for n in bs.__all__ if inspect.isfunction(getattr(bs, n))])
def test_help_names_a_functions_parameters_even_behind_two_stars(name):
    function = getattr(bs, name)
    keys = set(inspect.signature(function).parameters)
    if name == "generate":
        keys.update(*(defaults(problem.generate) for problem in PROBLEMS.values()))
    elif starred := inspect.getfullargspec(function).varkw:
        (options,) = get_args(get_type_hints(function)[starred])
        keys.update(options.__annotations__)
    assert unnamed(keys, help_on(name)) == []


@pytest.mark.parametrize("problem", PROBLEMS)
def test_help_names_an_instances_keys_and_those_of_its_rows(problem):
    instance = bs.example(problem)
    kind = type(instance)
    assert list(inspect.signature(kind).parameters) == list(kind.model_fields)
    keys = keys_in(instance.model_dump(mode="json"))
    assert unnamed(keys, help_on(kind.__name__)) == []


@pytest.mark.parametrize("problem", [None, "families"])
def test_methods_are_those_that_the_command_lists(problem, capsys):
    assert run(["methods", *filter(None, [problem])]) == 0
    assert capsys.readouterr().out.strip() == str(bs.methods(problem))
    names = [problem] if problem else PROBLEMS
    expected = [(name, method.name) for name in names for method in PROBLEMS[name].methods]
    assert [(method.problem, method.name) for method in bs.methods(problem)] == expected


def test_a_listed_method_has_its_kind_and_its_parameters():
    listed = {method.name: method for method in bs.methods("families")}
    assert (listed["hs"].kind, listed["milp"].kind) == ("heuristic", "exact")
    assert "memory" in listed["hs"].params
    assert listed["milp"].params["own_proof"] is False
    assert "| hs | heuristic |" in bs.methods("families")._repr_markdown_()
    with pytest.raises(bs.InputError, match="unknown problem"):
        bs.methods("ovens")


def test_an_instances_methods_leave_out_those_that_refuse_its_rules():
    shop = bs.generate("general", jobs=3, pauses=True)
    names = {method.name for method in bs.methods(shop)}
    refused = {method.name for method in bs.methods("general")} - names
    assert {"auto", "cp-sat"} <= names
    assert "milp" in refused
    with pytest.raises(bs.InputError):
        bs.solve(shop, "milp")
