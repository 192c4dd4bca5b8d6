"""The schema of every sheet: its columns, with their types, meanings and synonyms.

A test checks the list in docs/tables.md against these tables.
"""

from enum import Enum, auto
from typing import NamedTuple


class Kind(Enum):
    """The type of a column's values."""

    LABEL = auto()
    NUMBER = auto()
    LOAD = auto()  # a number, perhaps in a unit of mass
    DURATION = auto()
    START = auto()  # a time since the origin, or a date
    END = auto()  # likewise, but a date alone means the end of that day


class Column(NamedTuple):
    field: str
    kind: Kind
    meaning: str
    synonyms: str = ""
    loose: str = ""  # synonyms that may mean something else, and so are read with a note

    @property
    def names(self) -> list[str]:
        return [self.field, *filter(None, self.synonyms.split(", "))]

    @property
    def loose_synonyms(self) -> list[str]:
        return list(filter(None, self.loose.split(", ")))


_LABEL, _NUMBER, _LOAD, _DURATION, _START, _END = Kind

# Where several columns could name the job, the earlier word wins.
_JOB_WORDS = (
    "jobs, job id, job no, job number, job name, order, order id, order no, order number, "
    "work order, lot, lot id, lot no, lot number, part, part no, part number, item, task, name"
)
_STAGE = Column(
    "stage",
    _LABEL,
    "the name of a stage",
    "stage name, work center, work centre, machine group",
    "stage id, stage no, stage number, work center id, work centre id",
)
_MACHINE_WORDS = "machine id, machine name, machine no, machine number, resource"
_MACHINE = Column("machine", _LABEL, "the name of a machine", _MACHINE_WORDS)
_STEP_WORDS = "step no, step number, operation, operation no, op, op no, sequence, seq"
TIME = Column(
    "time",
    _DURATION,
    "how long one piece takes",
    "duration, processing time, process time, proc time, p, pj, run time, machine time, "
    "machining time, job time, cycle time",
    "t, length, seconds, minutes, hours",
)

JOB = (
    Column("id", _LABEL, "the job's name", f"job, {_JOB_WORDS}"),
    Column(
        "family",
        _LABEL,
        "its recipe: an oven's run holds one family",
        "families, job family, product family, recipe",
        "group, type, job type",
    ),
    Column(
        "size",
        _LOAD,
        "the load of one piece",
        "sizes, job size, sj, volume, mass",
        "s, space, load, kg",
    ),
    Column(
        "count",
        _NUMBER,
        "the number of pieces",
        "qty, quantity, lot size, pieces, pcs, number of jobs, job count",
        "n, units, amount, counts",
    ),
    Column(
        "open_count",
        _NUMBER,
        "the number of pieces that are still to be made, in place of `count`",
        "open qty, open quantity, remaining qty, remaining quantity, qty open, qty remaining",
    ),
    Column(
        "weight",
        _NUMBER,
        "its importance",
        "weights, job weight, w, wj, wt, importance",
        "priority",
    ),
    Column(
        "release",
        _START,
        "when it is ready",
        "release date, release time, released, rj, arrival, arrival date, arrival time, ready, "
        "ready date, ready time, ready from, available from, earliest start",
        "r, available",
    ),
    Column(
        "due",
        _END,
        "when it is wanted",
        "due date, due time, due by, dj, ship date, ship by, delivery date, promised date",
        "d, delivery",
    ),
    Column("deadline", _END, "when it must be done", "hard deadline, latest end, latest finish"),
    Column(
        "penalty",
        _NUMBER,
        "the price of declining it, or of buying it in",
        "decline cost, rejection cost, buy in price, buy in cost, outsourcing cost",
    ),
    Column("loads", _NUMBER, "the number of equal parts that it is cut into", "number of loads"),
    Column(
        "after",
        _LABEL,
        "the jobs that must be done before it starts",
        "after job, after jobs, after order, predecessor, predecessors, depends on",
    ),
    Column("measures", _LABEL, "one piece's further measures, as `2 x area, 3 x ports`"),
    Column("route", _LABEL, "the name of its route in `steps`", "routing, route id, route name"),
    Column(
        "deterioration",
        _NUMBER,
        "its slowdown in `parallel-batch`",
        "deterioration rate, deterioration factor, deteriorating rate, alpha",
        "rate, a",
    ),
)
STEP = (
    Column(
        "step",
        _LABEL,
        "its place in the route",
        _STEP_WORDS,
        "operation sequence, operation seq, op seq, sequence no, sequence number, seq no, "
        "operation number, task no, task number, step id, operation id, op id, task id",
    ),
    _STAGE,
    TIME,
    _MACHINE._replace(meaning="the machine for which this row's time holds"),
    Column(
        "machines",
        _LABEL,
        "the machines that may take it, with commas between",
        "eligible machines, allowed machines",
    ),
    Column("min_wait", _DURATION, "the shortest wait before it", "minimum wait, min wait time"),
    Column(
        "max_wait",
        _DURATION,
        "the longest wait before it",
        "maximum wait, wait limit, max waiting time, max wait time",
    ),
    Column("within", _LABEL, "how soon it must start, as `72 h after Cut`", "out life"),
    Column("max_time", _DURATION, "its longest stay in an oven", "maximum time, max duration"),
    Column(
        "time_per", _LABEL, "what this row's time is for, as `order` or `100 pcs`", "time basis"
    ),
    Column("lot_time", _DURATION, "the time that a lot takes once, on top of its pieces' times"),
    Column("holds", _LABEL, "the resources that a piece holds, as `2 x rack, crane`"),
)
STAGE = (
    Column("capacity", _LOAD, "what an oven holds", "oven capacity, batch capacity, max load"),
    Column("min_load", _LOAD, "the least load of a run", "minimum load"),
    Column("kind", _LABEL, "`single`, `oven` or `lot`", "stage kind"),
    Column("mix_families", _LABEL, "yes, if families may share a run"),
    Column("setup_time", _DURATION, "the time for a setup", "changeover time", "setup, changeover"),
    Column("machine_count", _NUMBER, "the number of machines", "number of machines"),
)
SHOP = (
    Column(
        "batch_time",
        _DURATION,
        "the time in the oven",
        "oven time, batch duration, batch processing time, family time, furnace time",
        "q",
    ),
    Column("instance", _LABEL, "the name of the instance", "instance name"),
    Column("objective", _LABEL, "as `--objective`"),
    Column("origin", _LABEL, "as `--origin`"),
)
JOBS = (*JOB, *STEP, *STAGE, *SHOP)  # also those of steps, since one table may be either

MACHINES = (
    _STAGE,
    _MACHINE._replace(synonyms=f"{_MACHINE_WORDS}, name, id"),
    *STAGE[:-1],
    STAGE[-1]._replace(synonyms="number of machines, machines, count, qty"),
    Column("last_family", _LABEL, "what it ran last", "last recipe, initial family"),
    Column(
        "unstaffed",
        _LABEL,
        "`runs on`, `pauses` or `stops`: what a run does when the shift ends",
        "when unstaffed, unattended",
    ),
    Column("speed", _NUMBER, "what its steps' times are divided by", "speed factor"),
    Column("power", _NUMBER, "the energy that it uses in a unit of time", "rated power"),
    Column("needs", _LABEL, "the resources that a run takes", "run needs"),
    Column("setup_needs", _LABEL, "the resources that a setup takes", "changeover needs"),
    Column("limits", _LABEL, "the most of each further measure, as `6 x area, 8 x ports`"),
)
SETUPS = (
    _STAGE,
    _MACHINE,
    Column("from", _LABEL, "the family before", "from family, from recipe, previous"),
    Column("to", _LABEL, "the family after", "to family, to recipe, next"),
    TIME._replace(meaning="how long it takes", synonyms="duration, setup time, changeover time"),
    Column("cost", _NUMBER, "what it costs", "setup cost, changeover cost"),
)
_FROM_WORDS, _TO_WORDS = "start, start time, begin, starts", "end, end time, finish, ends, until"
_WEEKLY = (
    Column("days", _LABEL, "days of the week, such as Mon-Fri", "day, weekday, weekdays"),
    Column("from", _LABEL, "the time of day at which it begins", _FROM_WORDS),
    Column("to", _LABEL, "the time of day at which it ends", _TO_WORDS),
)
_RESOURCE = Column("resource", _LABEL, "the name of a resource", "resource name, resource id")
_AMOUNT = Column("amount", _NUMBER, "how much of it there is", "qty, quantity, count, available")
_SINCE = Column("since", _START, "the time from which this row holds", "valid from")
SHIFTS = (
    _STAGE,
    _MACHINE._replace(synonyms=_MACHINE_WORDS.removesuffix(", resource")),
    *_WEEKLY,
    _RESOURCE,
    _AMOUNT._replace(synonyms=""),
)
RESOURCES = (_RESOURCE._replace(synonyms=f"{_RESOURCE.synonyms}, name, id"), _AMOUNT, _SINCE)
TARIFF = (
    *_WEEKLY,
    Column("price", _NUMBER, "what a unit of energy costs", "price per kwh, rate, tariff, cost"),
    _SINCE,
)
CLOSED = (
    _STAGE,
    _MACHINE,
    Column("from", _START, "when the stop begins", f"{_FROM_WORDS}, start date, date"),
    Column("to", _END, "when it ends", f"{_TO_WORDS}, end date"),
)
STAFFED = (
    _STAGE,
    _MACHINE,
    Column("from", _START, "when someone comes, or `never`", _FROM_WORDS),
    Column("to", _END, "when they leave, or `forever`", _TO_WORDS),
)
_PIECE = Column("job", _LABEL, "the job, or its piece", f"id, {_JOB_WORDS}, piece")
PROGRESS = (
    _PIECE,
    STEP[0],
    _STAGE,
    _MACHINE,
    Column(
        "start", _START, "when it began, or is pinned", "start time, started, actual start, from"
    ),
    Column("end", _END, "when it ended", "end time, ended, finish, finished, actual end, to"),
    Column("status", _LABEL, "such as `not started` or `scrapped`", "state"),
    Column(
        "quantity", _NUMBER, "how many of the job's pieces the row is about", "qty, pieces, pcs"
    ),
)
PREVIOUS = (
    _PIECE,
    Column("step", _NUMBER, "its place in the route, from 1", "step no, operation"),
    _MACHINE,
    Column("start", _START, "when it starts", "start time, begin, starts, from"),
)
SETTINGS = (
    Column("setting", _LABEL, "its name", "key, parameter"),
    Column("value", _LABEL, "its value"),
)
SCHEDULE = (
    _PIECE,
    Column("step", _LABEL, "its place in the route, from 1", "step no, operation"),
    Column("stage", _LABEL, "a name, or a number from 1", "stage no"),
    Column("machine", _LABEL, "a name, or a number from 1", f"{_MACHINE_WORDS}, oven"),
    Column("batch", _LABEL, "the run's name", "batch id, batch no, batch number, batch label"),
    Column("start", _START, "when it starts", "start time, begin, starts, from"),
    Column(
        "end",
        _START,
        "when it ends",
        "end time, finish, finish time, ends, to, completion, completion time",
    ),
)
KEY = (  # hidden in a plan
    _STAGE,
    _MACHINE,
    SHOP[-1],
    Column("unit", _LABEL, "as `--unit`"),
    Column("time_zone", _LABEL, "as `--time-zone`"),
)
