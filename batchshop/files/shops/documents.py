"""An instance from a JSON document, with the flags that override it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from batchshop.files.notes import flag, notice
from batchshop.files.shops import papers
from batchshop.files.shops.choice import GENERAL, OBJECTIVES
from batchshop.files.shops.request import Request
from batchshop.files.shops.settings import set_origin
from batchshop.files.tables.scales import Scales
from batchshop.instances.base import Instance
from batchshop.instances.errors import MISSING, InputError
from batchshop.instances.general import General
from batchshop.pipeline.instances import from_dict
from batchshop.problems import problem_named

_FROM_FLAGS = ("capacity", "batch_time", "machines")


def from_document(document: object, source: str, request: Request) -> Instance:
    """A paper's instance becomes a general one where the flags ask for that."""
    if request.stages or request.columns:
        option = "--stage" if request.stages else "--column"
        raise InputError(f"{source}: {option} is for tables, and this is none")
    with naming(source):
        if not isinstance(document, dict):
            raise InputError(
                f"an instance is an object with named values, not {type(document).__name__}"
            )
        own = document.get("problem")
        problem = own if request.problem == GENERAL and own else request.problem or own
        if problem is None:
            return from_dict(document)
        document["problem"] = problem = problem_named(problem).name
        if problem == GENERAL:
            if request.shop:
                cause = "is for tables, or for a paper's problem. Change the value in the file."
                raise InputError(f"{flag(next(iter(request.shop)))} {cause}")
            return _general(document, request)
        to_general = request.problem == GENERAL or (
            request.problem is None
            and (request.origin is not None or not request.minimises(OBJECTIVES[problem]))
        )
        of_paper = replace(request, objective=None, origin=None) if to_general else request
        instance = _of_paper(document, source, of_paper)
        return _general(General.of(instance).to_dict(), request) if to_general else instance


def _of_paper(document: dict[str, object], source: str, request: Request) -> Instance:
    kind, scales = problem_named(document["problem"]).instance_type, Scales(unit=request.unit)
    papers.refuse_other_flags(kind, request)
    document |= papers.given_values(kind, document, request, scales)
    scales.note_assumed_unit(source)
    return from_dict(document)


def _general(document: dict[str, object], request: Request) -> Instance:
    if request.unit and document.get("unit") not in (None, request.unit):
        notice(f"the times are read in {request.unit}, as --unit says, not in {document['unit']}")
    origin = set_origin(Scales(day_first=request.day_first), request, None)
    given = {"objective": request.objective, "unit": request.unit, "origin": origin}
    return from_dict(document | {key: value for key, value in given.items() if value})


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Puts the file's name before each line of an error, and names a flag that would mend it."""
    try:
        yield
    except InputError as error:
        lines = [f"{source}: {line}" for line in str(error).splitlines()]
        for number, (location, cause) in enumerate(error.faults[: len(lines)]):
            if cause == MISSING and len(location) == 1 and location[0] in _FROM_FLAGS:
                lines[number] += f". Add it, or give {flag(str(location[0]))}."
        raise InputError("\n".join(lines), error.faults) from None
