"""The command explain."""

from typing import Annotated

from typer import Argument, Exit

import batchshop as bs
from batchshop.cli import INVALID, options, print_json, say
from batchshop.cli.plans import shop_and_plan


@options.reads_instances
def explain(
    source: options.Source,
    file: Annotated[str, Argument(metavar="PLAN", help="A saved plan, or any valid schedule.")],
    job: Annotated[str, Argument(metavar="JOB", help="The id of the job.")],
    *,
    reading: options.Reading,
    time_limit: Annotated[
        float, options.text("SECONDS", "For the search in which the job has the shop to itself.")
    ] = 5,
    as_json: options.Json = False,
) -> None:
    """Say where a job's time goes, and so why it is late."""
    from batchshop.pipeline.given import InvalidSchedule

    instance, schedule = shop_and_plan(source, file, reading)
    try:
        explanation = bs.explain(instance, schedule, job, time_limit=time_limit)
    except InvalidSchedule as error:
        say(f"error: {error}")
        raise Exit(INVALID) from None
    if as_json:
        print_json(explanation.to_dict())
    else:
        print(explanation)
