"""What a column's heading means."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

_TIME = (
    "time, duration, processing time, process time, proc time, p, pj, t, length, run time, "
    "machine time, machining time, job time, cycle time"
)
_SIMILAR = 0.75
_LONGEST_HEADING = 80


def _at_stage(stage: int, word: str) -> str:
    names = (*_TIME.split(", "), "stage")
    forms = ("{0}{1}", "{0} stage{1}", "{0} at stage{1}", "stage{1} {0}", "{2} stage {0}")
    return ", ".join(form.format(name, stage, word) for name in names for form in forms)


def _key(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


class Vocabulary:
    """Fields, each with its usual headings. Letter case, spaces and signs do not matter."""

    def __init__(self, **synonyms: str) -> None:
        self.fields: Mapping[str, str] = {
            _key(name): field
            for field, names in synonyms.items()
            for name in (field, *names.split(", "))
        }

    def score(self, cells: Iterable[Any]) -> int:
        """How much a row looks like a header. A title such as "Jobs" alone counts for little."""
        fields = {self.heading(cell).field for cell in cells if isinstance(cell, str)}
        return sum(2 if field in SHOP_FIELDS or field == "id" else 3 for field in fields if field)

    def heading(self, text: str) -> "Heading":
        for key, unit in _readings(text[:_LONGEST_HEADING]):
            if key in self.fields:
                return Heading(text, self.fields[key], unit)
        return Heading(text, "", "")

    def near_miss(self, text: str, absent: Collection[str]) -> str | None:
        """The absent field that an unknown heading was probably meant to be."""
        names = [name for name, field in self.fields.items() if field in absent and len(name) > 3]
        for key, _ in _readings(text[:_LONGEST_HEADING]):
            for name in difflib.get_close_matches(key, names, cutoff=_SIMILAR):
                if abs(len(name) - len(key)) <= 2:
                    return self.fields[name]
        words = re.findall(r"[^\W_]+", text.casefold())
        return next((word for word in words if word in absent), None)


class Heading(NamedTuple):
    text: str
    field: str  # empty if it is not known
    unit: str


SECONDS = {
    name: seconds
    for seconds, names in (
        (0.001, "ms msec millisecond milliseconds"),
        (1, "s sec secs second seconds"),
        (60, "min mins minute minutes m"),
        (3600, "h hr hrs hour hours"),
        (86400, "d day days"),
    )
    for name in names.split()
}
_BRACKETED = re.compile(r"(.*?)[(\[]\s*(?:in )?([^)\]]*?)\.?\s*[)\]]\W*")
_TRAILING = re.compile(rf"(.*?)(?: in |_in_|[ _/,-]+)({'|'.join(SECONDS)}|kg|pcs|%)\.?")


@lru_cache(maxsize=4096)
def _readings(text: str) -> list[tuple[str, str]]:
    """A heading as a name alone, and as a name with a unit."""
    text = " ".join(text.casefold().split())
    matches = filter(None, (pattern.fullmatch(text) for pattern in (_BRACKETED, _TRAILING)))
    split = [(_key(match[1]), match[2]) for match in matches]
    whole = [(_key(text), "")]
    return split + whole if "%" in text else whole + split


SHOP_FIELDS = ("capacity", "batch_time", "max_wait", "machines1", "machines2", "instance")
TIME_FIELDS = ("time", "time1", "time2", "batch_time", "max_wait", "start", "end")
LABEL_FIELDS = ("id", "family", "instance", "job", "batch")

_JOB = (
    "id, job, jobs, job id, job no, job number, job name, name, order, order id, order no, "
    "order number, part, part no, part number, item, task, lot, lot id, lot no, lot number"
)
INSTANCE = Vocabulary(
    id=_JOB,
    time=_TIME,
    time1=_at_stage(1, "first"),
    time2=_at_stage(2, "second"),
    family="families, job family, product family, group, type, job type, recipe",
    weight="w, wj, wt, weights, job weight, priority, importance",
    size="s, sj, sizes, job size, volume, space",
    deterioration="deterioration rate, deterioration factor, deteriorating rate, rate, a, alpha",
    count="qty, quantity, n, lot size, units, pieces, pcs, number of jobs, job count, amount",
    capacity="oven capacity, batch capacity",
    batch_time="oven time, q, batch duration, batch processing time, family time, furnace time",
    max_wait="maximum wait, wait limit, max waiting time, max wait time",
    machines1="m1, stage 1 machines",
    machines2="m2, stage 2 machines",
    instance="instance name",
)
SCHEDULE = Vocabulary(
    job=_JOB,
    stage="stage no, step, operation",
    machine="machine id, machine no, machine number, oven, resource",
    batch="batch id, batch no, batch number, batch label",
    start="start time, begin, starts, from",
    end="end time, finish, finish time, ends, to, completion, completion time",
)
