"""What runs take of the resources, and when a run's demands can be met.

A run is released before it changes, and claimed afterwards. What a piece keeps between two steps
is taken while both their runs are claimed.
"""

from batchshop.heuristics.general.timetable.levels import short_until, take
from batchshop.heuristics.general.timetable.state import NO_RUN, Demand, LinkedRun, Timetable
from batchshop.instances.general.ticks import NEVER
from batchshop.solvers.kernels.compiled import inlined, out_of_line


@inlined
def claim(table: Timetable, run: LinkedRun) -> None:
    """Takes a run's resources, unless it has them."""
    if table.shop.has_resources and run.count and not table.visits[run.number].claimed:
        _book(table, run, 1)


@inlined
def release(table: Timetable, run: LinkedRun) -> None:
    """Gives back a run's resources, if it has them."""
    if table.shop.has_resources and table.visits[run.number].claimed:
        _book(table, run, -1)


@out_of_line
def _book(table: Timetable, run: LinkedRun, sign: int) -> None:
    """Takes a run's resources for a sign of 1, and gives them back for -1."""
    needs, holds, tasks = table.shop.needs, table.shop.holds, table.shop.tasks
    table.visits[run.number].claimed, member = False, run.first
    for at in range(needs.first[run.machine], needs.first[run.machine + 1]):
        take(table, needs.resource[at], run.start, run.end, sign * needs.run[at])
        take(table, needs.resource[at], run.start - run.setup, run.start, sign * needs.setup[at])
    for _ in range(run.count):
        task = tasks[member]
        for at in range(holds.first[member], holds.first[member + 1]):
            take(table, holds.resource[at], run.start, run.end, sign * holds.amount[at])
            take(table, holds.resource[at], 0, run.start, sign * holds.inherited[at])
        for earlier in range(task.before_from, task.before_to):
            _book_link(table, member, table.runs[table.members[earlier].run], run, run, sign)
        for later in range(task.after_from, task.after_to):
            _book_link(table, later, run, table.runs[table.members[later].run], run, sign)
        member = table.members[member].next
    table.visits[run.number].claimed = sign > 0


@out_of_line
def _book_link(
    table: Timetable, task: int, before: LinkedRun, after: LinkedRun, own: LinkedRun, sign: int
) -> None:
    """Books what a task's piece keeps between two runs, if the one that is not `own` is claimed."""
    holds, other = table.shop.holds, before.number + after.number - own.number
    if table.visits[other].claimed:
        for at in range(holds.first[task], holds.first[task + 1]):
            take(table, holds.resource[at], before.end, after.start, sign * holds.kept[at])


@out_of_line
def list_needs(table: Timetable, machine: int) -> None:
    """Begins a new list of demands with those of a machine."""
    needs, table.scratch[0].demands = table.shop.needs, 0
    for at in range(needs.first[machine], needs.first[machine + 1]):
        demand = _demand_for(table, needs.resource[at])
        demand.run, demand.setup, demand.is_new = needs.run[at], needs.setup[at], needs.run[at] > 0


@out_of_line
def list_holds(table: Timetable, number: int) -> None:
    """Adds to the listed demands what a task holds, and what it keeps for its next steps."""
    holds, task = table.shop.holds, table.shop.tasks[number]
    for at in range(holds.first[number], holds.first[number + 1]):
        demand, brought = _demand_for(table, holds.resource[at]), holds.inherited[at]
        for earlier in range(task.before_from, task.before_to):
            if table.members[earlier].run != NO_RUN:
                brought += holds.kept[at]
        demand.run += holds.amount[at]
        demand.is_new |= holds.amount[at] > brought
    for later in range(task.after_from, task.after_to):
        if table.members[later].run != NO_RUN:
            for at in range(holds.first[later], holds.first[later + 1]):
                demand = _demand_for(table, holds.resource[at])
                demand.kept += holds.kept[at]
                demand.until = min(demand.until, table.runs[table.members[later].run].start)


@out_of_line
def list_demands(table: Timetable, run: LinkedRun) -> None:
    """Lists the demands of a run's machine and of its members, for `fit`."""
    list_needs(table, run.machine)
    member = run.first
    for _ in range(run.count):
        list_holds(table, member)
        member = table.members[member].next


@out_of_line
def _demand_for(table: Timetable, resource: int) -> Demand:
    """Returns the listed demand for a resource, and adds an empty one if there is none."""
    scratch = table.scratch[0]
    for at in range(scratch.demands):
        if table.demands[at].resource == resource:
            return table.demands[at]
    demand = table.demands[scratch.demands]
    demand.resource, demand.until, demand.is_new = resource, NEVER, False
    demand.run = demand.setup = demand.kept = 0
    scratch.demands += 1
    return demand


@out_of_line
def demands_allow(table: Timetable, start: int, end: int, setup: int) -> int:
    """Returns `start` if the listed demands can be met then, or else a later start to try.

    A delay is of no use to pieces that bring all that they hold.
    """
    later = start
    for at in range(table.scratch[0].demands):
        demand = table.demands[at]
        if demand.is_new:
            later = max(later, short_until(table, demand.resource, start, end, demand.run))
            later = max(later, short_until(table, demand.resource, end, demand.until, demand.kept))
        until = short_until(table, demand.resource, start - setup, start, demand.setup)
        if until > 0:
            later = max(later, until + setup)
    return min(later, NEVER)
