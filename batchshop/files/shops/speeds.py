"""The machines' column `speed`, which divides the times of their steps."""

from collections.abc import Sequence

from batchshop.files.notes import notice
from batchshop.files.shops.drafts import ShopDraft, StageDraft
from batchshop.files.shops.jobs import JobDraft
from batchshop.files.tables.row_parsing import Faults
from batchshop.files.tables.table import Table
from batchshop.files.values.numbers import NumberParser, as_typed

SPEED = "speed"
_LIKELY = 0.1, 10  # beyond these, a speed is more likely revolutions or metres than a factor


def doubt_speeds(machines: Table) -> None:
    """Leaves a column of speeds unread if its numbers are no factors."""
    scale = 100 if machines.has(SPEED) and machines.heading(SPEED).unit else 1
    try:
        speeds = [NumberParser().read(cell) / scale for cell in machines.filled(SPEED)]
    except ValueError:
        speeds = [0.0]
    if not all(_LIKELY[0] <= speed <= _LIKELY[1] for speed in speeds):
        machines.keep_as_data(SPEED)


def apply_speeds(jobs: Sequence[JobDraft], shop: ShopDraft, faults: Faults) -> None:
    """Gives each step a time on each machine, unless its rows have done so."""
    speeds = {stage: _taken(stage, faults) for stage in shop}
    for step in (step for job in jobs for step in job.steps):
        time, own = step.values["time"], speeds[step.stage]
        if own and isinstance(time, int | float) and 0 < time < float("inf"):
            allowed = step.values.get("machines")
            times = {
                machine: float(as_typed(time) / as_typed(speed))
                for machine, speed in own.items()
                if not isinstance(allowed, list) or machine in allowed
            }
            step.values["time"] = (
                times if len(set(own.values())) > 1 else max(times.values(), default=time)
            )
            notice(
                "a step's time is divided by its machine's speed, unless its row names the machine"
            )


def _taken(stage: StageDraft, faults: Faults) -> dict[str, float]:
    """Takes the speeds out of a stage's drafts. Returns them by machine, unless all are 1."""
    usual, speeds = stage.values.pop(SPEED, 1.0), {}
    for name, part in zip(stage.machine_ids(), stage.listed or [stage] * stage.count, strict=True):
        if isinstance(speed := part.values.pop(SPEED, usual), int | float) and 1e-9 < speed < 1e9:
            speeds[name] = speed
        else:
            (part if SPEED in part.sources else stage).report_fault(
                SPEED, "should be above 0", faults
            )
    return speeds if set(speeds.values()) != {1} else {}
