"""Reading an instance from a JSON document, with the options that override it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from batchshop.files.notes import flag, notice
from batchshop.files.shops import paper_problems
from batchshop.files.shops.fixed_steps import entries_of, fixed_steps
from batchshop.files.shops.problem_inference import GENERAL, OBJECTIVES
from batchshop.files.shops.read_options import ReadOptions, time_zone_of
from batchshop.files.shops.settings import now_of, set_origin
from batchshop.files.tables.unit_conversion import UnitConverter
from batchshop.instances.base import Instance
from batchshop.instances.errors import MISSING, InputError
from batchshop.instances.general import General
from batchshop.pipeline.instances import from_dict
from batchshop.problems import problem_named

_FROM_FLAGS = ("capacity", "batch_time", "machines")


def from_document(document: object, source: str, options: ReadOptions) -> Instance:
    """A paper's instance becomes a general one where the flags ask for that."""
    if options.stages or options.columns:
        option = "--stage" if options.stages else "--column"
        raise InputError(f"{source}: {option} is for tables, and this is none")
    if options.share or options.hours:
        raise InputError(f"{source}: --share and --hours are for tables, and this is none")
    if options.time_per or options.size_per:
        raise InputError(f"{source}: --time-per and --size-per are for tables, and this is none")
    with errors_prefixed(source):
        if not isinstance(document, dict):
            raise InputError(
                f"an instance is an object with named values, not {type(document).__name__}"
            )
        own = document.get("problem")
        problem = own if options.problem == GENERAL and own else options.problem or own
        if problem is None:
            return from_dict(document)
        document["problem"] = problem = problem_named(problem).name
        if problem == GENERAL:
            if options.shop_values:
                cause = "is for tables, or for a paper's problem. Change the value in the file."
                raise InputError(f"{flag(next(iter(options.shop_values)))} {cause}")
            return _general(document, options)
        to_general = options.problem == GENERAL or (
            options.problem is None
            and (
                options.origin is not None
                or options.now is not None
                or not options.minimises(OBJECTIVES[problem])
            )
        )
        of_paper = (
            replace(options, objective=None, origin=None, now=None) if to_general else options
        )
        instance = _of_paper(document, source, of_paper)
        return _general(General.of(instance).to_dict(), options) if to_general else instance


def _of_paper(document: dict[str, object], source: str, options: ReadOptions) -> Instance:
    kind, converter = (
        problem_named(document["problem"]).instance_type,
        UnitConverter(unit=options.unit),
    )
    paper_problems.refuse_other_flags(kind, options)
    document |= paper_problems.given_values(kind, document, options, converter)
    converter.note_assumed_unit(source)
    return from_dict(document)


def _general(document: dict[str, object], options: ReadOptions) -> Instance:
    if options.unit and document.get("unit") not in (None, options.unit):
        notice(f"the times are read in {options.unit}, as --unit says, not in {document['unit']}")
    zone = options.time_zone or time_zone_of(document.get("time_zone"), "time_zone")
    origin = set_origin(UnitConverter(day_first=options.day_first, time_zone=zone), options, None)
    given = {"objective": options.objective, "unit": options.unit, "origin": origin}
    given["time_zone"] = zone
    instance = from_dict(document | {key: value for key, value in given.items() if value})
    return instance if options.now is None else _at_now(General.of(instance), options)


def _at_now(shop: General, options: ReadOptions) -> General:
    """A pinned step that `now` has passed becomes history."""
    converter = UnitConverter(unit=shop.unit, day_first=options.day_first)
    if shop.origin:
        converter.set_origin(shop.clock_origin)
    now = now_of(options, converter) or 0.0
    fixed = fixed_steps(list(entries_of(shop, "fixed")), shop, now)
    return General(**shop.to_dict() | {"now": now, "fixed": [row.values for row in fixed]})


@contextmanager
def errors_prefixed(source: object) -> Iterator[None]:
    """Puts the file's name before each line of an error, and names a flag that would mend it."""
    try:
        yield
    except InputError as error:
        lines = [f"{source}: {line}" for line in str(error).splitlines()]
        for number, (location, cause) in enumerate(error.faults[: len(lines)]):
            if cause == MISSING and len(location) == 1 and location[0] in _FROM_FLAGS:
                lines[number] += f". Add it, or give {flag(str(location[0]))}."
        raise InputError("\n".join(lines), error.faults) from None
