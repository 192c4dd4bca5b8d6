"""What a Gantt chart shows, apart from how it is drawn: by matplotlib, or in a web page."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from statistics import median
from typing import Literal, NamedTuple

from batchshop.plots.labels import least_width
from batchshop.schedules.schedule import Operation

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#56B4E9", "#E69F00", "#009E73", "#CC79A7", "#F0E442", "#0072B2", "#D55E00", "#999999")
NEUTRAL = "#E8E8E8"
INK = "#222222"
RULE = "#BBBBBB"
WIDEST_EDGE = 0.15  # of a bar's thickness, so that it does not hide a thin one

_LONGEST_NAME = 32
_LABELLED_SHARE = 0.9

Style = Literal[
    "solid",
    "room",
    "added",
    "setup",
    "closed",
    "late",
    "unstaffed",
    "history",
    "pinned",
    "level",
    "line",
]


class Bar(NamedTuple):
    """`low` and `high` are shares of the lane's height.

    `room` is an oven's or a limit's outline, `added` is time that deterioration adds, and `late`
    is an outline around the run that ends a late job. `history` and `pinned` lie over a run.
    A `level` is as high as a value that changes with time, and a `line` is a very thin bar.
    """

    lane: str
    start: float
    end: float
    colour: str = NEUTRAL
    label: str = ""
    details: str = ""
    low: float = 0.0
    high: float = 1.0
    style: Style = "solid"


class Key(NamedTuple):
    label: str
    colour: str
    style: Style = "solid"


class Calendar(NamedTuple):
    origin: datetime
    seconds: float  # in one unit of time


@dataclass
class Chart:
    lanes: list[str]  # from the top
    bars: list[Bar]
    keys: list[Key]
    title: str = ""
    subtitle: str = ""
    bound: float | None = None
    now: float | None = None
    heights: dict[str, float] = field(default_factory=dict)  # of the lanes that are not 1 high
    groups: list[int] = field(default_factory=list)  # the numbers of lanes with a rule above them
    start: float = 0.0
    until: float | None = None  # where it is cut short
    unit: str = ""
    calendar: Calendar | None = None

    def add_lane(self, name: str, height: float) -> str:
        """Gives the lane's name, which is changed if another lane has it."""
        lane, copies = name, 1
        while lane in self.heights:
            copies += 1
            lane = f"{name} ({copies})"
        self.lanes.append(lane)
        self.heights[lane] = height
        return lane

    def begin_group(self) -> None:
        if self.lanes:
            self.groups.append(len(self.lanes))

    @property
    def end(self) -> float:
        return self.until or max((bar.end for bar in self.bars), default=0.0) or 1.0

    @property
    def shows_now(self) -> bool:
        return self.now is not None and self.start <= self.now <= self.end

    @property
    def depth(self) -> float:
        return self.extents()[self.lanes[-1]][0] + 0.1

    @property
    def time_label(self) -> str:
        return f"time ({self.unit})" if self.unit else "time"

    def bars_across(self) -> float:
        """How many labelled bars of the middle length would span the chart."""
        lengths = [bar.end - bar.start for bar in self.bars if bar.label and bar.end > bar.start]
        return (self.end - self.start) / median(lengths) if lengths else 1.0

    def legible_width(self, lane: float, font: float) -> float:
        """At which nearly all labels fit, where a lane of height 1 measures `lane`."""
        extents = self.extents()
        widths = sorted(
            least_width(bar.label, (bar.high - bar.low) * extents[bar.lane][1] * lane, font)
            / (bar.end - bar.start)
            for bar in self.bars
            if bar.label and bar.end > bar.start
        )
        span = self.end - self.start
        return span * widths[int(_LABELLED_SHARE * len(widths))] if widths else 0.0

    def part(self, first: float, last: float) -> "Chart":
        """What lies between two shares of its length."""
        begins, ends = ((1 - share) * self.start + share * self.end for share in (first, last))
        bars = [
            bar._replace(start=max(bar.start, begins), end=min(bar.end, ends))
            for bar in self.bars
            if bar.start <= ends and bar.end >= begins
        ]
        return replace(self, bars=bars, start=begins, until=ends)

    def strips(self, count: int) -> list["Chart"]:
        """Equal stretches of time. The first has the title, and the last has the keys."""
        strips = []
        for number in range(count):
            strip = self.part(number / count, (number + 1) / count)
            strip = replace(strip, title="", subtitle="") if number else strip
            strips.append(strip if number == count - 1 else replace(strip, keys=[]))
        return strips

    def rules(self) -> list[float]:
        """The depths at which one group of lanes ends and the next begins."""
        extents = self.extents()
        return [extents[self.lanes[number - 1]][0] + 0.1 for number in self.groups]

    def extents(self) -> dict[str, tuple[float, float]]:
        """Each lane's bottom and height, measured downwards, with a gap between lanes."""
        extents, depth = {}, 0.0
        for lane in self.lanes:
            height = self.heights.get(lane, 1.0)
            depth += height + 0.2
            extents[lane] = depth - 0.1, height
        return extents


FREE_ROOM = Key("free room in the oven", "white", "room")
SETUP = Key("setup", "#444444", "setup")
CLOSED = Key("closed", "#E2E2E2", "closed")
LATE = Key("ends a late job", "#B2182B", "late")
UNSTAFFED = Key("unstaffed", "#FBF0CF", "unstaffed")
PAUSE = Key("the run pauses", "#762A83", "line")
HISTORY = Key("history", "white", "history")
PINNED = Key("pinned", "#000000", "pinned")
NOW = Key("now", "#D01C8B", "line")


def colour(number: int) -> str:
    """Later rounds of the palette are paler."""
    base, paleness = COLOURS[number % len(COLOURS)], (0.0, 0.55)[number // len(COLOURS) % 2]
    channels = (int(base[at : at + 2], 16) for at in (1, 3, 5))
    return "#" + "".join(f"{round(value + (255 - value) * paleness):02X}" for value in channels)


def shortened(name: str) -> str:
    """Both ends are kept, since names often differ only at the end."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}\u2026{name[-half:]}"


def described(operation: Operation, *facts: str) -> str:
    batch = [] if operation.batch is None else [f"batch {operation.batch}"]
    span = f"{operation.start:.7g} to {operation.end:.7g}"
    return "\n".join([f"job {operation.job}", *batch, span, *facts])


def job_bar(lane: str, operation: Operation, paint: str, *facts: str) -> Bar:
    details = described(operation, *facts)
    return Bar(lane, operation.start, operation.end, paint, operation.job, details)


def filled_oven(
    lane: str, batch: Sequence[Operation], sizes: Sequence[float], capacity: float, paint: str
) -> Iterable[Bar]:
    """Yields the oven's outline, and a layer for each job as thick as its share of the capacity."""
    first, load = batch[0], f"holds {sum(sizes):.7g} of {capacity:.7g}"
    yield Bar(
        lane, first.start, first.end, "white", "", f"batch {first.batch}\n{load}", style="room"
    )
    level, full = 0.0, max(capacity, sum(sizes))  # a variant may waive the capacity
    for operation, size in zip(batch, sizes, strict=True):
        low, level = level, level + size / full
        yield job_bar(lane, operation, paint, f"the batch {load}")._replace(low=low, high=level)


def oven_height(jobs_in_a_batch: int) -> float:
    """Enough for each layer's label, up to the point where labels no longer help."""
    return min(max(0.35 * jobs_in_a_batch, 1.0), 2.2)


def is_dark(paint: str) -> bool:
    """Whether text on this colour should be white."""
    return paint in ("#009E73", "#0072B2", "#D55E00", LATE.colour)
