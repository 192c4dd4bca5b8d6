"""How hard a general plan works each machine, and which stage is its bottleneck."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from statistics import fmean

from batchshop.instances.fields import Document, plain
from batchshop.instances.general.parts import Equipped, Stage
from batchshop.instances.wording import tidy
from batchshop.schedules.checker.general import Floor, Run, Stay
from batchshop.schedules.checker.general.profiles import Span, spans_inside

ALWAYS = ((0.0, None),)


@dataclass(frozen=True, kw_only=True)
class MachineFigures:
    """A machine from `now` until the plan's last job is done. Times are in the shop's unit."""

    stage: str
    machine: str
    runs: int
    available: float  # its hours: when it is open and staffed, or runs on with nobody there
    busy: float  # with runs and setups, without pauses
    busy_share: float
    setups: int
    setup_time: float
    mean_fill: float | None  # of an oven that has runs
    queue: float  # the mean time that a piece is ready and waits for it
    energy: float
    energy_cost: float

    def to_dict(self) -> Document:
        """Returns the figures by name, for JSON."""
        return {k: plain(v) if isinstance(v, float) else v for k, v in asdict(self).items()}


def machine_figures(floor: Floor) -> tuple[MachineFigures, ...]:
    """Returns each machine's figures: the busiest stage first, and in it the busiest machine.

    Stages are ranked, as a machine that is broken for most of the week is busy in its few hours
    without being the bottleneck.
    """
    done = floor.completions()
    runs = {(own[0].stage.id, own[0].machine.id): own for own in floor.sequences}
    end = max([floor.now, *done.values()])
    stages = [
        [_figures(floor, stage, m, runs.get((stage.id, m.id), []), done, end) for m in machines]
        for stage, machines in zip(floor.instance.stages, floor.machines, strict=True)
    ]
    stages.sort(key=busy_share, reverse=True)
    return tuple(each for own in stages for each in sorted(own, key=lambda m: -m.busy_share))


def busy_share(machines: Sequence[MachineFigures]) -> float:
    """Returns the share of all those machines' hours in which they are busy."""
    available = math.fsum(each.available for each in machines)
    return math.fsum(each.busy for each in machines) / available if available else 0.0


def ready_time(floor: Floor, stay: Stay, done: dict[str, float]) -> float:
    """Returns when the piece's route, and the jobs that it comes after, let the step start."""
    piece, step = stay.key
    if step > 1:
        return floor.stays[piece, step - 1].row.end + stay.step.min_wait
    earlier = (done[name] for name in stay.job.after or ())
    return max([stay.job.release + stay.step.min_wait, *earlier])


def _figures(
    floor: Floor,
    stage: Stage,
    machine: Equipped,
    every_run: Sequence[Run],
    done: dict[str, float],
    end: float,
) -> MachineFigures:
    now = floor.now
    runs = [run for run in every_run if run.end > now]
    planned = [run for run in runs if not run.is_history]
    spans = [span for run in runs for span in ((run.setup_start, run.start), *run.working_spans)]
    open_hours = ALWAYS if machine.open is None else machine.open
    shifts = ALWAYS if machine.staffed is None else machine.staffed
    attended = [
        span
        for opens, closes in spans_inside(open_hours, now, end)
        for span in spans_inside(shifts, opens, closes)
    ]
    busy, available = _covered(spans, now), _covered(spans + attended, now)
    waits = [
        max(run.start - max(ready_time(floor, stay, done), now), 0.0)
        for run in planned
        for stay in run.stays
    ]
    capacity = machine.capacity if stage.kind == "oven" and runs else None
    return MachineFigures(
        stage=stage.id,
        machine=machine.id,
        runs=len(runs),
        available=tidy(available),
        busy=tidy(busy),
        busy_share=tidy(busy / available) if available else 0.0,
        setups=sum(bool(run.setup_time or run.setup_cost) for run in planned),
        setup_time=tidy(math.fsum(run.setup_time for run in planned)),
        mean_fill=tidy(fmean(run.load for run in runs) / capacity) if capacity else None,
        queue=tidy(fmean(waits or [0.0])),
        energy=tidy((machine.power or 0.0) * math.fsum(run.working_time for run in planned)),
        energy_cost=tidy(math.fsum(map(floor.energy_cost, planned))),
    )


def _covered(spans: Iterable[Span], since: float) -> float:
    """Returns the length of the spans' union from `since` on."""
    lengths = []
    for start, end in sorted(spans):
        if end > since:
            lengths.append(end - max(start, since))
            since = end
    return math.fsum(lengths)
