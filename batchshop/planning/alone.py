"""When a job could be done if the shop had no other work."""

from batchshop.instances.general import General
from batchshop.instances.general.parts import Job, Stage
from batchshop.pipeline.solve import solve
from batchshop.results.twists import waived_rules
from batchshop.schedules.checker.general import violations


def earliest_alone(
    instance: General, job: Job, time_limit: float | None
) -> tuple[float | None, bool]:
    """Returns a time before which the job cannot be done, and whether a schedule reaches it.

    The time is None if there is no schedule. One job may be too small for an oven's `min_load`, so
    that rule is lifted, and the time is only a bound unless the schedule keeps the rule anyway.
    A variant is written for the whole shop, so it is lifted too, unless it waives a rule.
    """
    if waived_rules(instance):
        return max(job.release, 0.0), False
    if instance.variants:
        return earliest_alone(instance.without_variants(), job, time_limit)[0], False
    alone = shop_to_itself(instance, job)
    stages = tuple(map(_without_min_load, alone.stages))
    result = solve(alone.model_copy(update={"stages": stages}), time_limit=time_limit)
    if result.status == "infeasible":
        return None, False
    if result.status == "optimal" and result.schedule:
        return result.objective, next(violations(alone, result.schedule), None) is None
    return result.lower_bound, False


def shop_to_itself(instance: General, job: Job) -> General:
    """Returns the shop with only the job and those that it still has to wait for.

    They keep their fixed steps and lose their deadlines and penalties. The others are all done
    before the job starts, so the makespan is the time at which it is done.
    """
    by_id = {each.id: each for each in instance.jobs}
    begun = {row.job for row in instance.history}
    jobs, coming = dict[str, Job](), [job]
    while coming:
        if (each := coming.pop()).id not in jobs:
            after = None if begun.issuperset(each.piece_ids) else each.after
            jobs[each.id] = each.model_copy(
                update={"after": after, "deadline": None, "penalty": None}
            )
            coming += [by_id[name] for name in after or ()]
    pieces = {piece for each in jobs.values() for piece in each.piece_ids}
    fixed = tuple(row for row in instance.fixed or () if row.job in pieces)
    own = {"jobs": tuple(jobs.values()), "fixed": fixed or None}
    return instance.model_copy(
        update=own | {"objective": "makespan", "previous": None, "then": None}
    )


def _without_min_load(stage: Stage) -> Stage:
    machines = stage.machines
    if not isinstance(machines, int):
        machines = tuple(machine.model_copy(update={"min_load": None}) for machine in machines)
    return stage.model_copy(update={"min_load": None, "machines": machines})
