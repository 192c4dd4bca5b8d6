"""Drawing the tasks and runs that a move is about."""

from batchshop.heuristics.general.lns.state import InsertionState
from batchshop.heuristics.general.timetable.editing import time_on
from batchshop.heuristics.general.timetable.fitting import last_before
from batchshop.heuristics.general.timetable.state import LinkedRun
from batchshop.heuristics.randomness import below, coin, uniform
from batchshop.instances.general.ticks import FAR
from batchshop.solvers.kernels.compiled import inlined, subkernel

_LONGEST_PATH = 30  # tasks of a route or a critical path that are looked at
_LOOKS_FOR_A_LATE_JOB = 8


@inlined
def run_of(state: InsertionState, task: int) -> LinkedRun:
    """Returns a task's run, which is empty if the task has no place."""
    return state.table.runs[state.table.members[task].run]


@inlined
def tasks_of(state: InsertionState, task: int) -> tuple[int, int]:
    """Returns the range of a task's route in the list of the routes' tasks."""
    first, route = state.table.shop.routes.first, state.table.shop.tasks[task].route
    return first[route], first[route + 1]


@inlined
def any_task(state: InsertionState) -> int:
    """Draws one of the tasks at which a move may begin."""
    first, last = state.stretch[0], state.stretch[1]
    return state.in_turn[first + below(state.stream, last - first)]


@subkernel
def any_member(state: InsertionState, run: LinkedRun) -> int:
    """Draws one of a run's tasks."""
    member = run.first
    for _ in range(below(state.stream, run.count)):
        member = state.table.members[member].next
    return member


@subkernel
def any_machine(state: InsertionState, number: int) -> int:
    """Draws a machine that a task may use."""
    task = state.table.shop.tasks[number]
    machine = task.machines_from + below(state.stream, task.machines_to - task.machines_from)
    while not time_on(state.table, number, machine):
        machine = machine + 1 if machine + 1 < task.machines_to else task.machines_from
    return machine


@subkernel
def run_near(state: InsertionState, machine: int, moment: int, reach: float) -> LinkedRun:
    """Draws a run mostly within `reach` runs of a moment; the sentinel if the machine has none."""
    runs = state.table.runs
    run = runs[last_before(state.table, machine, moment)]
    forwards = coin(state.stream) or not run.count
    distance = int(reach * uniform(state.stream) * (0.5 + uniform(state.stream)))
    for _ in range(distance + 1 if forwards else distance):  # the moment lies after that run
        other = runs[run.next if forwards else run.previous]
        if other.count:
            run = other
    return run


@subkernel
def moment_before(state: InsertionState, number: int) -> int:
    """Draws a time between a task's head and its start."""
    shop, task = state.table.shop, state.table.shop.tasks[number]
    head = max(shop.jobs[task.job].soonest - task.tail - task.shortest, task.ready)
    return head + int(max(run_of(state, number).start - head, 0) * uniform(state.stream))


@subkernel
def late_task(state: InsertionState) -> int:
    """Draws a task of a job that is late or near a maximum; any task if none is soon found."""
    table, task = state.table, 0
    for _ in range(_LOOKS_FOR_A_LATE_JOB):
        task = any_task(state)
        job = table.shop.tasks[task].job
        has_target = table.target[job] < FAR
        if table.done[job] > (table.target[job] if has_target else table.shop.jobs[job].due):
            break
    return task


@subkernel
def scarce_step(state: InsertionState, task: int, bias: float) -> int:
    """Draws a task of the same route: any for a bias of 0, and for 1 mostly one at a bottleneck."""
    shop, total = state.table.shop, 0.0
    first, last = tasks_of(state, task)
    first += below(state.stream, max(last - first - _LONGEST_PATH, 0) + 1)
    for at in range(first, min(last, first + _LONGEST_PATH)):
        other = shop.routes.tasks[at]
        weight = 1 - bias + bias * state.scarcity[shop.tasks[other].machines_from]
        total += weight
        if uniform(state.stream) * total < weight:
            task = other
    return task


@subkernel
def critical_task(state: InsertionState, task: int) -> int:
    """Draws a task that waits for its machine, on the critical path to the end of a route."""
    table = state.table
    task = chosen = table.shop.routes.tasks[tasks_of(state, task)[1] - 1]
    seen = 0
    for _ in range(_LONGEST_PATH):
        run = run_of(state, task)
        holder, before = _step_that_holds(state, run), table.runs[run.previous]
        if holder < 0:
            waits = before.end + run.setup >= run.start
            if not before.count or (not waits and table.shop.machines[run.machine].always_open):
                break
            holder, seen = before.first, seen + 1
            if below(state.stream, seen) == 0:
                chosen = task
        task = holder
        table.scratch[0].work += 1
    return chosen


@subkernel
def _step_that_holds(state: InsertionState, run: LinkedRun) -> int:
    """Returns a member's earlier step that keeps a run from starting sooner, or else -1."""
    member = run.first
    for _ in range(run.count):
        task = state.table.shop.tasks[member]
        for earlier in range(task.before_from, task.before_to):
            if run_of(state, earlier).end + task.min_wait >= run.start:
                return earlier
        member = state.table.members[member].next
    return -1
